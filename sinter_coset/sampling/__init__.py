"""The sparse sampler, whose cost follows the faults that occur."""
