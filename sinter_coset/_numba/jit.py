"""The one place that sets numba's options.

Kernels run without numba's reference counting: they cannot allocate, and passing them named tuples
of arrays costs no atomic operations. Python owns every array.
"""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from sinter_coset._numba import cache
from sinter_coset._numba.claims import claimed
from sinter_coset._numba.clock import clock_stopped

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # One element of an array made by `record`.
Bits: TypeAlias = Any  # A uint64. Mixing one with a signed integer makes numba produce a float.

# Casts that mypy takes for integers. An unsigned index spares numba its check for a negative one.
signed: Any = np.int64
unsigned: Any = np.uint32

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_TESTED_NUMBA = "0.68"
_NARROW_INTEGERS = (numba.int8, numba.int16, numba.int32, numba.uint8, numba.uint16, numba.uint32)


def record(**fields: Any) -> np.dtype[np.void]:
    """Declares a C-like struct, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: _Function) -> _Function:
    """Compiles a function that only other kernels call."""
    return _inner(function, forceinline=False)


def inline_kernel(function: _Function) -> _Function:
    """Like `kernel`, for hot paths where passing the arguments would cost as much as the work."""
    return _inner(function, forceinline=True)


def view_kernel(function: _Function) -> _Function:
    """For a function that returns a slice. With no reference counting, its caller must take in its source."""
    with _naming_versions():
        return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def _inner(function: _Function, *, forceinline: bool) -> _Function:
    with _naming_versions():
        from sinter_coset._numba.compiler import INNER_PIPELINE

        options: dict[str, Any] = {"forceinline": forceinline, "no_cpython_wrapper": True}
        dispatcher: Any = numba.njit(pipeline_class=INNER_PIPELINE, **options, **_OPTIONS)(function)
    # Left alone, numba compiles a kernel again for each constant and integer width passed to it.
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, keywords: resolve(tuple(map(_widen, given)), keywords)
    return cast(_Function, dispatcher)


def _widen(argument: Any) -> Any:
    argument = numba.types.unliteral(argument)
    return numba.int64 if argument in _NARROW_INTEGERS else argument


def entry_point(function: _Function) -> _Function:
    """Compiles a kernel that Python calls, on its first call, and keeps it on disk.

    Every call must pass the same types and array layouts, which nothing checks.
    """
    compiled: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with clock_stopped():
                compiled = _compile(function, tuple(_writable(numba.typeof(each)) for each in arguments))
        return compiled.entry_point(*arguments)

    return cast(_Function, call)


def _writable(kind: Any) -> Any:
    """To numba a read-only array is another type. No kernel writes to one that a caller passed."""
    return kind.copy(readonly=False) if isinstance(kind, numba.types.Array) else kind


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    config: Any = numba.config
    if config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and sinter-coset's kernels run only when compiled. Unset it."
        )
    with _naming_versions():
        from sinter_coset._numba import compiler

        variant = f"{sys.implementation.cache_tag} {compiler.target()} {_described(signature)}"
        if not function.__module__.startswith("sinter_coset."):  # The cache cannot see a test's source.
            return compiler.loaded(compiler.compiled(function, signature, _OPTIONS))
        name = cache.file_name(function.__module__, function.__name__, variant)
        if machine_code := cache.load(name):
            return compiler.loaded(machine_code)
        if (folder := cache.writable_folder()) is None:
            _say_once("compiling kernels (half a minute or so; set NUMBA_CACHE_DIR to keep them)")
            return compiler.loaded(compiler.compiled(function, signature, _OPTIONS))
        with claimed(folder / f"{name}.claim", lambda: _say_once("waiting for another process's kernels")):
            if not (machine_code := cache.load(name)):
                _say_once("compiling kernels (half a minute or so; later runs reuse them)")
                machine_code = compiler.compiled(function, signature, _OPTIONS)
                cache.save(folder / name, machine_code)
        return compiler.loaded(machine_code)


def _described(kinds: Any) -> str:
    """numba's name for a named tuple leaves out its fields."""
    return " ".join(
        f"{each.fields}({_described(each)})" if hasattr(each, "instance_class") else str(each)
        for each in kinds
    )


@contextlib.contextmanager
def _naming_versions() -> Iterator[None]:
    """Our options and intrinsics lean on parts of numba that it does not promise to keep."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise RuntimeError(
            f"numba {numba.__version__} cannot compile sinter-coset's kernels. numba {_TESTED_NUMBA} can: "
            f"pip install 'numba=={_TESTED_NUMBA}.*'. It raised {type(error).__name__}: {error}"
        ) from error


@functools.cache
def _say_once(notice: str) -> None:
    print(f"sinter-coset: {notice}", file=sys.stderr)
