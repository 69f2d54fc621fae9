"""Signs that a table which nobody has described is not H. docs/formats.md lists them.

A false alarm costs the caller one more argument. A sign that is missed puts a wrong code in their hands.
"""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Ints
from leenb.files import notes
from leenb.files.cells import DIGITS_ONLY_FOR_SMALL_Q, refusal_at
from leenb.files.listing import Listing
from leenb.files.text import NumberRows

# Short runs such as 1 2 3 4 are common in small examples, which people type with spaces.
_SHORTEST_HEADINGS_IN_CSV = 3
_SHORTEST_HEADINGS_IN_TEXT = 6
_FEWEST_ASCENTS = 6  # that are no longer chance
_COVERED_SHARE = 3 / 4  # of the columns, that lists of positions name at least
_NUMBER_IN_WORDS = re.compile(r"(?<![^\Wx])\d{1,15}")
_AS_ONE_LIST = "write the entries as Matrix(rows, columns, [entries])"


def counts_up(numbers: NDArray[Any]) -> bool:
    """Whether the numbers are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(np.array_equal(numbers, start + np.arange(len(numbers))) for start in (0, 1))


def refuse_margins(text: NumberRows, matrix: Ints, line: int) -> None:
    """Refuse a table whose first row may be headings, or whose first column may be row numbers."""
    m, n = matrix.shape
    shortest = _SHORTEST_HEADINGS_IN_CSV if text.indents else _SHORTEST_HEADINGS_IN_TEXT
    if m > 1 and n >= shortest and counts_up(matrix[0]):
        raise refusal_at(line, "this row counts up, so it may or may not be part of H")
    if m >= shortest and counts_up(matrix[:, 0]):
        raise refusal_at(line, "the first column counts up, so it may or may not be part of H")


def refuse_other_shapes(text: NumberRows, matrix: Ints, line: int) -> None:
    """Refuse a table whose lines may not be the rows of H."""
    m, n = matrix.shape
    _refuse_leading_size(text, m, n, line)
    if _mentions_other_shape(text, m, n) or (text.brackets and text.brackets.wrapped):
        cause = "this looks like all entries in one list, whose lines are not the rows of H"
        raise refusal_at(line, f"{cause}. If so, {_AS_ONE_LIST}")
    if text.brackets:
        return
    if n == 1:
        cause = f"unsupported layout: each line holds one number, and {DIGITS_ONLY_FOR_SMALL_Q}"
        raise refusal_at(line, f"{cause}. If these are such rows, put spaces between the entries")
    if _like_coordinates(text, matrix):
        raise refusal_at(
            line,
            "unsupported layout: this looks like a list of positions. If each line gives the row and the column of "
            "one entry, from 1, begin the file with the line '%%MatrixMarket matrix coordinate "
            f"{'pattern' if n == 2 else 'integer'} general', and one with the numbers of rows, columns and entries",
        )


def _refuse_leading_size(text: NumberRows, m: int, n: int, line: int) -> None:
    if len(text.values) < 2:
        return
    a, b = text.values[:2].tolist()
    cause = f"{a} and {b} may be the size of H"
    if m == 1 and min(a, b) > 1 and a * b == n - 2:
        raise refusal_at(line, f"{cause}; if so, {_AS_ONE_LIST}")
    if n in (2, 3) and m > 2 and {a, b} == {m - 1, n}:
        raise refusal_at(line, f"{cause}; if so, start the line with #")


def _mentions_other_shape(text: NumberRows, m: int, n: int) -> bool:
    """Whether two numbers in a row, in the comments, are another shape with as many entries."""
    mentioned = map(int, _NUMBER_IN_WORDS.findall(notes.joined(text.notes)))
    shapes = [(a, b) for a, b in itertools.pairwise(mentioned) if a * b == m * n]
    return any(min(shape) > 1 and m not in shape for shape in shapes)


def _like_coordinates(text: NumberRows, matrix: Ints) -> bool:
    """Whether the table may be Matrix Market without its banner, or Octave's text for a sparse matrix."""
    m, n = matrix.shape
    if "type: sparse" in notes.joined(text.notes):
        return True
    narrow_and_tall = n <= 3 and m > 2 * n
    announces_its_length = n == 3 and matrix[0, 2] == m - 1 > 2
    return bool(narrow_and_tall or (announces_its_length and (matrix[:, :2] > 0).all()))


def like_shifts(table: Listing, q: int | None) -> bool:
    """Whether −1 may stand for zero: it is the least entry, and makes no sense or is too common to be one."""
    entries, counts = np.unique(table.values, return_counts=True)
    if entries[0] != -1:
        return False
    minus_ones = counts[0]
    zeros = table.shape[0] * table.shape[1] - len(table.values)
    if q == 2:
        return True
    if q is None and (entries[-1] <= 1 or minus_ones >= zeros):
        return True
    return bool(minus_ones > counts[1:].max(initial=zeros))


def like_positions(table: Listing, q: int | None) -> bool:
    """Whether the rows can be lists of positions, and also ascend or are unfit to be H.

    Many a small matrix can be read as such lists, so that alone is no sign.
    """
    m, n = table.shape
    values = table.values
    if m == 1 or not _can_be_positions(table):
        return False
    steps_in_rows = np.diff(values)[np.diff(table.rows) == 0]
    if len(steps_in_rows) >= _FEWEST_ASCENTS and (steps_in_rows > 0).all():
        return True
    largest = values.max()
    unfit = q is None or largest >= q or m > 2 * n
    covers_columns = largest > n and len(np.unique(values)) >= _COVERED_SHARE * largest
    has_no_zeros = len(values) == m * n
    return bool(unfit and (covers_columns or has_no_zeros))


def _can_be_positions(table: Listing) -> bool:
    """A list has no negative number and repeats none. It holds at most one zero, or has its zeros at the end."""
    m, n = table.shape
    if table.values.min() < 0:
        return False
    nonzeros_in_row = np.bincount(table.rows, minlength=m)[table.rows]
    has_several_zeros = nonzeros_in_row < n - 1
    follows_a_zero = table.columns >= nonzeros_in_row
    if (has_several_zeros & follows_a_zero).any():
        return False
    sorted_in_rows = table.values[np.lexsort((table.values, table.rows))]
    same_row = np.diff(table.rows) == 0
    return not (np.diff(sorted_in_rows)[same_row] == 0).any()
