"""The one place that sets numba's options.

Kernels run without numba's reference counting: they cannot allocate, and passing them named tuples
of arrays costs no atomic operations. Python owns every array.
"""

import contextlib
import functools
import sys
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import filelock
import numba
import numpy as np
from numba.core import event

from sinter_coset._numba.cache import cache_directory

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # One element of an array made by `record`.
Bits: TypeAlias = Any  # A uint64. Mixing one with a signed integer makes numba produce a float.

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK_TIMEOUT_SECONDS = 180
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


def _inner(function: _Function, *, forceinline: bool) -> _Function:
    options: dict[str, Any] = {"forceinline": forceinline, "no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(**options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    # Left alone, numba compiles a kernel again for each constant and integer width passed to it.
    dispatcher.get_call_template = lambda arguments, keywords: resolve(
        tuple(map(_widen, arguments)), keywords
    )
    return cast(_Function, dispatcher)


def _widen(argument: Any) -> Any:
    argument = numba.types.unliteral(argument)
    return numba.int64 if argument in _NARROW_INTEGERS else argument


def entry_point(function: _Function) -> _Function:
    """Compiles a kernel that Python calls, on its first call, and keeps it on disk.

    Every call must pass the same types and array layouts, which nothing checks.
    """
    compiled = None
    dispatcher = numba.njit(**_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(dispatcher, tuple(numba.typeof(argument) for argument in arguments))
        return compiled(*arguments)

    return cast(_Function, call)


def _compile(dispatcher: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    directory = cache_directory(dispatcher.py_func.__module__.split(".")[1])
    with contextlib.ExitStack() as stack:
        if directory is not None:
            # Workers that start together wait for the first and load its result.
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(filelock.FileLock(directory / "lock", timeout=_LOCK_TIMEOUT_SECONDS))
            # numba has no per-function setting, and reads this one only while caching is enabled.
            config: Any = numba.config
            previous, config.CACHE_DIR = config.CACHE_DIR, str(directory)
            try:
                dispatcher.enable_caching()
            finally:
                config.CACHE_DIR = previous
        stack.enter_context(event.install_listener("numba:compile", _CompileNotice(directory is not None)))
        # The result is already in memory if saving it fails, as on a full disk.
        with contextlib.suppress(OSError):
            dispatcher.compile(signature)
    # Calling the machine code directly saves numba's look-up of the types, 30 us a call.
    return dispatcher.compile(signature)


class _CompileNotice(event.Listener):
    """Says once per process why the start is slow."""

    shown = False

    def __init__(self, cached: bool) -> None:
        self._next_time = "later runs reuse them" if cached else "set NUMBA_CACHE_DIR to keep them"

    def on_start(self, event: Any) -> None:
        if not _CompileNotice.shown:
            _CompileNotice.shown = True
            print(f"sinter-coset: compiling kernels (up to a minute; {self._next_time})", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass
