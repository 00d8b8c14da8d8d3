"""The hypergraph engine on codes of any size and numbering, at full distance, and with the user's priors."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import stim

from benchmarks.families.codes import bicycle_memory, code_capacity, colour_checks, css, logicals
from benchmarks.families.hypergraphs import blocks, random_checks, whole, xyz
from benchmarks.families.random_models import rewritten
from sinter_coset import CosetEnsemble
from tests.support import count_errors, sample, single_faults

pytestmark = pytest.mark.shapes


def test_a_large_code_in_row_order_does_as_well_as_shuffled():
    checks, rng = colour_checks(25), np.random.default_rng(1)
    flips, logical = rng.random((300, checks.shape[1])) < 0.06, np.ones((1, checks.shape[1]), np.uint8)
    errors = []
    for rows in (checks, rng.permutation(checks)):
        decoder = CosetEnsemble(rows, error_probabilities=0.06, faults_matrix=logical)
        errors.append(count_errors(decoder.decode_batch(flips @ rows.T % 2), flips @ logical.T % 2))
    assert max(errors) <= 6


def test_shuffling_a_long_memory_changes_few_answers():
    model = whole(xyz(5, 0.002, 40))
    order = np.random.default_rng(1).permutation(model.num_detectors)
    events, actual = sample(model, 1000)
    usual = count_errors(CosetEnsemble(model).decode_batch(events), actual)
    shuffled = CosetEnsemble(rewritten(model, order, np.ones(model.num_errors)))
    assert abs(count_errors(shuffled.decode_batch(events[:, np.argsort(order)]), actual) - usual) <= 4


def test_patches_side_by_side_are_decoded_as_well_as_one():
    checks, rng = colour_checks(7), np.random.default_rng(1)
    flips, logical = rng.random((3000, 37)) < 0.05, np.ones((1, 37), np.uint8)
    one = CosetEnsemble(checks, error_probabilities=0.05, faults_matrix=logical)
    many = [scipy.sparse.block_diag([each] * 100) for each in (checks, logical)]
    together = CosetEnsemble(many[0], error_probabilities=0.05, faults_matrix=many[1])
    events, actual = flips @ checks.T % 2, flips @ logical.T % 2
    errors = count_errors(together.decode_batch(events.reshape(30, -1)).reshape(-1, 1), actual)
    assert 20 < errors <= 1.1 * count_errors(one.decode_batch(events), actual)


def test_a_long_error_in_a_large_code_is_explained():
    count = 50_000
    checks = scipy.sparse.diags_array([1, 1, 1], offsets=[0, 1, 2], shape=(count, count), dtype=np.uint8)
    flips = np.resize(np.uint8([1, 1, 0]), count) * (np.arange(count) < 900)
    decoder = CosetEnsemble(checks, error_probabilities=0.05)
    assert np.array_equal(checks @ decoder.decode(checks @ flips % 2) % 2, checks @ flips % 2)


def cyclic_checks(length, powers):
    """The checks of the cyclic code whose generator polynomial has these powers."""
    word = np.isin(np.arange(length), powers)
    words = np.array([np.roll(word, shift) for shift in range(length - max(powers))])
    return logicals(words, np.zeros((0, length), np.uint8))


@pytest.mark.parametrize(
    "checks",
    [cyclic_checks(23, [0, 2, 4, 5, 6, 10, 11]), cyclic_checks(31, [0, 1, 2, 3, 5, 7, 8, 9, 10, 11, 15])],
    ids=["Golay", "BCH"],
)
def test_a_dense_code_of_distance_seven_corrects_every_three_flips(checks):
    unit = np.eye(checks.shape[1], dtype=np.uint8)
    flips = unit[list(itertools.combinations(range(len(unit)), 3))].sum(axis=1)
    decoder = CosetEnsemble(checks, error_probabilities=1e-4)
    assert np.array_equal(decoder.decode_batch(flips @ checks.T % 2), flips)


def logical_loops(detectors, observables, rng, count):
    """Light sets of faults that flip the first observable alone, found with that as one more check."""
    checks = scipy.sparse.csr_array(np.vstack([detectors.T, observables.T[:1]]).astype(np.uint8))
    wanted = np.tile(np.arange(checks.shape[0]) == checks.shape[0] - 1, (count, 1))
    priors = rng.uniform(0.0005, 0.002, (count, len(detectors)))
    found = CosetEnsemble(checks, error_probabilities=0.001).decode_batch(wanted, error_probabilities=priors)
    assert np.array_equal((checks @ found.T).T % 2, wanted)
    return [np.flatnonzero(row) for row in found]


@pytest.mark.parametrize(
    ("model", "correctable"),
    [
        (lambda: code_capacity(css(*[colour_checks(9)] * 2), 0.01), 4),
        (lambda: code_capacity(blocks(colour_checks(7), 3), 0.01), 3),
        (lambda: whole(xyz(9, 0.001, 3)), 2),
        (lambda: whole(bicycle_memory(6, 6, 2, 0.001)), 2),
    ],
    ids=["colour", "three patches", "colour circuit", "bicycle circuit"],
)
def test_half_of_a_logical_loop_is_corrected_at_low_noise(model, correctable):
    model, rng = model(), np.random.default_rng(1)
    model = rewritten(model, np.arange(model.num_detectors), np.full(model.num_errors, 1e-7))
    _, detectors, observables = single_faults(model)
    loops = logical_loops(detectors, observables, rng, 30)
    assert min(map(len, loops)) > 2 * correctable
    chosen = np.array([rng.choice(loop, correctable, replace=False) for loop in loops for _ in range(30)])
    predicted = CosetEnsemble(model).decode_batch(detectors[chosen].sum(axis=1) % 2)
    assert np.array_equal(predicted, observables[chosen].sum(axis=1) % 2)


def test_faults_of_both_bases_may_be_the_likeliest():
    lines = str(code_capacity(css(*[colour_checks(9)] * 2), 0.1)).split("\n")
    chances = itertools.cycle([0.0005, 0.04, 0.0005])  # Each qubit has its X, Y and Z in turn.
    model = stim.DetectorErrorModel(
        "\n".join(f"error({next(chances)}){each.split(')')[1]}" for each in lines)
    )
    events, actual = sample(model, 1000)
    assert count_errors(CosetEnsemble(model).decode_batch(events), actual) <= 8


def belief_propagation(checks, priors, syndromes, sweeps=60):
    """Plain sum-product on every shot at once."""
    check, bit = np.nonzero(checks)
    at_check, at_bit = (
        scipy.sparse.csr_array((np.ones(len(bit)), (np.arange(len(bit)), each))) for each in (check, bit)
    )
    prior, messages = np.log((1 - priors) / priors), np.zeros((len(syndromes), len(bit)))
    for _ in range(sweeps):
        bias = np.tanh(((prior + messages @ at_bit)[:, bit] - messages) / 2)
        size = np.log(np.maximum(abs(bias), 1e-12))
        is_negative = (((bias < 0) @ at_check + syndromes)[:, check] + (bias < 0)) % 2
        others = np.minimum(np.exp((size @ at_check)[:, check] - size), 1 - 1e-12)
        messages = 2 * np.arctanh(others) * (1 - 2 * is_negative)
    return prior + messages @ at_bit < 0


@pytest.mark.parametrize(("bits", "p", "scatter"), [(400, 0.04, 1.0), (2000, 0.068, 0)])
def test_it_does_not_lose_to_belief_propagation(bits, p, scatter):
    checks, rng = random_checks(bits // 2, bits, 3), np.random.default_rng(1)
    priors = np.minimum(p * rng.lognormal(0, scatter, bits), 0.4)
    flips = rng.random((100, bits)) < priors
    events = flips @ checks.T % 2
    ours = count_errors(CosetEnsemble(checks, error_probabilities=priors).decode_batch(events), flips)
    assert ours <= count_errors(belief_propagation(checks, priors, events), flips) > 0
