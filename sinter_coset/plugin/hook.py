"""Adds our names to sinter's built-in decoders when, and only if, a process imports sinter.

This file is installed as the top-level module `_sinter_coset_hook`, and a .pth or .start file runs it as
every Python process starts. So it imports only what the interpreter has loaded already, and never raises.
Set SINTER_COSET_NO_HOOK=1 to turn it off.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DECODER_NAMES = ("coset_ensemble", "coset_ensemble_correlated", "coset_union_find")
# These are decoders too.
SAMPLER_NAMES = (
    "coset_ensemble_fast",
    "coset_ensemble_correlated_fast",
    "coset_ensemble_gaps",
    "coset_ensemble_hw",
    "coset_ensemble_hw_correlated",
    "coset_ensemble_hw_stream",
    "coset_ensemble_paper",
)


def install() -> None:
    if os.environ.get("SINTER_COSET_NO_HOOK", "") not in ("", "0"):
        return
    if "sinter" in sys.modules:
        _register(sys.modules["sinter"])
    elif not any(isinstance(finder, _SinterFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _SinterFinder())


class _SinterFinder:
    """Lets the other finders find sinter, and registers the names once it has loaded."""

    _searching = False

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "Any":
        if name != "sinter" or self._searching:
            return None
        # Another hook may search the whole of meta_path too, and come back here.
        self._searching = True
        try:
            finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
            spec: Any = next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)
        finally:
            self._searching = False
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _RegisteringLoader(spec.loader)
        return spec


class _RegisteringLoader:
    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


def _register(sinter: "Any") -> None:
    try:
        tables = (sinter.BUILT_IN_DECODERS, sinter.BUILT_IN_SAMPLERS)
        for name in DECODER_NAMES + SAMPLER_NAMES:
            if not any(name in table for table in tables):
                tables[0][name] = tables[1][name] = _stand_in(name)
    except Exception:
        # Some other module called sinter, or a sinter without these tables: neither is ours to break.
        return


def _stand_in(name: str) -> "Any":
    """A decoder that imports the package only when used. Importing it here could be circular."""
    import sinter

    class StandIn(sinter.Decoder):
        def compile_decoder_for_dem(self, *, dem: "Any") -> "Any":
            return _real(name).compile_decoder_for_dem(dem=dem)

        def __reduce__(self) -> "Any":
            return _stand_in, (name,)

        def __repr__(self) -> str:
            return f"sinter_coset.sinter_decoders()[{name!r}]"

    class SamplerStandIn(StandIn, sinter.Sampler):
        def compiled_sampler_for_task(self, task: "Any", **keywords: "Any") -> "Any":
            return _real(name).compiled_sampler_for_task(task, **keywords)

    return SamplerStandIn() if name in SAMPLER_NAMES else StandIn()


def _real(name: str) -> "Any":
    import sinter_coset

    return sinter_coset.sinter_decoders()[name]
