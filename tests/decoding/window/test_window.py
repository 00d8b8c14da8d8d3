import pickle
import re
import tracemalloc

import numpy as np
import pytest
import stim

from benchmarks.families.erasures import with_erasures
from benchmarks.families.hypergraphs import xyz
from sinter_coset import CosetEnsemble, CosetWindow
from sinter_coset.model.circuits import model_of_circuit
from tests.support import count_errors, fitted, generated, model_of, repetition_without_reset, sample


def widening():
    """A repetition code that grows from 3 to 5 qubits halfway."""
    lines = []
    for time, width in enumerate([2] * 40 + [4] * 40):
        lines += [f"detector({k}, {time}) D{k}" for k in range(width)]
        lines += ["error(0.03) D0 L0", f"error(0.03) D{width - 1}"]
        lines += [f"error(0.03) D{k} D{k + 1}" for k in range(width - 1)]
        lines += [f"error(0.03) D{k} D{k + width}" for k in range(width) if time < 79]
        lines.append(f"shift_detectors {width}")
    return stim.DetectorErrorModel("\n".join(lines))


MODELS = {
    "surface": lambda: model_of(generated(distance=5, p=0.004, rounds=50)),
    "short": lambda: model_of(generated(distance=3, p=0.01, rounds=2)),
    "faults that span two rounds": lambda: model_of(repetition_without_reset(5, 70, 0.03)),
    "fitted": lambda: fitted(model_of(generated(distance=3, rounds=40)), 0.5),
    "rounds that differ": widening,
    "heralded": lambda: model_of_circuit(with_erasures(generated(distance=3, p=0.001, rounds=30), 0.01)),
    "colour": lambda: model_of_circuit(xyz(5, 0.003, 45)),
}


