"""Circuits and statistics for evaluating decoders."""

from sinter_coset.analysis.circuits import toric_memory_circuit

__all__ = ["toric_memory_circuit"]
