"""Drives numba's compiler through its private parts, which saves time in compiling and in each call.

If any of this fails, `jit` falls back to stock numba.
"""

import pickle
import sys
import sysconfig
import types
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import codegen, compiler, compiler_lock, registry, serialize


class _InnerLibrary(codegen.JITCodeLibrary):
    """Left alone, numba optimises each kernel and makes its machine code, and then again in each caller."""

    codegen = types.SimpleNamespace(set_env=lambda *_: None)  # type: ignore[assignment]

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._finalized = True
        return 0


class _EntryLibrary(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        """LLVM drops a function that nothing linked so far calls, so each must come after all its callers."""
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, _InnerLibrary) else ():
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()


def _pipeline(library: type[Any]) -> type[Any]:
    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            state: Any = self.state
            state.library = library(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


INNER_PIPELINE, _ENTRY_PIPELINE = _pipeline(_InnerLibrary), _pipeline(_EntryLibrary)


def target() -> str:
    """Describes what machine code depends on, beside its source."""
    config: Any = numba.config
    machine = registry.cpu_target.target_context.codegen().magic_tuple()
    python = sys.implementation.cache_tag, sysconfig.get_config_var("EXT_SUFFIX")
    libraries = numba.__version__, llvmlite.__version__, np.__version__
    return f"{python} {libraries} {machine} {config.BOUNDSCHECK} {config.OPT}"


def compiled(function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]) -> bytes:
    dispatcher: Any = numba.njit(pipeline_class=_ENTRY_PIPELINE, **options)(function)
    dispatcher.compile(signature)
    with compiler_lock.global_compiler_lock:
        return bytes(serialize.dumps(dispatcher.overloads[signature]._reduce()))


def loaded(machine_code: bytes) -> Any:
    """Its `entry_point` skips numba's look-up of the arguments' types, which takes 30 us a call."""
    with compiler_lock.global_compiler_lock:
        context = registry.cpu_target.target_context
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(machine_code))
