"""Tables of shifts: bare ones, and .qc files, which begin with `columns rows size`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import MAX_EDGES
from leenb.codes.code import check_size
from leenb.codes.quasi_cyclic import quasi_cyclic_code
from leenb.files import arrays, notes
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, Remark, first
from leenb.files.notes import Claim
from leenb.files.request import Request
from leenb.files.text import NumberRows
from leenb.refusals import Advice, TooLarge

WITH_THE_SIZE = "for circulants of that size"  # what follows the advice to pass a lift


def recognises(text: NumberRows, request: Request) -> bool:
    """Whether the text begins like a .qc file. With few columns, its name or the caller's lift must say so."""
    if text.brackets or text.widths[0] != 3 or len(text) < 2:
        return False
    n, _, size = text.row(0)
    if _is_named_qc(request) or request.lift == size:
        return bool(text.widths[1] == n)
    return n > 3 and bool((text.widths[1:3] == n).all())


def read(text: NumberRows, request: Request) -> Listing:
    """Read a .qc file. A last line of ones and zeros, as AFF3CT writes it, marks the blocks that are sent."""
    n, m, size = text.row(0)
    misfits = text.widths[1:] != n
    if misfits.any():
        row = first(misfits) + 1
        raise refusal_at(text.lines[row], f"expected {n} shifts, found {text.widths[row]}")
    table = text.values[3:].reshape(-1, n)
    shifts = table[:m]
    sent = table[m:]
    if not 0 < m <= len(table) <= m + 1 or not np.isin(sent, (0, 1)).all():
        raise refusal_at(text.lines[0], f"it announces {m} rows of shifts, but there are {len(table)}")
    _check_size_of_circulants(size, table, int(text.lines[0]), request)
    listing = lifted(shifts, size, notes.claims(text.notes))
    punctured = np.count_nonzero(sent == 0)
    if punctured:
        remark = (
            f"its last line marks {punctured} of {n} blocks as punctured, but puncturing is not applied: "
            f"all {n * size} symbols are sent"
        )
        listing.remarks.append(Remark(remark))
    return listing


def lifted(table: NDArray[Any], size: int, claims: list[Claim]) -> Listing:
    """The matrix that has a circulant of this size for each shift in the table, and zeros for each −1."""
    if table.size > MAX_EDGES:
        raise TooLarge(f"a table of shifts may have {MAX_EDGES} cells, got {table.size}")
    m, n = table.shape
    check_size(m * size, n * size, int(np.count_nonzero(table >= 0)) * size)
    shifts = arrays.whole(table)
    H = quasi_cyclic_code(shifts, size, 2).H.tocoo()
    rows = H.row.astype(np.int64)
    columns = H.col.astype(np.int64)
    listing = Listing(H.shape, rows, columns, H.data, np.zeros_like(rows), claims, unlabelled=True)
    if shifts.max() >= size > 1:
        listing.remarks.append(
            Remark(f"shifts up to {shifts.max()} were taken modulo {size}, and not scaled")
        )
    if size > 2 and shifts.min() == 0 and shifts.max() == 1:
        remark = "it holds only 0 and 1, and each 0 became an identity block; -1 is no block"
        listing.remarks.append(Remark(remark))
    return listing


def _is_named_qc(request: Request) -> bool:
    return request.name.lower().removesuffix(".gz").endswith(".qc")


def _check_size_of_circulants(size: int, table: NDArray[Any], line: int, request: Request) -> None:
    if request.lift not in (None, size):
        cause = f"its circulants have size {size}, which contradicts lift={request.lift}"
        raise refusal_at(line, cause, Advice("To take the file's own", {"lift": size}))
    if request.q == size and table.min() >= 0 and not request.lift and not _is_named_qc(request):
        cause = f"{size} may be q; if so, start the line with #"
        raise refusal_at(line, cause, Advice("If it is the size of the circulants", {"lift": size}))
