import pickle
import tracemalloc

import numpy as np
import pymatching
import pytest
import sinter
import stim

from sinter_coset import CosetHardware, CosetStream, CosetStreamDecoder
from sinter_coset.analysis import toric_memory_circuit
from sinter_coset.hardware.image.packets import experiment_packets
from sinter_coset.hardware.image.stream import graph_key
from sinter_coset.hardware.stream.decoder import StreamTwin
from sinter_coset.hardware.stream.sampling import ExperimentSampler
from sinter_coset.hardware.twin.state import ROOT_OVERFLOW
from sinter_coset.hardware.twin.stream_state import BACKLOG_OVERFLOW, BAD_PACKET
from sinter_coset.model.rounds import excerpt_of_circuit
from tests.support import (
    count_errors,
    fitted,
    generated,
    model_of,
    repetition_without_reset,
    sample,
    single_faults,
)

MEMORY = model_of(generated(distance=5, p=0.003, rounds=30))
build = CosetStream.from_detector_error_model


def without_coordinates(model):
    return stim.DetectorErrorModel(
        "\n".join(line for line in str(model.flattened()).split("\n") if line[0] == "e")
    )


MODELS = {
    "rotated": lambda: model_of(generated(distance=3, rounds=14)),
    "rotated Z, as many rounds as its distance": lambda: model_of(
        generated("surface_code:rotated_memory_z", 3)
    ),
    "unrotated": lambda: model_of(generated("surface_code:unrotated_memory_z", 3, rounds=9)),
    "repetition": lambda: model_of(generated("repetition_code:memory", 7, rounds=40)),
    "toric": lambda: model_of(toric_memory_circuit(distance=3, p=0.003, rounds=12)),
    "no reset": lambda: model_of(repetition_without_reset(5, 30, 0.01)),
    "flattened, no coordinates": lambda: without_coordinates(model_of(generated(distance=3, rounds=14))),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_single_fault(name):
    model = MODELS[name]()
    _, events, actual = single_faults(model)
    answers = build(model).simulate(events)
    assert answers["prediction"].tolist() == actual[:, 0].tolist()
    assert not answers["flags"].any()


def test_accuracy_is_that_of_whole_shots_and_beats_matching():
    events, actual = sample(MEMORY, 12_000)
    whole = CosetHardware.from_detector_error_model(MEMORY, correlated=True, candidates=4)
    matching, whole_errors, errors = (
        count_errors(decoder.decode_batch(events), actual)
        for decoder in (pymatching.Matching(MEMORY), whole, build(MEMORY))
    )
    assert 100 < errors < min(1.12 * whole_errors, 0.95 * matching)


def test_the_design_is_the_same_for_any_number_of_rounds():
    designs = [CosetStream.from_stim_circuit(generated(rounds=rounds)) for rounds in (9, 100, 10**9)]
    designs += [build(model_of(generated(rounds=10**6))), build(model_of(generated(rounds=40)).flattened())]
    assert designs[2].num_detectors == 24 * 10**9
    for design in designs:
        assert design.detectors_per_round == (12, 24, 12)
        assert graph_key(design._image) == graph_key(designs[0]._image)
        assert design._image.ring.sizes == designs[0]._image.ring.sizes
        np.testing.assert_array_equal(design._image.weights, designs[0]._image.weights)


@pytest.mark.parametrize("p", [0, 0.01])
def test_rounds_follow_the_coordinates_where_the_graph_repeats_sooner(p):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=9, rounds=20, before_measure_flip_probability=p
    )
    assert CosetStream.from_stim_circuit(circuit).detectors_per_round == (8, 8, 8)


