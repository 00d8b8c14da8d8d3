"""One circuit and decoder, set up to make the independent runs that an estimate is the mean of."""

from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset._numba.clock import working_seconds
from sinter_coset._numba.jit import Array
from sinter_coset.estimation.annealing import Annealer
from sinter_coset.estimation.intervals import proportion
from sinter_coset.estimation.moves import layout_of
from sinter_coset.estimation.planting import Planter
from sinter_coset.estimation.population import Judge, OutOfTime, gathered
from sinter_coset.estimation.rare_failures import HEAVIEST_CORE, RareFailures, Run
from sinter_coset.estimation.summary import OVERLOADED, PLANTED, PLANTED_MARGINS, UNEVEN, Failure, RunResult
from sinter_coset.estimation.weak_spots import edge_faults, loop_weights
from sinter_coset.model.circuits import checked_circuit, model_as_in_sinter
from sinter_coset.model.heralds import IN_CHANNELS, find_heralds
from sinter_coset.model.limits import check_size
from sinter_coset.plugin.any_decoder import AnyDecoder
from sinter_coset.plugin.names import decoder_called
from sinter_coset.plugin.scoring import selected_detectors
from sinter_coset.sampling.channels import CircuitNoise, circuit_noise
from sinter_coset.sampling.noise import noise_of

_DIRECT_SHOTS = 100_000  # Where nothing fails, this many shots give a bound.
_ROUGH_LEVELS, _ROUGH_SIZE = 20, 20
_LEAST_OVERLOAD = 20  # Faults. Annealing copes with failures that need fewer, so no loops are drawn for them.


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
        self._planter: Planter | None = None
        self._plans: list[RareFailures] = []
        self._notes: list[str] = []

    def run(self, number: int, deadline: float) -> RunResult:
        """Runs with different numbers are independent. The deadline is by `working_seconds`."""
        start, self._started = working_seconds() if self._started is None else self._started, None
        for judge in filter(None, (self._judge, self._rival, self._roomy)):
            judge.deadline = deadline
        try:
            result = self._run(np.random.SeedSequence([*self._entropy, 1, number]))
        except OutOfTime:
            result = RunResult(None, 0)
        return result._replace(seconds=max(0, working_seconds() - start), notes=tuple(self._notes))

    def new_planter(self, seed: np.random.SeedSequence) -> Planter:
        return Planter(self._noise, self._annealer.rates, self._judge, seed)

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
        is_overloaded = plans[-1].is_overloaded
        if self._is_wide and plans[0].core_size > _LEAST_OVERLOAD:
            planter = self.new_planter(seed)
            is_overloaded |= plans[0].core_size > HEAVIEST_CORE * planter.shortest
            if is_overloaded and self._can_rely_on(planter, plans[0], seed):
                self._planter, self._notes = planter, [PLANTED]
                return plans
        if is_overloaded:
            self._notes.append(OVERLOADED)
        if any(plan.paths and not plan.paths[0].is_even for plan in plans):
            self._notes.append(UNEVEN)
        if not all(plan.is_complete for plan in plans):
            self._notes.append("There are more kinds of weak spot than were searched, so some may be missed.")
        return plans

    def _can_rely_on(self, planter: Planter, plan: RareFailures, seed: np.random.SeedSequence) -> bool:
        """A rough annealing must show that the hot kind of failure has died out in the true noise."""
        if not planter.is_sound or find_heralds(self._faults, IN_CHANNELS).any():
            return False
        path = plan.paths[0]
        path = path._replace(warmths=np.linspace(path.warmths[0], 0, _ROUGH_LEVELS).tolist())
        least = (PLANTED_MARGINS[1] - 1) * planter.run(seed).value
        return bool(least) and not self._annealer.anneal(path, _ROUGH_SIZE, least)[0]

    def _draw(self, seed: np.random.SeedSequence) -> Run:
        if self._planter:
            return self._planter.run(seed)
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
        run, alone = self._draw(seed), self._plans[0].failing_alone
        cores = [*run.cores, *alone[np.argsort(-rates[alone])[:1], None]]
        failure = max(map(self._failure, cores), default=None)
        # Other faults can undo such a failure, but not nine times in ten.
        floor = min(1, float(rates[alone].sum())) / 10
        shots, kept = self._annealer.count_kept()
        value, shared = (each * (shots / kept if shots else 1) for each in (run.value, run.shared))
        return RunResult(value, 0, floor=floor, lightest=failure, shared=shared, shots=shots, kept=kept)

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
