"""The doubt bit. Its oracle is the gap between the two lightest cosets, which matching gives exactly."""

import pickle

import numpy as np
import pymatching
import pytest
import sinter
import stim

from benchmarks.families.erasures import erased_memory
from sinter_coset import CosetEnsemble, CosetHardware, CosetHardwareDecoder, CosetStream, CosetStreamDecoder
from sinter_coset.analysis.report import report_lines
from sinter_coset.hardware.export import design_of, write_design
from tests.support import count_errors, generated, model_of, sample

ROTATED = model_of(generated(distance=5, p=0.004))
DESIGNS = {
    "plain": (CosetHardware, ROTATED, {}),
    "correlated": (CosetHardware, ROTATED, {"correlated": True}),
    "heralds": (CosetHardware, model_of(erased_memory(5, 0.002, 0.05)), {"correlated": True}),
    "stream": (CosetStream, model_of(generated(distance=5, p=0.002, rounds=20)), {"round_cycles": 400}),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_doubt_changes_no_prediction_and_marks_most_errors_in_few_shots(name):
    kind, model, settings = DESIGNS[name]
    events, actual = sample(model, 15_000)
    usual = kind.from_detector_error_model(model, **settings).simulate(events)
    twin = pickle.loads(pickle.dumps(kind.from_detector_error_model(model, doubt=4, **settings)))
    results, flag = twin.simulate(events), 128 if kind is CosetStream else 32
    assert not usual["doubtful"].any()
    assert np.array_equal(results["prediction"], usual["prediction"])
    assert np.array_equal(results["flags"], usual["flags"] | flag * results["doubtful"])
    is_wrong = results["prediction"] != actual[:, 0]
    assert is_wrong.sum() > 30 and results["doubtful"][is_wrong].mean() > 0.8
    assert results["doubtful"].mean() < 0.15


def test_more_nats_mark_more_shots_and_the_mark_follows_the_gap():
    # This is every shot on a chain of 9 edges of 3 nats, whose two cosets weigh 27 nats together.
    lines = [f"error(0.047) D{index} D{index + 1}" for index in range(7)]
    model = stim.DetectorErrorModel("\n".join(["error(0.047) D0 L0", *lines, "error(0.047) D7"]))
    events = np.arange(256)[:, None] >> np.arange(8) & 1
    weight = pymatching.Matching(model).decode_batch(events, return_weights=True)[1]
    gap, before = 9 * np.log(0.953 / 0.047) - 2 * weight, np.zeros(256, bool)
    for doubt in (4, 10, 20):
        marked = CosetHardware.from_detector_error_model(model, doubt=doubt).simulate(events)["doubtful"]
        assert marked[gap < 0.7 * doubt].all() and not marked[gap > 2.5 * doubt].any()
        assert marked[before].all() and marked.sum() > before.sum()
        before = marked


def test_with_a_host_the_design_beats_correlated_matching():
    events, actual = sample(ROTATED, 40_000)
    results = CosetHardware.from_detector_error_model(ROTATED, correlated=True, doubt=4).simulate(events)
    predicted, doubted = results["prediction"][:, None].copy(), results["doubtful"]
    predicted[doubted] = CosetEnsemble(ROTATED, correlated=True).decode_batch(events[doubted])
    peer = pymatching.Matching(ROTATED, enable_correlations=True).decode_batch(
        events, enable_correlations=True
    )
    assert count_errors(predicted, actual) < 0.9 * count_errors(peer, actual)


@pytest.mark.shapes
def test_an_overflow_is_doubtful():
    twin = CosetHardware.from_detector_error_model(ROTATED, doubt=0, max_roots=3)
    results = twin.simulate(sample(ROTATED, 200)[0])
    assert np.any(results["flags"] & 1) and results["doubtful"][results["flags"] & 1 == 1].all()


@pytest.mark.parametrize("kind", [CosetHardwareDecoder, CosetStreamDecoder])
@pytest.mark.shapes
def test_sinter_counts_only_the_doubtful_shots_that_it_keeps(kind):
    circuit = generated(distance=3, p=0.01, rounds=8)
    mask = np.packbits(np.arange(circuit.num_detectors) < 30, bitorder="little")
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit), postselection_mask=mask)
    stats = kind(doubt=4).compiled_sampler_for_task(task).sample(5000)
    doubted, errors = stats.custom_counts["doubtful"], stats.custom_counts["doubtful_errors"]
    assert stats.errors / 2 < errors <= stats.errors and errors < doubted < stats.shots - stats.discards
    row = sinter.TaskStats(strong_id="0", decoder="design", json_metadata={}, **vars(stats))
    header, line, *_ = report_lines([row], clock_hz=None, round_seconds=1e-6)
    rate = (stats.errors - errors) / (stats.shots - stats.discards - doubted)
    assert line[header.index("rate among the rest") :].startswith(f"{rate:.2e}" if rate else "<")


def test_doubt_leaves_the_image_alone(tmp_path):
    for doubt in (None, 4):
        twin = CosetHardware.from_detector_error_model(ROTATED, correlated=True, doubt=doubt)
        write_design(design_of(twin._image, twin._settings), tmp_path / str(doubt))
    paths = (tmp_path / "4").iterdir()
    changed = {path.name for path in paths if path.read_text() != (tmp_path / "None" / path.name).read_text()}
    assert changed == {"coset_doubt_pkg.sv", "image.json"}


@pytest.mark.parametrize(
    "settings",
    [{"doubt": -1}, {"doubt": float("nan")}, {"doubt": "4"}, {"doubt": 4, "single_coset_skip": False}],
)
def test_a_bad_doubt_is_named(settings):
    with pytest.raises((TypeError, ValueError), match="doubt"):
        CosetHardwareDecoder(**settings)
