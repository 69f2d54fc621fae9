"""A binary matrix as lists of positions: each row of the file lists the columns of one row's ones."""

import dataclasses

import numpy as np

from leenb._checks import Ints
from leenb.files import notes
from leenb.files.cells import refusal_at
from leenb.files.listing import Listing, first
from leenb.files.notes import Claim
from leenb.files.request import FIRST_POSITION, Request
from leenb.files.text import NumberRows
from leenb.refusals import Refusal


def padding(request: Request) -> int:
    """The number before the first position. A list may end in any number of these."""
    return FIRST_POSITION[str(request.layout)] - 1


def read(text: NumberRows, request: Request) -> Listing:
    """Read a text, whose lists may differ in length. A comment with the shape can add empty columns."""
    for title in text.titles:
        if title.may_be_row():
            raise title.refusal()
    listed = np.flatnonzero(text.values != padding(request))
    rows = np.searchsorted(text.start, listed, side="right") - 1
    places = listed - text.start[rows]
    found = listing(rows, places, text.values[listed], text.lines, notes.claims(text.notes), request)
    if _begins_with_size(text):
        raise refusal_at(
            text.lines[0],
            f"this looks like the size of H. If so, start the line with #; if not, end it with {padding(request)}",
        )
    shape = notes.stated_shape(text.notes)
    if shape is None:
        return found
    if shape[0] != found.shape[0] or shape[1] < found.shape[1]:
        raise Refusal(f"its positions need the shape {found.shape}, but it says that it is {shape}")
    return dataclasses.replace(found, shape=shape)


def listing(
    rows: Ints, places: Ints, values: Ints, lines: Ints, claims: list[Claim], request: Request
) -> Listing:
    """From the row, the place in that row, and the value of each number that is not padding, in order."""
    rank_in_row = np.arange(len(rows)) - np.searchsorted(rows, rows)
    after_padding = places != rank_in_row
    wrong = after_padding | (values < padding(request))
    if wrong.any():
        i = first(wrong)
        value = padding(request) if after_padding[i] else values[i]
        raise refusal_at(lines[rows[i]], f"{value} is not one of the {request.layout}")
    columns = values - FIRST_POSITION[str(request.layout)]
    shape = len(lines), int(columns.max(initial=-1)) + 1
    return Listing(shape, rows, columns, np.ones_like(rows), lines[rows], claims, unlabelled=True)


def _begins_with_size(text: NumberRows) -> bool:
    """Whether the first row is shorter than others, and holds the number of those and the last position."""
    if text.widths[0] != 2 or text.widths.max() == 2:
        return False
    return set(text.row(0)) == {len(text) - 1, text.values.max()}