@pytest.mark.parametrize("rounds", [1, 2, 3, 5, 50])
def test_one_design_decodes_experiments_of_other_lengths(rounds):
    _, events, actual = single_faults(model_of(generated(rounds=rounds, distance=3)))
    stream = CosetStream.from_stim_circuit(generated(rounds=20, distance=3))
    for shot, flips in list(zip(events, actual, strict=True))[:: 1 + rounds // 5]:
        *earlier, last = np.split(shot, range(4, len(shot), 8))
        for bits in earlier:
            stream.push(bits)
        assert stream.push(last, last=True)[-1]["prediction"] == flips[0]


def edited(line_number, edit):
    lines = str(model_of(generated(distance=3, rounds=20)).flattened()).split("\n")
    errors = [index for index, line in enumerate(lines) if line.startswith("error")]
    at = errors[int(line_number * len(errors))]
    return stim.DetectorErrorModel("\n".join([*lines[:at], edit(lines[at]), *lines[at + 1 :]]))


@pytest.mark.parametrize(
    "model",
    [
        *(edited(0, lambda line, at=at: f"{line}\nerror(0.01) D{at} D{at + 11}") for at in (40, 80)),
        edited(0, lambda line: f"{line}\nerror(0.01) D0 D150"),
        stim.DetectorErrorModel("repeat 50 {\nerror(0.9) D0 D1 L0\nshift_detectors 1\n}"),
    ],
)
def test_a_model_that_does_not_repeat_is_refused(model):
    with pytest.raises(ValueError, match="coset_ensemble_hw_correlated"):
        build(model)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scatter", [1e-4, 0.05, 0.2])
def test_a_fitted_model_is_pooled(scatter):
    events, actual = sample(MEMORY, 3000)
    exact, pooled = (build(model) for model in (MEMORY, fitted(MEMORY, scatter)))
    assert np.mean(exact._image.weights != pooled._image.weights) < 0.02 + scatter
    assert count_errors(pooled.decode_batch(events), actual) < 1.2 * count_errors(
        exact.decode_batch(events), actual
    )


def test_pooling_rounds_that_differ_much_is_warned_of():
    blocks = (
        f"repeat 1000 {{\nerror({p}) D0 D1\nerror({p}) D0 L0\nshift_detectors 1\n}}\n" for p in (0.01, 0.1)
    )
    with pytest.warns(UserWarning, match="uses their mean"):
        build(stim.DetectorErrorModel("".join(blocks)))


@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.parametrize("edit", [lambda model: model, without_coordinates])
def test_a_short_experiment_has_a_design_of_its_own(rounds, edit):
    model = edit(model_of(generated(rounds=rounds)))
    _, events, actual = single_faults(model)
    assert np.array_equal(build(model).decode_batch(events), actual)


def pushed(stream, shot):
    first, middle, _ = stream.detectors_per_round
    *earlier, last = np.split(shot, range(first, len(shot), middle))
    return np.concatenate([*map(stream.push, earlier), stream.push(last, last=True)])


def test_pushing_rounds_gives_frames_and_then_the_batchs_answer():
    stream, (events, _) = build(MEMORY), sample(MEMORY, 40)
    fields = ["prediction", "flags", "cycles", "rounds", "experiment"]
    for shot, answer in zip(events, stream.simulate(events), strict=True):
        outputs = pushed(stream, shot)
        assert outputs[fields][-1] == answer[fields]
        assert outputs["is_last"].tolist() == [False] * (len(outputs) - 1) + [True]
        assert np.all(np.diff(outputs["rounds"]) >= 0)
        assert len(outputs) > 15
    assert pickle.loads(pickle.dumps(stream)).simulate(events).tolist() == stream.simulate(events).tolist()


def test_a_fault_reaches_the_frame_as_its_round_retires():
    _, events, actual = single_faults(MEMORY)
    lone = actual[:, 0] & (events.sum(axis=1) == 1) & events[:, 12 + 9 * 24 : 12 + 10 * 24].any(axis=1)
    outputs = pushed(build(MEMORY), events[np.argmax(lone)])
    assert outputs["prediction"].tolist() == (outputs["rounds"] > 10).tolist()


def test_memory_does_not_grow_with_the_rounds():
    stream, rounds = build(MEMORY), np.random.default_rng(1).random((3000, 24)) < 0.01
    stream.push(np.zeros(12, bool))
    tracemalloc.start()
    for bits in rounds:
        stream.push(bits)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 50_000


def test_bad_rounds_are_named():
    stream = build(MEMORY)
    with pytest.raises(ValueError, match="first round has 12 detectors"):
        stream.push(np.zeros(24, bool))
    with pytest.raises(ValueError, match="first round before its last"):
        stream.push(np.zeros(12, bool), last=True)
    with pytest.raises(ValueError, match="only 0 and 1"):
        stream.push(np.full(12, 2))


def test_latency_includes_the_backlog():
    events, _ = sample(MEMORY, 200)
    relaxed, hurried = (build(MEMORY, round_cycles=cycles).simulate(events) for cycles in (1000, 8))
    assert relaxed["backlog"].max() == 1 < hurried["backlog"].mean()
    assert hurried["cycles"].mean() > 2 * relaxed["cycles"].mean()


@pytest.mark.parametrize(("round_cycles", "flag"), [(100, ROOT_OVERFLOW), (20, BACKLOG_OVERFLOW)])
@pytest.mark.shapes
def test_a_burst_is_flagged_and_the_decoder_recovers(round_cycles, flag):
    stream = build(MEMORY, round_cycles=round_cycles)
    stream.push(np.zeros(12, bool))
    during = np.concatenate([stream.push(np.full(24, index < 80)) for index in range(400)])
    assert np.bitwise_or.reduce(during["flags"]) & flag
    # A frame includes all before it, so no flag clears.
    assert np.array_equal(np.bitwise_or.accumulate(during["flags"]), during["flags"])
    assert during["cycles"][-1] < 10
    assert stream.push(np.zeros(12, bool), last=True)[-1]["flags"] & flag
    _, events, actual = single_faults(MEMORY)
    answer = pushed(stream, events[np.argmax(actual[:, 0])])[-1]
    assert (answer["prediction"], answer["flags"], answer["experiment"]) == (1, 0, 1)


def test_no_lost_or_repeated_beat_goes_unflagged():
    stream = CosetStream.from_stim_circuit(generated(distance=9, rounds=9))
    events = np.random.default_rng(1).random((2, 80 * 3)) < 0.02
    first, second = experiment_packets(stream._image.rounds, events, 100, gap=100)
    packet = np.cumsum(first["last"]) - first["last"]
    spoiled = [np.delete(first, at) for at in range(len(first))]
    spoiled += [np.insert(first, at, first[at]) for at in range(len(first))]
    spoiled += [first[packet != lost] for lost in range(4)]
    for beats in (first, *spoiled):
        answers = StreamTwin(stream._image, stream._settings).feed(
            np.concatenate([beats, second, first]), frames=False
        )
        assert (
            answers["flags"][:-1].any() == (beats is not first) == bool(np.any(answers["flags"] & BAD_PACKET))
        )
        assert (answers[-1]["flags"], answers[-1]["rounds"]) == (0, 4)


def test_a_packet_that_never_ends_does_not_hang_the_twin():
    stream = build(MEMORY)
    beats = experiment_packets(stream._image.rounds, np.ones((1, 48), bool), 100)[0, :2]
    beats["last"] = False
    assert len(StreamTwin(stream._image, stream._settings).feed(beats)) == 0


def test_long_experiments_are_sampled_as_stim_would():
    circuit = generated(distance=3, p=0.01, rounds=40)
    excerpt, rounds = excerpt_of_circuit(circuit), CosetStream.from_stim_circuit(circuit)._image.rounds
    events, actual = ExperimentSampler(excerpt, rounds, 1).sample(600)
    events = np.unpackbits(events, axis=1, count=circuit.num_detectors, bitorder="little")
    theirs, flips = circuit.compile_detector_sampler(seed=1).sample(6000, separate_observables=True)
    assert excerpt.cuts
    np.testing.assert_allclose(events.mean(axis=0), theirs.mean(axis=0), atol=0.07)
    assert events.mean() == pytest.approx(theirs.mean(), rel=0.03)
    matching = pymatching.Matching(model_of(circuit))
    assert count_errors(matching.decode_batch(events), actual) / 600 == pytest.approx(
        count_errors(matching.decode_batch(theirs), flips) / 6000, abs=0.07
    )


def test_counts():
    circuit = generated(distance=3, p=0.02, rounds=40)
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit))
    counts = (
        CosetStreamDecoder(round_cycles=4, max_backlog=2)
        .compiled_sampler_for_task(task)
        .sample(200)
        .custom_counts
    )
    assert counts["rounds"] == 200 * 41
    assert counts["work_cycles"] > counts["cycles"] > 0 < counts["backlog_overflows"] <= counts["overflows"]
    for prefix in ("cycles_upto_", "backlog_upto_"):
        assert sum(count for key, count in counts.items() if key.startswith(prefix)) == 200