def rounds_of(window, shot):
    sizes = list(window.detectors_per_round)
    if sum(sizes) != len(shot):
        sizes[1:2] = sizes[1:2] * ((len(shot) - sizes[0] - sizes[2]) // sizes[1])
    return np.split(shot, np.cumsum(sizes)[:-1])


def pushed(window, rounds, block=1):
    window.reset()
    for start in range(0, len(rounds), block):
        frame = window.push(rounds[start : start + block], last=start + block >= len(rounds))
    return frame


@pytest.mark.parametrize(
    ("name", "correlated"),
    [(name, each) for name in MODELS for each in (False, True) if (name, each) != ("colour", True)],
)
def test_it_is_about_as_accurate_as_whole_shots_however_it_is_fed(name, correlated):
    model = MODELS[name]()
    window = CosetWindow.from_detector_error_model(model, correlated=correlated)
    events, actual = sample(model, 2500)
    predicted = window.decode_batch(events, num_threads=2)
    errors = count_errors(CosetEnsemble(model, correlated=correlated).decode_batch(events), actual)
    assert errors > 30 and count_errors(predicted, actual) <= 1.05 * errors + 2
    for shot, block in enumerate([1, 1, 1, 2, 7, 30, 1000]):
        assert np.array_equal(pushed(window, rounds_of(window, events[shot]), block), predicted[shot])


@pytest.mark.shapes
def test_an_experiment_may_have_any_length():
    window = CosetWindow.from_stim_circuit(generated(distance=3, p=0.005, rounds=10**9), window=8, stride=3)
    for rounds in (5, 8, 9, 41):
        model = model_of(generated(distance=3, p=0.005, rounds=rounds))
        events = sample(model, 40)[0]
        expected = CosetWindow.from_detector_error_model(model, window=8, stride=3).decode_batch(events)
        assert np.array_equal([pushed(window, rounds_of(window, shot)) for shot in events], expected)


def test_the_frame_is_that_of_the_committed_rounds():
    model = stim.DetectorErrorModel(
        "repeat 100 {\nerror(0.01) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1\n"
        "error(0.01) D0 D2\nerror(0.01) D1 D3\nshift_detectors 2\n}"
    )
    window = CosetWindow.from_detector_error_model(model, window=6, stride=2)
    for number in range(20):
        frame = window.push([number == 5, 0])
        assert window.committed_rounds == max(0, (number - 3) // 2 * 2)
        assert frame.tolist() == [window.committed_rounds > 5]


def test_ten_million_rounds_need_no_more_memory():
    window = CosetWindow.from_stim_circuit(generated(distance=3, rounds=10**7), window=2010, stride=2000)
    first, middle, last = window.detectors_per_round
    block = np.zeros(10_000 * middle, bool)
    block[[9, 17]] = True
    window.push(np.zeros(first, bool))
    window.push(block), window.push(block)
    tracemalloc.start()
    for _ in range(998):
        window.push(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000 and window.committed_rounds > 9_990_000
    assert not window.push(np.zeros(last, bool), last=True).any()


@pytest.mark.shapes
def test_a_bad_round_leaves_the_stream_as_it_was():
    model = model_of(generated(distance=3, p=0.02, rounds=30))
    window, events = CosetWindow.from_detector_error_model(model), sample(model, 10)[0]
    for shot, expected in zip(events, window.decode_batch(events), strict=True):
        window.reset()
        *rounds, last = rounds_of(window, shot)
        for bits in rounds:
            for bad in (np.append(bits, 0), bits[:-1], [], 2 + bits, np.zeros((2, 3), bool)):
                with pytest.raises(ValueError):
                    window.push(bad)
            window.push(bits)
        window = pickle.loads(pickle.dumps(window))
        assert np.array_equal(window.push(last, last=True), expected)
        with pytest.raises(ValueError, match="reset"):
            window.push(last)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"window": 4, "stride": 4}, "longer than the stride"),
        ({"window": 0}, "window"),
        ({"discard_below_gap": 2}, "no gap"),
        ({"candidate": 2}, "candidate"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        CosetWindow.from_stim_circuit(generated(distance=3, rounds=30), **settings)


@pytest.mark.parametrize("name", ["surface", "heralded", "faults that span two rounds", "rounds that differ"])
def test_peeking_changes_nothing_and_follows_the_newest_rounds(name):
    model = MODELS[name]()
    window, events = CosetWindow.from_detector_error_model(model), sample(model, 12)[0]
    for shot, expected in zip(events, window.decode_batch(events), strict=True):
        window.reset()
        *rounds, final = rounds_of(window, shot)
        for number, bits in enumerate(rounds):
            window.push(bits)
            if number % 20 == 0:
                window.peek()
        assert np.array_equal(window.push(final, last=True), expected) and np.array_equal(
            window.peek(), expected
        )


def test_a_patch_that_is_read_out_early_is_seen_at_once():
    early = generated("repetition_code:memory", 5, 0.03, 4)
    late = str(generated("repetition_code:memory", 5, 0.01, 30)).replace("INCLUDE(0)", "INCLUDE(1)")
    model = model_of(early + stim.Circuit("SHIFT_COORDS(0, 2)\n" + late))
    window, events = CosetWindow.from_detector_error_model(model), sample(model, 100)[0]
    peeked, pushed_frames = [], []
    for shot in events:
        window.reset()
        pushed_frames.append(window.push(shot[: early.num_detectors])[0])
        peeked.append(window.peek()[0])
    assert np.array_equal(peeked, CosetEnsemble(model).decode_batch(events)[:, 0])
    assert any(peeked) and not any(pushed_frames)


@pytest.mark.parametrize("has_last_time", [False, True])
@pytest.mark.parametrize("rounds", [5, 8, 40])
def test_a_loop_that_never_shifts_its_coordinates_has_its_true_rounds(rounds, has_last_time):
    text = re.sub(r"SHIFT_COORDS.*", "", str(generated("surface_code:rotated_memory_z", 3, 0.001, rounds)))
    circuit = stim.Circuit(text if has_last_time else re.sub(r"(DETECTOR\(\d, \d), 1\)", r"\1, 0)", text))
    assert CosetWindow.from_stim_circuit(circuit).detectors_per_round == (4, 8, 4)
