"""Running a kernel's source as plain Python, for a job so small that compiling would be nearly all of its time.

The kernels' arithmetic is exactly rounded and never reordered, so the results are the same either way.
"""

import functools
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted


class InterpretedAtFirst:
    """Interprets a kernel until this process has asked it for `allowance` work, in any unit, and then compiles.

    A kernel that is in the compile cache is never interpreted, since loading it is quicker.
    """

    def __init__(self, kernel: Callable[..., Any], allowance: float) -> None:
        self._kernel = kernel
        self._allowance = allowance

    def for_work(self, work: float) -> Callable[..., Any]:
        """The function to call for a job of this size."""
        self._allowance -= work
        if self._allowance < 0 or seems_cached(self._kernel):
            return self._kernel
        return np.errstate(all="ignore")(interpreted(self._kernel))


@functools.cache
def seems_cached(kernel: Any) -> bool:
    """Whether the compile cache has this kernel for some types of argument. A wrong guess only costs time."""
    source = kernel.__wrapped__
    try:
        folder = Path(numba.njit(cache=True)(source).stats.cache_path)
    except RuntimeError:  # there is nowhere to keep a cache
        return False
    module = Path(source.__code__.co_filename).stem
    return any(folder.glob(f"{module}.{source.__name__}_*.nbi"))


@functools.cache
def interpreted(compiled: Any) -> Callable[..., Any]:
    """A kernel or helper as a Python function, which calls its own helpers in the same way. It must use no vectors."""
    source = compiled.__wrapped__
    namespace = dict(source.__globals__)
    for name in source.__code__.co_names:
        if is_jitted(namespace.get(name)):
            namespace[name] = interpreted(namespace[name])
    return types.FunctionType(source.__code__, namespace)
