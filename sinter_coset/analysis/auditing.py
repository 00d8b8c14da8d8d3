"""Tells whether a code's errors are its own or the decoder's, with no other decoder to compare."""

import dataclasses
import numbers
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim
import tqdm

from sinter_coset._files.stim_files import load_circuit
from sinter_coset._numba.clock import working_seconds
from sinter_coset._support.checks import check_number
from sinter_coset.analysis.judging import (
    AvoidableFailures,
    KnownFaults,
    WeighedFailure,
    noise_that_fails,
)
from sinter_coset.decoding.core.answers import Request
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.hand_over import Pipeline
from sinter_coset.decoding.readings import Reading
from sinter_coset.estimation.intervals import Estimate, proportion
from sinter_coset.model.circuits import checked_model, model_as_in_sinter
from sinter_coset.model.limits import check_size
from sinter_coset.model.stim_model import faults_of_model
from sinter_coset.plugin.decoder import CosetEnsembleDecoder
from sinter_coset.plugin.names import decoder_called
from sinter_coset.plugin.scoring import selected_detectors
from sinter_coset.plugin.sparse import SparseSampler


@dataclasses.dataclass(frozen=True)
class Audit:
    """What `audit` found. Its `str` is a short report.

    Attributes:
        engine: Where shots start, "graph" or "hypergraph".
        reason: Why they start there.
        heralds: How many detectors were taken for heralds.
        harmful_faults: How many faults the graph harms by splitting them.
        handed_on: The share of shots that go on to the hypergraph engine, at the model's own noise.
        noise_scale: The rate of every fault was multiplied by this, so that enough shots would fail.
        shots: How many were decoded.
        failures: How many of those were predicted wrongly.
        avoidable: How many of those had true faults over 2 nats lighter than the correction, or were
            decoded rightly by the hypergraph engine with 192 candidates.
        smallest: The true faults of the avoidable failure that has the fewest, as lines of an error model.
    """

    engine: str
    reason: str
    heralds: int
    harmful_faults: int
    handed_on: float
    noise_scale: float
    shots: int
    failures: int
    avoidable: int
    smallest: tuple[str, ...]

    @property
    def avoidable_share(self) -> Estimate:
        """The share of failures that were avoidable, with its 95% interval."""
        share = proportion(self.avoidable, self.failures)
        return share._replace(value=self.avoidable / self.failures if self.failures else None)

    def __str__(self) -> str:
        share, noise = self.avoidable_share, "the model's noise"
        noise = noise if self.noise_scale == 1 else f"{self.noise_scale:.3g} times {noise}"
        lines = [
            f"Engine: {self.engine}. {self.reason}",
            f"Heralds: {self.heralds:,}. Harmful faults: {self.harmful_faults:,}. "
            f"Handed on to the hypergraph engine: {self.handed_on:.1%} of shots.",
            f"Failures: {self.failures} in {self.shots:,} shots, at {noise}.",
        ]
        if share.value is not None:
            lines.append(
                f"Avoidable: {self.avoidable}, or {share.value:.0%} [{share.low:.0%}, {share.high:.0%}]."
            )
        if self.smallest:
            lines += ["The smallest avoidable failure:", *(f"    {line}" for line in self.smallest)]
        return "\n".join(lines)


