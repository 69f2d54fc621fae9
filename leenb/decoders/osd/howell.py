"""Howell's form of H x = s, which is to the ring Z_q what the echelon form is to a field.

Each pivot divides q, and any values of the later columns that satisfy the later rows can be continued. So going
back from the last column, a column without a pivot is free, one with a pivot d has d solutions, and none is a
dead end. A pivot of 1 is alone in its column.
"""

import functools
import threading
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Bytes, Ints
from leenb._compiled.jit import helper, lean_kernel
from leenb._threads import check_cancel
from leenb.codes import Code

_ENTRIES_PER_CALL = 10**8  # a fraction of a second of elimination, after which Ctrl-C and `cancel` are heard
_ROWS_PER_COPY = 64  # of the transposition, for the same reason


class HowellForm(NamedTuple):
    """A reduced system that has a solution."""

    columns: Any  # int32 [n, rank] the matrix, transposed
    pivots: Ints  # [rank] the column of each row's pivot
    right_side: Any  # int32 [rank]


def howell_form(
    code: Code, column_of: Ints, syndrome: Bytes, cancel: threading.Event | None
) -> HowellForm | None:
    """Reduce H x = `syndrome`, with symbol v moved to `column_of[v]`. None if it has no solution."""
    m, n = code.H.shape
    spare_rows = min(n, m * code.q.bit_length())  # each pivot above 1 adds a row
    matrix = np.zeros((m + spare_rows, n + 1), np.int32)
    checks = np.repeat(np.arange(m), code.check_degrees)
    matrix[checks, column_of[code.H.indices]] = code.H.data
    matrix[:m, n] = syndrome

    pivots = np.empty(n, np.int64)
    rows = m
    rank = 0
    done = 0
    while done < n and rank < rows:
        check_cancel(cancel)
        stop = min(done + _ENTRIES_PER_CALL // (rows * n) + 1, n)
        rows, rank = _eliminate(matrix, rows, rank, done, stop, _normalisers(code.q), pivots)
        done = stop
    if matrix[rank:rows, n].any():  # a row that says 0 = s
        return None
    return HowellForm(_transposed(matrix[:rank, :n], cancel), pivots[:rank], matrix[:rank, n])


def _transposed(matrix: Any, cancel: threading.Event | None) -> Any:
    columns = np.empty(matrix.shape[::-1], np.int32)
    for first in range(0, len(matrix), _ROWS_PER_COPY):
        check_cancel(cancel)
        rows = slice(first, first + _ROWS_PER_COPY)
        columns[:, rows] = matrix[rows].T
    return columns


@functools.lru_cache(maxsize=4)
def _normalisers(q: int) -> Ints:
    """For each a in Z_q, a unit that turns it into gcd(a, q)."""
    ring = np.arange(q)
    divisors = np.gcd(ring, q)
    units = ring[divisors == 1]
    products = np.outer(ring, units) % q
    fits = products == divisors[:, None] % q
    return units[fits.argmax(axis=1)]


@helper
def combine(row: Any, times: int, other: Any, plus: int, q: int) -> None:
    """row = times · row + plus · other, modulo q. The quotient is taken in float32, so that the loop vectorises."""
    a = np.int32(times)
    b = np.int32(plus)
    modulus = np.int32(q)
    inverse = np.float32(1 / q)
    for i in range(len(row)):
        value = np.int32(a * row[i] + b * other[i])
        quotient = np.int32((np.float32(value) + np.float32(0.5)) * inverse)
        row[i] = value - modulus * quotient


@helper
def _clear(row: Any, pivot_row: Any, normalisers: Ints) -> None:
    """Make the row's first entry 0 by Euclid's algorithm, which leaves the gcd at the head of the pivot's row."""
    q = len(normalisers)
    while row[0]:
        if pivot_row[0]:
            combine(row, 1, pivot_row, q - row[0] // pivot_row[0], q)
        if row[0]:
            for j in range(len(row)):
                pivot_row[j], row[j] = row[j], pivot_row[j]
            combine(pivot_row, normalisers[pivot_row[0]], pivot_row, 0, q)


@lean_kernel
def _eliminate(
    matrix: Any, rows: int, rank: int, first: int, stop: int, normalisers: Ints, pivots: Ints
) -> tuple[int, int]:
    """Reduce columns `first` to `stop` − 1. Returns how many rows are then in use, and how many have a pivot."""
    q = len(normalisers)
    for j in range(first, stop):
        if rank == rows:
            break
        pivot_row = matrix[rank, j:]
        combine(pivot_row, normalisers[pivot_row[0]], pivot_row, 0, q)
        for i in range(rank + 1, rows):
            if matrix[i, j]:
                _clear(matrix[i, j:], pivot_row, normalisers)
        pivot = pivot_row[0]
        if pivot == 0:
            continue
        if pivot == 1:
            for i in range(rank):
                if matrix[i, j]:
                    combine(matrix[i, j:], 1, pivot_row, q - matrix[i, j], q)
        else:  # the multiple of this row that has no pivot still binds the later columns
            combine(matrix[rows, j:], 0, pivot_row, q // pivot, q)
            rows += 1
        pivots[rank] = j
        rank += 1
    return rows, rank
