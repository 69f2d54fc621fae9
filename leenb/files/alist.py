"""MacKay's alist, binary and q-ary: sizes, degrees, each column's entries, and then each row's.

Kaiserslautern's files for codes over a field have the sizes, the degrees and only the rows.
"""

from typing import BinaryIO

import numpy as np

from leenb._checks import Ints
from leenb.codes.code import Code, check_size
from leenb.files.listing import (
    INSIST,
    Claim,
    Listing,
    Request,
    caption,
    claims,
    has_other_field,
    stated_shape,
)
from leenb.files.text import Table, problem


def recognises(table: Table) -> bool:
    """Whether the table begins like an alist, with `n m` or `n m q` and then two numbers."""
    widths = table.widths
    if table.bracketed or widths[0] not in (2, 3) or stated_shape(table.notes) == (len(widths), widths[0]):
        return False
    n, m, *_ = table.row(0)
    if (widths != widths[0]).any():
        return min(n, m) > 0 and (widths[1] == 2 or widths[1] == n > 3)
    if widths[0] == 2 and len(widths) <= 2:  # perhaps cut short before the degrees
        dv, dc = table.row(1) if len(widths) == 2 else (1, n)
        return n > m > 1 and 0 < dv <= m and dv < dc <= n
    return (n, m) == (2, 2) and table.widths.tolist() == [2] * 8 and 0 <= table.values.min() <= 1


def header(table: Table) -> tuple[int, int, int]:
    """n, m and q from the first line."""
    n, m, q = [*table.row(0), 2][:3]
    try:
        check_size(m, n)
    except ValueError as error:
        raise problem(table.lines[0], str(error)) from None
    return n, m, q


def read(table: Table, request: Request) -> Listing:
    """Both halves are read and must agree. Lists may be padded with index 0, and wrapped over lines."""
    n, m, q = header(table)
    if len(table.widths) > 1 and table.widths[1] != 2:
        return _read_rows(table, n, m, q)
    values, pairs = table.values, bool(table.widths[0] == 3)
    first = table.widths[0] + 2
    body = first + n + m
    if len(values) < body:
        raise problem(table.lines[-1], f"the alist is cut short before the end of its {n} + {m} degrees")
    degrees = values[first:body]
    largest = np.repeat([min(values[first - 2], m), min(values[first - 1], n)], [n, m])
    if body not in table.start:
        row = 2 if table.widths[2] != n else 3
        count = (n, m)[row - 2]
        raise problem(table.lines[row], f"expected {count} degrees, found {table.widths[row]}")
    for i in np.flatnonzero((degrees < 0) | (degrees > largest))[:1]:
        cause = f"{_name(i, n)} has degree {degrees[i]}, outside 0 to {largest[i]}"
        raise problem(int(table.line_of(first + i)), cause)
    edges = int(degrees[:n].sum())
    if edges != degrees[n:].sum():
        cause = f"the row degrees sum to {degrees[n:].sum()}, but the column degrees to {edges}"
        raise problem(int(table.line_of(first + n)), cause)
    check_size(m, n, edges)
    if pairs:
        for row in np.flatnonzero((table.widths % 2 == 1) & (table.start[:-1] >= body))[:1]:
            raise problem(
                table.lines[row], "an odd count of numbers, where a q-ary alist has index value pairs"
            )

    positions = np.arange(body, len(values), 1 + pairs)
    positions = positions[values[positions] != 0]
    lines = table.line_of(positions)
    if len(positions) != 2 * edges:
        raise _wrong_count(table, lines, degrees, n)
    owners, indices = np.arange(n + m).repeat(degrees), values[positions] - 1
    labels = values[positions + 1] if pairs else np.ones(2 * edges, np.int64)
    for i in np.flatnonzero((indices < 0) | (indices >= np.where(owners < n, m, n)))[:1]:
        bound = m if owners[i] < n else n
        raise problem(lines[i], f"{_name(owners[i], n)} lists index {indices[i] + 1}, outside 1 to {bound}")

    stated = [Claim(q, "alist", table.lines[0]), *claims(table.notes)]
    by_column = Listing((m, n), indices[:edges], owners[:edges], labels[:edges], lines[:edges], stated)
    by_row = Listing((m, n), owners[edges:] - n, indices[edges:], labels[edges:], lines[edges:], stated)
    _compare(by_column, by_row)
    shape = stated_shape(table.notes)
    by_column.transposed = shape == (n, m) != (m, n)
    if m > n and shape not in ((m, n), (n, m)) and not request.transpose and not request.layout:
        raise problem(
            table.lines[0],
            f"{n} columns and {m} rows. If this alist gives the rows first, as Radford Neal's tools do, "
            f"pass transpose=True for the {n} x {m} matrix. {INSIST.replace('all of it is H', 'not')}",
        )
    for i in np.flatnonzero(labels == 0)[:1]:
        by_column.exponents = f"line {lines[i]}: an edge has the value 0, so the values must be exponents"
    return by_column


