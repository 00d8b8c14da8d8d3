import pickle
import time

import numpy as np
import pytest
import sinter
import stim

from benchmarks.families.erasures import with_erasures
from benchmarks.known_rates import repetition
from sinter_coset import CosetEnsembleDecoder, SparseSampler
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.cluster.sampling import DecodingSampler, Job
from tests.cluster.decoders import FilesOnly
from tests.support import generated, model_of

CIRCUIT = generated(distance=3, p=0.01)


def task_of(circuit, model=None, **masks):
    model = model or circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    masks = {name: np.array(mask, np.uint8) for name, mask in masks.items()}
    return sinter.Task(circuit=circuit, detector_error_model=model, **masks)


def many_observables():
    qubits = " ".join(map(str, range(140)))
    checks = "".join(
        f"DETECTOR rec[{~(2 * k)}] rec[{~(2 * k + 1)}]\nOBSERVABLE_INCLUDE({k}) rec[{~(2 * k)}]\n"
        for k in range(70)
    )
    halves = " ".join(map(str, range(0, 140, 2)))
    return stim.Circuit(f"X_ERROR(0.001) {qubits}\nX_ERROR(0.002) {halves}\nM {qubits}\n{checks}")


LIKELY = stim.Circuit(str(CIRCUIT).replace("X_ERROR(0.01)", "X_ERROR(0.99)"))
DISJOINT = stim.Circuit(str(CIRCUIT).replace("DEPOLARIZE1(0.01)", "PAULI_CHANNEL_1(0.01, 0, 0.02)"))
TORIC = toric_memory_circuit(distance=3, p=0.01)
CASES = {
    "plain": (task_of(CIRCUIT), "coset_ensemble", True),
    "correlated": (task_of(CIRCUIT), "coset_ensemble_correlated", True),
    "matching": (task_of(CIRCUIT), "pymatching", True),
    "files": (task_of(CIRCUIT), FilesOnly(), True),
    "twin": (task_of(CIRCUIT), "coset_ensemble_hw", True),
    "closed": (task_of(TORIC), "coset_ensemble", True),
    "another prior": (task_of(CIRCUIT, model_of(generated(distance=3, p=0.001))), "coset_ensemble", True),
    "detectors": (task_of(CIRCUIT, postselection_mask=[0x31, 0x06, 0]), "coset_ensemble", True),
    "likely faults": (task_of(LIKELY, postselection_mask=[0x31, 0x06, 0]), "coset_ensemble", True),
    "gap": (task_of(CIRCUIT), CosetEnsembleDecoder(discard_below_gap=2), True),
    "observables": (
        task_of(many_observables(), postselected_observables_mask=[0] * 4 + [255] * 4 + [63]),
        "coset_ensemble",
        True,
    ),
    "disjoint": (task_of(DISJOINT, postselection_mask=[1, 0, 0]), "coset_ensemble", True),
    "heralded": (task_of(with_erasures(CIRCUIT, 0.002)), "coset_ensemble", True),
    "dense": (task_of(generated(distance=3, p=0.3)), "coset_ensemble", False),
}


@pytest.mark.parametrize("name", CASES)
def test_errors_and_discards_are_those_of_stims_shots(name):
    task, decoder, is_sparse = CASES[name]
    shots = 30_000 if name == "dense" else 400_000
    ours = pickle.loads(pickle.dumps(SparseSampler(decoder))).compiled_sampler_for_task(task, seed=1)
    assert (ours._sparse is not None) == is_sparse
    decoder = sinter.BUILT_IN_DECODERS[decoder] if isinstance(decoder, str) else decoder
    theirs = DecodingSampler(Job(task, None, decoder, False, False))
    theirs.reseed(1)
    found, expected = ours.sample(shots), theirs.sample(shots)
    assert found.shots == shots and expected.errors > 1000
    for count in ("errors", "discards"):
        a, b = getattr(found, count), getattr(expected, count)
        assert abs(a - b) <= 3.5 * np.sqrt((a + b) * (1 - b / shots))


