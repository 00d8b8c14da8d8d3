"""The one place that sets numba's options.

Kernels run without numba's reference counting: they cannot allocate, and passing them named tuples
of arrays costs no atomic operations. Python owns every array.

That, and the cache, lean on private parts of numba. If those fail, every kernel goes over to stock numba.
"""

import contextvars
import functools
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from sinter_coset._numba import cache
from sinter_coset._numba.clock import clock_stopped
from sinter_coset._support.storage import locked, writable_folder

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # This is one element of an array made by `record`.
Bits: TypeAlias = Any  # A uint64. Mixing one with a signed integer makes numba produce a float.

# Casts that mypy takes for integers. An unsigned index spares numba its check for a negative one.
signed: Any = np.int64
unsigned: Any = np.uint32

_Function = TypeVar("_Function", bound=Callable[..., Any])
_STOCK_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_OPTIONS: dict[str, Any] = _STOCK_OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True}
_CONFIG: Any = numba.config
_NARROW_INTEGERS = (numba.int8, numba.int16, numba.int32, numba.uint8, numba.uint16, numba.uint32)

# This finds each dispatcher and its options by its id.
_inner_kernels: dict[int, tuple[Any, dict[str, Any]]] = {}
_stock_reasons: list[str] = []  # This holds why numba's private parts failed, once they have.
_may_wait = contextvars.ContextVar("may_wait", default=True)
unsaved_reasons: list[str] = []  # This holds why each kernel that is not in the cache could not be saved.


