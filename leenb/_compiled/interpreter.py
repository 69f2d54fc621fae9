"""Running a kernel's source as plain Python, for a job so small that compiling would be nearly all of its time.

The kernels' arithmetic is exactly rounded and never reordered, so the results are the same either way.
"""

import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import is_jitted


class InterpretedAtFirst:
    """Interprets a kernel until this process has asked it for `allowance` work, in any unit, and then compiles."""

    def __init__(self, kernel: Callable[..., Any], allowance: float) -> None:
        self._kernel = kernel
        self._allowance = allowance

    def for_work(self, work: float) -> Callable[..., Any]:
        """The function to call for a job of this size."""
        self._allowance -= work
        if self._allowance < 0:
            return self._kernel
        return np.errstate(all="ignore")(interpreted(self._kernel))


@functools.cache
def interpreted(compiled: Any) -> Callable[..., Any]:
    """A kernel or helper as a Python function, which calls its own helpers in the same way. It must use no vectors."""
    source = compiled.__wrapped__
    namespace = dict(source.__globals__)
    for name in source.__code__.co_names:
        if is_jitted(namespace.get(name)):
            namespace[name] = interpreted(namespace[name])
    return types.FunctionType(source.__code__, namespace)
