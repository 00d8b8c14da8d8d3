"""Predict observables from a file of detection events, as `sinter predict` does, with gaps and statistics."""

import argparse
import collections
import contextlib
import dataclasses
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tqdm

from sinter_coset._files.shot_files import FORMATS, Rows, ShotWriter, piece_size
from sinter_coset.cli import data_options
from sinter_coset.cli.task_options import metadata_of

if TYPE_CHECKING:
    import sinter

_SETTINGS: dict[str, dict[str, Any]] = {
    "engine": {"choices": ("auto", "graph", "hypergraph"), "help": "keep every shot on one engine"},
    "candidates": {"type": int, "help": "K, the size of the ensemble"},
    "gap_cutoff": {"type": float, "help": "a rival within this many nats goes to the ensemble"},
    "hyperedges": {"choices": ("decode", "ignore"), "help": "what to do with pieces that are no edges"},
    "heralds": {"choices": ("auto", "conditional", "ignore"), "help": "how to read heralds"},
    "seed": {"type": int, "help": "keys the random priorities"},
    "impossible_shots": {
        "choices": ("guess", "raise"),
        "default": "guess",
        "help": "for shots that no faults explain",
    },
}
_MOST_SIMULATED = 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    data_options.add_data_options(parser)
    add = parser.add_argument
    add("--decoder", default="coset_ensemble_correlated", help="any decoder's name (default: %(default)s)")
    add("--obs_out", type=Path, metavar="FILE", help="for the predictions of the kept shots")
    add("--obs_out_format", choices=FORMATS, default="01", help="their format (default: 01)")
    add("--gaps_out", type=Path, metavar="FILE", help="for their gaps in nats, one on each line")
    add(
        "--postselect_detectors_with_non_zero_4th_coord",
        action="store_true",
        help="discard shots that fire such a detector",
    )
    add("--discards_out", type=Path, metavar="FILE", help="for a bit that marks each discard")
    add("--discards_out_format", choices=FORMATS, default="01", help="its format (default: 01)")
    add(
        "--save_resume_filepath",
        type=Path,
        metavar="CSV",
        help="append sinter's statistics, with the bands of the gap",
    )
    add(
        "--metadata_func",
        default="{'path': path}",
        help="an expression in path, which is that of --dets, or auto",
    )
    add("--threads", type=int, default=1, help="how many share the decoding (default: 1)")
    for name, keywords in _SETTINGS.items():
        add(f"--{name}", **keywords)


def run(options: argparse.Namespace) -> int:
    import sinter

    from sinter_coset._files.appending import resuming
    from sinter_coset._numba.clock import working_seconds
    from sinter_coset.estimation.intervals import proportion

    has_truth, outputs = options.obs_in or options.appended_observables, _checked_outputs(options)
    source = data_options.source_of(options)
    metadata, decoder = (
        metadata_of(options.metadata_func, str(options.dets), source),
        _NamedDecoder(options, source),
    )
    total, digest, start = sinter.AnonTaskStats(), hashlib.sha256(), working_seconds()
    with contextlib.ExitStack() as stack:
        saved, save = stack.enter_context(resuming(options.save_resume_filepath))
        obs_file, discards_file, gaps_file = (
            path and stack.enter_context(data_options.written_whole(path, options))
            for path in (options.obs_out, options.discards_out, options.gaps_out)
        )
        obs_out = ShotWriter(obs_file, options.obs_out_format, source.num_observables) if obs_file else None
        discards_out = (
            ShotWriter(discards_file, options.discards_out_format, 1, "num_detectors")
            if discards_file
            else None
        )
        bar = stack.enter_context(tqdm.tqdm(unit="shot", disable=options.quiet, leave=False))
        for events, actual in data_options.data_pieces(options, source):
            if not total.shots:
                data_options.check_plausible(options, decoder.model, events)
            is_kept = np.count_nonzero(events[:, decoder.selected], axis=1) == 0
            predicted, gaps = decoder.decode(events[is_kept], bool(gaps_file or options.save_resume_filepath))
            for writer, rows in ((obs_out, predicted), (discards_out, ~is_kept[:, None])):
                if writer:
                    writer.write(rows)
            if gaps_file:
                np.savetxt(gaps_file, gaps, "%.3f")
            total += _stats_of(
                len(events), predicted != (predicted if actual is None else actual[is_kept]), gaps
            )
            digest.update(np.packbits(events).tobytes())
            bar.update(len(events))
        for writer in filter(None, (obs_out, discards_out)):
            writer.finish()
        if options.save_resume_filepath:
            task = json.dumps(
                [str(decoder.model), decoder.name, decoder.selected.tolist(), metadata], sort_keys=True
            )
            key = hashlib.sha256(task.encode()).hexdigest()
            # The same shots, counted twice, would pass for more evidence than there is.
            mark = collections.Counter({f"file_{digest.hexdigest()[:12]}": 1})
            if any(each.strong_id == key and each.custom_counts & mark for each in saved):
                print(f"{options.save_resume_filepath} already holds these shots.", file=sys.stderr)
            else:
                total += sinter.AnonTaskStats(seconds=working_seconds() - start, custom_counts=mark)
                save(
                    sinter.TaskStats(
                        strong_id=key, decoder=decoder.name, json_metadata=metadata, **vars(total)
                    )
                )
    kept, impossible = total.shots - total.discards, decoder.ours.num_impossible_shots if decoder.ours else 0
    lines = [
        f"Decoded {kept:,} of {total.shots:,} shots. No faults of the model explain {impossible:,} of them."
    ]
    if has_truth and kept:
        for words, errors, shots in (
            ("{:,} errors, or", total.errors, kept),
            *decoder.expectation(total.shots),
        ):
            _, low, high = proportion(errors, shots)
            interval = f"a 95% interval of {low:.3e} to {high:.3e}"
            lines.append(f"{words.format(errors)} {errors / shots:.3e} a shot, with {interval}.")
    print(*lines, sep="\n", file=sys.stderr if any(map(data_options.is_stream, outputs)) else sys.stdout)
    return 0


