"""From stim's circuits to its error models. This needs no numba, so sinter's main process can use it."""

import contextlib

import stim

from sinter_coset.model.limits import check_size


def checked_circuit(circuit: stim.Circuit) -> stim.Circuit:
    if not isinstance(circuit, stim.Circuit):
        raise TypeError(
            f"Expected a stim.Circuit, not {type(circuit).__name__}. Load one with stim.Circuit.from_file."
        )
    return circuit


def checked_model(model: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    if not isinstance(model, stim.DetectorErrorModel):
        raise TypeError(
            f"Expected a stim.DetectorErrorModel, not {type(model).__name__}. "
            "Make one with circuit.detector_error_model(decompose_errors=True)."
        )
    return model


def model_of_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Derives the error model as `sinter collect` does, keeping the faults that will not decompose."""
    check_size(checked_circuit(circuit))
    options = {"decompose_errors": True, "ignore_decomposition_failures": True}
    return _derived(circuit, options, options | {"flatten_loops": True})


def model_as_in_sinter(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model is part of the strong id, so this falls back exactly as sinter does."""
    return _derived(circuit, {"decompose_errors": True}, {})


def undecomposed_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    return _derived(circuit, {})


def _derived(circuit: stim.Circuit, *attempts: dict[str, bool]) -> stim.DetectorErrorModel:
    for options in attempts:
        with contextlib.suppress(ValueError):
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
    # Some circuits defeat stim's loop folding. Any other error is raised again here.
    return circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
