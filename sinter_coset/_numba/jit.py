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

from sinter_coset._numba.cache import cache_directory, guarded

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # One element of an array made by `record`.
Bits: TypeAlias = Any  # A uint64. Mixing one with a signed integer makes numba produce a float.

# Casts that mypy takes for integers. An unsigned index spares numba its check for a negative one.
signed: Any = np.int64
unsigned: Any = np.uint32

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_TESTED_NUMBA = "0.68"
_dispatchers: list[Any] = []  # They own the machine code.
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
        options: dict[str, Any] = {"forceinline": forceinline, "no_cpython_wrapper": True}
        dispatcher: Any = numba.njit(**options, **_OPTIONS)(function)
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
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(numba.typeof(argument) for argument in arguments))
        return compiled(*arguments)

    return cast(_Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Callable[..., Any]:
    config: Any = numba.config
    if config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and sinter-coset's kernels run only when compiled. Unset it."
        )
    directory = cache_directory(function.__module__.split(".")[1])
    with guarded(directory, function.__name__) as folder, _naming_versions(), _notice(folder is not None):
        dispatcher: Any = numba.njit(**_OPTIONS)(function)
        if folder is not None:
            # numba has no per-function setting, and reads this one only while caching is enabled.
            previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                config.CACHE_DIR = previous
        # The result is already in memory if saving it fails, as on a full disk.
        with contextlib.suppress(OSError):
            dispatcher.compile(signature)
        # Calling the machine code directly saves numba's look-up of the types, 30 us a call.
        machine_code = dispatcher.compile(signature)
    _dispatchers.append(dispatcher)
    return cast(Callable[..., Any], machine_code if callable(machine_code) else dispatcher)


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


def _notice(is_cached: bool) -> contextlib.AbstractContextManager[Any]:
    """Says once per process why the start is slow, if numba can tell us that it is compiling."""
    try:
        from numba.core.event import Listener, install_listener
    except ImportError:
        return contextlib.nullcontext()

    class Notice(Listener):
        def on_start(self, event: Any) -> None:
            _say_once("later runs reuse them" if is_cached else "set NUMBA_CACHE_DIR to keep them")

        def on_end(self, event: Any) -> None:
            pass

    return install_listener("numba:compile", Notice())


@functools.cache
def _say_once(next_time: str) -> None:
    print(f"sinter-coset: compiling kernels (a minute or so; {next_time})", file=sys.stderr)
