import numpy as np
import pytest
import stim

from sinter_coset import CosetEnsemble
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.model.faults import xor_rows
from sinter_coset.model.stim_model import faults_of_model
from tests.support import count_errors, decoder_of, generated, model_of, single_faults


def edges_of(text):
    edges = edges_of_faults(faults_of_model(stim.DetectorErrorModel(text)))
    keys = [(*ends, int(label)) for ends, label in zip(edges.ends.tolist(), edges.label, strict=True)]
    return dict(zip(keys, edges.probability, strict=True))


@pytest.mark.parametrize(
    "model",
    [
        model_of(generated(distance=3, rounds=40)),
        stim.DetectorErrorModel("""
            error[a ^ D7 } {](1e-300) D0 L3  # D9
            repeat[L1] 3 {
                error(2.5e-05) D1 D1 D2 ^ L0 L0 D0
                detector(1e20, -2) D0
                shift_detectors(1) 2
            }
            repeat 2 {
                repeat 0 {
                    error(0.3) D7 L2
                    shift_detectors 5
                }
                shift_detectors 1
                repeat 3 {
                    error(0.125) D0 L1 ^ D1
                    shift_detectors(0.5, 1) 11
                }
                error(0.25) D1
            }
            error(1) D0
            error(0)
        """),
    ],
)
def test_the_scanner_agrees_with_stim(model):
    faults = faults_of_model(model)
    probability, detectors, observables = single_faults(model)
    np.testing.assert_allclose(faults.probability, probability, rtol=1e-12)
    for ours, theirs in ((faults.detectors, detectors), (faults.observables, observables)):
        np.testing.assert_array_equal(xor_rows(ours, faults.piece_fault, len(probability)).toarray(), theirs)


def test_parallel_edges_merge_only_when_their_observables_agree():
    edges = edges_of("error(0.1) D0 D1\nerror(0.2) D1 D0\nerror(0.3) D0 D1 L0\nerror(0) D0")
    assert edges == pytest.approx({(0, 1, 0): 0.26, (0, 1, 1): 0.3})


def test_a_split_stands_only_if_its_pieces_occur_alone():
    split = "error(0.1) D0 L0 ^ D1\nerror(0.2) D1\n"
    assert set(edges_of(split)) == {(0, 1, 1), (1, 2, 0)}
    assert set(edges_of(split + "error(0.2) D0 L0")) == {(0, 2, 1), (1, 2, 0)}


def test_observables_without_detectors_stay_with_their_fault():
    assert set(edges_of("error(0.1) D0 D1 ^ L0\nerror(0.1) D0 D1")) == {(0, 1, 0), (0, 1, 1)}
    assert set(edges_of("error(0.1) D0 D1 ^ D2 D3 ^ L0\nerror(0.1) D0 D1")) == {(0, 1, 0), (2, 3, 1)}


def test_a_hyperedge_is_named_with_the_remedies():
    with pytest.raises(
        ValueError, match=r"error\(0.2\) D0 D1 D2 L0.*decompose_errors.*hyperedges=\"ignore\""
    ):
        decoder_of("error(0.01) D0 D1\nerror(0.2) D0 D1 D2 L0", engine="graph")


def test_an_undecomposed_colour_code_can_be_refused():
    model = generated("color_code:memory_xyz").detector_error_model()
    with pytest.raises(ValueError, match="not graphlike"):
        CosetEnsemble.from_detector_error_model(model, engine="graph")


@pytest.mark.parametrize("task", [f"{un}rotated_memory_{basis}" for un in ("", "un") for basis in "xz"])
@pytest.mark.parametrize(("distance", "rounds"), [(3, 2), (3, 3), (5, 2), (5, 5)])
def test_a_graph_that_was_not_decomposed_gets_stims_edges(task, distance, rounds):
    circuit = generated(f"surface_code:{task}", distance, rounds=rounds)
    found, given = (
        sorted(CosetEnsemble(circuit.detector_error_model(decompose_errors=each))._engine.edges.ends.tolist())
        for each in (False, True)
    )
    assert found == given


def test_hyperedges_can_be_ignored():
    decoder = decoder_of("error(0.2) D0 D1 D2 L0\nerror(0.01) D0 D1\nerror(0.01) D2", hyperedges="ignore")
    assert decoder.decode([1, 1, 1]).tolist() == [0]


@pytest.mark.parametrize(
    "text",
    [
        "repeat 1000000000 {\nerror(0.1) D0 D1\nshift_detectors 1\n}",
        "repeat 1000000000000 {\n}",
        "repeat 4294967296 {\nrepeat 4294967296 {\nerror(0.1) D0\n}\n}",
        "error(0.1) D4000000000",
        "error(0.1) D0 L4000000000",
        "shift_detectors 1000000000000\nerror(0.1) D0",
    ],
)
def test_oversized_models_are_refused_before_expansion(text):
    with pytest.raises(ValueError, match="the limit is"):
        decoder_of(text)


def test_oversized_circuits_are_refused_before_analysis():
    with pytest.raises(ValueError, match="the limit is"):
        CosetEnsemble.from_stim_circuit(generated(rounds=10**9))


def test_the_wrong_kind_of_model_is_named():
    with pytest.raises(TypeError, match="detector_error_model"):
        CosetEnsemble.from_detector_error_model(generated())
    with pytest.raises(TypeError, match="from_file"):
        CosetEnsemble.from_stim_circuit("circuit.stim")


def test_a_small_circuit_with_a_vast_model_is_refused():
    never_reset = stim.Circuit("REPEAT 200000 {\nX_ERROR(0.01) 3\nM 3\nDETECTOR rec[-1]\n}")
    with pytest.raises(ValueError, match="MR, not M"):
        CosetEnsemble(never_reset)


def test_a_refusal_counts_a_loops_own_lines_once():
    with pytest.raises(ValueError, match=r"has 30,000,00\d instructions"):
        decoder_of("repeat 30000000 {\nerror(0.1) D0\n}")


def test_a_fault_that_crosses_a_folded_loops_seam_is_split():
    folded = generated("repetition_code:memory", 7, 0.02, 12)
    folded = stim.Circuit(str(folded).replace("\n}", "\nE(0.01) X2 X6\n}"))
    events, actual = folded.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    ours, flat = (CosetEnsemble(each).decode_batch(events) for each in (folded, folded.flattened()))
    assert count_errors(ours, actual) <= 1.02 * count_errors(flat, actual)
