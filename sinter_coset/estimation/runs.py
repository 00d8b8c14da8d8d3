"""One circuit and decoder, set up to make the independent runs that an estimate is the mean of."""

from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._numba.clock import working_seconds
from sinter_coset._numba.jit import Array
from sinter_coset.estimation.annealing import Annealer
from sinter_coset.estimation.direct import DirectCount, count_directly
from sinter_coset.estimation.intervals import proportion
from sinter_coset.estimation.moves import layout_of
from sinter_coset.estimation.population import Judge, OutOfTime, gathered
from sinter_coset.estimation.rare_failures import HEAVIEST_CORE, RareFailures, Run
from sinter_coset.estimation.summary import Failure, Note, RunResult
from sinter_coset.estimation.weak_spots import edge_faults, loop_weights
from sinter_coset.model.circuits import checked_circuit, model_as_in_sinter
from sinter_coset.model.limits import check_size
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.names import decoder_called
from sinter_coset.plugin.scoring import selected_detectors
from sinter_coset.sampling.channels import CircuitNoise, circuit_noise
from sinter_coset.sampling.noise import noise_of

_DIRECT_SHOTS = 100_000  # Where nothing fails, this many shots give a bound.
_OVERLOADED_SHOTS = 5000  # Where annealing cannot work, each run samples this many shots.
_LEAST_OVERLOAD = 20  # Annealing copes with failures that need fewer faults than this.
_DIRECT_TIME = 0.25  # The search for a floor may take this share of the time that is left.
_FLOOR_SLACK = 0.9  # The runs disagree with a direct count if their interval ends below this share of it.


def noise_to_estimate(circuit: stim.Circuit) -> CircuitNoise:
    check_size(checked_circuit(circuit))
    try:
        return circuit_noise(circuit)
    except ValueError as error:
        raise ValueError(f"This circuit's rate cannot be estimated. {str(error).splitlines()[0]}") from error


