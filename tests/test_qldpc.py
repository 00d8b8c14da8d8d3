"""`CosetEnsemble` as qLDPC's `decoder=`, against the real package."""

import functools

import numpy as np
import pytest

from benchmarks.families.hypergraphs import whole, xyz
from sinter_coset import CosetEnsemble
from tests.support import count_errors, generated, model_of, sample

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("qldpc")]  # Its import takes seconds.


@pytest.mark.parametrize("model", [model_of(generated(p=0.006, rounds=15)), whole(xyz(5, 0.005, 15))])
def test_its_decoders_make_our_errors(model):
    from qldpc.decoders import SinterDecoder, SlidingWindowDecoder

    events, actual = sample(model, 5000)
    ours, packed = CosetEnsemble(model).decode_batch(events), np.packbits(events, axis=1, bitorder="little")
    for decoder in (SinterDecoder(decoder=CosetEnsemble), SlidingWindowDecoder(10, 5, decoder=CosetEnsemble)):
        compiled = decoder.compile_decoder_for_dem(dem=model)
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
        assert count_errors(ours, actual) > 150
        assert count_errors(predicted, actual) <= 1.06 * count_errors(ours, actual)


@pytest.mark.parametrize("name", ["SteaneCode", "SurfaceCode"])
def test_its_code_capacity_rates_correct_one_error(name):
    import qldpc

    code = getattr(qldpc.codes, name)(*[3] * (name == "SurfaceCode"))
    rate = code.get_logical_error_rate_func(300, 0.05, decoder=CosetEnsemble)
    assert 0 < rate(1e-4)[0] < 50 * 1e-4**2


def test_its_bound_on_the_distance_needs_guesses():
    import qldpc

    code = qldpc.codes.SurfaceCode(5)
    code.forget_distance()
    decoder = functools.partial(CosetEnsemble, impossible_shots="guess")
    assert code.get_distance_bound(20, decoder=decoder) == 5
