"""A matrix written out in full, one row to a line, as text or CSV."""

import re
from typing import BinaryIO

import numpy as np

from leenb.codes import Code
from leenb.files import lookalikes, notes, tables
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, first
from leenb.files.request import Request
from leenb.files.tables import BareTable
from leenb.files.text import NumberRows
from leenb.refusals import Advice, TooLarge

MAX_ENTRIES = 5 * 10**7
_ENTRIES_WRITTEN_AT_ONCE = 10**6
_INDEX_HEADINGS = ("index", "row", "id", "check", "unnamed: 0")
_EMPTY_CELL = "an empty cell; write 0 for a zero entry, or -1 in a table of shifts"
_OCTAVE_SHAPE = re.compile(r"# rows: (\d{1,15})\s+# columns: (\d{1,15})")
# The parts of a call such as Matrix(GF(5), 2, 4, [
_RING = re.compile(r"\b(?:GF\d*|Zmod|\w*(?:Field|Ring|Integers))\([^()]*\)")
_FUNCTION = re.compile(r"\b(\w+)\(")
_CONSTRUCTOR = re.compile(
    r"(?i:\w*array|[kr]?matrix(?:space)?|mat|c\w\w_matrix|tensor|dataframe|sparse|logical|double|u?int\d+|gf\d*)"
)
_SIZE = re.compile(r"[(,=]\s*(\d{1,15})\s*(?=[,)])")

Sizes = tuple[int, ...]


def read(text: NumberRows, request: Request) -> Listing:
    """Cut the numbers into a table, check it against every shape that the file states, and interpret it."""
    sizes = _sizes_in_call(text)
    if _is_one_list(text, sizes):
        table = _cut_into_rows(text, sizes)
        numbered = False
    else:
        table, numbered = _rows_as_written(text)
    table = tables.without_margins(table, request.layout)
    _check_lone_size(text, table, sizes)
    for shape in _stated_shapes(text, sizes):
        _check_shape(table, shape, request)

    certain = _says_it_is_a_matrix(text, sizes)
    if not certain and not request.layout:
        if not numbered and not text.brackets:
            lookalikes.refuse_margins(text, table.matrix, table.lines[0])
        if len(sizes) != 2 and not request.lift:
            lookalikes.refuse_other_shapes(text, table.matrix, table.lines[0])
    return tables.read(table, request, certain)


def write_csv(code: Code, file: BinaryIO) -> None:
    """Write a comment with the shape and q, and then the rows, with commas."""
    write_text(code, file, ",")


