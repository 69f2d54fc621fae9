"""What a table of numbers means: H itself, the shifts of circulants, or the positions of the ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import MAX_EDGES, Ints
from leenb.codes.code import check_size
from leenb.codes.construction import quasi_cyclic_code
from leenb.files.listing import INSIST, Claim, Listing, Request, claims, whole
from leenb.files.text import Table, problem

POSITIONS = {"positions from 0": 0, "positions from 1": 1}
AS_POSITIONS = "If each line lists one row's columns, pass layout='positions from 1' or 'positions from 0'"
AS_SHIFTS = "If it holds the shifts of circulants, pass their size as lift="


def read(
    matrix: NDArray[Any], lines: Ints | None, stated: list[Claim], request: Request, certain: bool = False
) -> Listing:
    """A table as the caller describes it. Without a description it is H, unless it looks like another thing."""
    m, n = matrix.shape
    check_size(m, n, int(np.count_nonzero(matrix)))
    lines = np.zeros(m, np.int64) if lines is None else lines
    rows, columns = np.nonzero(matrix)
    values = whole(matrix[rows, columns])
    if request.lift:
        return _lifted(matrix, request.lift, stated)
    if request.layout in POSITIONS:
        return positions(matrix.astype(np.int64).ravel(), np.full(m, n), lines, stated, request)
    listing = Listing((m, n), rows, columns, values, lines[rows], stated)
    q = request.q or (stated[0].q if stated else None)
    if certain and q in (2, None) and not request.layout and -1 in values:
        listing.remarks.append(f"each -1 became an edge. {AS_SHIFTS}")
    if not certain and not request.layout and len(values):
        if _like_shifts(values, m * n, q):
            raise ValueError(
                "it looks like a table of shifts or exponents, where -1 stands for zero and 0 does not. "
                f"{AS_SHIFTS}. For the graph of a table of exponents, pass lift=1. {INSIST}"
            )
        if _like_positions(listing, q):
            raise ValueError(f"its rows look like lists of positions. {AS_POSITIONS}. {AS_SHIFTS}. {INSIST}")
        if m > n and not request.transpose:
            listing.remarks.append(
                f"it has {m} rows and {n} columns. If H is its transpose, pass transpose=True"
            )
    return listing


def _like_shifts(values: Ints, size: int, q: int | None) -> bool:
    kinds, counts = np.unique(values, return_counts=True)
    zeros = size - len(values)
    if kinds[0] != -1:
        return False
    if q is None and (kinds[-1] <= 1 or counts[0] >= zeros):
        return True
    return q == 2 or bool(counts[0] > counts[1:].max(initial=zeros))


def _like_positions(table: Listing, q: int | None) -> bool:
    """Lists repeat no number, and hold one zero or end in zeros. Many a small matrix does too, so ask for more."""
    (m, n), rows, values = table.shape, table.rows, table.values
    same_row, filled = np.diff(rows) == 0, np.bincount(rows, minlength=m)[rows]
    repeats = np.diff(values[np.lexsort((values, rows))])[same_row] == 0
    if m == 1 or values.min() < 0 or repeats.any() or ((filled < n - 1) & (table.columns >= filled)).any():
        return False
    ascending = same_row.sum() >= 6 and (np.diff(values)[same_row] > 0).all()
    covering = values.max() > n and 4 * len(np.unique(values)) >= 3 * values.max()
    unfit = q is None or values.max() >= q or m > 2 * n
    return bool(ascending or (unfit and (covering or len(values) == m * n)))


def positions(values: Ints, widths: Ints, lines: Ints, stated: list[Claim], request: Request) -> Listing:
    """Row i lists `widths[i]` columns, and may be padded at its end with the number before the first."""
    rows = np.arange(len(widths)).repeat(widths)
    columns = values - POSITIONS[str(request.layout)]
    early = np.append((np.diff(rows) == 0) & (columns[1:] >= 0), False)
    for i in np.flatnonzero((columns < -1) | ((columns == -1) & early))[:1]:
        raise problem(lines[rows[i]], f"{values[i]} is not one of the {request.layout}")
    if widths[0] == 2 < widths[1:].max(initial=0) and set(values[:2]) == {len(widths) - 1, values.max()}:
        raise problem(lines[0], "this looks like the size of H; start the line with #")
    rows, columns = rows[columns >= 0], columns[columns >= 0]
    shape = len(widths), int(columns.max(initial=-1)) + 1
    return Listing(shape, rows, columns, np.ones_like(rows), lines[rows], stated, unlabelled=True)


def _lifted(shifts: NDArray[Any], size: int, stated: list[Claim]) -> Listing:
    check_size(len(shifts) * size, shifts.shape[1] * size, int((shifts >= 0).sum()) * size)
    if shifts.size > MAX_EDGES:
        raise ValueError(f"a table of shifts may have {MAX_EDGES} cells, got {shifts.size}")
    H = quasi_cyclic_code(shifts.astype(np.int64), size, 2).H.tocoo()
    rows, columns = H.row.astype(np.int64), H.col.astype(np.int64)
    listing = Listing(H.shape, rows, columns, H.data, np.zeros_like(rows), stated, unlabelled=True)
    if shifts.max() >= size > 1:
        listing.remarks.append(f"shifts up to {shifts.max():.0f} were taken modulo {size}, and not scaled")
    if size > 2 and shifts.min() == 0 and shifts.max() == 1:
        listing.remarks.append("it holds only 0 and 1, and each 0 became an identity block; -1 is no block")
    return listing


def is_quasi_cyclic(table: Table, request: Request) -> bool:
    """Whether the table begins like a .qc file: `columns rows size`, and then rows of shifts."""
    if table.bracketed or table.widths[0] != 3 or len(table.widths) < 2:
        return False
    n, m, size = table.row(0)
    if request.name.endswith(".qc") or request.lift == size:
        return bool(table.widths[1] == n)
    return n > 3 and bool((table.widths[1:3] == n).all())


def read_quasi_cyclic(table: Table, request: Request) -> Listing:
    """A last line of ones and zeros, as AFF3CT writes it, marks the blocks that are sent."""
    n, m, size = table.row(0)
    for row in np.flatnonzero(table.widths[1:] != n)[:1] + 1:
        raise problem(table.lines[row], f"expected {n} shifts, found {table.widths[row]}")
    shifts = table.values[3:].reshape(-1, n)
    if not 0 < m <= len(shifts) <= m + 1 or not np.isin(shifts[m:], (0, 1)).all():
        raise problem(table.lines[0], f"it announces {m} rows of shifts, but there are {len(shifts)}")
    if request.lift not in (None, size):
        raise problem(
            table.lines[0], f"its circulants have size {size}, which contradicts lift={request.lift}"
        )
    if request.q == size and shifts.min() >= 0 and not request.lift and not request.name.endswith(".qc"):
        raise problem(table.lines[0], f"{size} may be q; if so, start the line with #. {AS_SHIFTS}")
    listing = _lifted(shifts[:m], size, claims(table.notes))
    if punctured := int((shifts[m:] == 0).sum()):
        listing.remarks.append(
            f"its last line marks {punctured} of {n} blocks as punctured, but puncturing is not applied: "
            f"all {n * size} symbols are sent"
        )
    return listing
