"""Fits an error model to the detection events of a real device."""
