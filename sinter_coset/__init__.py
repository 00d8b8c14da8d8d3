"""The coset ensemble decoder for quantum error correction, as a sinter plugin."""

import importlib
from typing import TYPE_CHECKING, Any

# This must be imported before any other module, since it notes which files they come from.
from sinter_coset._numba import source  # noqa: F401

if TYPE_CHECKING:
    from sinter_coset.decoding.decoder import CosetEnsemble
    from sinter_coset.decoding.window.decoder import CosetWindow
    from sinter_coset.hardware.decoder import CosetHardware
    from sinter_coset.hardware.stream.decoder import CosetStream
    from sinter_coset.plugin.decoder import CosetEnsembleDecoder
    from sinter_coset.plugin.hardware import CosetHardwareDecoder, CosetStreamDecoder
    from sinter_coset.plugin.registry import sinter_decoders
    from sinter_coset.plugin.sparse import SparseSampler

__version__ = "0.5.0"
__all__ = [
    "CosetEnsemble",
    "CosetEnsembleDecoder",
    "CosetHardware",
    "CosetHardwareDecoder",
    "CosetStream",
    "CosetStreamDecoder",
    "CosetWindow",
    "SparseSampler",
    "sinter_decoders",
]

# Loaded on first use, so that naming a decoder does not import numba.
_HOMES = {
    "CosetEnsemble": "decoding.decoder",
    "CosetEnsembleDecoder": "plugin.decoder",
    "CosetHardware": "hardware.decoder",
    "CosetHardwareDecoder": "plugin.hardware",
    "CosetStream": "hardware.stream.decoder",
    "CosetStreamDecoder": "plugin.hardware",
    "CosetWindow": "decoding.window.decoder",
    "SparseSampler": "plugin.sparse",
    "sinter_decoders": "plugin.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
