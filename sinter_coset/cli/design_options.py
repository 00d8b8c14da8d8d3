"""The options that say which hardware to build, shared by `rtl` and `signoff`."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import stim

from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset.hardware.limits import check_hardware_size
from sinter_coset.hardware.settings import HardwareSettings

_NUMBERS = {
    "candidates": "K, the number of forest engines (default 24)",
    "max_roots": "detection events that can be decoded in a shot (default: from the model)",
    "max_contacts": "edges of the compressed graph (default: from the model)",
    "max_frontier": "frontier entries in a shot (default: from the model)",
}


class Design(NamedTuple):
    circuit: stim.Circuit | None
    model: stim.DetectorErrorModel
    settings: HardwareSettings


def add_design_options(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of options that name the input, of which exactly one must be given."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--circuit", type=Path, help="a noisy stim circuit")
    source.add_argument("--dem", type=Path, help="a decomposed detector error model")
    parser.add_argument(
        "--graph", choices=["weighted", "paper"], default="weighted", help="default: weighted"
    )
    for name, text in _NUMBERS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=text)
    parser.add_argument("--no_bank_hashing", action="store_true", help="put every vertex in one bank")
    parser.add_argument("--no_single_coset_skip", action="store_true", help="explore every cluster")
    return source


def load_design(options: argparse.Namespace) -> Design:
    from sinter_coset.graph.stim_model import model_of_circuit

    settings = HardwareSettings(
        graph=options.graph,
        bank_hashing=not options.no_bank_hashing,
        single_coset_skip=not options.no_single_coset_skip,
        **{name: getattr(options, name) for name in _NUMBERS if getattr(options, name) is not None},
    )
    if options.dem:
        return Design(None, load_model(options.dem), settings)
    circuit = load_circuit(options.circuit)
    check_hardware_size(circuit)
    return Design(circuit, model_of_circuit(circuit), settings)
