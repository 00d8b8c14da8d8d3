"""The designs that reweight use heralds. Their oracle is matching with a new graph for each shot."""

import numpy as np
import pytest
import stim

from benchmarks.families.erasures import RebuiltMatching, erased_memory
from sinter_coset import CosetHardware, CosetStream
from sinter_coset.cli.main import main
from sinter_coset.hardware.export import design_of
from sinter_coset.hardware.image.whole_shot import build_image
from sinter_coset.hardware.settings import HardwareSettings
from tests.support import count_errors, generated, model_of, sample


def design(model, **given):
    settings = HardwareSettings(**given)
    found = design_of(build_image(model, settings), settings)
    return found.parameters, {name: list(words) for name, words in found.memories.items()}


def test_errors_are_near_those_of_matching_with_a_graph_for_each_shot():
    model = model_of(erased_memory(5, 0.002, 0.05, rounds=12))
    events, actual = sample(model, 4000)
    rebuilt = count_errors(RebuiltMatching(model).decode_batch(events), actual)
    whole, stream, blind = (
        count_errors(twin.decode_batch(events), actual)
        for twin in (
            CosetHardware.from_detector_error_model(model, correlated=True, candidates=4),
            CosetStream.from_detector_error_model(model),
            CosetHardware.from_detector_error_model(model, correlated=True, heralds="ignore"),
        )
    )
    assert rebuilt > 60 and max(whole, stream) <= 1.3 * rebuilt < blind / 2


def test_a_conditional_herald_frees_its_edge():
    model = stim.DetectorErrorModel(
        "error(0.001) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\nerror(0.5) D0 L0 ^ D2"
    )
    twin = CosetHardware.from_detector_error_model(model, correlated=True, heralds="conditional")
    assert twin.decode_batch([[1, 0, 0], [1, 0, 1], [0, 0, 1]]).tolist() == [[0], [1], [0]]


def test_a_stream_keeps_up_and_no_table_overflows():
    circuit = erased_memory(7, 0.001, 0.02, rounds=60)
    shots = circuit.compile_detector_sampler(seed=1).sample(100)
    answers = CosetStream.from_stim_circuit(circuit).simulate(shots)
    assert not answers["flags"].any() and answers["busy"].sum() < 100 * answers["rounds"].sum()


def test_the_plain_design_says_once_which_names_use_heralds():
    with pytest.warns(UserWarning, match="ignores the model's heralds. coset_ensemble_hw_correlated") as seen:
        CosetHardware.from_stim_circuit(erased_memory(3, 0.002, 0.02))
    assert len(seen) == 1


def test_a_model_with_no_heralds_gets_no_logic_for_them():
    model = model_of(generated(distance=3))
    assert design(model, correlated=True) == design(model, correlated=True, heralds="ignore")
    assert design(model, correlated=True)[0]["ImageVersion"] == 2


def test_weights_recalibrate_a_stream_with_heralds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, p, erased in (("old", 0.002, 0.02), ("new", 0.001, 0.04)):
        erased_memory(3, p, erased, rounds=12).to_file(f"{name}.stim")
    assert main(["rtl", "--stream", "--circuit", "old.stim", "--out", "design"]) == 0
    for name in ("old", "new"):
        assert main(["weights", "--design", "design", "--circuit", f"{name}.stim", "--out", name]) == 0
    old, new = ((tmp_path / name).read_text().splitlines() for name in ("old", "new"))
    assert len(old) == len(new) and old != new


@pytest.mark.parametrize(
    ("circuit", "correlated"),
    [(generated(p=0.001), False), (generated(p=0.001), True), (erased_memory(3, 0.001, 0.02), True)],
)
def test_a_design_does_not_depend_on_the_last_bit_of_a_probability(circuit, correlated):
    model, nudged, rng = model_of(circuit).flattened(), stim.DetectorErrorModel(), np.random.default_rng(0)
    for line in model:
        if line.type == "error":
            nudged.append("error", np.nextafter(line.args_copy()[0], rng.integers(2)), line.targets_copy())
        else:
            nudged.append(line)
    assert design(model, correlated=correlated) == design(nudged, correlated=correlated)


def alternating(herald_of, detector_of):
    """Each round may erase every second data qubit of a repetition code, and the next round the others."""
    lines = []
    for time, site in np.ndindex(6, 10):
        lines.append(f"detector({site}, {time}) D{detector_of(time, site)}")
        if time:
            lines.append(f"error(0.03) D{detector_of(time - 1, site)} D{detector_of(time, site)}")
    for time, qubit in np.ndindex(6, 11):
        ends = " ".join(f"D{detector_of(time, site)}" for site in (qubit - 1, qubit) if 0 <= site < 10)
        ends += " L0" * (qubit == 0)
        lines.append(f"error(0.04) {ends}")
        if qubit < 10 and qubit % 2 == time % 2:
            herald = herald_of(time, qubit // 2)
            lines += [f"error(0.1) D{herald}", f"error(0.1) D{herald} ^ {ends}"]
    return stim.DetectorErrorModel("\n".join(lines))


def test_a_stream_says_how_to_renumber_heralds_and_takes_those_that_alternate():
    at_the_end = alternating(lambda time, k: 60 + 5 * time + k, lambda time, k: 10 * time + k)
    with pytest.raises(ValueError, match=r"at the end, from D60\. Renumber.*just before that round's"):
        CosetStream.from_detector_error_model(at_the_end)
    model = alternating(lambda time, k: 15 * time + k, lambda time, k: 15 * time + 5 + k)
    stream, (events, actual) = CosetStream.from_detector_error_model(model), sample(model, 30_000)
    whole = CosetHardware.from_detector_error_model(model, correlated=True)
    assert stream.detectors_per_round == (30, 30, 30)
    ours, theirs = (count_errors(each.decode_batch(events), actual) for each in (stream, whole))
    assert 10 < ours < 1.3 * theirs
