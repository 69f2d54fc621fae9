"""Checks and conversions at the public boundary. Each error names the argument, its value and the rule."""

import math
import numbers
import reprlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb.refusals import Refusal

T = TypeVar("T")
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]
Seed = int | np.random.Generator | None

MAX_Q = 2**20
MAX_DECODER_Q = 256
MAX_LENGTH = 10**6
MAX_DEGREE = 300
MAX_EDGES = 2 * 10**7
MAX_EXACT_FLOAT = 2**53  # beyond it, a float cannot hold every whole number


def _allowed(low: float, high: float) -> str:
    if high == math.inf:
        return "" if low == -math.inf else f" of at least {low}"
    return f" from {low} to {high}"


def _plain(value: Any) -> Any:
    """A NumPy scalar or an array with no axes, as the Python value in it."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    return value


def integer(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number in [low, high]. Whole floats such as 1e6 pass; booleans do not."""
    value = _plain(value)
    problem = f"{name} must be a whole number{_allowed(low, high)}, got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    number: Any = value
    if not low <= number <= high or abs(number) == math.inf or number != int(number):
        raise Refusal(problem)
    return int(number)


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A number in [low, high], never NaN."""
    value = _plain(value)
    problem = f"{name} must be a number{_allowed(low, high)}, got {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    if not low <= float(value) <= high:
        raise Refusal(problem)
    return float(value)


def modulus(q: Any, high: int = MAX_Q) -> int:
    """The size of the ring."""
    return integer("q", q, 2, high)


def choice(name: str, value: T, options: tuple[T, ...]) -> T:
    """One of a few values, of the same type."""
    value = _plain(value)
    if not any(isinstance(value, type(option)) and value == option for option in options):
        allowed = ", ".join(map(repr, options))
        raise Refusal(f"{name} must be one of {allowed}, got {reprlib.repr(value)}")
    return value


def instance(name: str, value: Any, *kinds: type) -> None:
    """An object of one of the given classes."""
    if not isinstance(value, kinds):
        allowed = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"{name} must be of type {allowed}, got {reprlib.repr(value)}")


def generator(seed: Seed) -> np.random.Generator:
    """A NumPy generator from a seed, from another generator, or from fresh entropy for None."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(integer("seed", seed, 0))


def seed_number(seed: Seed) -> int:
    """A seed that a result can record: the number given, or one drawn from the generator or from entropy."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(generator(seed).integers(10**15))
    return integer("seed", seed, 0)


def flag(name: str, value: Any) -> bool:
    """True or False."""
    return choice(name, value, (False, True))


def symbols(name: str, values: ArrayLike, q: int, length: int | None = None) -> Ints:
    """Whole numbers of any dtype, as a fresh C-ordered int64 array reduced modulo q.

    With `length`, the last axis must have that size.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        raise Refusal(f"{name} must be a rectangular array, but its rows differ in length") from None
    if array.dtype == object or (isinstance(values, list | tuple) and _may_be_rounded(array)):
        exact = np.array(values, dtype=object)
        if all(map(_is_whole, exact.flat)):
            reduced = [int(value) % q for value in exact.flat]
            array = np.array(reduced, np.int64).reshape(exact.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold whole numbers, got {reprlib.repr(values)}")
    if length is not None and array.shape[-1:] != (length,):
        raise Refusal(f"{name} must have {length} symbols on its last axis, got shape {array.shape}")
    if array.dtype.kind == "f":
        _check_whole_floats(name, array)
    elif array.dtype == np.uint64:  # which would overflow int64
        array = np.asarray(array % np.uint64(q))
    result = np.array(array, dtype=np.int64, order="C")
    result %= q
    return result


def _may_be_rounded(array: NDArray[Any]) -> bool:
    """NumPy makes floats of lists such as [2**53 + 1, 1.0] and [2**63, -1], and so loses their last digits."""
    return array.dtype.kind == "f" and bool((np.abs(array) >= np.float64(MAX_EXACT_FLOAT)).any())


def _is_whole(value: Any) -> bool:
    if isinstance(value, numbers.Rational):
        return value.denominator == 1
    if isinstance(value, numbers.Real):
        return abs(float(value)) <= MAX_EXACT_FLOAT and value == int(float(value))
    return False


def _check_whole_floats(name: str, array: NDArray[Any]) -> None:
    exact = np.abs(array) <= np.float64(MAX_EXACT_FLOAT)  # false for NaN too
    whole = exact & (array == np.round(array))
    if not whole.all():
        raise Refusal(f"{name} must hold whole numbers, got {array[~whole].flat[0]}")
