import concurrent.futures
import gc
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from sinter_coset import CosetEnsemble, CosetEnsembleDecoder, CosetHardware, CosetStream
from tests.support import generated, model_of, sample

CIRCUIT = generated(distance=4, rounds=3, p=0.01)
EVENTS, _ = sample(model_of(CIRCUIT), 3000)
PACKED = np.packbits(EVENTS, axis=1, bitorder="little")
LINE = [[1, 1, 0], [0, 1, 1]]


@pytest.fixture
def decoder(settings):
    return CosetEnsemble.from_stim_circuit(CIRCUIT, **settings)


def test_a_prediction_depends_on_its_shot_alone(decoder):
    expected, order = decoder.decode_batch(EVENTS), np.random.default_rng(0).permutation(len(EVENTS))
    assert expected.any()
    np.testing.assert_array_equal(decoder.decode_batch(EVENTS[order]), expected[order])
    np.testing.assert_array_equal([decoder.decode(shot) for shot in EVENTS[:200]], expected[:200])
    assert (
        decoder.decode(EVENTS[7], return_gap=True)[1] == decoder.decode_batch(EVENTS, return_gaps=True)[1][7]
    )


def test_array_layouts_do_not_matter(decoder):
    expected = decoder.decode_batch(EVENTS)
    frozen = EVENTS.copy()
    frozen.flags.writeable = False
    for shots in (
        frozen,
        np.asfortranarray(EVENTS),
        np.repeat(EVENTS, 2, axis=1)[:, ::2],
        EVENTS.astype(">i8"),
    ):
        np.testing.assert_array_equal(decoder.decode_batch(shots), expected)
    assert decoder.num_detectors % 8
    dirty = PACKED.copy()
    dirty[:, -1] |= 0xFF & (0xFF << decoder.num_detectors % 8)
    predicted = decoder.decode_batch(dirty[::-1], bit_packed_shots=True, bit_packed_predictions=True)
    np.testing.assert_array_equal(predicted[::-1], np.packbits(expected, axis=1, bitorder="little"))
    assert decoder.decode_batch(EVENTS[:0]).shape == (0, 1)


@pytest.mark.parametrize(
    ("shots", "packed", "message"),
    [
        (EVENTS[:, 1:], False, "a shot needs"),
        (PACKED, False, "bit_packed_shots=True"),
        (EVENTS, True, "bit_packed_shots=False"),
        (EVENTS.astype(str), False, "dtype"),
        (PACKED.astype(np.int64), True, "uint8"),
        (EVENTS * 2, False, "only 0 and 1"),
        (EVENTS[0], False, "2D"),
    ],
)
def test_bad_arrays_are_refused(decoder, shots, packed, message):
    with pytest.raises(ValueError, match=message):
        decoder.decode_batch(shots, bit_packed_shots=packed)


def test_pickling_and_threads(decoder):
    expected = decoder.decode_batch(EVENTS)
    copy = pickle.loads(pickle.dumps(decoder))
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for predicted in pool.map(copy.decode_batch, [EVENTS] * 12):
            np.testing.assert_array_equal(predicted, expected)


def test_the_discard_byte_follows_the_gap(settings):
    decoder = CosetEnsemble.from_stim_circuit(CIRCUIT, discard_below_gap=2.5, **settings)
    predicted, gaps = decoder.decode_batch(EVENTS, return_gaps=True)
    answer = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=PACKED)
    assert answer.dtype == np.uint8
    assert 0 < answer[:, 1].sum() < len(EVENTS)
    np.testing.assert_array_equal(answer, np.column_stack([predicted, gaps < 2.5]))


@pytest.mark.parametrize("matrix", [LINE, np.array(LINE, bool), scipy.sparse.csc_matrix(LINE)])
def test_check_matrices(matrix):
    assert CosetEnsemble.from_check_matrix(matrix, error_probabilities=0.1).decode([1, 1]).tolist() == [
        0,
        1,
        0,
    ]
    decoder = CosetEnsemble.from_check_matrix(matrix, [1, 5, 1], faults_matrix=[[1, 0, 0]])
    assert decoder.decode([1, 1]).tolist() == [1]
    assert decoder.decode_to_edges_array([1, 1]).tolist() == [[0, -1], [1, -1]]


@pytest.mark.parametrize(
    ("matrix", "arguments", "message"),
    [
        (LINE, {"error_probabilities": [0.1, 0.1]}, "each of 3"),
        (LINE, {"error_probabilities": float("nan")}, "NaN"),
        (LINE, {"error_probabilities": 1.1, "weights": 1}, "outside 0 to 1"),
        (LINE, {"weights": 1, "faults_matrix": [[1, 0]]}, "2 columns"),
        ([[2, 1]], {"weights": 1}, "0 and 1"),
        ([[1], [1], [1]], {"weights": 1, "engine": "graph"}, "not graphlike"),
    ],
)
def test_bad_check_matrices(matrix, arguments, message):
    with pytest.raises(ValueError, match=message):
        CosetEnsemble.from_check_matrix(matrix, **arguments)


@pytest.mark.parametrize(
    "bad",
    [
        {"candidates": 0},
        {"candidates": 2.5},
        {"seed": -1},
        {"gap_cutoff": float("nan")},
        {"discard_below_gap": 99},
        {"hyperedges": "drop"},
    ],
)
def test_bad_settings_are_refused_at_once(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        CosetEnsembleDecoder(**bad)


def test_memory_stays_flat_over_many_builds():
    model = model_of(generated(distance=3))

    def traced_after(builds):
        for _ in range(builds):
            CosetEnsemble.from_detector_error_model(model).decode(np.ones(24, bool))
        gc.collect()
        sys._clear_type_cache()  # It holds up to 4,096 attribute names.
        return tracemalloc.get_traced_memory()[0]

    traced_after(1)
    tracemalloc.start()
    try:
        before = traced_after(50)
        assert traced_after(200) - before < 40_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [CosetEnsemble, CosetHardware, CosetStream])
def test_a_decoder_delivered_with_read_only_buffers_works(kind):
    circuit, buffers = generated(distance=3, rounds=9), []
    decoder, shots = kind.from_stim_circuit(circuit), circuit.compile_detector_sampler(seed=1).sample(200)
    data = pickle.dumps(decoder, 5, buffer_callback=buffers.append)
    assert not buffers, "Ray and joblib would hand these over read-only"
    np.testing.assert_array_equal(pickle.loads(data).decode_batch(shots), decoder.decode_batch(shots))
