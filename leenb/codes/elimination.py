"""Elimination and back substitution modulo a prime power. `leenb.codes.nullspace` explains the method.

Sums are reduced only when they are read: 2^20 products of numbers below 2^20 fit in 64 bits. A factor passes
through uint32 to tell the compiler that a 32-bit multiplication will do.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Ints
from leenb._compiled.jit import helper, inlined, kernel

_COLUMN = 0  # the two fields of a link in a stack
_BELOW = 1


@helper
def _inverse(unit: int, modulus: int) -> int:
    """By Euclid's algorithm, in which a ≡ x · unit and b ≡ y · unit throughout."""
    a, b = unit, modulus
    x, y = 1, 0
    while b:
        quotient = a // b
        a, b = b, a - quotient * b
        x, y = y, x - quotient * y
    return x % modulus


@inlined
def _push(column: int, degree: int, top: Ints, links: Ints, used: int) -> int:
    """Put a column on the stack of its degree. Returns how many links are then in use."""
    links[used, _COLUMN] = column
    links[used, _BELOW] = top[degree]
    top[degree] = used
    return used + 1


@inlined
def _last_unit(first: int, end: int, rows: Ints, entries: Ints, dropped: Ints, prime: int) -> int:
    """The last of these slots with a unit in a row that remains, or −1."""
    for slot in range(end - 1, first - 1, -1):
        if not dropped[rows[slot]] and entries[slot] % prime:
            return slot
    return -1


@kernel
def triangulate(
    row_start: Ints, columns: Ints, column_start: Ints, rows: Ints, entries: Ints, prime: int, modulus: int
) -> Ints:
    """Triples (row, column, inverse of that entry), such that no row meets the column of an earlier triple.

    Greedy: take a column that meets the fewest remaining rows, pivot on a unit in it, and drop those rows.
    The dropped rows that are no pivot are left to the dense elimination.

    The matrix comes twice: row by row in `row_start` and `columns`, and column by column in `column_start`, `rows`
    and `entries`. A column's `degree` counts the remaining rows that it meets.

    There is a linked stack of columns for each degree, which link 0 ends. A column whose degree falls is pushed
    again, and its old link is skipped when it comes up.
    """
    m = len(row_start) - 1
    n = len(column_start) - 1
    pivots = np.empty((min(m, n), 3), np.int64)
    dropped = np.zeros(m, np.int64)
    degree = np.zeros(n, np.int64)
    top = np.zeros(m + 2, np.int64)
    links = np.empty((1 + n + len(rows), 2), np.int64)
    used = 1
    for column in range(n):
        degree[column] = column_start[column + 1] - column_start[column]
        used = _push(column, degree[column], top, links, used)

    count = 0
    lowest = 1
    while lowest <= m:
        link = top[lowest]
        if link == 0:
            lowest += 1
            continue
        column = links[link, _COLUMN]
        top[lowest] = links[link, _BELOW]
        if degree[column] != lowest:
            continue
        slot = _last_unit(column_start[column], column_start[column + 1], rows, entries, dropped, prime)
        if slot < 0:
            degree[column] = 0  # it has no unit and can gain none, so it is never pushed again
            continue
        pivots[count, 0] = rows[slot]
        pivots[count, 1] = column
        pivots[count, 2] = _inverse(entries[slot], modulus)
        count += 1
        for row in rows[column_start[column] : column_start[column + 1]]:
            if dropped[row]:
                continue
            dropped[row] = 1
            for other in columns[row_start[row] : row_start[row + 1]]:
                if degree[other] > 0:
                    degree[other] -= 1
                    used = _push(other, degree[other], top, links, used)
                    lowest = max(1, min(lowest, degree[other]))
    return pivots[:count]


@kernel
def substitute(row: Ints, start: Ints, columns: Ints, entries: Ints, pivots: Ints, modulus: int) -> None:
    """Clear the pivot columns from a dense row, with the sparse triangular rows, whose pivots are 1."""
    for i in range(len(pivots)):
        if row[pivots[i]]:
            factor = row[pivots[i]] % modulus
            for slot in range(start[i], start[i + 1]):
                row[columns[slot]] -= factor * entries[slot]


@kernel
def reduce(row: Ints, echelon: NDArray[Any], pivots: Ints, modulus: int) -> None:
    """Clear the pivot columns from a dense row, with the dense echelon rows, whose pivots are 1."""
    for i in range(len(pivots)):
        factor = np.uint32(-row[pivots[i]] % modulus)
        if factor:
            for j in range(len(row)):
                row[j] += np.int64(factor) * np.int64(echelon[i, j])


@kernel
def solve_dense(words: Ints, echelon: NDArray[Any], pivots: Ints, moduli: Ints) -> None:
    """Add to each word's pivot symbols, last first, what makes row i vanish modulo `moduli[i]`."""
    for i in range(len(pivots) - 1, -1, -1):
        for word in range(len(words)):
            total = np.int64(0)
            for j in range(words.shape[1]):
                total += np.int64(np.uint32(words[word, j])) * np.int64(echelon[i, j])
            words[word, pivots[i]] += -total % moduli[i]


@kernel
def solve_sparse(words: Ints, start: Ints, columns: Ints, entries: Ints, pivots: Ints, modulus: int) -> None:
    """Fill in each word's pivot symbols, which are 0, last first."""
    for word in range(len(words)):
        for i in range(len(pivots) - 1, -1, -1):
            total = 0
            for slot in range(start[i], start[i + 1]):
                total += entries[slot] * words[word, columns[slot]]
            words[word, pivots[i]] = -total % modulus