def write_text(code: Code, file: BinaryIO, delimiter: str = " ") -> None:
    """The same with spaces."""
    if code.m * code.n > MAX_ENTRIES:
        raise TooLarge(
            f"a dense file holds up to {MAX_ENTRIES} entries, not {code.m} x {code.n}; use alist, mtx or npz"
        )
    file.write(f"# {notes.caption(code)}\n".encode())
    height = max(1, _ENTRIES_WRITTEN_AT_ONCE // code.n)
    for top in range(0, code.m, height):
        for row in code.H[top : top + height].toarray().tolist():
            line = delimiter.join(map(str, row))
            file.write(f"{line}\n".encode())


# From numbers to a table


def _is_one_list(text: NumberRows, sizes: Sizes) -> bool:
    """Whether a call gives the shape, and then all entries with nothing to mark the rows."""
    if text.brackets is None or text.brackets.nested or len(sizes) != 2:
        return False
    return sizes[0] * sizes[1] == len(text.values)


def _cut_into_rows(text: NumberRows, sizes: Sizes) -> BareTable:
    m, n = sizes
    lines = text.line_of(np.arange(m) * n)
    return BareTable(text.values.reshape(m, n), notes.claims(text.notes), lines)


def _rows_as_written(text: NumberRows) -> tuple[BareTable, bool]:
    """The table without what the file itself marks as headings and row numbers, and whether it had the latter."""
    if text.gap_line:
        raise refusal_at(text.gap_line, _EMPTY_CELL)
    has_heading_row = _begins_with_numbered_headings(text)
    top = int(has_heading_row)
    _check_rectangular(text, top)
    width = int(text.widths[top])
    _check_titles(text, width)
    matrix = text.values[text.start[top] :].reshape(-1, width)
    lines = text.lines[top:]
    numbered = has_heading_row or _title_marks_row_numbers(text, width)
    if numbered:
        if not lookalikes.counts_up(matrix[:, 0]):
            raise refusal_at(
                lines[0], "the headings mark the first column as row numbers, but it does not count up"
            )
        matrix = matrix[:, 1:]
    return BareTable(matrix, notes.claims(text.notes), lines), numbered


def _begins_with_numbered_headings(text: NumberRows) -> bool:
    """Whether the first row is `,0,1,2`, as pandas writes it. Its empty cell stands over the row numbers."""
    if len(text) == 1:
        return False
    has_empty_corner = text.indents.get(0, 0) == text.indents.get(1, 0) + 1
    is_one_shorter = text.widths[0] == text.widths[-1] - 1
    return bool(has_empty_corner and is_one_shorter and lookalikes.counts_up(np.array(text.row(0))))


def _check_rectangular(text: NumberRows, top: int) -> None:
    """Refuse the first row that starts or ends in another column than row `top`."""
    indents = np.array([text.indents.get(row, 0) for row in range(len(text))])
    misfits = (indents != indents[top]) | (text.widths != text.widths[top])
    misfits[:top] = False
    if not misfits.any():
        return
    row = first(misfits)
    if indents[row] != indents[top]:
        further_in = row if indents[row] > indents[top] else top
        raise refusal_at(text.lines[further_in], _EMPTY_CELL)
    cause = f"{text.widths[row]} entries, but line {text.lines[top]} has {text.widths[top]}"
    table_below = {len(text) - 1, text.widths[row]}
    if row == 1 and text.widths[0] <= 3 and set(text.row(0)[:2]) == table_below:
        cause += f". If line {text.lines[0]} is the size of the table, start it with #"
    raise refusal_at(text.lines[row], cause)


def _check_titles(text: NumberRows, width: int) -> None:
    """Refuse a title that may be a damaged row, and headings that outnumber the columns."""
    for title in text.titles:
        if title.may_be_row(width) or (text.in_digits and title.may_be_row_of_digits(width)):
            raise title.refusal()
    if text.titles and text.indents:
        headings = text.titles[-1]
        if headings.delimited and len(headings.cells) > width:
            cause = f"{len(headings.cells)} headings over {width} columns; write 0 for a zero entry"
            raise refusal_at(headings.line, cause)


def _title_marks_row_numbers(text: NumberRows, width: int) -> bool:
    """Whether the last title is headings, of which the first is empty, as in R, or a word like "index"."""
    if not text.titles:
        return False
    headings = text.titles[-1]
    if len(headings.cells) == width:
        return headings.cells[0].lower() in _INDEX_HEADINGS
    has_empty_corner = headings.indent == text.indents.get(0, 0) + 1
    return has_empty_corner and len(headings.cells) == width - 1 > 1


# What the file says of the shape


def _sizes_in_call(text: NumberRows) -> Sizes:
    """The sizes in a call such as Magma's and Sage's `Matrix(GF(5), 2, 4, [`. Other functions are refused."""
    if text.brackets is None:
        return ()
    call = _RING.sub("", text.brackets.call)
    for name in _FUNCTION.findall(call):
        if not _CONSTRUCTOR.fullmatch(name):
            what = "Magma's sparse form" if name == "SparseMatrix" else f"what {name[:40]}(...) makes"
            raise refusal_at(text.brackets.line, f"{what} is not understood; print the matrix in full")
    sizes = tuple(map(int, _SIZE.findall(call)))
    columns_come_first = 0 <= call.find("ncols") < call.find("nrows")
    return sizes[::-1] if columns_come_first else sizes


def _check_lone_size(text: NumberRows, table: BareTable, sizes: Sizes) -> None:
    """A call with one size is understood only if its rows are marked."""
    if len(sizes) != 1:
        return
    if not (text.brackets and text.brackets.nested and sizes[0] in table.matrix.shape):
        cause = f"{sizes[0]} counts rows in Sage but columns in Magma; give both numbers"
        raise refusal_at(table.lines[0], cause)


def _stated_shapes(text: NumberRows, sizes: Sizes) -> list[Sizes]:
    """The shapes in a comment, in the call, and in Octave's header for a full matrix."""
    shapes: list[Sizes] = []
    in_comment = notes.stated_shape(text.notes)
    if in_comment:
        shapes.append(in_comment)
    if len(sizes) > 1:
        shapes.append(sizes)
    comments = notes.joined(text.notes)
    if "type: sparse" not in comments:
        shapes += [(int(m), int(n)) for m, n in _OCTAVE_SHAPE.findall(comments)]
    return shapes


def _check_shape(table: BareTable, stated: Sizes, request: Request) -> None:
    """A stated shape must be that of the table, or of the H that the caller makes of it."""
    m, n = table.matrix.shape
    fitting = [(m, n)]
    if request.lift:
        fitting.append((m * request.lift, n * request.lift))
    if request.transpose:
        fitting.append((n, m))
    if stated in fitting:
        return
    shape = " x ".join(map(str, stated))
    cause = f"the matrix ends here with {m} rows and {n} columns, but the file says that it is {shape}"
    size = stated[0] // m
    advice = []
    if stated == (m * size, n * size) and size > 1 and table.matrix.min() >= -1:
        advice.append(Advice("If it is a table of shifts", {"lift": size}))
    raise refusal_at(table.lines[-1], cause, *advice)


def _says_it_is_a_matrix(text: NumberRows, sizes: Sizes) -> bool:
    """By a comment with the shape, by rows of digits, or by a call that names the ring and marks the rows."""
    if notes.stated_shape(text.notes) or text.in_digits:
        return True
    if text.brackets is None:
        return False
    names_ring = bool(notes.claims([(0, text.brackets.call)]))
    return names_ring and bool(sizes or text.brackets.nested)
