import numpy as np
import pytest
import scipy.stats
import sinter
import stim

from benchmarks.families.random_models import random_family
from benchmarks.zoo import PROMISED_SHARE
from sinter_coset import CosetEnsemble, CosetEnsembleDecoder
from sinter_coset.analysis import audit
from sinter_coset.cli.main import main
from tests.support import generated, single_faults

STEANE = generated("color_code:memory_xyz", 3, 0.002, 10)


def test_few_failures_are_avoidable_on_random_models():
    found = [audit(random_family(seed)[1], max_failures=40, max_seconds=np.inf) for seed in range(100, 112)]
    assert all(each.failures >= 40 and each.avoidable_share.low <= PROMISED_SHARE for each in found)
    # One model has too few failures to bound its share from above, but all of them together have enough.
    avoidable, failures = np.sum([(each.avoidable, each.failures) for each in found], axis=0)
    assert scipy.stats.binomtest(avoidable, failures).proportion_ci().high < PROMISED_SHARE


def test_it_tells_a_wrong_engine_from_a_sound_one():
    wrong, sound = audit(STEANE, CosetEnsembleDecoder(engine="graph")), audit(STEANE)
    assert wrong.handed_on == 0 < sound.handed_on < 1 and sound.harmful_faults > 50 and sound.heralds == 0
    assert wrong.avoidable_share.low > 0.4 and sound.avoidable_share.high < PROMISED_SHARE
    # The faults that it names must really defeat that decoder.
    sizes = f"detector D{STEANE.num_detectors - 1}", "logical_observable L0"
    _, events, flips = single_faults(stim.DetectorErrorModel("\n".join([*wrong.smallest, *sizes])))
    decoder = CosetEnsemble(STEANE, engine="graph")
    assert decoder.decode(events.sum(axis=0) % 2) != flips.sum(axis=0) % 2


def test_weak_noise_is_scaled_up_and_the_audit_repeats():
    first, second = (audit(generated(distance=3, p=1e-9), max_failures=20) for _ in range(2))
    assert first == second and first.noise_scale > 1e5 and first.failures >= 20


def test_a_model_that_cannot_fail_ends_the_audit():
    found = audit(stim.DetectorErrorModel("error(0.1) D0 L0"))
    assert found.failures == 0 and "Avoidable" not in str(found)


def test_post_selected_faults_are_left_out():
    circuit = generated(distance=3, p=0.02)
    mask = np.packbits(np.arange(circuit.num_detectors) < 12, bitorder="little")
    every, some = (audit(sinter.Task(circuit=circuit, postselection_mask=each)) for each in (None, mask))
    assert some.failures / some.shots < 0.6 * every.failures / every.shots


@pytest.mark.parametrize("decoder", ["pymatching", "coset_ensemble_hw", "nothing"])
def test_a_decoder_with_no_corrections_is_refused(decoder):
    with pytest.raises(ValueError, match=decoder):
        audit(STEANE, decoder)


def test_the_command_reports_each_task(tmp_path, capsys):
    STEANE.to_file(path := tmp_path / "steane.stim")
    decoders = "coset_ensemble_fast", "coset_ensemble_gaps"
    assert main(["audit", "--circuits", str(path), "--decoders", *decoders, "--max_failures", "20"]) == 0
    printed = capsys.readouterr()
    assert printed.out.count("Engine: graph") == printed.out.count("Avoidable:") == 2
    assert "failure" in printed.err


def test_the_command_takes_a_model(tmp_path, capsys):
    generated(distance=3, p=0.02).detector_error_model().to_file(path := tmp_path / "fitted.dem")
    flags = "--decoders coset_ensemble --max_failures 5 --postselected_detectors_predicate index<2"
    assert main(["audit", "--dem", str(path), *flags.split()]) == 0
    assert "Avoidable:" in capsys.readouterr().out