def _read_rows(table: Table, n: int, m: int, q: int) -> Listing:
    """The graph, from `column exponent` pairs, or from all rows' columns and then all rows' exponents."""
    sized = table.widths[:3].tolist() == [3, n, m]
    degrees, widths = np.array(table.row(2) if sized else []), table.widths[3:]
    paired = np.array_equal(widths, 2 * degrees)
    if not sized or not (paired or np.array_equal(widths, np.tile(degrees, 2))):
        raise problem(
            table.lines[1],
            f"an alist has its two largest degrees here, but there are {table.widths[1]} numbers. Nor does "
            f"the rest fit Kaiserslautern's layout or a .qc file. If line {table.lines[0]} is the size of a "
            "table, start it with #",
        )
    rows = np.arange(m).repeat(degrees)
    columns = table.values[table.start[3] :][:: 1 + paired][: len(rows)]
    columns = columns - (columns.min() > 0 and table.row(1)[0] > 0)
    if not 0 <= columns.min() <= columns.max() < n or np.bincount(columns, minlength=n).tolist() != table.row(
        1
    ):
        raise problem(table.lines[1], "these degrees do not fit the columns that the rows list")
    stated, cause = [Claim(q, "alist", table.lines[0])], "it is in Kaiserslautern's layout, with exponents"
    return Listing((m, n), rows, columns, np.ones_like(rows), table.lines[3 + rows], stated, cause)


def _name(index: int | np.integer, n: int) -> str:
    return f"column {index + 1}" if index < n else f"row {index - n + 1}"


def _wrong_count(table: Table, lines: Ints, degrees: Ints, n: int) -> ValueError:
    """Find the first line whose number of entries is not its degree."""
    numbers, counts = np.unique(lines, return_counts=True)
    for line, count, owner in zip(numbers, counts, np.flatnonzero(degrees), strict=False):
        if count != degrees[owner]:
            cause = f"{_name(owner, n)} has degree {degrees[owner]} but lists {count} (indices count from 1)"
            return problem(line, cause + ": the alist may be cut short" * bool(line == table.lines[-1]))
    if len(lines) > degrees.sum():
        return problem(lines[degrees.sum()], "more numbers follow the last row")
    missing = np.flatnonzero(degrees)[len(numbers)]
    return problem(table.lines[-1], f"the alist is cut short after this line, before {_name(missing, n)}")


def _compare(by_column: Listing, by_row: Listing) -> None:
    places = [half.rows * half.shape[1] + half.columns for half in (by_column, by_row)]
    left, right = np.argsort(places[0]), np.argsort(places[1])
    differ = (places[0][left] != places[1][right]) | (by_column.values[left] != by_row.values[right])
    for i, j in zip(left[differ][:1], right[differ][:1], strict=True):
        half, other, k = (by_column, by_row, i) if places[0][i] <= places[1][j] else (by_row, by_column, j)
        owner = other.rows == half.rows[k] if other is by_row else other.columns == half.columns[k]
        where = f"line {other.lines[owner][0]}" if owner.any() else "the other half"
        same = places[0][i] == places[1][j]
        raise problem(
            half.lines[k],
            f"the two halves of the alist disagree: row {half.rows[k] + 1}, column {half.columns[k] + 1} is "
            f"{half.values[k]} here, but {by_row.values[j] if same else 'missing'} on {where}",
        )


def write(code: Code, file: BinaryIO) -> None:
    """Write a padded alist. Many readers know no comments, so there is one only if needed, and at the end."""
    binary = code.q == 2
    degrees = [code.variable_degrees, code.check_degrees]
    top = [[code.n, code.m] + [code.q] * (not binary), [side.max() for side in degrees]]
    for numbers in [*top, *(side.tolist() for side in degrees)]:
        file.write(f"{' '.join(map(str, numbers))}\n".encode())
    for half, side in zip((code.H.tocsc(), code.H), degrees, strict=True):
        size = 1 if binary else 2
        numbers = np.column_stack([half.indices + 1, half.data][:size]).ravel()
        padded = max(1, int(side.max())) * size
        if padded * len(side) > 10 * len(numbers) + 10**6:  # a few heavy lists among many light ones
            padded = 0
        for start, stop in zip(size * half.indptr[:-1], size * half.indptr[1:], strict=True):
            line = numbers[start:stop].tolist()
            file.write(f"{' '.join(map(str, line + [0] * (padded - len(line))))}\n".encode())
    if has_other_field(code.q) or code.m > code.n:
        file.write(f"# {caption(code)}\n".encode())
