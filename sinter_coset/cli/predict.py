"""Predict observables from a file of detection events, as `sinter predict` does, with gaps and a count of
errors.
"""

import argparse
import contextlib
import dataclasses
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tqdm

from sinter_coset._files.shot_files import FORMATS, ShotWriter
from sinter_coset.cli.data_options import (
    add_data_options,
    check_plausible,
    data_pieces,
    is_stream,
    source_of,
    written_whole,
)

_SETTINGS: dict[str, dict[str, Any]] = {
    "engine": {"choices": ("auto", "graph", "hypergraph")},
    "candidates": {"type": int},
    "gap_cutoff": {"type": float},
    "hyperedges": {"choices": ("decode", "ignore")},
    "heralds": {"choices": ("auto", "conditional", "ignore")},
    "seed": {"type": int},
    "impossible_shots": {"choices": ("guess", "raise"), "default": "guess"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    parser.add_argument("--decoder", default="coset_ensemble_correlated", help="(default: %(default)s)")
    parser.add_argument("--obs_out", type=Path, metavar="FILE", help="for the predictions of the kept shots")
    parser.add_argument("--obs_out_format", choices=FORMATS, default="01", help="(default: 01)")
    parser.add_argument(
        "--gaps_out", type=Path, metavar="FILE", help="for their gaps in nats, one on each line"
    )
    parser.add_argument("--postselect_detectors_with_non_zero_4th_coord", action="store_true")
    parser.add_argument("--discards_out", type=Path, metavar="FILE", help="for a bit that marks each discard")
    parser.add_argument("--discards_out_format", choices=FORMATS, default="01", help="(default: 01)")
    parser.add_argument("--threads", type=int, default=1, help="(default: 1)")
    for name, keywords in _SETTINGS.items():
        parser.add_argument(f"--{name}", help="the setting of that name", **keywords)


def run(options: argparse.Namespace) -> int:
    import sinter

    from sinter_coset.analysis.auditing import model_in
    from sinter_coset.estimation.intervals import proportion

    has_truth = options.obs_in or options.appended_observables
    outputs = [path for path in (options.obs_out, options.discards_out, options.gaps_out) if path]
    if not (options.obs_out or options.gaps_out or has_truth):
        raise ValueError("There is nothing to do. Give --obs_out, --gaps_out or --obs_in.")
    if len({path.resolve() for path in outputs}) < len(outputs) and os.devnull not in map(str, outputs):
        raise ValueError("Two of the outputs have one path. Give each a file of its own.")
    source = source_of(options)
    detectors, observables = source.num_detectors, source.num_observables
    selected = np.zeros(detectors, np.bool_)
    if options.postselect_detectors_with_non_zero_4th_coord:
        if not options.discards_out:
            raise ValueError("Post-selection leaves shots out of the results, so it needs --discards_out.")
        selected = (
            np.unpackbits(
                sinter.post_selection_mask_from_4th_coord(source), count=detectors, bitorder="little"
            )
            > 0
        )
    decode, count_impossible = _decoder_of(options, source)
    shots = kept = errors = 0
    with contextlib.ExitStack() as stack:
        obs_file, discards_file, gaps_file = (
            path and stack.enter_context(written_whole(path, options))
            for path in (options.obs_out, options.discards_out, options.gaps_out)
        )
        obs_out = ShotWriter(obs_file, options.obs_out_format, observables) if obs_file else None
        discards_out = (
            ShotWriter(discards_file, options.discards_out_format, 1, "num_detectors")
            if discards_file
            else None
        )
        bar = stack.enter_context(tqdm.tqdm(unit="shot", disable=options.quiet, leave=False))
        for events, actual in data_pieces(options, source):
            if not shots:
                check_plausible(options, model_in(source), events)
            is_kept = np.count_nonzero(events[:, selected], axis=1) == 0
            predicted, gaps = decode(events[is_kept])
            for writer, rows in ((obs_out, predicted), (discards_out, ~is_kept[:, None])):
                if writer:
                    writer.write(rows)
            if gaps_file:
                np.savetxt(gaps_file, gaps, "%.3f")
            if actual is not None:
                errors += int(np.any(predicted != actual[is_kept], axis=1).sum())
            shots, kept = shots + len(events), kept + len(predicted)
            bar.update(len(events))
        for writer in filter(None, (obs_out, discards_out)):
            writer.finish()
    lines = [
        f"Decoded {kept:,} of {shots:,} shots. No faults of the model explain {count_impossible():,} of them."
    ]
    if has_truth and kept:
        rate = proportion(errors, kept)
        interval = f"{rate.low:.3e} to {rate.high:.3e}"
        lines.append(f"{errors:,} errors, or {errors / kept:.3e} a shot, with a 95% interval of {interval}.")
    # The results themselves may be going to the standard output.
    print(*lines, sep="\n", file=sys.stderr if any(map(is_stream, outputs)) else sys.stdout)
    return 0


def _decoder_of(options: argparse.Namespace, source: Any) -> tuple[Callable[[Any], Any], Callable[[], int]]:
    """Returns a function from shots to predictions and gaps, and one that counts the impossible shots."""
    from sinter_coset import CosetEnsemble, CosetEnsembleDecoder
    from sinter_coset.analysis.auditing import model_in
    from sinter_coset.plugin.any_decoder import AnyDecoder
    from sinter_coset.plugin.names import decoder_called

    named, with_gaps = decoder_called(options.decoder), options.gaps_out is not None
    given = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    if isinstance(named, CosetEnsembleDecoder):
        ours = CosetEnsemble(source, **dataclasses.asdict(named) | given)

        def decode(events: Any) -> Any:
            found = ours.decode_batch(events, return_gaps=with_gaps, num_threads=options.threads)
            return found if with_gaps else (found, None)

        return decode, lambda: ours.num_impossible_shots
    if with_gaps or options.threads != 1 or given.keys() != {"impossible_shots"}:
        raise ValueError(
            f"Gaps, threads and settings are for our software decoders, and not for {options.decoder}."
        )
    other = AnyDecoder(named, model_in(source))

    def decode_packed(events: Any) -> Any:
        packed = other.decode_packed(np.packbits(events, axis=1, bitorder="little"))
        return np.unpackbits(packed, axis=1, count=source.num_observables, bitorder="little"), None

    return decode_packed, lambda: 0