def audit(
    source: stim.Circuit | stim.DetectorErrorModel | sinter.Task,
    decoder: Any = "coset_ensemble_correlated",
    *,
    max_failures: int = 100,
    max_seconds: float = 60,
    seed: int = 0,
    print_progress: bool = False,
) -> Audit:
    """Samples shots whose faults are known, and counts the failures that a better search would have avoided.

    A sound correlated decoder has a few percent of them. The plain decoder on a graph has more, since it
    ignores correlations. If under 1% of shots fail, the noise is first scaled up until they do.

    Args:
        source: A noisy circuit, an error model or a task. Faults that a task's post-selection sees are left
            out.
        decoder: The name of one of our software decoders, or a `CosetEnsembleDecoder`.
        max_failures: The audit stops once it has seen this many.
        max_seconds: It also stops after sampling for this long, which makes its counts vary between runs.
        seed: Chooses the shots.
        print_progress: Shows a bar on stderr.

    Examples:
        >>> import stim
        >>> from sinter_coset.analysis import audit
        >>> circuit = stim.Circuit.generated(
        ...     "repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.05
        ... )
        >>> found = audit(circuit, "coset_ensemble", max_failures=20)
        >>> found.engine, found.harmful_faults, found.failures >= 20
        ('graph', 0, True)
    """
    check_number("max_failures", max_failures, numbers.Integral, 1, 10**9)
    check_number("max_seconds", max_seconds, numbers.Real, 0, np.inf)
    check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
    settings, model = _settings_of(decoder), model_in(source)
    if isinstance(source, sinter.Task) and source.postselected_observables_mask is not None:
        raise ValueError("An audit cannot post-select on observables. Leave that mask out.")
    faults, correlated = faults_of_model(model), bool(settings.correlated)
    is_selected = selected_detectors(source, model.num_detectors) if isinstance(source, sinter.Task) else None
    noise, reading = KnownFaults(faults, selected=is_selected), Reading(faults, settings, False)
    if reading.engine.heralds.is_conditional:
        raise ValueError("Conditional probabilities cannot be sampled, so such a model cannot be audited.")
    built = _what_was_built(reading, noise, seed)
    reading = Reading(noise.given, settings, False)
    if (scale := noise_that_fails(noise, reading.engine, correlated, 0.01)) != 1:
        noise = KnownFaults(faults, scale, is_selected)
        reading = Reading(noise.given, settings, False)
    judge = AvoidableFailures(noise, reading, correlated)
    avoidable: list[WeighedFailure] = []
    shots, failures, start = 0, 0, working_seconds()
    # A model on which nothing can fail would otherwise take all the time that is allowed.
    with tqdm.tqdm(total=max_failures, unit="failure", disable=not print_progress, leave=False) as bar:
        while failures < max_failures and shots < 1000 * (failures + 10):
            truth = noise.sample(_batch_size(noise), (seed, shots))
            failed = truth[np.flatnonzero(noise.are_wrong(reading.engine, truth, correlated))]
            avoidable += judge.among(failed)
            shots, failures = shots + truth.shape[0], failures + failed.shape[0]
            bar.update(min(failures, max_failures) - bar.n)
            if working_seconds() - start > max_seconds:
                break
    smallest = min((failure.truth for failure in avoidable), key=len, default=())
    lines = tuple(map(KnownFaults(faults).faults.describe, smallest))
    return Audit(*built, float(scale), shots, failures, len(avoidable), lines)


def _batch_size(noise: KnownFaults) -> int:
    return int(np.clip(10_000 / max(1, noise.rates.sum()), 16, 1024))


def _what_was_built(reading: Reading, noise: KnownFaults, seed: int) -> tuple[str, str, int, int, float]:
    """Returns the first five fields of an `Audit`."""
    engine: Engine = reading.engine
    heralds = int(engine.heralds.is_herald.sum())
    if not isinstance(engine, Pipeline):
        reason = (
            "The settings ask for it." if reading.has_edges else "Some faults cannot be split into edges."
        )
        return engine.name, reason, heralds, 0, 0.0
    events = noise.events(noise.sample(_batch_size(noise), (seed,)))
    # Corrections are never answered from memory, so every shot in doubt is counted.
    engine.decode(events, False, Request(bool(engine.settings.correlated), with_edges=True))
    reason = "Every fault can be split into edges."
    return engine.name, reason, heralds, engine.num_harmful, engine.num_handed_on / len(events)


def _settings_of(decoder: Any) -> CosetEnsembleDecoder:
    found = decoder_called(decoder)
    found = decoder_called(found.decoder) if isinstance(found, SparseSampler) else found
    if not isinstance(found, CosetEnsembleDecoder):
        raise ValueError(
            f"An audit weighs corrections, which {decoder!r} does not give. Choose one of sinter-coset's "
            "software decoders, such as coset_ensemble_correlated."
        )
    return found


def model_in(source: stim.Circuit | stim.DetectorErrorModel | sinter.Task) -> stim.DetectorErrorModel:
    """Returns the model that sinter would give a decoder."""
    if isinstance(source, sinter.Task):
        if source.detector_error_model is not None:
            return source.detector_error_model
        source = load_circuit(Path(source.circuit_path)) if source.circuit is None else source.circuit
    if not isinstance(source, stim.Circuit):
        return checked_model(source)
    check_size(source)
    return model_as_in_sinter(source)
