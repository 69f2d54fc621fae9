"""What NumPy's and MATLAB's files share: choosing one array of several, and checking its numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import MAX_EXACT_FLOAT, Ints
from leenb.files.listing import MOST_CHOICES, Listing
from leenb.files.notes import Claim
from leenb.refusals import Advice, Refusal

Shapes = dict[str, tuple[int, ...]]


def matrices(shapes: Shapes) -> list[str]:
    """The names of the arrays that may be H. Single rows and columns count only if there is nothing better."""
    flat = [name for name, shape in shapes.items() if len(shape) == 2]
    proper = [name for name in flat if min(shapes[name]) > 1]
    return proper or [name for name in flat if max(shapes[name]) > 1]


def choose(shapes: Shapes, variable: str | None) -> str:
    """The name of the array to read: the caller's `variable`, or else the only matrix."""
    if variable in shapes and len(shapes[variable]) == 2:
        return variable
    names = matrices(shapes)
    if not names:
        raise Refusal("it holds no matrix of real numbers")
    if variable is None and len(names) == 1:
        return names[0]
    raise which_one(shapes, "it holds")


def which_one(shapes: Shapes, preface: str) -> Refusal:
    """The refusal that lists the matrices after the preface, and says how to read each."""
    names = matrices(shapes)[:MOST_CHOICES]
    listed = ", ".join(f"{name!r} ({shapes[name][0]} x {shapes[name][1]})" for name in names)
    advice = [Advice(f"For {name}", {"variable": name}) for name in names]
    return Refusal(f"{preface} {listed}; choose one", *advice)


def whole(array: NDArray[Any]) -> Ints:
    """The numbers of a binary file as integers."""
    with np.errstate(all="ignore"):  # damaged bytes may be any float
        good = np.abs(array.astype(float)) <= MAX_EXACT_FLOAT  # false for NaN too
        if array.dtype.kind == "f":
            good &= array == np.floor(array)
    if not good.all():
        raise Refusal(f"its arrays must hold whole numbers up to 2^53, got {array[~good].flat[0]}")
    return array.astype(np.int64)


def owners(start: Ints, lists: int, count: int) -> Ints:
    """The list to which each of `count` entries belongs, from where each list starts.

    >>> owners(np.array([0, 2, 2, 3]), lists=3, count=3)
    array([0, 0, 2])
    """
    spans_all = len(start) == lists + 1 and start[0] == 0 and start[-1] == count
    if not spans_all or (start[1:] < start[:-1]).any():
        raise Refusal("its array 'indptr' does not fit its shape and indices")
    return np.arange(lists).repeat(np.diff(start))


def check_places(rows: Ints, columns: Ints, count: int, m: int, n: int) -> None:
    """Refuse indices that are too few or out of range."""
    for name, indices, size in ("row", rows, m), ("column", columns, n):
        if len(indices) != count:
            raise Refusal(f"it has {count} values but {len(indices)} {name} indices")
        outside = indices[(indices < 0) | (indices >= size)]
        if len(outside):
            raise Refusal(f"{name} index {outside[0]} is outside 0 to {size - 1}")


def sparse_listing(
    shape: tuple[int, int], rows: Ints, columns: Ints, values: Ints, claims: list[Claim]
) -> Listing:
    """The entries of a sparse matrix from a file, which has no lines to name."""
    check_places(rows, columns, len(values), *shape)
    return Listing(shape, rows, columns, values, np.zeros_like(rows), claims)
