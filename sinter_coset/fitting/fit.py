"""Fits a model's probabilities by stochastic expectation-maximisation.

The decoder explains each shot. Metropolis moves turn each explanation into a draw from the posterior, and
counting the faults in those draws gives the next probabilities.
"""

import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import stim
import tqdm

from sinter_coset._numba.jit import Array
from sinter_coset._support.checks import check_number
from sinter_coset.decoding.calibration import device_slope
from sinter_coset.decoding.decoder import CosetEnsemble
from sinter_coset.decoding.window.timeline import round_starts
from sinter_coset.fitting.discovery import errors_to_add
from sinter_coset.fitting.explanations import Explanations
from sinter_coset.fitting.shrinkage import alike_in_time, shrunk
from sinter_coset.fitting.uniform import scaled_to, uniform_model
from sinter_coset.model.circuits import checked_model, model_as_in_sinter
from sinter_coset.model.faults import Faults, Sparse, effects_of, number_distinct, parity_matrix, row_sizes
from sinter_coset.model.limits import check_size
from sinter_coset.model.rounds import Excerpt
from sinter_coset.model.shots import checked_shots
from sinter_coset.model.stim_model import faults_of_model, with_gap_slope

# Each of two stages decodes the shots afresh, and then makes so many passes of moves.
# The decoder's explanations are too light, and it takes tens of passes for the moves to forget that.
_PASSES = 30, 90
_MOST_HELD_OUT = 20_000
_CHUNK_CELLS = 1 << 26  # The decoder's corrections are dense, so they are taken this many entries at a time.


class Fit(NamedTuple):
    start: stim.DetectorErrorModel
    model: stim.DetectorErrorModel  # It is flattened, and the errors that were added come last.
    is_better: bool  # If not, held-out shots showed that the start decodes better, and it was kept.
    starts: Array  # These are the first detector of each round, and then the number of detectors.
    impossible_shots: int  # The start could not explain this many.


def fit_error_model(
    circuit_or_model: stim.Circuit | stim.DetectorErrorModel,
    shots: Any,
    *,
    observables: Any = None,
    bit_packed_shots: bool = False,
    add_faults: bool = True,
    seed: int = 0,
    print_progress: bool = False,
) -> stim.DetectorErrorModel:
    """Fits the probabilities of an error model to a device's detection events.

    Args:
        circuit_or_model: Where the fit starts. A circuit with no noise is given uniform noise, of the
            strength that the events imply. With few shots the result stays near this start.
        shots: A row for each shot with 0 or 1 for each detector, dense or sparse.
        observables: The true flips of the observables, in a row for each shot, if they are known. They
            label the faults that are added, check the fit on held-out shots, and calibrate its gaps.
        bit_packed_shots: The shots and the observables have eight entries to a byte, lowest bit first.
        add_faults: Add the faults that the data plainly show and the start lacks.
        seed: Keys the random moves.
        print_progress: Shows a bar on stderr.

    Returns:
        The start, flattened, with its coordinates and decomposition and with new probabilities. Any errors
        that were added follow the start's own. A first line may hold the gaps' slope as a tag.

    Examples:
        >>> import stim
        >>> from sinter_coset.analysis import fit_error_model
        >>> device = stim.DetectorErrorModel("error(0.2) D0 \\n error(0.01) D0 D1 \\n error(0.05) D1")
        >>> guess = stim.DetectorErrorModel("error(0.05) D0 \\n error(0.05) D0 D1 \\n error(0.05) D1")
        >>> fitted = fit_error_model(guess, device.compile_sampler().sample(200_000)[0])
        >>> [round(error.args_copy()[0], 2) for error in fitted]
        [0.2, 0.01, 0.05]
    """
    start = circuit_or_model
    if not isinstance(start, stim.Circuit):
        checked_model(start)
    events = _unpacked(shots, start.num_detectors, bit_packed_shots)
    flips = None if observables is None else _unpacked(observables, start.num_observables, bit_packed_shots)
    return fitted(start, events, flips, add_faults, seed, print_progress).model