def _checked_outputs(options: argparse.Namespace) -> list[Path]:
    given = options.obs_out, options.discards_out, options.gaps_out, options.save_resume_filepath
    outputs, has_truth = [path for path in given if path], options.obs_in or options.appended_observables
    if options.save_resume_filepath and not has_truth:
        raise ValueError("Statistics need the true observables. Give --obs_in or --appended_observables.")
    if not (options.obs_out or options.gaps_out or has_truth):
        raise ValueError("There is nothing to do. Give --obs_out, --gaps_out or --obs_in.")
    if (
        options.postselect_detectors_with_non_zero_4th_coord
        and (options.obs_out or options.gaps_out)
        and not options.discards_out
    ):
        raise ValueError("Post-selection leaves shots out of the results, so it needs --discards_out.")
    paths = [path.resolve() for path in outputs if str(path) != os.devnull]
    if len(set(paths)) < len(paths):
        raise ValueError("Two of the outputs have one path. Give each a file of its own.")
    return outputs


def _stats_of(shots: int, mistakes: Rows, gaps: Any) -> "sinter.AnonTaskStats":
    import sinter

    from sinter_coset.plugin.scoring import Verdicts, band_counts, observable_errors

    errors = np.flatnonzero(mistakes.any(axis=1))
    counts = observable_errors(np.packbits(mistakes[errors], axis=1, bitorder="little"), *mistakes.shape)
    if gaps is not None:
        counts.update(band_counts(gaps, Verdicts(errors, errors[:0])))
    return sinter.AnonTaskStats(shots, len(errors), shots - len(mistakes), custom_counts=counts)


class _NamedDecoder:
    """Any named decoder, which gives gaps if it is one of our software decoders."""

    def __init__(self, options: argparse.Namespace, source: data_options.DataSource) -> None:
        import sinter

        from sinter_coset import CosetEnsemble, CosetEnsembleDecoder
        from sinter_coset.analysis.auditing import model_in
        from sinter_coset.plugin.any_decoder import AnyDecoder
        from sinter_coset.plugin.names import decoder_called

        named, self.model, self._threads = decoder_called(options.decoder), model_in(source), options.threads
        given = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
        changed = [f"{name}={value}" for name, value in given.items() if name != "impossible_shots"]
        self.name, self.ours = ",".join([options.decoder, *changed]), None
        self.selected = np.zeros(source.num_detectors, np.bool_)
        if options.postselect_detectors_with_non_zero_4th_coord:
            mask = sinter.post_selection_mask_from_4th_coord(source)
            self.selected = np.unpackbits(mask, count=source.num_detectors, bitorder="little") > 0
        if isinstance(named, CosetEnsembleDecoder):
            self.ours = CosetEnsemble(self.model, **dataclasses.asdict(named) | given)
        elif options.gaps_out or options.threads != 1 or changed:
            raise ValueError(
                f"Gaps, threads and settings are for our software decoders, and not for {options.decoder}."
            )
        else:
            self._other = AnyDecoder(named, self.model)

    def decode(self, events: Rows, with_gaps: bool) -> tuple[Any, Any]:
        if self.ours:
            found = self.ours.decode_batch(events, return_gaps=with_gaps, num_threads=self._threads)
            return found if isinstance(found, tuple) else (found, None)
        packed = self._other.decode_packed(np.packbits(events, axis=1, bitorder="little"))
        return np.unpackbits(packed, axis=1, count=self.model.num_observables, bitorder="little"), None

    def expectation(self, shots: int) -> list[tuple[str, int, int]]:
        """Decodes shots of the model itself. Returns words for them, their errors and how many were kept."""
        if self.ours and self.ours._engine.heralds.is_conditional:  # Such a model cannot be sampled.
            return []
        sampler, size, errors, kept = self.model.compile_sampler(seed=0), piece_size(len(self.selected)), 0, 0
        for start in range(0, shots := min(shots, _MOST_SIMULATED), size):
            events, actual, _ = sampler.sample(min(size, shots - start))
            is_kept = ~events[:, self.selected].any(axis=1)
            errors += int(np.any(self.decode(events[is_kept], False)[0] != actual[is_kept], axis=1).sum())
            kept += int(is_kept.sum())
        return [("The model expects", errors, kept)] if kept else []
