"""Plots the code-capacity error rates of two qLDPC bicycle codes, with its own decoder and with ours."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import qldpc
from sympy.abc import x, y

from sinter_coset import CosetEnsemble

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--samples", type=int, default=5000)
parser.add_argument("--out", default="qldpc_threshold.png")
options = parser.parse_args()

noise = np.linspace(0.03, 0.14, 12)
for colour, width in enumerate((6, 12)):
    code = qldpc.codes.BBCode({x: width, y: 6}, x**3 + y + y**2, y**3 + x + x**2)
    for name, decoder, style in (("qLDPC's BP-OSD", None, "--"), ("CosetEnsemble", CosetEnsemble, "-")):
        rate = code.get_logical_error_rate_func(options.samples, noise[-1], decoder=decoder)
        values, spreads = np.transpose([rate(p) for p in noise])
        label = f"[[{len(code)},{code.dimension}]], {name}"
        plt.errorbar(noise, values, spreads, fmt=f"C{colour}{style}", label=label)
        print(f"{label}: {values[4]:.4f} ± {spreads[4]:.4f} at p={noise[4]:.2f}")
plt.gca().set(yscale="log", xlabel="Depolarising noise", ylabel="Logical errors a shot")
plt.legend()
plt.savefig(options.out)
