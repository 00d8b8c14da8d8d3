"""The flags that name a device's circuit or model, and its files of shots."""

import argparse
import contextlib
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

import stim

from sinter_coset._files.shot_files import FORMATS, Rows, piece_size, shot_pieces
from sinter_coset._files.stim_files import load_circuit, load_model
from sinter_coset._support.storage import replacing
from sinter_coset.model.limits import check_size

DataSource: TypeAlias = stim.Circuit | stim.DetectorErrorModel


def add_data_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--circuit", type=Path, metavar="FILE", help="a stim circuit")
    source.add_argument("--dem", type=Path, metavar="FILE", help="a detector error model")
    parser.add_argument("--dets", type=Path, metavar="FILE", required=True, help="the detection events")
    parser.add_argument("--dets_format", choices=FORMATS, required=True, help="stim's name for their format")
    truth = parser.add_mutually_exclusive_group()
    truth.add_argument("--obs_in", type=Path, metavar="FILE", help="the true observables, if they are known")
    truth.add_argument(
        "--appended_observables", action="store_true", help="each shot of --dets ends in its true observables"
    )
    parser.add_argument("--obs_in_format", choices=FORMATS, default="01", help="their format (default: 01)")
    parser.add_argument(
        "--allow_implausible_shots", action="store_true", help="go on even if the shots do not suit the model"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def source_of(options: argparse.Namespace) -> DataSource:
    source = load_model(options.dem) if options.circuit is None else load_circuit(options.circuit)
    check_size(source)
    return source


def data_pieces(options: argparse.Namespace, source: DataSource) -> Iterator[tuple[Rows, Rows | None]]:
    """Yields some shots' detection events, with their true observables if those are given."""
    detectors, observables = source.num_detectors, source.num_observables
    # The `dets` format names each bit, and stim writes the observables into it by default.
    extra, size = (
        observables * (options.appended_observables or options.dets_format == "dets"),
        piece_size(detectors),
    )
    shots = shot_pieces(options.dets, options.dets_format, detectors=detectors, observables=extra, shots=size)
    if not options.obs_in:
        for rows in shots:
            yield rows[:, :detectors], rows[:, detectors:] if options.appended_observables else None
        return
    truths = shot_pieces(
        options.obs_in, options.obs_in_format, detectors=0, observables=observables, shots=size
    )
    for rows, actual in itertools.zip_longest(shots, truths):
        if rows is None or actual is None or len(rows) != len(actual):
            raise ValueError(f"{options.obs_in} and {options.dets} hold different numbers of shots.")
        yield rows[:, :detectors], actual


def check_plausible(options: argparse.Namespace, model: stim.DetectorErrorModel, shots: Rows) -> None:
    from sinter_coset.fitting.goodness import are_bursts
    from sinter_coset.fitting.plausibility import doubt_about
    from sinter_coset.model.stim_model import faults_of_model

    if options.allow_implausible_shots or not shots.size:
        return
    if doubt := doubt_about(model, shots):
        raise ValueError(
            f"The shots of {options.dets} are not plausible under this model: {doubt}. The likely causes "
            "are a wrong --dets_format, another order of bits, observables at the end of each shot (pass "
            "--appended_observables), or a circuit with no noise (run `sinter-coset fit` first). To go on "
            "anyway, pass --allow_implausible_shots."
        )
    is_burst = are_bursts(faults_of_model(model).whole(), shots)
    if is_burst.sum() > max(5, len(shots) / 500):
        print(
            f"Warning: {is_burst.sum():,} of the first {len(shots):,} shots have far more events than the "
            f"rest, starting with shot {is_burst.argmax():,}. They may be bursts of noise, or a header in "
            "the file.",
            file=sys.stderr,
        )


def is_stream(path: Path) -> bool:
    """A pipe, a device, or a name such as /dev/stdout for something that the shell has opened."""
    is_descriptor = path.is_symlink() and str(path.absolute().parent).startswith(("/dev", "/proc"))
    return is_descriptor or (path.exists() and not path.is_file())


@contextlib.contextmanager
def written_whole(path: Path, options: argparse.Namespace) -> Iterator[IO[bytes]]:
    """Opens an output, which takes the place of an earlier file only once the command has succeeded."""
    inputs = filter(None, (options.circuit, options.dem, options.dets, options.obs_in))
    if path.is_file() and any(path.samefile(each) for each in inputs):
        raise ValueError(f"{path} is one of the inputs. Write to another file.")
    placed = contextlib.nullcontext(path) if is_stream(path) else replacing(path.resolve())
    with placed as target, open(target, "ab") as file:
        yield file
