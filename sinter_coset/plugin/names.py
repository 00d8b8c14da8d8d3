"""Our decoders' names. Saved statistics are keyed on them, so each is one fixed configuration."""

from typing import Any

import sinter

from sinter_coset.plugin.decoder import CosetEnsembleDecoder
from sinter_coset.plugin.hardware import CosetHardwareDecoder, CosetStreamDecoder

# These take their shots from the sparse sampler.
FAST_NAMES = "coset_ensemble_fast", "coset_ensemble_correlated_fast", "coset_ensemble_gaps"
NAMED: dict[str, sinter.Decoder] = {
    "coset_ensemble": CosetEnsembleDecoder(),
    "coset_ensemble_correlated": CosetEnsembleDecoder(correlated=True),
    "coset_ensemble_fast": CosetEnsembleDecoder(),
    "coset_ensemble_correlated_fast": CosetEnsembleDecoder(correlated=True),
    "coset_ensemble_gaps": CosetEnsembleDecoder(correlated=True),
    "coset_union_find": CosetEnsembleDecoder(candidates=1, gap_cutoff=0, heralds="ignore"),
    "coset_ensemble_hw": CosetHardwareDecoder(),
    "coset_ensemble_hw_correlated": CosetHardwareDecoder(correlated=True),
    "coset_ensemble_hw_stream": CosetStreamDecoder(),
    "coset_ensemble_paper": CosetHardwareDecoder(graph="paper"),
}


def decoder_called(decoder: Any) -> sinter.Decoder:
    """Takes a decoder, or the name of one of sinter's or of ours."""
    if isinstance(decoder, str):
        known = {**sinter.BUILT_IN_DECODERS, **NAMED}
        if decoder not in known:
            raise ValueError(f"No decoder is called {decoder!r}. The names are: {', '.join(sorted(known))}.")
        return known[decoder]
    if isinstance(decoder, type) or not hasattr(decoder, "compile_decoder_for_dem"):
        raise TypeError(f"Expected a sinter.Decoder or the name of one, not {decoder!r}.")
    return decoder
