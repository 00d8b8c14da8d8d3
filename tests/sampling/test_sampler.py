import collections
import itertools

import numpy as np
import pytest
import scipy.stats
import stim

from sinter_coset._numba.jit import entry_point
from sinter_coset.model.shots import packed_shots
from sinter_coset.model.stim_model import faults_of_model
from sinter_coset.sampling.channels import CircuitNoise, circuit_noise
from sinter_coset.sampling.draws import alias_table, poisson_table, random_word
from sinter_coset.sampling.noise import noise_of
from sinter_coset.sampling.sampler import FaultSampler
from tests.support import exact_cosets, generated


def sparse_shots(faults, shots, seed=1, needed=None, presumed=None, selected=None, bias=1):
    """Unpacked events and observables side by side."""
    source = faults
    if not isinstance(source, CircuitNoise):
        source = CircuitNoise(faults, np.full(len(faults.probability), -1))
    none = np.zeros(count := source.faults.detectors.shape[1], bool)
    presumed = none if presumed is None else presumed
    noise = noise_of(source, ~none if needed is None else needed, presumed)
    noise.rates[np.argmax(noise.rates) if len(noise.rates) else []] *= bias
    sampler, parts = FaultSampler(noise, none if selected is None else selected, presumed, seed), []
    while shots:
        taken, kept = sampler.sample(shots)
        (starts, listed), actual = sampler.batch
        assert np.all(
            (np.diff(listed[: starts[kept]].astype(int)) > 0)
            | np.isin(np.arange(1, starts[kept]), starts[:kept])
        )
        events = np.concatenate(list(packed_shots(sampler.batch.lists, kept, count)))
        events = np.unpackbits(events, axis=1, count=count, bitorder="little") ^ presumed
        flips = np.unpackbits(
            actual[:kept].view(np.uint8), axis=1, count=noise.num_observables, bitorder="little"
        )
        parts.append(np.hstack([events, flips]))
        shots -= taken
    return np.concatenate(parts)


def fit(model, rows):
    """The p-value of the rows under the model's exact distribution."""
    exact = {
        (*events, *flips): p for events, odds in exact_cosets(model).items() for flips, p in odds.items()
    }
    hashes = np.random.default_rng(0).integers(2**50, size=rows.shape[1])
    seen = collections.Counter((rows @ hashes).tolist())
    counts = np.array([seen.pop(int(np.dot(outcome, hashes)), 0) for outcome in exact])
    assert not seen, "an impossible shot was drawn"
    expected = len(rows) * np.array(list(exact.values()))
    return scipy.stats.chi2.sf(np.sum((counts - expected) ** 2 / expected), max(1, np.sum(expected > 1) - 1))


MODELS = {
    "ordinary": "error(0.1) D0 D1\nerror(0.05) D1 D2 L0\nerror(0.02) D0 D1\nerror(0.01) D2\nerror(0.03) L0",
    "coins": "error(0.5) D0\nerror(0.2) D0\nerror(0.4) D0 D1\nerror(0.3) D1 L0\nerror(0.499) D2 L0",
    "likely and certain": "error(1) D0 L0\nerror(0.9) D0 D1\nerror(0.6) D1 L1\nerror(0.97) D2\nerror(0.1) D2",
    "tiny beside large": "error(1e-15) D0 L0\nerror(0.1) D1\nerror(0) D2\nerror(1e-300) D3",
    "long rows": "\n".join(
        f"error(0.1) {' '.join(f'D{9 * k + n}' for k in range(n))} L{20 * n}"
        for n in (1, 2, 3, 4, 5, 6, 7, 10)
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_distribution_is_exact_and_a_3_percent_bias_would_show(name):
    model = stim.DetectorErrorModel(MODELS[name])
    shots = 200_000 if name == "long rows" else 1_000_000
    assert fit(model, sparse_shots(faults_of_model(model), shots)) > 1e-3
    if name in ("ordinary", "tiny beside large"):
        assert fit(model, sparse_shots(faults_of_model(model), shots, bias=1.03)) < 1e-6


@pytest.mark.parametrize("text", ["", "detector D70\nlogical_observable L3"])
@pytest.mark.shapes
def test_no_noise_at_all(text):
    rows = sparse_shots(faults_of_model(stim.DetectorErrorModel(text)), 100)
    assert len(rows) == 100 and not rows.any()


@pytest.mark.shapes
def test_projection_and_post_selection_with_presumed_events():
    model = stim.DetectorErrorModel("error(0.8) D0 D1\nerror(0.3) D1 D2 L0\nerror(0.1) D2 D3")
    needed, presumed, selected = np.array([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 1, 0]], bool)
    rows = sparse_shots(faults_of_model(model), 200_000, needed=needed, presumed=presumed, selected=selected)
    assert not rows[:, [0, 2, 3]].any()
    assert len(rows) / 200_000 == pytest.approx(0.2 * (0.7 * 0.9 + 0.3 * 0.1), rel=0.02)
    assert rows[:, 4].mean() == pytest.approx(0.03 / 0.66, rel=0.1)


def test_marginals_and_pair_correlations_are_stims():
    circuit = generated(distance=3, p=0.01) + stim.Circuit(
        "E(0.05) X50\nM(0.7) 50 51\nDETECTOR rec[-1] rec[-2]"
    )
    shots, faults = 1_000_000, circuit_noise(circuit).faults

    def moments(rows):
        rows = rows.astype(np.float32)
        return (rows.T @ rows)[np.triu_indices(rows.shape[1])]

    theirs = moments(circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True))

    def worst(ours):
        return np.max(np.abs(ours - theirs) / np.sqrt((ours + theirs) * (1 - theirs / shots)))

    assert worst(moments(sparse_shots(faults, shots))) < 4.5
    biased = faults._replace(probability=faults.probability * np.where(faults.probability < 0.04, 1.03, 1))
    assert worst(moments(sparse_shots(biased, shots))) > 6


