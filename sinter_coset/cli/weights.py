"""Write the register image that loads a recalibrated model's weights into a stream decoder."""

import argparse
from pathlib import Path

from sinter_coset.cli.design_options import add_source_options, load_source
from sinter_coset.hardware.settings import StreamSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_options(parser)
    parser.add_argument(
        "--design", type=Path, required=True, metavar="DIR", help="the folder that `rtl --stream` wrote"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="where to write the image")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.hardware.image.stream import build_stream_image, graph_key
    from sinter_coset.hardware.signoff.folder import read_manifest
    from sinter_coset.hardware.stream.export import register_image_text

    settings, _, fields = read_manifest(options.design)
    if not isinstance(settings, StreamSettings):
        raise ValueError(
            f"{options.design} is a whole-shot design, whose weights are fixed. Write it again with "
            "`sinter-coset rtl`, or write a design that loads weights with `rtl --stream`."
        )
    excerpt = load_source(options, settings).excerpt
    assert excerpt
    image = build_stream_image(excerpt, settings, fields["steps_per_edge"])
    if graph_key(image) != fields["parameters"]["GraphKey"]:
        raise ValueError(
            f"This model's graph differs from that of {options.design}, and only weights can be loaded. "
            "It needs the same detectors, coordinates, edges and joint faults. "
            "Write a new design with `sinter-coset rtl --stream`."
        )
    text = register_image_text(image)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.write_text(text, encoding="utf-8", newline="\n")
    print(
        f"Wrote {options.out}: {len(text.splitlines()) - 1:,} AXI-Lite writes, to make between experiments."
    )
    return 0
