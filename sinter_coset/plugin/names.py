"""The names that sinter sees. Saved statistics are keyed on them, so each is one fixed configuration."""

import sinter

from sinter_coset.hardware.settings import CORRELATED_CANDIDATES
from sinter_coset.plugin.decoder import CosetEnsembleDecoder
from sinter_coset.plugin.hardware import CosetHardwareDecoder, CosetStreamDecoder
from sinter_coset.plugin.sparse import SparseSampler


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """For `custom_decoders`, or `--custom_decoders_module_function sinter_coset:sinter_decoders`."""
    return {
        "coset_ensemble": CosetEnsembleDecoder(),
        "coset_ensemble_correlated": CosetEnsembleDecoder(correlated=True),
        "coset_ensemble_fast": SparseSampler(CosetEnsembleDecoder()),
        "coset_ensemble_correlated_fast": SparseSampler(CosetEnsembleDecoder(correlated=True)),
        "coset_union_find": CosetEnsembleDecoder(candidates=1, gap_cutoff=0, heralds="ignore"),
        "coset_ensemble_hw": CosetHardwareDecoder(),
        "coset_ensemble_hw_correlated": CosetHardwareDecoder(
            correlated=True, candidates=CORRELATED_CANDIDATES
        ),
        "coset_ensemble_hw_stream": CosetStreamDecoder(),
        "coset_ensemble_paper": CosetHardwareDecoder(graph="paper"),
    }
