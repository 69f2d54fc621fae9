"""Checks of the words and likelihoods that a caller, or a user's class, hands over."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb._checks import MAX_LENGTH, Bytes, Floats
from leenb.refusals import Refusal

_LLR_ADVICE = 'for log-likelihood ratios, see "From LLRs to likelihoods" in docs/api.md'


def checked_symbols(name: str, values: NDArray[Any], q: int) -> Bytes:
    """Words [frames, n] that must lie in 0 to q − 1 as they are. Reducing them would hide a mistake."""
    rule = f"{name} must be symbols from 0 to {q - 1}"
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise Refusal(f"{rule}, got {values.dtype} in shape {values.shape}")
    others = values[~are_symbols(values, q)]
    if others.size:
        raise Refusal(f"{rule}, got {others[0]}")
    return values.astype(np.uint8)


def are_symbols(values: NDArray[Any], q: int) -> NDArray[np.bool_]:
    """Whether each real number is a whole one from 0 to q − 1."""
    return (values >= 0) & (values < q) & (values == np.floor(values))


def checked_likelihoods(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Likelihoods whose last axes have this shape, which ends in (n, q), as C-ordered float64."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    if array.shape[-len(shape) :] != shape:
        problem = f"{name} must end in the axes {shape}, with q last, got shape {array.shape}"
        raise Refusal(problem + _shape_advice(array.shape, *shape[-2:]))
    array = np.require(array, np.float64, ["C", "W"])
    lowest = array.min(initial=1)
    highest = array.max(initial=0)
    if lowest < 0:
        raise Refusal(
            f"{name} must not be negative, got {lowest}: if these are logarithms, take np.exp; {_LLR_ADVICE}"
        )
    if not highest < math.inf:
        raise Refusal(f"{name} must be finite, got {highest}")
    if lowest == 0:
        possible_values = (array > 0) @ np.ones(shape[-1], np.float32)  # faster than `any` on a short axis
        if not possible_values.all():
            place = tuple(np.argwhere(possible_values == 0)[0].tolist())
            raise Refusal(f"{name} must leave each symbol some value, but all are 0 at {place}")
    return array


def _shape_advice(given: tuple[int, ...], n: int, q: int) -> str:
    if given[-2:] == (q, n):
        return f": swap the last two axes, or {_LLR_ADVICE}"
    if given[-1:] == (n,) or given[-2:] == (n, q - 1):
        return f": {_LLR_ADVICE}"
    return ""


def checked_positions(positions: Any) -> tuple[int, ...]:
    """Places in a word, counted from 0, in increasing order and without repeats."""
    rule = f"positions must be whole numbers from 0 to {MAX_LENGTH - 1}"
    if isinstance(positions, range) and len(positions) > MAX_LENGTH:
        raise Refusal(f"{rule}, got {positions}")
    try:
        array = np.asarray(list(positions))
    except (TypeError, ValueError):
        raise TypeError(f"{rule} in a list or a range, got {positions!r}") from None
    if array.dtype == bool:
        raise TypeError(f"{rule}, got True and False: for a mask, pass np.flatnonzero(mask)")
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise TypeError(f"{rule} in a list or a range, got {array.dtype} in shape {array.shape}")
    others = array[~are_symbols(array, MAX_LENGTH)]
    if others.size:
        raise Refusal(f"{rule}, got {others[0]}")
    return tuple(np.unique(array).astype(int).tolist())
