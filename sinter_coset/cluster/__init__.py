"""`sinter.collect` across many machines, on Dask."""

import importlib.util

if importlib.util.find_spec("distributed") is None:
    raise ModuleNotFoundError(
        "Collecting on a cluster needs Dask. Install sinter-coset with its [cluster] extra."
    )

from sinter_coset.cluster.collection import collect

__all__ = ["collect"]
