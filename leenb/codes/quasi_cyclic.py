"""Codes whose H is made of circulant blocks."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from leenb import _checks
from leenb._checks import MAX_LENGTH, Ints, Seed
from leenb.codes.code import Code, check_size, random_units
from leenb.refusals import Refusal


class _Cells(NamedTuple):
    """A table whose cells are numbers or lists of numbers.

    Attributes:
        counts: how many numbers each cell holds, row by row.
        numbers: all of them, in that order. They may be Python integers of any size.
    """

    shape: tuple[int, int]
    counts: Ints
    numbers: NDArray[Any]


def quasi_cyclic_code(
    shifts: Iterable[Any], size: int, q: int, seed: Seed = None, *, labels: Iterable[Any] | None = None
) -> Code:
    """The code whose H is made of circulant blocks, as standards and cryptosystems give it.

    Args:
        shifts: a table with a cell for each block. A shift s puts the entry of row i in column
            (i + s) modulo `size`, −1 is a block of zeros, and a list of shifts is the sum of their circulants.
        size: the number of rows and of columns in a block.
        q: the modulus.
        seed: draws a unit for each circulant, row by row. Without a seed or labels, all entries are 1.
        labels: each circulant's entry, in a table like `shifts`. A single number also serves a whole sum.

    >>> quasi_cyclic_code([[1, -1, [0, 2]]], size=3, q=7, labels=[[4, 0, [1, -1]]]).H.toarray()
    array([[0, 4, 0, 0, 0, 0, 1, 0, 6],
           [0, 0, 4, 0, 0, 0, 6, 1, 0],
           [4, 0, 0, 0, 0, 0, 0, 6, 1]])
    """
    size = _checks.integer("size", size, 1, MAX_LENGTH)
    q = _checks.modulus(q)
    table = _cells("shifts", shifts)
    if (table.numbers < -1).any():
        raise Refusal(f"shifts must be at least 0, or -1 for a block of zeros, got {table.numbers.min()}")

    # From here on, arrays have an entry for each circulant.
    m, n = table.shape
    present = table.numbers >= 0
    shift = _checks.symbols("shifts", table.numbers[present], size)
    block = np.arange(m * n).repeat(table.counts)[present]
    check_size(m * size, n * size, len(shift) * size)
    _refuse_repeated_shifts(block, shift, size, n)

    if labels is not None and seed is not None:
        raise Refusal("give labels, or a seed to draw them, but not both")
    if labels is not None:
        label = _label_of_each_shift(labels, table, q)[present]
    elif seed is not None:
        label = random_units(len(shift), q, None, seed)
    else:
        label = np.ones_like(shift)

    block_row, block_column = np.divmod(block[:, None], n)
    within = np.arange(size)
    rows = block_row * size + within
    columns = block_column * size + (within + shift[:, None]) % size
    places = (rows.ravel(), columns.ravel())
    return Code(sparse.coo_array((label.repeat(size), places), (m * size, n * size)), q)


def _refuse_repeated_shifts(block: Ints, shift: Ints, size: int, blocks_per_row: int) -> None:
    circulants, copies = np.unique(block * size + shift, return_counts=True)
    repeated = circulants[copies > 1]
    if len(repeated):
        cell, twice = divmod(repeated[0], size)
        row, column = divmod(cell, blocks_per_row)
        raise Refusal(f"shifts[{row}][{column}] holds the shift {twice} twice, modulo size={size}")


def _label_of_each_shift(labels: Iterable[Any], shifts: _Cells, q: int) -> Ints:
    table = _cells("labels", labels)
    shared = table.counts == 1  # one label for all the shifts of its cell
    if table.shape != shifts.shape or not (shared | (table.counts == shifts.counts)).all():
        m, n = shifts.shape
        raise Refusal(f"labels must be a {m} x {n} table like shifts, with a label for each shift")
    uses = np.where(shared, shifts.counts, 1).repeat(table.counts)
    return _checks.symbols("labels", table.numbers, q).repeat(uses)


def _cells(name: str, table: Any) -> _Cells:
    if hasattr(table, "__array__"):
        table = np.asarray(table)
        if table.ndim == 2 and table.dtype.kind in "iu":  # from a file, so maybe too large for lists
            return _Cells(table.shape, np.ones(table.size, np.int64), table.ravel())
    try:
        rows = [[_as_list(cell) for cell in row] for row in table]
    except TypeError:
        raise TypeError(f"{name} must be a table, a list of rows such as [[0, 1, -1], [2, -1, 0]]") from None
    widths = sorted({len(row) for row in rows})
    if len(widths) != 1 or not widths[0]:
        raise Refusal(f"{name} must have rows of one length, and not be empty, got lengths {widths}")
    cells = [cell for row in rows for cell in row]
    counts = np.array([len(cell) for cell in cells])
    return _Cells((len(rows), widths[0]), counts, _whole_numbers(name, cells))


def _as_list(cell: Any) -> list[Any]:
    return list(cell) if np.iterable(cell) else [cell]


def _whole_numbers(name: str, cells: list[list[Any]]) -> NDArray[Any]:
    """The numbers in the cells as Python integers, which neither overflow nor round."""
    numbers = [number for cell in cells for number in cell]
    others = [number for number in numbers if not isinstance(number, int | np.integer)]
    if _checks.symbols(name, others, 2).ndim != 1:
        raise Refusal(f"each cell of {name} must be a number or a list of numbers")
    return np.array([int(number) for number in numbers], object)