@pytest.mark.parametrize("circuit", [CIRCUIT, DISJOINT, generated(distance=3, p=0.3)])
def test_a_seed_repeats_a_stream_and_no_seed_never_does(circuit):
    def errors(seed):
        sampler = sinter.BUILT_IN_SAMPLERS["coset_ensemble_fast"].compiled_sampler_for_task(
            task_of(circuit), seed=seed
        )
        return [sampler.sample(500).errors for _ in range(25)]

    assert errors(1) == errors(1) != errors(2)
    assert errors(None) != errors(None)


def test_calls_never_overshoot_and_shrink_for_a_slow_decoder():
    class Slow(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            time.sleep(0.03 * len(bit_packed_detection_event_data))
            return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)

    slow = SparseSampler(Slow()).compiled_sampler_for_task(task_of(CIRCUIT))
    assert max(slow.sample(10**12).shots for _ in range(10)) <= 2
    quick = SparseSampler("coset_ensemble").compiled_sampler_for_task(task_of(CIRCUIT))
    assert all(1 <= quick.sample(wanted).shots <= wanted for wanted in [1000] * 15 + [7, 1])


def test_no_call_is_larger_than_the_batch_size():
    class Counting(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            sizes.append(len(bit_packed_detection_event_data))
            return np.zeros((sizes[-1], 1), np.uint8)

    sizes, task = [], task_of(CIRCUIT)
    SparseSampler(Counting(), max_batch_size=7).compiled_sampler_for_task(task, seed=1).sample(100)
    task.collection_options = sinter.CollectionOptions(max_batch_size=7)
    SparseSampler(Counting()).compiled_sampler_for_task(task, seed=1).sample(100)
    assert (max(sizes), sum(sizes)) == (7, 200)
    assert not SparseSampler(Counting()).compiled_sampler_for_task(task).handles_throttling()


def test_shots_that_the_prior_cannot_explain_are_refused():
    task = task_of(CIRCUIT, stim.DetectorErrorModel("error(0.1) D0 L0\ndetector D23"))
    with pytest.raises(ValueError, match="No set of faults explains"):
        SparseSampler("coset_ensemble").compiled_sampler_for_task(task, seed=1).sample(100)


@pytest.mark.parametrize(("decoder", "message"), [("perfectionist", "pymatching"), (3, "sinter.Decoder")])
def test_what_is_not_a_decoder_is_refused_at_once(decoder, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SparseSampler(decoder)


def test_collecting_by_bare_name_keeps_to_both_budgets():
    tasks = [
        sinter.Task(
            circuit=CIRCUIT, json_metadata=name, collection_options=sinter.CollectionOptions(**limits)
        )
        for name, limits in {
            "shots": {"max_shots": 123_457},
            "errors": {"max_shots": 10**12, "max_errors": 2000},
        }.items()
    ]
    stats = sinter.collect(
        num_workers=2, tasks=tasks, decoders=["coset_ensemble_fast", "coset_ensemble_correlated_fast"]
    )
    for row in stats:
        assert row.shots == 123_457 if row.json_metadata == "shots" else 2000 <= row.errors < 10_000
        assert 0.04 < row.errors / row.shots < 0.08


@pytest.mark.parametrize("counts_events", [False, True])
def test_each_observables_errors_are_counted_as_sinter_would(counts_events):
    task = sinter.Task(circuit=generated(distance=3, p=0.01) + repetition([0.2] * 3, 99, 1))
    found = Job(task, None, SparseSampler("coset_ensemble"), counts_events, True).compile()
    stats = sum((found.sample(2000) for _ in range(14)), sinter.AnonTaskStats())
    counts, count = stats.custom_counts, task.circuit.num_observables
    masks = {key[-count:]: value for key, value in counts.items() if key.startswith("obs_mistake_mask=")}
    assert sum(masks.values()) == stats.errors > 0 and counts["obs_shots"] == stats.shots
    for index in range(count):
        assert counts[f"obs_errors_L{index}"] == sum(
            value for mask, value in masks.items() if mask[index] == "E"
        )
    assert counts["detectors_checked"] == counts_events * stats.shots * task.circuit.num_detectors
