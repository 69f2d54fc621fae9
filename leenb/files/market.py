"""Matrix Market, through SciPy, after checks that can name the line."""

import io
import re
from typing import BinaryIO

import numpy as np
from scipy import sparse

from leenb.codes.code import Code, check_size
from leenb.files.listing import Listing, caption, claims, has_other_field
from leenb.files.text import Table, problem

_BANNER = re.compile(r"%+ ?MatrixMarket", re.IGNORECASE)
_SUPPORTED = re.compile(
    r"matrix (coordinate|array(?! pattern)) (integer|unsigned-integer|real|double|pattern) "
    r"(general|symmetric|skew-symmetric)\b"
)


def recognises(table: Table) -> bool:
    """Whether one of the comments is a Matrix Market banner."""
    return any(_BANNER.match(note) for _, note in table.notes)


def header(table: Table) -> tuple[str, str, str, int, int, int]:
    """The layout, field and symmetry from the banner, and the numbers of rows, columns and entries."""
    line, banner = next((line, note) for line, note in table.notes if _BANNER.match(note))
    words = " ".join(re.findall(r"[a-z-]+", _BANNER.sub("", banner[:200]).lower()))
    if not (match := _SUPPORTED.match(words)):
        raise problem(
            line,
            f"unsupported Matrix Market type {words!r}; it must be a matrix, coordinate or array, "
            "integer, real or pattern, and general, symmetric or skew-symmetric",
        )
    layout, field, symmetry = match.groups()
    names = ["rows", "columns", "entries"][: 3 if layout == "coordinate" else 2]
    try:
        if table.widths[0] != len(names):
            raise ValueError(f"expected the numbers of {', '.join(names)}, found {table.widths[0]} numbers")
        m, n, *listed = table.row(0)
        check_size(m, n, *listed)
        if symmetry != "general" and m != n:
            raise ValueError(f"a {symmetry} matrix must be square, got {m} x {n}")
    except ValueError as error:
        raise problem(table.lines[0], str(error)) from None
    full = {"general": m * n, "symmetric": n * (n + 1) // 2, "skew-symmetric": n * (n - 1) // 2}[symmetry]
    return layout, field, symmetry, m, n, listed[0] if listed else full


def read(table: Table) -> Listing:
    """Read a coordinate or array file."""
    from scipy.io import mmread

    layout, field, symmetry, m, n, count = header(table)
    width = 2 * (layout == "coordinate") + (field != "pattern")
    lines = table.lines[1:]
    for i in np.flatnonzero(table.widths[1:] != width)[:1]:
        raise problem(lines[i], f"expected {width} numbers for an entry, found {table.widths[i + 1]}")
    if len(lines) != count:
        cause = f"line {table.lines[0]} announces {count} entries, but there are {len(lines)}"
        if len(lines) < count:
            raise problem(table.lines[-1], f"{cause}: the file may be cut short")
        raise problem(table.lines[max(count, -1) + 1], cause)
    entries = table.values[table.start[1] :].reshape(count, width)
    places = entries[:, : width // 2 * 2]
    for i, axis in np.argwhere((places < 1) | (places > [m, n][: places.shape[1]]))[:1]:
        raise problem(lines[i], f"{('row', 'column')[axis]} {places[i, axis]} is outside 1 to {(m, n)[axis]}")
    values = np.ones(count, np.int64) if field == "pattern" else entries[:, -1]

    # SciPy lays out and mirrors the entries' serial numbers, which lead back to their values and lines.
    clean = io.BytesIO()
    sizes = " ".join(map(str, table.row(0)))
    clean.write(f"%%MatrixMarket matrix {layout} integer {symmetry}\n{sizes}\n".encode())
    numbered = np.column_stack([places, np.arange(1, count + 1)])
    for part in np.array_split(numbered, count // 10**5 + 1):
        clean.write((b"%d " * places.shape[1] + b"%d\n") * len(part) % tuple(part.ravel().tolist()))
    clean.seek(0)
    placed = sparse.coo_array(mmread(clean, spmatrix=False) if count else (m, n), dtype=np.int64)
    source = np.abs(placed.data) - 1
    rows, columns = placed.row.astype(np.int64), placed.col.astype(np.int64)
    stated = claims(table.notes)
    listing = Listing((m, n), rows, columns, np.sign(placed.data) * values[source], lines[source], stated)

    # QDistRnd stores exponents: always under "Format: PowerInt", and by default over GF(p^k).
    formats = re.findall(r"\b(?:Power|Vector|Additive)Int\b", " ".join(note for _, note in table.notes))
    extension = any(claim.kind == "field" and has_other_field(claim.q) for claim in stated)
    if "PowerInt" in formats or (extension and not formats and layout == "coordinate" and 0 in values):
        listing.exponents = "its values are exponents"
    return listing


def write(code: Code, file: BinaryIO) -> None:
    """Write a general coordinate file, with q in a comment."""
    from scipy.io import mmwrite

    buffer = io.BytesIO()
    mmwrite(buffer, code.H.copy(), comment=f" {caption(code)}", field="integer", symmetry="general")
    file.write(buffer.getbuffer())