def record(**fields: Any) -> np.dtype[np.void]:
    """Declares a C-like struct, whose fields kernels read as attributes."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: _Function) -> _Function:
    """Compiles a function that only other kernels call."""
    return _inner(function, forceinline=False)  # Left unset, numba would inherit the caller's choice.


def inline_kernel(function: _Function) -> _Function:
    """Like `kernel`, for hot paths where passing the arguments would cost as much as the work."""
    return _inner(function, forceinline=True)


def view_kernel(function: _Function) -> _Function:
    """For a function that returns a slice. With no reference counting, its caller must take in its source."""
    return _inner(function, inline="always")


def _inner(function: _Function, **options: Any) -> _Function:
    dispatcher: Any = None
    if not _stock_reasons:
        try:
            from sinter_coset._numba.compiler import INNER_PIPELINE

            private: dict[str, Any] = {"pipeline_class": INNER_PIPELINE, "no_cpython_wrapper": True}
            if "inline" in options:  # numba copies such a function's source, and never compiles it alone.
                private = {}
            dispatcher = numba.njit(**options, **private, **_OPTIONS)(function)
            _inner_kernels[id(dispatcher)] = dispatcher, options
        except Exception as error:
            _use_stock_numba(error)
    dispatcher = dispatcher or numba.njit(**options, **_STOCK_OPTIONS)(function)
    # Left alone, numba compiles a kernel again for each constant and integer width passed to it.
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, keywords: resolve(tuple(map(_widen, given)), keywords)
    return cast(_Function, dispatcher)


def _use_stock_numba(error: Exception) -> None:
    """Replaces each inner kernel with a stock one in every module that has it, and warns."""
    _stock_reasons.append(f"{type(error).__name__}: {error}")
    stock = {key: _inner(old.py_func, **options) for key, (old, options) in _inner_kernels.items()}
    for name, module in list(sys.modules.items()):
        if module and name.startswith("sinter_coset."):
            names = vars(module)
            names.update({key: stock[id(old)] for key, old in names.items() if id(old) in stock})
    warnings.warn(
        f"sinter-coset cannot use the private parts of numba {numba.__version__} ({_stock_reasons[0]}). Its "
        "answers are the same, but it will be slower, and compile in every run. pip install 'numba==0.68.*' "
        "mends that.",
        RuntimeWarning,
        stacklevel=2,
    )


def _widen(argument: Any) -> Any:
    argument = numba.types.unliteral(argument)
    return numba.int64 if argument in _NARROW_INTEGERS else argument


def entry_point(function: _Function) -> _Function:
    """Compiles a kernel that Python calls, on its first call, and keeps it on disk.

    Every call must pass the same types and array layouts. That is checked if NUMBA_BOUNDSCHECK is set.
    """
    compiled: Any = None
    signature: tuple[Any, ...] = ()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled, signature
        if compiled is None or _CONFIG.BOUNDSCHECK:
            types = tuple(_writable(numba.typeof(each)) for each in arguments)
            if compiled is None:
                with clock_stopped():
                    signature, compiled = types, _compile(function, types)
            if types != signature:
                raise TypeError(f"{function.__name__} was compiled for {signature}, and now gets {types}.")
        return compiled(*arguments)

    return cast(_Function, call)


class _Busy(Exception):
    """Another process is compiling the kernel, and this one has others that it could compile meanwhile."""


def compile_side_by_side(
    needed: Sequence[Callable[[], object]], likely: Sequence[Callable[[], object]]
) -> None:
    """Each step calls some kernels. A process that would wait for another's goes on to a later step.

    The `likely` steps are taken only to fill such a wait.
    """
    waiting: list[Callable[[], object]] = []
    token = _may_wait.set(False)
    try:
        for step in (*needed, *likely):
            if waiting or step in needed:
                try:
                    step()
                except _Busy:
                    waiting.append(step)
    finally:
        _may_wait.reset(token)
    for step in waiting:
        if step in needed:
            step()


def _wait_or_leave() -> None:
    if not _may_wait.get():
        raise _Busy
    _say_once("waiting for another process's kernels")


def _writable(kind: Any) -> Any:
    """To numba a read-only array is another type. No kernel writes to one that a caller passed."""
    return kind.copy(readonly=False) if isinstance(kind, numba.types.Array) else kind


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """Returns the kernel as a callable. A typing mistake in a kernel is raised as numba reports it."""
    if _CONFIG.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and sinter-coset's kernels run only when compiled. Unset it."
        )
    if not _stock_reasons:
        try:
            from sinter_coset._numba import compiler

            variant = f"{compiler.target()} {_described(signature)}"
            build = functools.partial(compiler.compiled, function, signature, _OPTIONS)
            return compiler.loaded(_machine_code(function, variant, build)).entry_point
        except (MemoryError, numba.TypingError, _Busy):
            raise
        except Exception as error:
            _use_stock_numba(error)
    unsaved_reasons.append(f"numba {numba.__version__} lacks parts that the cache needs")
    dispatcher: Any = numba.njit(**_STOCK_OPTIONS)(function)
    return dispatcher.compile(signature)


def _machine_code(function: Callable[..., Any], variant: str, build: Callable[[], bytes]) -> bytes:
    """Loads the kernel from the cache, or else builds it and tries to save it there."""
    if not function.__module__.startswith("sinter_coset."):  # The cache cannot see a test's source.
        return build()
    name = cache.file_name(function.__module__, function.__name__, variant)
    if name and (machine_code := cache.load(name)):
        return machine_code
    if name is None:
        _note_unsaved("the package has changed since this process imported it, so restart the process")
    elif (folder := writable_folder()) is None:
        _note_unsaved("no folder can be written, so set NUMBA_CACHE_DIR")
    elif not unsaved_reasons:  # After one failure to save, nobody should wait for this process.
        with locked(name, _wait_or_leave) as (has_waited, let_go):
            if not (machine_code := cache.load(name)):
                if has_waited:  # The first could save nothing, so the others compile side by side.
                    let_go()
                _say_once("compiling kernels (half a minute or so; later runs reuse them)")
                machine_code = build()
                try:
                    cache.save(folder / name, machine_code)
                except OSError as error:
                    _note_unsaved(f"{folder} cannot take them ({error.strerror}), so set NUMBA_CACHE_DIR")
            return machine_code
    _say_once("compiling kernels (half a minute or so)")
    return build()


def _note_unsaved(reason: str) -> None:
    unsaved_reasons.append(reason)
    _say_once(f"the kernels will not be kept: {reason}")


def _described(kinds: Any) -> str:
    """numba's name for a named tuple leaves out its fields."""
    return " ".join(
        f"{each.fields}({_described(each)})" if hasattr(each, "instance_class") else str(each)
        for each in kinds
    )


@functools.cache
def _say_once(notice: str) -> None:
    print(f"sinter-coset: {notice}", file=sys.stderr)
