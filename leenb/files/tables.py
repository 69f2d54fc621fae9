"""What a bare table of numbers means: H itself, the shifts of circulants, or the positions of the ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Ints
from leenb.codes.code import check_size
from leenb.files import arrays, lookalikes, positions, quasi_cyclic
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, Remark
from leenb.files.notes import Claim
from leenb.files.request import MARGINS, Request
from leenb.refusals import Advice, Refusal

_BLOCK_CELLS = 2**20


class BareTable(NamedTuple):
    """A rectangle of numbers, what its file says of q, and for a text the line of each row."""

    matrix: NDArray[Any]
    claims: list[Claim]
    text_lines: Ints | None = None

    @property
    def lines(self) -> Ints:
        """The line of each row, which is 0 in a binary file."""
        return np.zeros(len(self.matrix), np.int64) if self.text_lines is None else self.text_lines


def without_margins(table: BareTable, layout: str | None) -> BareTable:
    """The table without the headings and row numbers that the layout names. Those must count up."""
    check_size(*table.matrix.shape)
    has_headings, has_row_numbers = MARGINS.get(layout or "", (False, False))
    top = int(has_headings)
    left = int(has_row_numbers)
    body = table.matrix[top:, left:]
    check_size(*body.shape)
    if has_headings and not lookalikes.counts_up(table.matrix[0, left:]):
        raise refusal_at(table.lines[0], "the first row does not count up from 0 or 1, as headings do")
    if has_row_numbers and not lookalikes.counts_up(table.matrix[top:, 0]):
        raise refusal_at(table.lines[0], "the first column does not count up from 0 or 1, as row numbers do")
    return BareTable(body, table.claims, table.lines[top:])


def read(table: BareTable, request: Request, certain: bool = False) -> Listing:
    """The table as the caller describes it. Without a description it is H, unless it looks like another thing.

    It is `certain` if the file itself says that the table is a matrix.
    """
    if request.lift:
        return quasi_cyclic.lifted(table.matrix, request.lift, table.claims)
    if request.as_positions:
        rows, places, values = _entries(table.matrix, blank=positions.padding(request))
        return positions.listing(rows, places, values, table.lines, table.claims, request)
    rows, columns, values = _entries(table.matrix, blank=0)
    m, n = table.matrix.shape
    listing = Listing((m, n), rows, columns, values, table.lines[rows], table.claims)
    if not request.layout and len(values):
        _doubt(listing, request, certain)
    return listing


def _doubt(listing: Listing, request: Request, certain: bool) -> None:
    """Refuse a table that nobody has described and that may not be H, or remark on it."""
    m, n = listing.shape
    q = request.q or (listing.claims[0].q if listing.claims else None)
    if certain:
        if q in (2, None) and -1 in listing.values:
            as_shifts = Advice("If it is a table of shifts", {"lift": ...}, quasi_cyclic.WITH_THE_SIZE)
            listing.remarks.append(Remark("each -1 became an edge", (as_shifts,)))
        return
    if lookalikes.like_shifts(listing, q):
        raise Refusal("it looks like a table of shifts or exponents, where -1 stands for zero and 0 does not")
    if lookalikes.like_positions(listing, q):
        raise Refusal("its rows look like lists of positions")
    if m > n and not request.transpose:
        transposed = Advice("If H is its transpose", {"transpose": True})
        listing.remarks.append(Remark(f"it has {m} rows and {n} columns", (transposed,)))


def _entries(matrix: NDArray[Any], blank: int) -> tuple[Ints, Ints, Ints]:
    """The row, column and value of each cell that is not blank. They are counted before any is stored."""
    m, n = matrix.shape
    check_size(m, n, sum(map(np.count_nonzero, _filled(matrix, blank))))
    places = []
    cells_above = 0
    for filled in _filled(matrix, blank):
        places.append(cells_above + np.flatnonzero(filled))
        cells_above += filled.size
    rows, columns = np.divmod(np.concatenate(places), n)
    return rows, columns, arrays.whole(matrix[rows, columns])


def _filled(matrix: NDArray[Any], blank: int) -> Iterator[NDArray[np.bool_]]:
    """Which cells are not blank, a block of rows at a time."""
    height = max(1, _BLOCK_CELLS // matrix.shape[1])
    for top in range(0, len(matrix), height):
        yield matrix[top : top + height] != blank
