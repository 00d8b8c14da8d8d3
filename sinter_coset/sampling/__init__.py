"""Sampling whose cost follows the faults that occur, and the annealing that is built on it."""