CHANNELS = [
    "PAULI_CHANNEL_1(0.2, 0.05, 0.3) 0 1",
    "PAULI_CHANNEL_1(0.6, 0, 0.4) 0",
    f"PAULI_CHANNEL_2({'0.1, 0, 0.05, ' * 5}"[:-2] + ") 0 1",
    "E(0.3) X0\nX_ERROR(0.1) 1\nELSE_CORRELATED_ERROR(0.5) Y0 Z1\nELSE_CORRELATED_ERROR(0.9) X1",
    "HERALDED_ERASE(0.4) 0\nDETECTOR rec[-1]",
    "REPEAT 2 {\nHERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.3) 1\nDETECTOR rec[-1]\n}",
    "DEPOLARIZE1(0.9) 0\nDEPOLARIZE2(0.97) 0 1",
]


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_channel_makes_one_choice_as_in_stim(channel):
    pairs, detectors = "CX 0 2 1 3", "".join(f"DETECTOR rec[-{back}]\n" for back in (1, 2, 3, 4))
    circuit = stim.Circuit(f"H 0 1\n{pairs}\n{channel}\n{pairs}\nH 0 1\nM 0 1 2 3\n{detectors}")
    both = (
        sparse_shots(circuit_noise(circuit), 300_000),
        circuit.compile_detector_sampler(seed=1).sample(300_000),
    )
    counts = np.array([np.bincount(rows @ 2 ** np.arange(rows.shape[1]), minlength=64) for rows in both])
    np.testing.assert_array_equal(*(counts > 0))
    assert scipy.stats.chi2_contingency(counts[:, counts[0] > 0]).pvalue > 1e-3


def shares_of(table):
    kept = table["threshold"] / 2.0**64
    return (kept + np.bincount(table["alias"], 1 - kept, len(table))) / len(table)


@pytest.mark.shapes
def test_tables_hold_tiny_shares_beside_large_ones():
    rng = np.random.default_rng(0)
    for weights in (10 ** rng.uniform(-15, -1, size) for size in (1, 2, 3, 100, 1024, 5000)):
        shares = shares_of(alias_table(weights))
        np.testing.assert_allclose(shares[: len(weights)], weights / weights.sum(), rtol=1e-9, atol=1e-19)
        assert not shares[len(weights) :].any()
    for mean in (0, 1e-15, 0.3, 2000):
        shares = shares_of(poisson_table(mean))
        np.testing.assert_allclose(
            shares, scipy.stats.poisson.pmf(range(len(shares)), mean), rtol=1e-9, atol=1e-19
        )


def test_the_generator_is_xoshiro256_plus_plus():
    def reference(s):
        def rotated(x, k):
            return (x << k | x >> 64 - k) % 2**64

        while True:
            yield (rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
            t = (s[1] << 17) % 2**64
            for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
                s[target] ^= s[source]
            s[2], s[3] = s[2] ^ t, rotated(s[3], 45)

    state, next_word = np.array([1, 2, 3, 4], np.uint64), entry_point(lambda state: random_word(state))
    expected = list(itertools.islice(reference([1, 2, 3, 4]), 50))
    assert expected[:2] == [41943041, 58720359]
    assert [next_word(state) for _ in expected] == expected
