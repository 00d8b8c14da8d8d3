"""Finds the engine that can take what a caller knows of single shots, and lays that out for it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import Lists
from sinter_coset.decoding.core.engine import Engine
from sinter_coset.decoding.core.evidence import checks
from sinter_coset.decoding.core.evidence.lists import Evidence, entry_lists, no_entries
from sinter_coset.decoding.pymatching_api.sources import MatrixSource
from sinter_coset.decoding.variants import Variants
from sinter_coset.graph.edges import weight_of
from sinter_coset.model.probes import PROBE


class CallerEvidence(NamedTuple):
    """These are keywords of `decode_batch`."""

    edge_reweights: Any
    erasures: Any
    measurement_error_probabilities: Any
    error_probabilities: Any

    @property
    def is_empty(self) -> bool:
        return self[0] is self[1] is self[2] is self[3] is None


def evidence_for(
    variants: Variants, shots: Array, packed: bool, given: CallerEvidence
) -> tuple[Engine, Callable[[slice], Evidence] | None]:
    """Returns the engine, and a function that lays out the evidence for a slice of the shots."""
    if given.is_empty:
        return variants.usual, None
    edge_reweights, erasures, misreadings, priors = given
    if erasures is not None and not isinstance(variants.source, MatrixSource):
        raise ValueError(
            "erasures is for check matrices. With a stim model, use heralds or error_probabilities."
        )
    if misreadings is not None and variants.source.circuit is None:
        raise ValueError("Soft readout needs the circuit. Build the decoder with from_stim_circuit.")
    if priors is not None and not given._replace(error_probabilities=None).is_empty:
        raise ValueError(
            "error_probabilities replaces every weight, so give no other evidence beside it. "
            "An erased fault has the probability 0.5."
        )
    variants = variants if edge_reweights is None else variants.graph
    factors: checks.Source = no_entries
    weights = factors
    if priors is not None:
        engine = variants.for_priors
        if engine.heralds.is_herald.any():
            raise ValueError(
                'Heralds would change error_probabilities again. Build the decoder with heralds="ignore".'
            )
        shape = len(shots), len(engine.edges.fault_probability)
        weights = functools.partial(
            _prior_weights, engine, checks.checked_chances("error_probabilities", priors, shape, "fault")
        )
    elif misreadings is not None:
        engine, fault_of = variants.soft
        shape = len(shots), len(fault_of)
        chances = checks.checked_chances("measurement_error_probabilities", misreadings, shape, "measurement")
        factors = functools.partial(_soft_factors, engine, fault_of, shots, packed, chances)
    else:
        engine = variants.with_every_fault if isinstance(variants.source, MatrixSource) else variants.usual
    if erasures is not None:
        factors = checks.checked_erasures(erasures, len(shots), len(engine.edges.fault_probability))
    if edge_reweights is not None:
        weights = checks.checked_reweights(edge_reweights, len(shots), engine.edges, engine.edge_keys)
    return engine, lambda some: engine.heralds.evidence._replace(
        factors=factors(some), edges_of_column=engine.columns, weights=weights(some), is_given=True
    )


def _prior_weights(engine: Engine, priors: Array, some: slice) -> Lists:
    """Lists each edge's weight in each shot, and then each whole fault's if the engine can use those."""
    priors, incidence = priors[some].astype(np.float64), engine.edges.fault_edges
    # An edge is there when an odd number of its faults occur, so the biases 1 - 2p multiply.
    log_bias = np.log1p(-2 * np.clip(np.minimum(priors, 1 - priors), 1e-300, 0.5 - 1e-16))
    weights = weight_of(np.maximum(1e-300, -np.expm1(log_bias @ incidence) / 2))
    weights[(priors > 0.5).astype(np.uint8) @ incidence % 2 == 1] *= -1
    if engine.whole_faults is not None:
        weights = np.hstack(
            [weights, weight_of(np.maximum(1e-300, -np.expm1(log_bias @ engine.whole_faults) / 2))]
        )
    return _in_rows(np.arange(weights.shape[1]), weights)


def _soft_factors(
    engine: Engine, fault_of: Array, shots: Array, packed: bool, chances: Array, some: slice
) -> Lists:
    """Lists the factor on the bias of each misreading in each shot, and on the edges of the soft heralds."""
    columns, chances = fault_of[fault_of >= 0], chances[some][:, fault_of >= 0].astype(np.float64)
    factors = (1 - 2 * chances) / (1 - 2 * PROBE)
    if len(soft := engine.heralds.soft):
        bits = shots[some, soft >> 3] >> (soft & 7) & 1 if packed else shots[some, soft]
        edges, more = engine.heralds.read_softly(bits, columns, chances)
        columns = np.append(columns, len(engine.edges.fault_probability) + edges)
        factors = np.hstack([factors, more])
    return _in_rows(columns, factors)


def _in_rows(indices: Array, values: Array) -> Lists:
    """Gives every shot the same indices, with its own row of values."""
    return entry_lists(
        len(indices) * np.arange(len(values) + 1), np.tile(indices, len(values)), values.ravel()
    )