class Runner:
    def __init__(
        self, task: sinter.Task, decoder: Any, entropy: list[int], target: float, rival: Any = None
    ) -> None:
        """`target` is the relative error sought. A loose one can do with smaller populations."""
        self._started: float | None = working_seconds()
        self._entropy, self._shots_per_level = entropy, float(np.clip(0.5 / target, 1.5, 4))
        named = [decoder_called(each) for each in (decoder, rival) if each is not None]
        # The model is only the decoder's prior: stim's pieces can flip other observables than their fault.
        source, model = noise_to_estimate(task.circuit), model_as_in_sinter(task.circuit)
        decoders = [AnyDecoder(each, model) for each in named]
        needed = np.logical_or.reduce([each.needed for each in decoders])
        needed |= selected_detectors(task, len(needed))
        noises = [noise_of(source, needed, each.presumed) for each in decoders]
        judges = [Judge(noise, each, task) for noise, each in zip(noises, decoders, strict=True)]
        self._judge, self._rival, roomy = judges[0], (*judges, None)[1], decoders[0].with_room()
        self._roomy = Judge(noises[0], roomy, task) if roomy else None
        self._faults, self._noise = source.faults, noises[0]
        self._layout = layout_of(self._noise)
        self._annealer = Annealer(self._noise, self._layout, self._judge)
        faults = edge_faults(self._noise)
        self._weights, self._is_wide = loop_weights(faults), faults.is_wide
        self._direct = DirectCount(0, 1, [])
        self._plans: list[RareFailures] = []
        self._notes: list[Note] = []

    def run(self, number: int, deadline: float) -> RunResult:
        """Runs with different numbers are independent. The deadline is by `working_seconds`."""
        start, self._started = working_seconds() if self._started is None else self._started, None
        for judge in filter(None, (self._judge, self._rival, self._roomy)):
            judge.deadline = deadline
        try:
            result = self._run(np.random.SeedSequence([*self._entropy, 1, number]))
        except OutOfTime:
            result = RunResult(None, 0, self._direct.high if not self._judge.can_discard else 1)
        notes = (*self._notes, Note.DISCARDS) if self._judge.can_discard else tuple(self._notes)
        return result._replace(seconds=max(0, working_seconds() - start), notes=notes)

    def _make_plans(self) -> list[RareFailures]:
        """If the twin's tables overflow in hot noise, its other failures need a plan of their own."""
        seed = np.random.SeedSequence([*self._entropy, 0])
        plans = [RareFailures(self._annealer, self._weights, seed)]
        if (
            self._roomy
            and plans[0].paths
            and self._roomy.fails(gathered(plans[0].paths[0].cores)).mean() < 0.7
        ):
            plans.append(RareFailures(Annealer(self._noise, self._layout, self._roomy), self._weights, seed))
        if plans[0].paths:
            self._look_for_floor(plans[0])
        if plans[-1].is_overloaded or self._dwarfs_its_loops(plans[0]):
            self._notes.append(Note.OVERLOADED)
        if any(plan.paths and not plan.paths[0].is_even for plan in plans):
            self._notes.append(Note.UNEVEN)
        if not all(plan.is_complete for plan in plans):
            self._notes.append(Note.MANY_WEAK_SPOTS)
        return plans

    def _look_for_floor(self, plan: RareFailures) -> None:
        deadline, now = self._judge.deadline, working_seconds()
        self._judge.deadline = now + _DIRECT_TIME * (deadline - now)
        self._direct = count_directly(self._annealer, plan.core_size)
        self._judge.deadline = deadline
        plan.add_weak_spots([faults for faults in self._direct.failing if len(faults) > 1])

    def _dwarfs_its_loops(self, plan: RareFailures) -> bool:
        """Returns whether hot shots of a hypergraph fail by many more faults than its lightest loop has.

        Cold shots fail by half of such a loop, and no small move leads from the one kind to the other.
        """
        if not self._is_wide or plan.core_size <= _LEAST_OVERLOAD:
            return False
        rates = self._annealer.rates
        shortest = self._weights.min() / max(1, np.average(-np.log(rates), weights=rates))
        return bool(np.isinf(shortest) or plan.core_size > HEAVIEST_CORE * shortest)

    def _draw(self, seed: np.random.SeedSequence) -> Run:
        options, roomy = (self._shots_per_level, self._rival), self._roomy
        if len(self._plans) == 1 or roomy is None:
            return self._plans[0].run(seed, *options)
        overflows = self._plans[0].run(seed, *options, lambda shots: ~roomy.fails(shots))
        others = self._plans[1].run(seed, *options, self._judge.fails)
        return Run(
            overflows.value + others.value, overflows.shared + others.shared, others.cores or overflows.cores
        )

    def _run(self, seed: np.random.SeedSequence) -> RunResult:
        rates = self._annealer.rates
        self._plans = self._plans or self._make_plans()
        if not self._plans[0].paths:
            failed, tried, kept = self._annealer.failures(rates, _DIRECT_SHOTS, _DIRECT_SHOTS)
            is_certain = kept and not len(failed.sizes) and not (len(rates) and self._noise.num_observables)
            high = 0 if is_certain else proportion(len(failed.sizes), kept).high
            counted = self._judge.can_discard
            return RunResult(None, 0, high, is_final=True, shots=tried * counted, kept=kept * counted)
        if Note.OVERLOADED in self._notes:
            return self._sample(seed)
        run, alone = self._draw(seed), self._plans[0].failing_alone
        cores = [*run.cores, *alone[np.argsort(-rates[alone], kind="stable")[:1], None]]
        failure = max(map(self._failure, cores), default=None)
        shots, kept = self._annealer.count_kept()
        scale = shots / kept if shots else 1
        # Other faults can undo the failure of a single fault, but not nine times in ten.
        floor = max(float(rates[alone].sum().clip(max=1)) / 10, _FLOOR_SLACK * self._direct.low)
        high = min(1, scale * self._direct.high)
        return RunResult(
            scale * run.value, 0, high, floor, failure, shared=scale * run.shared, shots=shots, kept=kept
        )

    def _sample(self, seed: np.random.SeedSequence) -> RunResult:
        """Annealing would miss the failures that matter, so this run only samples the true noise."""
        annealer, counted = self._annealer, self._judge.can_discard
        annealer.reseed(seed)
        failed, tried, kept = annealer.failures(annealer.rates, _OVERLOADED_SHOTS + 1, _OVERLOADED_SHOTS)
        high = 1 if counted else self._direct.high
        return RunResult(
            0, 0, high, shots=tried * counted, kept=kept * counted, sampled=kept, failed=len(failed.sizes)
        )

    def _failure(self, core: Array) -> Failure:
        faults = self._noise.origin[core]
        chances = np.minimum(self._faults.probability[faults], 1 - self._faults.probability[faults])
        return Failure(float(np.prod(chances)), tuple(map(self._faults.describe, faults)))


def located(circuit: stim.Circuit, failures: tuple[Failure, ...]) -> tuple[Failure, ...]:
    """Adds to each fault one place in the circuit that causes it."""
    wanted = stim.DetectorErrorModel("\n".join(fault for failure in failures for fault in failure.faults))
    if not wanted:
        return failures
    places = {
        " ".join(str(term.dem_target) for term in explained.dem_error_terms): str(location)
        for explained in circuit.explain_detector_error_model_errors(
            dem_filter=wanted, reduce_to_one_representative_error=True
        )
        for location in explained.circuit_error_locations
    }
    return tuple(
        failure._replace(locations=tuple(places.get(fault.partition(" ")[2], "") for fault in failure.faults))
        for failure in failures
    )
