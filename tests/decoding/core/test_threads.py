import numpy as np
import pytest

from benchmarks.families.erasures import with_erasures
from sinter_coset import CosetEnsemble
from sinter_coset.model.circuits import model_of_circuit
from tests.support import decoder_of, generated, sample


@pytest.mark.parametrize("erased", [0, 0.02])
def test_threads_change_no_answer(settings, erased):
    model = model_of_circuit(with_erasures(generated(p=0.006), erased))
    decoder, events = CosetEnsemble(model, **settings), sample(model, 1500)[0]
    one, three = (
        decoder.decode_batch(events, return_weights=True, return_gaps=True, num_threads=n) for n in (1, 3)
    )
    assert all(map(np.array_equal, one, three))
    assert np.array_equal(decoder.decode_batch(events, num_threads=2), decoder.decode_batch(events))


def test_each_thread_gets_its_own_shots_evidence():
    checks = np.eye(9, dtype=int)[1:] + np.eye(9, dtype=int)[:-1]
    erased = np.random.default_rng(1).random((500, 9)).argsort(axis=1) < 7
    decoder = CosetEnsemble.from_check_matrix(checks, error_probabilities=0.01)
    assert np.array_equal(decoder.decode_batch(erased @ checks.T % 2, erasures=erased, num_threads=4), erased)


def test_the_first_bad_shot_is_the_one_named():
    shots = np.zeros((5000, 2), np.uint8)
    shots[[3000, 4990], 0] = 1
    with pytest.raises(ValueError, match="shot 3000"):
        decoder_of("error(0.1) D0 D1 L0").decode_batch(shots, num_threads=4)


@pytest.mark.parametrize("count", [0, -1, 1.5, None])
def test_a_bad_count_is_refused(count):
    with pytest.raises((TypeError, ValueError), match="num_threads"):
        decoder_of("error(0.1) D0 L0").decode_batch([[0]], num_threads=count)
