"""Made-up statistics whose right answers are known."""

import collections
import json

import numpy as np
import sinter

from sinter_coset.hardware.counts import custom_counts
from sinter_coset.hardware.twin.state import RESULT


def stat(shots, errors, metadata=None, decoder="ours", cycles=None, discards=0):
    counts = collections.Counter()
    if cycles is not None:
        results = np.zeros(shots, RESULT)
        results["cycles"] = results["busy"] = cycles
        counts = custom_counts(results)
    return sinter.TaskStats(
        strong_id=f"{decoder}{json.dumps(metadata).encode().hex()}",
        decoder=decoder,
        json_metadata=metadata,
        shots=shots,
        errors=int(errors),
        discards=discards,
        custom_counts=counts,
    )
