"""Simulate the RTL on directed shots and a circuit's own, and compare all that it does with the twin."""

import argparse
import collections
import contextlib
import numbers
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sinter_coset._files.shot_files import FORMATS
from sinter_coset._files.text import printable
from sinter_coset._support.checks import check_number
from sinter_coset.cli.design_options import (
    DesignSource,
    Settings,
    add_design_options,
    add_source_options,
    load_source,
    settings_of,
)
from sinter_coset.cli.shot_source import ShotSource
from sinter_coset.hardware.settings import StreamSettings

if TYPE_CHECKING:
    import sinter

    from sinter_coset.hardware.export import Design
    from sinter_coset.hardware.signoff.comparison import Comparison, Judge

_FIRST_BATCH, _SECONDS_PER_BATCH = 2000, 10  # A batch is in shots, or in a stream's rounds.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = add_source_options(parser)
    source.add_argument("--replay", type=Path, metavar="FILE", help="run a saved mismatch again, with waves")
    add_design_options(parser)
    parser.add_argument(
        "--round_cycles",
        type=int,
        metavar="N",
        help=f"with --stream, the cycles from one round to the next (default: {StreamSettings.round_cycles})",
    )
    parser.add_argument(
        "--shots",
        type=int,
        metavar="N",
        help="how many to run. The default is 1000, or 2000 rounds of a stream, or all that are in --dets",
    )
    parser.add_argument("--seed", type=int, help="for sampling, pauses and power-up contents")
    parser.add_argument("--no_directed", action="store_true", help="leave coverage to the sampled shots")
    parser.add_argument(
        "--dets", type=Path, metavar="FILE", help="recorded detection events, in place of sampling"
    )
    parser.add_argument("--dets_format", choices=FORMATS, default="01", help="their format (default: 01)")
    parser.add_argument(
        "--appended_observables", action="store_true", help="each record of --dets ends in them"
    )
    parser.add_argument("--obs", type=Path, metavar="FILE", help="the recorded observables, to count errors")
    parser.add_argument("--obs_format", choices=FORMATS, default="01", help="their format (default: 01)")
    parser.add_argument(
        "--pause_rate", type=float, default=0, help="the chance of a gap or backpressure in a cycle"
    )
    parser.add_argument(
        "--sources", type=Path, metavar="DIR", help="a folder that `rtl` wrote, to check as it stands"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("signoff"),
        metavar="DIR",
        help="for stats.csv, mismatches and waves (default: signoff)",
    )


