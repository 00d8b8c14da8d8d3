"""Simulate the RTL on a circuit's shots, and compare each result with the twin's."""

import argparse
import dataclasses
import itertools
import numbers
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sinter_coset._checks import check_number
from sinter_coset._files.stim_files import BINARY_FORMATS, TEXT_FORMATS
from sinter_coset.cli.design_options import Design, add_design_options, load_design
from sinter_coset.cli.shot_source import ShotSource

if TYPE_CHECKING:
    import sinter

    from sinter_coset.hardware.signoff.comparison import Comparison

_FIRST_BATCH, _SECONDS_PER_BATCH = 500, 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = add_design_options(parser)
    source.add_argument("--replay", type=Path, metavar="FILE", help="run a saved mismatch again, with waves")
    formats = TEXT_FORMATS + BINARY_FORMATS
    parser.add_argument("--shots", type=int, metavar="N", help="default: 1000, or all that are in --dets")
    parser.add_argument("--seed", type=int, help="for sampling and for pauses")
    parser.add_argument(
        "--dets", type=Path, metavar="FILE", help="recorded detection events, in place of sampling"
    )
    parser.add_argument("--dets_format", choices=formats, default="01", help="default: 01")
    parser.add_argument(
        "--appended_observables", action="store_true", help="each record of --dets ends in them"
    )
    parser.add_argument("--obs", type=Path, metavar="FILE", help="the recorded observables, to count errors")
    parser.add_argument("--obs_format", choices=formats, default="01", help="default: 01")
    parser.add_argument(
        "--pause_rate", type=float, default=0, help="the chance of a gap or backpressure in a cycle"
    )
    parser.add_argument(
        "--sources", type=Path, metavar="DIR", help="your own edits of the modules, to use instead"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("signoff"),
        metavar="DIR",
        help="for stats.csv, mismatches and waves (default: signoff)",
    )


def run(options: argparse.Namespace) -> int:
    from sinter_coset.hardware.signoff.replay import MAX_PAUSE_RATE
    from sinter_coset.hardware.signoff.simulator import tool_environment

    check_number("--pause_rate", options.pause_rate, numbers.Real, 0, MAX_PAUSE_RATE)
    if options.sources and not any(options.sources.glob("coset_*.sv")):
        raise ValueError(
            f"{options.sources} has no coset_*.sv files. Pass a folder that `sinter-coset rtl` wrote."
        )
    tool_environment()
    # Verilator's makefiles cannot cope with every path, so nothing is built under the user's own.
    with tempfile.TemporaryDirectory() as folder:
        return _replay(options, Path(folder)) if options.replay else _sign_off(options, Path(folder))


def _sign_off(options: argparse.Namespace, folder: Path) -> int:
    import sinter

    from sinter_coset._files.appending import resuming
    from sinter_coset.hardware.decoder import beats_of
    from sinter_coset.hardware.image import build_image
    from sinter_coset.hardware.signoff.comparison import Signoff
    from sinter_coset.hardware.signoff.replay import Replay

    design = load_design(options)
    image = build_image(design.model, design.settings)
    source = ShotSource(options, design)
    # A file that cannot take the result is refused now, and not after the simulation.
    with resuming(options.out / "stats.csv"):
        pass
    _say("Building the RTL with Verilator...")
    signoff = Signoff(image, design.settings, folder, sources=options.sources)

    total, batch, rate = sinter.AnonTaskStats(), _FIRST_BATCH, options.pause_rate
    mismatches: list[int] = []
    try:
        while total.shots < source.num_shots and not mismatches:
            start, seed = time.monotonic(), (options.seed or 0) + total.shots
            events, actual = source.take(batch)
            beats, starts = beats_of(image, events, packed=True)
            shots = [beats[first:last].tolist() for first, last in itertools.pairwise(starts)]
            comparison = signoff.compare(shots, gaps=rate, backpressure=rate, seed=seed)
            mismatches, seconds = comparison.mismatches, time.monotonic() - start
            if mismatches:
                path = options.out / "mismatch.json"
                Replay(design.model, design.settings, shots[: mismatches[0] + 1], rate, seed).save(path)
                _say(f"MISMATCH at shot {total.shots + mismatches[0]}: {comparison.describe(mismatches[0])}.")
                _say(f"For waves, run sign-off again with --replay {path}")
            total += _stats(comparison, actual, seconds)
            _say(f"{total.shots:,} of {source.num_shots:,} shots, {len(mismatches)} mismatches")
            batch = max(_FIRST_BATCH, min(10 * batch, int(batch * _SECONDS_PER_BATCH / seconds)))
    finally:
        if total.shots:
            _write_row(options, design, total)
    return int(bool(mismatches))


def _stats(comparison: "Comparison", actual: Any, seconds: float) -> "sinter.AnonTaskStats":
    """Errors are the RTL's own. With no observables to score against, every shot counts as discarded."""
    import sinter

    from sinter_coset.hardware.counts import custom_counts

    shots, counts = len(comparison.twin), custom_counts(comparison.twin)
    counts["mismatches"] = len(comparison.mismatches)
    if actual is None:
        return sinter.AnonTaskStats(shots=shots, discards=shots, seconds=seconds, custom_counts=counts)
    truth = (int.from_bytes(row.tobytes(), "little") for row in actual)
    right = sum(answer[0] == flips for answer, flips in zip(comparison.rtl, truth, strict=False))
    return sinter.AnonTaskStats(shots=shots, errors=shots - right, seconds=seconds, custom_counts=counts)


def _write_row(options: argparse.Namespace, design: Design, total: "sinter.AnonTaskStats") -> None:
    import sinter
    import stim

    from sinter_coset._files.appending import resuming

    decoder = f"coset_ensemble_{'paper' if design.settings.graph == 'paper' else 'hw'}_rtl"
    metadata = {"path": str(options.circuit or options.dem), **dataclasses.asdict(design.settings)}
    metadata |= {name: str(vars(options)[name]) for name in ("dets", "sources") if vars(options)[name]}
    task = sinter.Task(
        circuit=design.circuit or stim.Circuit(),
        detector_error_model=design.model,
        decoder=decoder,
        json_metadata=metadata,
        skip_validation=True,
    )
    row = sinter.TaskStats(strong_id=task.strong_id(), decoder=decoder, json_metadata=metadata, **vars(total))
    print(sinter.CSV_HEADER, row.to_csv_line(), sep="\n")
    with resuming(options.out / "stats.csv") as (_, save):
        save(row)


def _replay(options: argparse.Namespace, folder: Path) -> int:
    from sinter_coset.hardware.image import build_image
    from sinter_coset.hardware.signoff.comparison import Signoff
    from sinter_coset.hardware.signoff.replay import Replay

    replay = Replay.load(options.replay)
    options.out.mkdir(parents=True, exist_ok=True)
    _say("Building the RTL with Verilator...")
    image = build_image(replay.model, replay.settings)
    signoff = Signoff(image, replay.settings, folder, sources=options.sources, waves=True)
    try:
        # The shot on its own makes the shortest waves, but a fault may need what came before it.
        for shots in (replay.shots[-1:], replay.shots):
            comparison = signoff.compare(
                shots, gaps=replay.pause_rate, backpressure=replay.pause_rate, seed=replay.pause_seed
            )
            if comparison.mismatches:
                break
    finally:
        if (folder / "dump.vcd").exists():
            _say(f"Waves: {shutil.copy(folder / 'dump.vcd', options.out / 'waves.vcd')}")
    _say(f"{'MISMATCH' if comparison.mismatches else 'Match'}: {comparison.describe(len(shots) - 1)}.")
    return int(bool(comparison.mismatches))


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
