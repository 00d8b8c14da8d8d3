"""Rounds as they arrive: a sliding window round any engine."""
