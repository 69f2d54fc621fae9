"""MacKay's alist, binary and q-ary: sizes, degrees, each column's entries, and then each row's.

So an alist has n + m *lists*, the columns' and then the rows', and each edge stands in two of them.
"""

import itertools
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
from scipy import sparse

from leenb._checks import Ints
from leenb.codes.code import Code, check_size
from leenb.files import kaiserslautern, notes
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, first
from leenb.files.notes import Claim
from leenb.files.request import Request
from leenb.files.text import NumberRows
from leenb.refusals import Refusal

# Padding is left out where it would swamp the file: a few heavy lists among many light ones.
_MAX_PADDING_FACTOR = 10
_HARMLESS_PADDING = 10**6


def recognises(text: NumberRows) -> bool:
    """Whether the text begins like an alist, with `n m` or `n m q` and then two numbers."""
    widths = text.widths
    if text.brackets or widths[0] not in (2, 3):
        return False
    if notes.stated_shape(text.notes) == (len(text), widths[0]):
        return False
    n, m, *_ = text.row(0)
    if not text.rectangular:
        has_largest_degrees = widths[1] == 2
        is_kaiserslautern = widths[1] == n > 3
        return min(n, m) > 0 and bool(has_largest_degrees or is_kaiserslautern)
    if widths[0] == 2 and len(text) <= 2:  # perhaps cut short before the degrees
        dv, dc = text.row(1) if len(text) == 2 else (1, n)
        return n > m > 1 and 0 < dv <= m and dv < dc <= n
    # Only the alist of a 2 x 2 matrix has two numbers on every line.
    return (n, m) == (2, 2) and widths.tolist() == [2] * 8 and 0 <= text.values.min() <= 1


def header(text: NumberRows) -> tuple[int, int, int]:
    """n, m and q from the first line."""
    n, m, *stated_q = text.row(0)
    try:
        check_size(m, n)
    except Refusal as refusal:
        raise refusal.within(f"line {text.lines[0]}") from None
    return n, m, stated_q[0] if stated_q else 2


