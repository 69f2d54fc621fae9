"""The two ways to compile: `kernel` for what Python calls, `helper` for what kernels call.

numba's own disk cache misses edits to helpers in other files, and processes that compile different
signatures of one function at the same time can overwrite each other's machine code. So each kernel gets one
cache entry per signature, named after that signature, the CPU and the sources it can depend on.
"""

import functools
import hashlib
import re
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import overload

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_KEEP: list[Any] = []  # machine code lives as long as its dispatcher
_MODULES = {__name__}  # those that define helpers


def helper(function: Callable[..., Any], inline: bool = False) -> Any:
    """Compile a function for use inside kernels only."""
    _MODULES.add(function.__module__)
    return numba.njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that is always inlined, so that the vectors it is handed can stay in registers."""
    return helper(function, inline=True)


def by_class(helpers: dict[type, Any]) -> Any:
    """A helper that stands for one of several, chosen at compile time by the NamedTuple that is its first argument."""

    def chosen(first: Any, *others: Any) -> None:
        raise NotImplementedError("for use inside kernels only")

    @overload(chosen, jit_options={**_OPTIONS, "no_cpython_wrapper": True}, strict=False)
    def choose(first: Any, *others: Any) -> Any:
        return helpers[first.instance_class].py_func

    return chosen


def kernel(function: Callable[..., Any], allocates: bool = True) -> Callable[..., Any]:
    """Compile a function on first use with each set of argument types. It runs without the GIL."""
    compiled: dict[Any, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        key = _fingerprint(arguments)
        if key not in compiled:
            with global_compiler_lock:
                if key not in compiled:
                    compiled[key] = _compile(function, tuple(map(numba.typeof, arguments)), allocates)
        return compiled[key](*arguments)

    return call


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes no arrays, nor do its helpers. Without reference counts it compiles and runs sooner."""
    return kernel(function, allocates=False)


def _fingerprint(value: Any) -> Any:
    """All that a value's numba type depends on. `numba.typeof` takes a millisecond on a kernel's tuples."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    return getattr(value, "_numba_type_", type(value))


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], allocates: bool) -> Any:
    """Compile a copy of the function whose name, and so its place in numba's cache, is its own."""
    cpu = cpu_target.target_context.codegen().magic_tuple()
    identity = repr((_sources(function.__module__), [str(kind) for kind in signature], cpu))
    digest = hashlib.sha256(identity.encode()).hexdigest()
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{digest[:16]}"
    try:
        dispatcher = numba.njit(cache=True, _nrt=allocates, **_OPTIONS)(copy)
    except RuntimeError:  # neither the install nor the home folder is writable
        dispatcher = numba.njit(_nrt=allocates, **_OPTIONS)(copy)
    _KEEP.append(dispatcher)
    return dispatcher.compile(signature)


@functools.cache
def _sources(module: str) -> str:
    """A digest of a module with compiled code, and of the others with compiled code that it imports from."""
    text = Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")
    imported = re.findall(r"^from (leenb[\w.]+) import", text, flags=re.MULTILINE)
    compiled = [name for name in imported if name in _MODULES or name.endswith(".simd")]
    return hashlib.sha256("".join([text, *map(_sources, compiled)]).encode()).hexdigest()
