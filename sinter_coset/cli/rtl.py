"""Write the SystemVerilog sources, parameters and memory image for a circuit."""

import argparse
from pathlib import Path

from sinter_coset.cli.design_options import add_design_options, add_source_options, load_source, settings_of
from sinter_coset.hardware.settings import StreamSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_options(parser)
    add_design_options(parser)
    parser.add_argument(
        "--standard_tkeep", action="store_true", help="give coset_decoder a tkeep bit for each byte, not one"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write the design")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.hardware.export import design_of, write_design
    from sinter_coset.hardware.image.stream import build_stream_image
    from sinter_coset.hardware.image.whole_shot import build_image
    from sinter_coset.hardware.stream.export import stream_design_of

    settings = settings_of(options)
    source = load_source(options, settings)
    if isinstance(settings, StreamSettings):
        assert source.excerpt
        design = stream_design_of(build_stream_image(source.excerpt, settings), settings)
    else:
        design = design_of(build_image(source.model, settings), settings)
    write_design(design, options.out, standard_tkeep=options.standard_tkeep)
    print(f"Wrote {options.out}. The top module is {design.top}, and sources.f lists the sources in order.")
    for name, value in design.parameters.items():
        print(f"  {name} = {value}")
    if design.notes.get("inverted_detectors"):
        print(
            "Some faults are more likely than not: invert the detectors that image.json lists before sending."
        )
    return 0
