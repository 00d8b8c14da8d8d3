"""All that sinter is given: the decoders by name, and the sparse sampler round three of them."""

import sinter

from sinter_coset.plugin.names import FAST_NAMES, NAMED
from sinter_coset.plugin.sparse import SparseSampler


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """For `custom_decoders`, or `--custom_decoders_module_function sinter_coset:sinter_decoders`."""
    return NAMED | {
        name: SparseSampler(NAMED[name], count_gaps=name.endswith("_gaps")) for name in FAST_NAMES
    }
