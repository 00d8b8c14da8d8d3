"""Fit an error model to a device's detection events, and say how well it fits."""

import argparse
from pathlib import Path

import numpy as np

from sinter_coset.cli.data_options import (
    add_data_options,
    check_plausible,
    data_pieces,
    source_of,
    written_whole,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", required=True, help="for the fitted model")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="for the plot of the fit (default: the model's name, with .png added)",
    )
    parser.add_argument(
        "--no_new_faults", action="store_true", help="keep the start's faults, as hardware built for it needs"
    )
    parser.add_argument("--seed", type=int, default=0, help="keys the random moves")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.analysis.fit_report import fit_report
    from sinter_coset.fitting.fit import first_model, fitted

    source = source_of(options)
    if not (pieces := [*data_pieces(options, source)]):
        raise ValueError(f"There is nothing to fit: {options.dets} holds no shots.")
    shots = np.concatenate([events for events, _ in pieces])
    known = [actual for _, actual in pieces if actual is not None]
    flips, source = np.concatenate(known) if known else None, first_model(source, shots)
    check_plausible(options, source, pieces[0][0])
    del pieces
    with written_whole(options.out, options) as file:
        fit = fitted(source, shots, flips, not options.no_new_faults, options.seed, not options.quiet)
        file.write(f"{fit.model}\n".encode())
    print(f"Fitted {len(shots):,} shots, of which the start could not explain {fit.impossible_shots:,}.")
    print(
        *fit_report(fit, shots, options.plot or Path(f"{options.out}.png")), f"Wrote {options.out}", sep="\n"
    )
    return 0
