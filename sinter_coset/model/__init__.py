"""From what the user gave to faults: stim's circuits and models, matrices, limits, heralds and shots."""
