"""The options that say which hardware to build, shared by `rtl`, `signoff` and `weights`."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import stim

from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset.hardware.image.limits import check_hardware_size
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings

if TYPE_CHECKING:
    from sinter_coset.model.rounds import Excerpt

Settings = HardwareSettings | StreamSettings

_NUMBERS = {
    "candidates": "K, the number of forest engines (default: 24, or 4 with --correlated or --stream)",
    "max_roots": "detection events that can be decoded at once (default: from the model)",
    "max_contacts": "edges of the compressed graph (default: from the model)",
    "max_frontier": "frontier entries in a shot (default: from the model)",
    "hold_rounds": "with --stream, the age at which a cluster retires (default: the code's distance)",
    "max_backlog": "with --stream, the rounds that can wait (default: 24)",
}
_FLAGS = {
    "graph": "--graph",
    "bank_hashing": "--no_bank_hashing",
    "single_coset_skip": "--no_single_coset_skip",
}


class DesignSource(NamedTuple):
    circuit: stim.Circuit | None
    model: stim.DetectorErrorModel  # For a stream, this is the excerpt's model.
    excerpt: "Excerpt | None"


def add_source_options(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of options that name the input, of which exactly one must be given."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--circuit", type=Path, help="a noisy stim circuit")
    source.add_argument("--dem", type=Path, help="a decomposed detector error model")
    return source


def add_design_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--correlated", action="store_true", help="reweight from the other basis, for fewer errors"
    )
    parser.add_argument(
        "--stream", action="store_true", help="the decoder for a live machine, which is correlated"
    )
    parser.add_argument(
        "--graph",
        choices=["weighted", "paper"],
        help="the model's own graph, which is the default, or the paper's lattice",
    )
    parser.add_argument("--heralds", choices=["auto", "conditional", "ignore"], help="how to read heralds")
    parser.add_argument(
        "--doubt", type=float, metavar="NATS", help="flag an answer if another coset is about this close"
    )
    for name, text in _NUMBERS.items():
        parser.add_argument(f"--{name}", type=int, metavar="N", help=text)
    for name, text in (
        ("bank_hashing", "put every vertex in one bank"),
        ("single_coset_skip", "explore every cluster"),
    ):
        parser.add_argument(_FLAGS[name], dest=name, action="store_false", default=None, help=text)


def settings_of(options: argparse.Namespace, usual: Settings | None = None) -> Settings:
    """The options, with `usual` for those that were not given."""
    names = (*_NUMBERS, *_FLAGS, "round_cycles", "heralds", "doubt")
    given: dict[str, Any] = {
        name: vars(options)[name] for name in names if vars(options).get(name) is not None
    }
    if options.stream and not isinstance(usual, StreamSettings):
        usual = StreamSettings()
    elif options.correlated and not isinstance(usual, StreamSettings):
        usual, given["correlated"] = usual or HardwareSettings(correlated=True), True
    usual = usual or HardwareSettings()
    for name in given.keys() - vars(usual).keys():
        fix = "does not go with" if isinstance(usual, StreamSettings) else "needs"
        raise ValueError(f"{_FLAGS.get(name, f'--{name}')} {fix} --stream.")
    return dataclasses.replace(usual, **given)


def load_source(options: argparse.Namespace, settings: Settings) -> DesignSource:
    from sinter_coset.model.circuits import model_of_circuit
    from sinter_coset.model.rounds import excerpt_of_circuit, excerpt_of_model

    circuit = load_circuit(options.circuit) if options.circuit else None
    if isinstance(settings, StreamSettings):
        excerpt = (
            excerpt_of_model(load_model(options.dem)) if circuit is None else excerpt_of_circuit(circuit)
        )
        return DesignSource(circuit, excerpt.model, excerpt)
    if circuit is None:
        return DesignSource(None, load_model(options.dem), None)
    check_hardware_size(circuit)
    return DesignSource(circuit, model_of_circuit(circuit), None)