def fitted(
    source: stim.Circuit | stim.DetectorErrorModel,
    shots: Array,
    flips: Array | None,
    add_faults: bool,
    seed: int,
    print_progress: bool,
) -> Fit:
    """Takes the shots and the observables as rows of bools."""
    check_number("seed", seed, numbers.Integral, 0, 2**64 - 1)
    if not shots.size:
        raise ValueError("There is nothing to fit: the fit needs at least one shot and one detector.")
    if flips is not None and len(flips) != len(shots):
        raise ValueError(f"There are {len(shots):,} shots, but observables for {len(flips):,}.")
    start = with_gap_slope(first_model(source, shots), 1)
    starts = round_starts(Excerpt(start, start.num_detectors, ()), faults_of_model(start))
    # Given the observables, the first stage holds shots out, to check the fit and to calibrate its gaps.
    is_held = (np.arange(len(shots)) % max(3, len(shots) // _MOST_HELD_OUT) == 2) & (flips is not None)
    decoder, prior = _quick_decoder(start), faults_of_model(start).probability
    with tqdm.tqdm(total=sum(_PASSES), unit="pass", disable=not print_progress, leave=False) as bar:
        errors = _explained(decoder, shots[~is_held], None if flips is None else flips[~is_held])
        decoder.decode_batch(shots[is_held])  # This counts the impossible shots among those too.
        model = with_probabilities(start, _refitted(start, prior, errors, starts, seed, _PASSES[0], bar))
        added, slope = stim.DetectorErrorModel(), 1.0
        if add_faults:
            added = errors_to_add(_quick_decoder(model), shots, flips, starts)
        if flips is not None and is_held.any():
            trials = [
                _Trial(each, shots[is_held], flips[is_held])
                for each in (start, model, model + added)[: 2 + bool(added)]
            ]
            if trials[-1].excess_over(trials[1]) > 1:
                added, trials = stim.DetectorErrorModel(), trials[:2]
            if trials[-1].excess_over(trials[0]) > 2:
                return Fit(
                    start,
                    with_gap_slope(start, trials[0].slope()),
                    False,
                    starts,
                    decoder.num_impossible_shots,
                )
            slope = trials[-1].slope()
        model, prior = model + added, np.append(prior, faults_of_model(added).probability)
        errors = _explained(_quick_decoder(model), shots, flips)
        probability = _refitted(model, prior, errors, starts, (seed + 1) % 2**64, _PASSES[1], bar)
    model = with_gap_slope(with_probabilities(model, probability), slope)
    return Fit(start, model, True, starts, decoder.num_impossible_shots)


class _Trial:
    """A model's mistakes on shots that it was not fitted to."""

    def __init__(self, model: stim.DetectorErrorModel, shots: Array, flips: Array) -> None:
        self._decoder, self._shots = CosetEnsemble(model, correlated=True, impossible_shots="guess"), shots
        self._is_wrong = np.any(self._decoder.decode_batch(shots) != flips, axis=1)

    def excess_over(self, other: "_Trial") -> float:
        """Returns how many standard errors more it makes."""
        differences = self._is_wrong.astype(np.int64) - other._is_wrong
        return float(differences.sum() / max(1, int(np.abs(differences).sum())) ** 0.5)

    def slope(self) -> float:
        return device_slope(self._decoder.decode_batch(self._shots, return_gaps=True)[1], self._is_wrong)


def with_probabilities(model: stim.DetectorErrorModel, probability: Array) -> stim.DetectorErrorModel:
    """Gives each error of a flattened model a new probability, and keeps all else."""
    values = iter(probability.tolist())
    pattern = re.compile(r"^(error(?:\[.*?\])?)\(.*?\)", re.MULTILINE)
    return stim.DetectorErrorModel(pattern.sub(lambda found: f"{found[1]}({next(values):.9g})", str(model)))


def _unpacked(rows: Any, width: int, packed: bool) -> Array:
    rows = checked_shots(rows, width, packed=packed)
    return (np.unpackbits(rows, axis=1, count=width, bitorder="little") if packed else rows).astype(np.bool_)


def first_model(source: stim.Circuit | stim.DetectorErrorModel, shots: Array) -> stim.DetectorErrorModel:
    check_size(source)
    model = (model_as_in_sinter(source) if isinstance(source, stim.Circuit) else source).flattened()
    if not model.num_errors and isinstance(source, stim.Circuit):
        model = uniform_model(source).flattened()
        model = with_probabilities(model, scaled_to(faults_of_model(model), float(shots.mean())))
    if not model.num_errors:
        raise ValueError(
            "The model has no errors to fit. Pass the circuit, which will be given uniform noise."
        )
    return model


def _quick_decoder(model: stim.DetectorErrorModel) -> CosetEnsemble:
    """The moves improve each explanation, so the decoder needs no large ensemble."""
    return CosetEnsemble(model, correlated=True, candidates=1, impossible_shots="guess")


def _explained(decoder: CosetEnsemble, shots: Array, flips: Array | None) -> Sparse:
    """Returns a row of the model's errors for each shot.

    If the observables are known, each row flips those.
    """

    def errors_of(decoder: CosetEnsemble, rows: Array) -> Sparse:
        chunks = np.array_split(rows, 1 + len(rows) * len(faults.probability) // _CHUNK_CELLS)
        return scipy.sparse.vstack(
            [scipy.sparse.csr_array(decoder.decode_errors_batch(each)) for each in chunks], "csr"
        )

    faults = faults_of_model(decoder.model).whole()
    errors = errors_of(decoder, shots)
    if flips is None:
        return errors
    wrong = np.flatnonzero(np.any((errors @ faults.observables).toarray() % 2 != flips, axis=1))
    checks = scipy.sparse.hstack([faults.detectors, faults.observables]).T
    pinned = CosetEnsemble(checks, None, faults.probability, candidates=1, impossible_shots="guess")
    again = errors_of(pinned, np.hstack([shots[wrong], flips[wrong]]))
    return scipy.sparse.vstack([errors[np.setdiff1d(np.arange(len(shots)), wrong)], again], "csr")


def _refitted(
    model: stim.DetectorErrorModel,
    prior: Array,
    errors: Sparse,
    starts: Array,
    seed: int,
    passes: int,
    bar: Any,
) -> Array:
    """Returns the errors' new probabilities."""
    given = faults_of_model(model)
    whole = given.whole()
    # Errors that differ only in their pieces are one fault, whose probability they share as they did.
    kind, first = number_distinct(effects_of(whole))
    start, now = (np.minimum(np.bincount(kind, each), 0.999) for each in (prior, given.probability))
    faults = Faults(now, np.arange(len(first)), whole.detectors[first], whole.observables[first])
    chosen = parity_matrix(errors.tocoo().row, kind[errors.indices], (errors.shape[0], len(first)))
    explanations, alike = Explanations(faults, chosen, seed), alike_in_time(faults, starts)
    expected = errors.shape[0] * start * (row_sizes(faults.detectors) > 0)
    history = []
    for _ in range(passes):
        counts = explanations.wander(now) * (expected > 0)
        now = np.minimum(
            start * np.where(expected > 0, shrunk(counts, expected, alike), 1), np.maximum(start, 0.499)
        )
        history.append(now)
        bar.update()
    now = np.mean(history[passes // 3 :], axis=0)
    share = prior / np.maximum(np.bincount(kind, prior), 1e-300)[kind]
    return np.minimum(now[kind] * share, 1)
