"""Which format a file has, by its content. `load` reads it once, and `interpret` in one way or in many."""

import re

from leenb.files import alist, dense, market, matlab, notes, npz, oversize, positions, quasi_cyclic, tables
from leenb.files.cells import MAX_DIGIT_Q, refusal_at
from leenb.files.contents import GZIP_MAGIC, Contents
from leenb.files.listing import Listing
from leenb.files.request import Request
from leenb.files.tables import BareTable
from leenb.files.text import NumberRows, read_rows
from leenb.refusals import Advice, Refusal

Loaded = NumberRows | BareTable | Listing

_HEAD_ROWS = 3  # enough to tell the formats apart
_UNSUPPORTED = {
    GZIP_MAGIC: "is compressed twice; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"BZh91AY": "is compressed with bzip2; unpack it first",
    b"MATLAB 7.": "is a MAT-file of version 7.3, which is HDF5; save it with save('H.mat', 'H', '-v7')",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    **{bytes([0x80, protocol]): "is a pickle, and those are never loaded" for protocol in range(2, 6)},
}


def load(file: Contents, request: Request) -> Loaded:
    """The rows of a text, the table in a binary file, or the entries of a format that leaves no doubt."""
    beginning = file.beginning()
    if npz.recognises(beginning):
        return npz.read(file.whole(), request.variable)
    if matlab.recognises(beginning):
        return matlab.read(file.whole(), request.variable)
    for magic, problem in _UNSUPPORTED.items():
        if beginning.startswith(magic):
            raise Refusal(f"it {problem}")
    oversize.check(file)
    return _load_text(file.whole(), request)


def interpret(loaded: Loaded, request: Request) -> Listing:
    """The entries of H, if the file is what the request says."""
    if isinstance(loaded, NumberRows):
        return _interpret_text(loaded, request)
    if isinstance(loaded, BareTable):
        return tables.read(tables.without_margins(loaded, request.layout), request)
    return _as_it_stands(loaded, request)


def _load_text(data: bytes, request: Request) -> NumberRows | Listing:
    digits = _rows_of_digits(data, request)
    if digits is not None:
        return digits
    head = read_rows(data, _HEAD_ROWS)
    # The sizes in a header are checked before the rest is read.
    is_market = market.recognises(head)
    if is_market:
        market.read_header(head)
    elif alist.recognises(head) and not request.layout and not request.lift:
        alist.header(head)
    text = head if head.brackets else read_rows(data)
    return market.read(text) if is_market else text


def _rows_of_digits(data: bytes, request: Request) -> NumberRows | None:
    """The text as rows like 1101100, if it begins with such, and nothing says that they are numbers."""
    if not request.as_it_stands:
        return None
    try:
        head = read_rows(data, _HEAD_ROWS, in_digits=True)
    except Refusal:
        return None
    if head.widths.max() == 1 or not _allows_digits(head, request):
        return None
    text = read_rows(data, in_digits=True)
    return text if _allows_digits(text, request) else None


def _allows_digits(text: NumberRows, request: Request) -> bool:
    moduli = [request.q] if request.q else [claim.q for claim in notes.claims(text.notes)]
    shape = notes.stated_shape(text.notes)
    is_one_column = shape is not None and shape[1] == 1
    return max(moduli, default=2) <= MAX_DIGIT_Q and not is_one_column and not market.recognises(text)


def _interpret_text(text: NumberRows, request: Request) -> Listing:
    if not text.in_digits and not text.label_line and _may_have_header(text, request):
        is_shaped_table = text.rectangular and notes.stated_shape(text.notes)
        if quasi_cyclic.recognises(text, request) and not is_shaped_table:
            return quasi_cyclic.read(text, request)
        if alist.recognises(text) and not (text.rectangular and request.lift):
            return _as_it_stands(alist.read(text, request), request)
    if request.as_positions:
        return positions.read(text, request)
    if not request.layout and re.search("(?i)set.?index", notes.joined(text.notes)):
        raise Refusal(
            "it is 3GPP's table of shifts, with a column for each set, and not H",
            Advice(
                "Once one set's shifts stand in a table of their own, with -1 for no block", {"lift": ...}
            ),
        )
    if text.label_line:
        raise refusal_at(text.label_line, "a row's number and its positions, in Neal's layout")
    return dense.read(text, request)


def _may_have_header(text: NumberRows, request: Request) -> bool:
    """Whether the first row may be the sizes of an alist or a .qc file, for all that the layout says."""
    return request.layout is None or (request.layout == "matrix" and not text.rectangular)


def _as_it_stands(listing: Listing, request: Request) -> Listing:
    """Refuse the options that describe a bare table, for a file that is none."""
    if request.as_it_stands:
        return listing
    needless = {name: None for name in ("lift", "layout") if getattr(request, name)}
    raise Refusal("it gives H itself", Advice("To read that", needless))
