"""Kaiserslautern's files for codes over a field: `n m q`, the column degrees, the row degrees, and only the rows.

Each row is `column exponent` pairs. Or else all rows' columns come first, and then all rows' exponents.
"""

import numpy as np

from leenb.files.cells import refusal_at
from leenb.files.listing import Listing
from leenb.files.notes import Claim
from leenb.files.text import NumberRows

_HEADER_ROWS = 3


def read(text: NumberRows, n: int, m: int, q: int) -> Listing:
    """Read the graph alone, since exponents are no elements of Z_q."""
    step = _step(text, n, m)
    column_degrees = text.row(1)
    rows = np.arange(m).repeat(text.row(2))
    body = text.values[text.start[_HEADER_ROWS] :]
    columns = body[::step][: len(rows)]
    counts_from_one = columns.min(initial=1) > 0 and column_degrees[0] > 0
    if counts_from_one:
        columns = columns - 1
    inside = ((columns >= 0) & (columns < n)).all()
    if not inside or np.bincount(columns, minlength=n).tolist() != column_degrees:
        raise refusal_at(text.lines[1], "these degrees do not fit the columns that the rows list")
    lines = text.lines[_HEADER_ROWS + rows]
    claims = [Claim(q, "alist", text.lines[0])]
    reason = "it is in Kaiserslautern's layout, with exponents"
    return Listing((m, n), rows, columns, np.ones_like(rows), lines, claims, exponents=reason)


def _step(text: NumberRows, n: int, m: int) -> int:
    """How far apart the columns stand: 2 in pairs, and 1 if the exponents follow later."""
    if text.widths[:_HEADER_ROWS].tolist() == [3, n, m]:
        row_degrees = np.array(text.row(2))
        widths = text.widths[_HEADER_ROWS:]
        if np.array_equal(widths, 2 * row_degrees):
            return 2
        if np.array_equal(widths, np.tile(row_degrees, 2)):
            return 1
    raise refusal_at(
        text.lines[1],
        f"an alist has its two largest degrees here, but there are {text.widths[1]} numbers. Nor does "
        f"the rest fit Kaiserslautern's layout or a .qc file. If line {text.lines[0]} is the size of a "
        "table, start it with #",
    )