def read(text: NumberRows, request: Request) -> Listing:
    """Both halves are read and must agree. Lists may be padded with index 0, and wrapped over lines."""
    n, m, q = header(text)
    if len(text) > 1 and text.widths[1] != 2:
        return kaiserslautern.read(text, n, m, q)
    degrees = _degrees(text, n, m)
    indices, labels, lines = _entries(text, degrees, n)
    owners = np.arange(n + m).repeat(degrees)
    _check_indices(owners, indices, lines, n, m)

    claims = [Claim(q, "alist", text.lines[0]), *notes.claims(text.notes)]
    front = slice(len(owners) // 2)
    back = slice(len(owners) // 2, None)
    by_column = Listing((m, n), indices[front], owners[front], labels[front], lines[front], claims)
    by_row = Listing((m, n), owners[back] - n, indices[back], labels[back], lines[back], claims)
    _compare(by_column, by_row)
    by_column.transposed = _gives_rows_first(text, n, m, request)
    if 0 in labels:
        line = lines[first(labels == 0)]
        by_column.exponents = f"line {line}: an edge has the value 0, so the values must be exponents"
    return by_column


def write(code: Code, file: BinaryIO) -> None:
    """Write a padded alist. Many readers know no comments, so there is one only if needed, and at the end."""
    binary = code.q == 2
    _write_line(file, [code.n, code.m] if binary else [code.n, code.m, code.q])
    _write_line(file, [code.variable_degrees.max(), code.check_degrees.max()])
    _write_line(file, code.variable_degrees.tolist())
    _write_line(file, code.check_degrees.tolist())
    _write_lists(file, code.H.tocsc(), binary)
    _write_lists(file, code.H, binary)
    if notes.has_other_field(code.q) or code.m > code.n:
        file.write(f"# {notes.caption(code)}\n".encode())


def _name(index: int | np.integer, n: int) -> str:
    """The name of one of the n + m lists."""
    return f"column {index + 1}" if index < n else f"row {index - n + 1}"


def _degrees_start(text: NumberRows) -> int:
    """How many numbers precede the degrees: those of the first line, and the two largest degrees."""
    return int(text.widths[0]) + 2


def _degrees(text: NumberRows, n: int, m: int) -> Ints:
    """The length of each list."""
    start = _degrees_start(text)
    end = start + n + m
    if len(text.values) < end:
        raise refusal_at(text.lines[-1], f"the alist is cut short before the end of its {n} + {m} degrees")
    if end not in text.start:  # they end within a line
        row, count = (2, n) if text.widths[2] != n else (3, m)
        raise refusal_at(text.lines[row], f"expected {count} degrees, found {text.widths[row]}")
    degrees = text.values[start:end]
    dv, dc = text.row(1)
    largest = np.repeat([min(dv, m), min(dc, n)], [n, m])
    impossible = (degrees < 0) | (degrees > largest)
    if impossible.any():
        i = first(impossible)
        cause = f"{_name(i, n)} has degree {degrees[i]}, outside 0 to {largest[i]}"
        raise refusal_at(int(text.line_of(start + i)), cause)
    edges = int(degrees[:n].sum())
    if edges != degrees[n:].sum():
        cause = f"the row degrees sum to {degrees[n:].sum()}, but the column degrees to {edges}"
        raise refusal_at(int(text.line_of(start + n)), cause)
    check_size(m, n, edges)
    return degrees


def _entries(text: NumberRows, degrees: Ints, n: int) -> tuple[Ints, Ints, Ints]:
    """The index from 0, the label and the line of each entry of the lists, without the padding."""
    start = _degrees_start(text) + len(degrees)
    has_labels = text.widths[0] == 3
    if has_labels:
        odd = (text.widths % 2 == 1) & (text.start[:-1] >= start)
        if odd.any():
            cause = "an odd count of numbers, where a q-ary alist has index value pairs"
            raise refusal_at(text.lines[first(odd)], cause)
    places = np.arange(start, len(text.values), 2 if has_labels else 1)
    places = places[text.values[places] != 0]
    lines = text.line_of(places)
    if len(places) != degrees.sum():
        raise _wrong_count(text, lines, degrees, n)
    labels = text.values[places + 1] if has_labels else np.ones_like(places)
    return text.values[places] - 1, labels, lines


def _wrong_count(text: NumberRows, lines: Ints, degrees: Ints, n: int) -> Refusal:
    """Find the first line whose number of entries is not its degree."""
    filled_lines, counts = np.unique(lines, return_counts=True)
    filled_lists = np.flatnonzero(degrees)
    for line, count, owner in zip(filled_lines, counts, filled_lists, strict=False):
        if count != degrees[owner]:
            cause = f"{_name(owner, n)} has degree {degrees[owner]} but lists {count} (indices count from 1)"
            if line == text.lines[-1]:
                cause += ": the alist may be cut short"
            return refusal_at(line, cause)
    if len(lines) > degrees.sum():
        return refusal_at(lines[degrees.sum()], "more numbers follow the last row")
    missing = filled_lists[len(filled_lines)]
    return refusal_at(text.lines[-1], f"the alist is cut short after this line, before {_name(missing, n)}")


def _check_indices(owners: Ints, indices: Ints, lines: Ints, n: int, m: int) -> None:
    bounds = np.where(owners < n, m, n)
    outside = (indices < 0) | (indices >= bounds)
    if outside.any():
        i = first(outside)
        cause = f"{_name(owners[i], n)} lists index {indices[i] + 1}, outside 1 to {bounds[i]}"
        raise refusal_at(lines[i], cause)


def _compare(by_column: Listing, by_row: Listing) -> None:
    """Sort both halves, and refuse the first entry in which they differ."""
    column_order = np.argsort(by_column.places)
    row_order = np.argsort(by_row.places)
    differ = by_column.places[column_order] != by_row.places[row_order]
    differ |= by_column.values[column_order] != by_row.values[row_order]
    if not differ.any():
        return
    i = column_order[first(differ)]
    j = row_order[first(differ)]
    # Of two different places, the earlier is the one that the other half lacks.
    if by_column.places[i] <= by_row.places[j]:
        there = by_row.values[j] if by_column.places[i] == by_row.places[j] else "missing"
        raise _disagreement(by_column, i, str(there), by_row.lines[by_row.rows == by_column.rows[i]])
    raise _disagreement(by_row, j, "missing", by_column.lines[by_column.columns == by_row.columns[j]])


def _disagreement(half: Listing, i: int, there: str, lines_there: Ints) -> Refusal:
    place = f"row {half.rows[i] + 1}, column {half.columns[i] + 1}"
    where = f"line {lines_there[0]}" if len(lines_there) else "the other half"
    cause = f"the two halves of the alist disagree: {place} is {half.values[i]} here, but {there} on {where}"
    return refusal_at(half.lines[i], cause)


def _gives_rows_first(text: NumberRows, n: int, m: int, request: Request) -> bool:
    """Whether a comment says so. An alist with more rows than columns must say which it is, or the caller must."""
    shape = notes.stated_shape(text.notes)
    settled = shape in ((m, n), (n, m)) or request.transpose or request.layout
    if m > n and not settled:
        cause = f"{n} columns and {m} rows, so this alist may give the rows first, as Radford Neal's tools do"
        raise refusal_at(text.lines[0], cause)
    return shape == (n, m) and n != m


def _write_line(file: BinaryIO, numbers: Iterable[int]) -> None:
    line = " ".join(map(str, numbers))
    file.write(f"{line}\n".encode())


def _write_lists(file: BinaryIO, half: sparse.csr_array | sparse.csc_array, binary: bool) -> None:
    """A line for each row of a csr matrix, or for each column of a csc matrix."""
    numbers_per_entry = 1 if binary else 2
    indices = half.indices + 1
    numbers = indices if binary else np.column_stack([indices, half.data]).ravel()
    degrees = np.diff(half.indptr)
    width = max(1, int(degrees.max())) * numbers_per_entry
    if width * len(degrees) > _MAX_PADDING_FACTOR * len(numbers) + _HARMLESS_PADDING:
        width = 0
    starts = (numbers_per_entry * half.indptr).tolist()
    for start, stop in itertools.pairwise(starts):
        padding = [0] * (width - (stop - start))
        _write_line(file, numbers[start:stop].tolist() + padding)