def run(options: argparse.Namespace) -> int:
    from sinter_coset.hardware.signoff.scenes import MAX_PAUSE_RATE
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
    import numpy as np
    import sinter
    import tqdm

    from sinter_coset._files.appending import resuming
    from sinter_coset.hardware.signoff.comparison import Signoff
    from sinter_coset.hardware.signoff.coverage import coverage_lines
    from sinter_coset.hardware.signoff.replay import Replay

    usual, stored = _read_folder(options.sources)
    settings = settings_of(options, usual)
    source = load_source(options, settings)
    judge = _judge_of(source, settings, stored)
    shots = ShotSource(options, source, judge.rounds)
    # A file that cannot take the result is refused now, and not after the simulation.
    with resuming(options.out / "stats.csv"):
        pass
    if _folder_differs(options, judge):
        return 1
    _say("Building the RTL with Verilator...")
    signoff, rng = Signoff(judge, folder, sources=options.sources), np.random.default_rng(options.seed)

    def compare(scenes: list[Any], kind: str) -> "Comparison":
        seed = int(rng.integers(2**31))
        comparison = signoff.compare(scenes, seed)
        if comparison.mismatch:
            path = options.out / "mismatch.json"
            Replay(source.model, settings, judge.design, comparison.played, seed).save(path)
            _say(f"MISMATCH in the {kind} shots: {comparison.mismatch.text}.")
            _say(f"For waves, run sign-off again with --replay {path}")
            if options.sources:
                _say("The folder's RTL has a bug. Write the design again with `sinter-coset rtl`.")
        return comparison

    total, batch = sinter.AnonTaskStats(), _FIRST_BATCH
    sampled: collections.Counter[str] = collections.Counter()
    bar = tqdm.tqdm(total=shots.num_shots, desc="Sampled", unit="shot", disable=None, leave=False)
    try:
        while total.shots < shots.num_shots:
            start = time.monotonic()
            events, actual = shots.take(-(-batch // shots.rounds_each))
            scene = judge.sampled_scene(events, shots.num_detectors, options.pause_rate, rng)
            comparison, seconds = compare([scene], "sampled"), time.monotonic() - start
            total = total + _stats(judge, comparison, len(events), actual, seconds)
            sampled = sampled + comparison.hits
            if comparison.mismatch:
                return 1
            bar.update(len(events))
            if bar.disable or total.shots == shots.num_shots:
                _say(f"{total.shots:,} of {shots.num_shots:,} shots, 0 mismatches")
            batch = max(_FIRST_BATCH, min(10 * batch, int(batch * _SECONDS_PER_BATCH / seconds)))

        bar.set_description("Now the directed shots")
        # The search is the same for every seed, so that what counts as reachable does not depend on luck.
        scenes, directed = judge.directed_scenes(np.random.default_rng(0)), collections.Counter[str]()
        if options.no_directed:
            reachable = {point for each in judge.expectations(scenes) for point in each.hits}
        else:
            comparison = compare(scenes, "directed")
            if comparison.mismatch:
                total.custom_counts["mismatches"] += 1
                return 1
            directed = comparison.hits
            reachable = set(directed)
    finally:
        bar.close()
        if total.shots:
            _write_row(options, source, settings, total)
    lines, missed = coverage_lines(judge.point_names, reachable, sampled, directed)
    _say("\n".join(lines))
    if missed:
        raise ValueError(
            f"Not signed off: {len(missed)} reachable points are unhit. Run without --no_directed."
        )
    _say("Signed off.")
    return 0


def _read_folder(folder: Path | None) -> "tuple[Settings | None, Design | None]":
    """Returns a folder's settings, and its image if today's release would build another."""
    from sinter_coset.hardware.export import MANIFEST
    from sinter_coset.hardware.signoff.folder import read_manifest, stored_design

    if folder is None or not (folder / MANIFEST).exists():
        return None, None
    manifest = read_manifest(folder)
    if manifest.is_current:
        return manifest.settings, None
    _say(f"{folder} is from an earlier release. Its graph is checked against the model, but not its weights.")
    return manifest.settings, stored_design(folder, manifest)


def _judge_of(source: DesignSource, settings: Settings, stored: "Design | None") -> "Judge":
    from sinter_coset.hardware.image.stream import build_stream_image
    from sinter_coset.hardware.image.whole_shot import build_image
    from sinter_coset.hardware.signoff.loading import loaded_image, loaded_stream_image
    from sinter_coset.hardware.signoff.rounds import StreamJudge
    from sinter_coset.hardware.signoff.shots import ShotJudge
    from sinter_coset.model.rounds import excerpt_of_model

    # A stored image that does not fit the model is set aside, and the check of its folder says what differs.
    fitting = contextlib.suppress(ValueError, KeyError, IndexError, TypeError)
    if isinstance(settings, StreamSettings):
        stream = build_stream_image(source.excerpt or excerpt_of_model(source.model), settings)
        with fitting:
            stream = loaded_stream_image(stored, stream) if stored else stream
        return StreamJudge(stream, settings)
    image = build_image(source.model, settings)
    with fitting:
        image = loaded_image(stored, image) if stored else image
    return ShotJudge(image, settings)


def _folder_differs(options: argparse.Namespace, judge: "Judge") -> bool:
    from sinter_coset.hardware.signoff.folder import differences

    found = differences(options.sources, judge.design) if options.sources else []
    for difference in found:
        _say(f"MISMATCH: {printable(difference)}.")
    if found:
        _say("Pass the model and options that the folder was written for, or write it again.")
    return bool(found)


def _stats(
    judge: "Judge", comparison: "Comparison", shots: int, actual: Any, seconds: float
) -> "sinter.AnonTaskStats":
    """Errors are the RTL's own. With no observables to score against, every shot counts as discarded."""
    import numpy as np
    import sinter

    from sinter_coset.hardware.counts import doubt_counts

    counts, doubtful, predictions = judge.answers(comparison.expected[0], comparison.traces[0])
    counts += collections.Counter(mismatches=int(bool(comparison.mismatch)))
    if actual is None:
        return sinter.AnonTaskStats(shots=shots, discards=shots, seconds=seconds, custom_counts=counts)
    truth = (int.from_bytes(row.tobytes(), "little") for row in actual)
    wrong = np.ones(shots, bool)  # A shot that got no answer counts as an error.
    for shot, (answer, flips) in enumerate(zip(predictions, truth, strict=False)):
        wrong[shot] = answer != flips
    counts += doubt_counts(int(doubtful.sum()), int(np.sum(doubtful & wrong)))
    return sinter.AnonTaskStats(shots=shots, errors=int(wrong.sum()), seconds=seconds, custom_counts=counts)


def _write_row(
    options: argparse.Namespace, source: DesignSource, settings: Settings, total: "sinter.AnonTaskStats"
) -> None:
    import sinter
    import stim

    from sinter_coset._files.appending import resuming
    from sinter_coset.hardware.export import setting_notes

    metadata = {"path": str(options.circuit or options.dem), **vars(settings)}
    # Rows from before these settings then keep their strong_id.
    for name in {"heralds", "doubt"} - setting_notes(settings).keys():
        del metadata[name]
    metadata |= {name: str(vars(options)[name]) for name in ("dets", "sources") if vars(options)[name]}
    if isinstance(settings, StreamSettings):
        name, metadata["detectors"] = "hw_stream", source.excerpt and source.excerpt.num_detectors
    else:
        # The name says whether it is correlated.
        name = (
            "hw_correlated" if metadata.pop("correlated") else "paper" if settings.graph == "paper" else "hw"
        )
    decoder = f"coset_ensemble_{name}_rtl"
    task = sinter.Task(
        circuit=source.circuit or stim.Circuit(),
        detector_error_model=source.model,
        decoder=decoder,
        json_metadata=metadata,
        skip_validation=True,
    )
    row = sinter.TaskStats(strong_id=task.strong_id(), decoder=decoder, json_metadata=metadata, **vars(total))
    print(sinter.CSV_HEADER, row.to_csv_line(), sep="\n")
    with resuming(options.out / "stats.csv") as (_, save):
        save(row)


def _replay(options: argparse.Namespace, folder: Path) -> int:
    from sinter_coset.hardware.signoff.comparison import Signoff
    from sinter_coset.hardware.signoff.replay import Replay

    replay = Replay.load(options.replay)
    stored = _read_folder(options.sources)[1] or replay.design
    judge = _judge_of(DesignSource(None, replay.model, None), replay.settings, stored)
    if _folder_differs(options, judge):
        return 1
    options.out.mkdir(parents=True, exist_ok=True)
    _say("Building the RTL with Verilator...")
    signoff = Signoff(judge, folder, sources=options.sources, waves=True)
    try:
        # The end on its own makes the shortest waves, but a fault may need what came before it.
        for scenes in ([judge.ending(replay.scenes[-1])], replay.scenes):
            mismatch = signoff.compare(scenes, replay.seed).mismatch
            if mismatch:
                break
    finally:
        if (folder / "dump.vcd").exists():
            _say(f"Waves: {shutil.copy(folder / 'dump.vcd', options.out / 'waves.vcd')}")
    _say(f"MISMATCH: {mismatch.text}." if mismatch else "Match.")
    return int(bool(mismatch))


def _say(message: str) -> None:
    import tqdm

    tqdm.tqdm.write(message, file=sys.stderr)
