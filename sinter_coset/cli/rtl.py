"""Write the SystemVerilog sources, parameters and memory image for a circuit."""

import argparse
from pathlib import Path

from sinter_coset.cli.design_options import add_design_options, load_design


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design_options(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write the design")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.hardware.export import TOP, parameters_of, write_design
    from sinter_coset.hardware.image import build_image

    design = load_design(options)
    image = build_image(design.model, design.settings)
    write_design(image, design.settings, options.out)
    print(f"Wrote {options.out}. The top module is {TOP}, and sources.f lists the sources in order.")
    for name, value in parameters_of(image, design.settings).items():
        print(f"  {name} = {value}")
    if image.inverted.any():
        print(
            "Some faults are more likely than not: invert the detectors that image.json lists before sending."
        )
    return 0
