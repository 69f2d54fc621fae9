"""Matrix Market, through SciPy, after checks that can name the line."""

import io
import re
from typing import BinaryIO, NamedTuple

import numpy as np
from scipy import sparse

from leenb._checks import Ints
from leenb.codes.code import Code, check_size
from leenb.files import notes
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, first
from leenb.files.text import NumberRows
from leenb.refusals import Refusal

BANNER = re.compile(r"%+ ?MatrixMarket", re.IGNORECASE)
_SUPPORTED = re.compile(
    r"matrix (coordinate|array(?! pattern)) (integer|unsigned-integer|real|double|pattern) "
    r"(general|symmetric|skew-symmetric)\b"
)
_QDISTRND_FORMAT = re.compile(r"\b(?:Power|Vector|Additive)Int\b")
_LONGEST_BANNER = 200
_LINES_WRITTEN_AT_ONCE = 10**5


class Header(NamedTuple):
    """The three words of the banner, and the numbers of rows, columns and entries."""

    layout: str
    field: str
    symmetry: str
    m: int
    n: int
    entries: int

    @property
    def indices(self) -> int:
        """How many numbers of each entry give its place."""
        return 2 if self.layout == "coordinate" else 0


def recognises(text: NumberRows) -> bool:
    """Whether one of the comments is a Matrix Market banner."""
    return any(BANNER.match(note) for _, note in text.notes)


def read_header(text: NumberRows) -> Header:
    """Read the banner and the first row."""
    layout, field, symmetry = _banner(text)
    names = ["rows", "columns", "entries"] if layout == "coordinate" else ["rows", "columns"]
    line = text.lines[0]
    if text.widths[0] != len(names):
        raise refusal_at(line, f"expected the numbers of {', '.join(names)}, found {text.widths[0]} numbers")
    m, n, *announced = text.row(0)
    try:
        check_size(m, n, *announced)
    except Refusal as refusal:
        raise refusal.within(f"line {line}") from None
    if symmetry != "general" and m != n:
        raise refusal_at(line, f"a {symmetry} matrix must be square, got {m} x {n}")
    below_diagonal = n * (n - 1) // 2
    in_full = {"general": m * n, "symmetric": below_diagonal + n, "skew-symmetric": below_diagonal}
    entries = announced[0] if announced else in_full[symmetry]
    return Header(layout, field, symmetry, m, n, entries)


def read(text: NumberRows) -> Listing:
    """Read a coordinate or array file."""
    header = read_header(text)
    entries = _entries(text, header)
    lines = text.lines[1:]
    places = entries[:, : header.indices]
    _check_places(places, lines, header)
    values = np.ones(len(entries), np.int64) if header.field == "pattern" else entries[:, -1]

    serials = _laid_out(places, header)
    source = np.abs(serials.data) - 1
    rows = serials.row.astype(np.int64)
    columns = serials.col.astype(np.int64)
    signed_values = np.sign(serials.data) * values[source]
    claims = notes.claims(text.notes)
    listing = Listing((header.m, header.n), rows, columns, signed_values, lines[source], claims)

    # QDistRnd stores exponents: always under "Format: PowerInt", and by default over GF(p^k).
    formats = _QDISTRND_FORMAT.findall(" ".join(note for _, note in text.notes))
    lists_a_zero = header.layout == "coordinate" and 0 in values
    if "PowerInt" in formats or (not formats and lists_a_zero and notes.names_other_field(claims)):
        listing.exponents = "its values are exponents"
    return listing


def write(code: Code, file: BinaryIO) -> None:
    """Write a general coordinate file, with q in a comment."""
    from scipy.io import mmwrite  # slow to import

    buffer = io.BytesIO()
    mmwrite(buffer, code.H.copy(), comment=f" {notes.caption(code)}", field="integer", symmetry="general")
    file.write(buffer.getbuffer())


def _banner(text: NumberRows) -> tuple[str, ...]:
    line, banner = next((line, note) for line, note in text.notes if BANNER.match(note))
    rest = BANNER.sub("", banner[:_LONGEST_BANNER]).lower()
    words = " ".join(re.findall(r"[a-z-]+", rest))
    supported = _SUPPORTED.match(words)
    if supported is None:
        raise refusal_at(
            line,
            f"unsupported Matrix Market type {words!r}; it must be a matrix, coordinate or array, "
            "integer, real or pattern, and general, symmetric or skew-symmetric",
        )
    return supported.groups()


def _entries(text: NumberRows, header: Header) -> Ints:
    """The rows after the first, once there are as many as announced, each of the right width."""
    width = header.indices if header.field == "pattern" else header.indices + 1
    misfits = text.widths[1:] != width
    if misfits.any():
        row = first(misfits) + 1
        raise refusal_at(text.lines[row], f"expected {width} numbers for an entry, found {text.widths[row]}")
    count = len(text) - 1
    cause = f"line {text.lines[0]} announces {header.entries} entries, but there are {count}"
    if count < header.entries:
        raise refusal_at(text.lines[-1], f"{cause}: the file may be cut short")
    if count > header.entries:
        first_surplus = max(header.entries + 1, 0)
        raise refusal_at(text.lines[first_surplus], cause)
    return text.values[text.start[1] :].reshape(count, width)


def _check_places(places: Ints, lines: Ints, header: Header) -> None:
    sizes = [header.m, header.n][: header.indices]
    outside = np.argwhere((places < 1) | (places > sizes))
    if len(outside):
        i, axis = outside[0]
        name = ("row", "column")[axis]
        raise refusal_at(lines[i], f"{name} {places[i, axis]} is outside 1 to {sizes[axis]}")


def _laid_out(places: Ints, header: Header) -> sparse.coo_array:
    """The matrix with each entry's serial number, from 1, for its value, as SciPy lays it out and mirrors it.

    The serial numbers lead back to the values and their lines.
    """
    from scipy.io import mmread  # slow to import

    layout, _, symmetry, m, n, count = header
    if count == 0:
        return sparse.coo_array((m, n), dtype=np.int64)
    sizes = f"{m} {n} {count}" if layout == "coordinate" else f"{m} {n}"
    file = io.BytesIO()
    file.write(f"%%MatrixMarket matrix {layout} integer {symmetry}\n{sizes}\n".encode())
    entries = np.column_stack([places, np.arange(1, count + 1)])
    line_format = b"%d " * header.indices + b"%d\n"
    for start in range(0, count, _LINES_WRITTEN_AT_ONCE):
        part = entries[start : start + _LINES_WRITTEN_AT_ONCE]
        file.write(line_format * len(part) % tuple(part.ravel().tolist()))
    file.seek(0)
    return sparse.coo_array(mmread(file, spmatrix=False), dtype=np.int64)
