"""Promises that hold on any code, tried on seeded random ones."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from benchmarks.families.codes import (
    bacon_shor,
    bicycle_memory,
    colour_checks,
    compass,
    css,
    phenomenological,
)
from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import random_checks, whole, xyz
from sinter_coset import CosetEnsemble
from sinter_coset.model.circuits import model_as_in_sinter
from tests.support import count_errors, generated, sample, single_faults

KINDS = "Shor", "compass", "Bacon-Shor", "Steane", "colour circuit", "erased surface"


def random_circuit(kind, seed, p=None):
    rng = np.random.default_rng(seed)
    rounds, p = int(rng.integers(1, 6)), p or 10 ** rng.uniform(-7, -2)
    if kind == "colour circuit":
        return generated("color_code:memory_xyz", 3, p / 10, rounds + 1)
    if kind == "erased surface":
        return with_erasures(generated(distance=3, p=p / 10, rounds=rounds + 1), p)
    if kind == "Bacon-Shor":
        stabilizers, gauges = bacon_shor(int(rng.choice([3, 5])))
        return phenomenological(stabilizers, rounds, p, gauges)
    if kind == "Steane":
        return phenomenological(css(*[colour_checks(3)] * 2), rounds, p)
    share = rng.integers(2) if kind == "Shor" else rng.uniform(0.2, 0.8)
    return phenomenological(compass(rng, *rng.choice([3, 5], 2), share), rounds, p)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_no_single_fault_fails_that_the_hypergraph_engine_gets_right(kind, seed):
    model = model_as_in_sinter(random_circuit(kind, seed))
    _, events, actual = single_faults(model)
    is_right = np.all(CosetEnsemble(model, engine="hypergraph").decode_batch(events) == actual, axis=1)
    assert is_right.mean() > 0.8
    for correlated in (False, True):
        predicted = CosetEnsemble(model, correlated=correlated).decode_batch(events[is_right])
        assert count_errors(predicted, actual[is_right]) == 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_finding_heralds_is_never_worse_than_ignoring_them(kind, seed):
    model = model_as_in_sinter(random_circuit(kind, seed, 0.04))
    events, actual = sample(model, 3000)
    for correlated in (False, True):
        auto, ignore = (
            np.any(
                CosetEnsemble(model, correlated=correlated, heralds=each).decode_batch(events) != actual, 1
            )
            for each in ("auto", "ignore")
        )
        assert ignore.any() and auto.sum() <= ignore.sum() + 2 * np.sqrt((auto ^ ignore).sum())


@pytest.mark.parametrize("seed", range(9))
def test_weights_and_probabilities_agree(seed):
    rng = np.random.default_rng(seed)
    checks = [compass(rng, 5, 5, 0.5), colour_checks(7), random_checks(30, 60, 3)][seed % 3]
    chances = 10 ** rng.uniform(-2.5, -0.7, checks.shape[1]) * 10.0 ** -(seed // 3)
    events = (rng.random((300, len(chances))) < 0.06) @ checks.T % 2
    by_chance = CosetEnsemble(checks, error_probabilities=chances)
    by_weight = CosetEnsemble(checks, weights=np.log((1 - chances) / chances))
    assert np.array_equal(by_chance.decode_batch(events), by_weight.decode_batch(events))


def lightest(checks, weights, syndrome):
    """Solves checks @ faults - 2 * slack = syndrome as an integer programme, and returns the least weight."""
    count = len(syndrome)
    found = scipy.optimize.milp(
        np.append(weights, np.zeros(count)),
        integrality=1,
        bounds=(0, np.append(np.ones(len(weights)), np.full(count, 3))),
        constraints=(scipy.sparse.hstack([checks, -2 * scipy.sparse.eye(count)]), syndrome, syndrome),
    )
    assert found.success
    return found.x[: len(weights)].round()


@pytest.mark.parametrize(
    ("make", "shots"),
    [
        (lambda: xyz(5, 0.008, 3), 40),
        (lambda: bicycle_memory(6, 6, 1, 0.004), 40),
        pytest.param(lambda: xyz(5, 0.003, 5), 200, marks=pytest.mark.long),
        pytest.param(lambda: bicycle_memory(6, 6, 2, 0.002), 100, marks=pytest.mark.long),
    ],
    ids=["colour", "bicycle", "long colour", "long bicycle"],
)
def test_corrections_are_about_as_light_as_an_integer_programmes(make, shots):
    model = whole(make())
    (chances, detectors, flips), events = single_faults(model), sample(model, shots)[0].astype(int)
    weights, checks = np.log((1 - chances) / chances), scipy.sparse.csr_array(detectors.T.astype(int))
    ours = CosetEnsemble(model, engine="hypergraph").decode_errors_batch(events).astype(int)
    best = np.array([lightest(checks, weights, shot) for shot in events])
    excess = (ours - best) @ weights
    assert np.array_equal(ours @ detectors % 2, events) and best.sum() > shots
    assert excess.min() > -1e-3 and np.mean(excess > 0.5) <= 0.15
    assert count_errors(ours @ flips % 2, best @ flips % 2) <= 0.03 * shots
