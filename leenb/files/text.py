"""From the bytes of a text file to rows of whole numbers, whatever program or person wrote them."""

import io
import re
import reprlib
from array import array
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leenb._checks import Ints
from leenb.files import cells
from leenb.files.cells import refusal_at
from leenb.files.notes import Notes
from leenb.refusals import Refusal

_PLAIN = re.compile(r"[0-9 \n-]*")
_RULE = re.compile(r"(?=.*(?:---|===))[-=+:\[\]\s]*|\s*```\w*\s*")  # or a Markdown fence
_ROW_WITH_LABEL = re.compile(r"\s*+(?P<label>[0-9]++):(?P<row>(?:\s*+[0-9]++)++)")

_BRACES = str.maketrans("{}", "[]")
# What may stand before and after a bracketed matrix, as in H = np.array([[1, 2]], dtype=int).
_OPENING = re.compile(
    r"\s*+(?P<call>(?:\w++\s*+:?=\s*+)?(?:[\w.]++\([^\[]*+)?)\[(?=[\s\[]*+(?:[-+.0-9]|(?i:true|false)\b|$))"
)
_CLOSING = re.compile(r"(?:,\s*+dtype=[\w.]++)?[\s),;]*+")
_TITLE_WITH_BRACKETS = re.compile(r"[^\]]*\]\s*[^\W\d]")  # such as "[7, 4] Hamming code"
_ROW_MARK = re.compile(r"([\[\];])")
_DEPTH_CHANGE = {"[": 1, "]": -1, ";": 0}

_SAVE_FROM_MATLAB = "save it with save('H.mat', 'H', '-v7') instead"
_MATLAB_PRINTS = {
    re.compile(r"\s*+\([0-9]++, ?[0-9]++\)\s++-?[0-9.]++"): (
        f"MATLAB's print of a sparse matrix lacks its size; {_SAVE_FROM_MATLAB}"
    ),
    re.compile(r"\s*+Columns\s++1\s++(?:through|and)\s++[0-9]++[:,;\s]*+"): (
        f"MATLAB has printed the matrix in blocks of columns; {_SAVE_FROM_MATLAB}, "
        "or delete the lines that name the columns and put the blocks side by side"
    ),
}


class Title(NamedTuple):
    """A line of text above the numbers."""

    line: int
    cells: list[str]
    indent: int  # empty cells before the first
    delimited: bool  # rather than split at spaces
    text: str

    def may_be_row(self, width: int = 0) -> bool:
        """Whether this may be a damaged row: half of its cells are numbers, and they fill half of the width."""
        numbers = sum(map(cells.is_number, self.cells))
        return 2 * numbers >= max(width, len(self.cells))

    def may_be_row_of_digits(self, width: int) -> bool:
        """The same for rows without spaces: it, or a word of it, is long enough and half digits."""
        words = [*self.cells, "".join(self.cells)]
        long_words = [word for word in words if len(word) >= width - 1]
        return any(2 * sum(map(str.isdigit, word)) >= len(word) for word in long_words)

    def refusal(self) -> Refusal:
        """The error if this is really a damaged row."""
        word = next(cell for cell in self.cells if not cells.is_number(cell))
        cause = f"{reprlib.repr(word)} is not a number; if this is a title, start it with #"
        return refusal_at(self.line, cause)


@dataclass
class Brackets:
    """How a matrix stands in brackets or braces."""

    line: int  # on which the first one opens
    call: str  # what stands before it, such as "H = np.array("
    nested: bool = False  # the rows are marked, by more brackets or by semicolons
    wrapped: bool = False  # it is a plain list that goes on after a comma at the end of a line


@dataclass
class NumberRows:
    """The numbers of a text file, and the words around them.

    Attributes:
        values: all numbers in order. Row i is `values[start[i]:start[i + 1]]`, and begins on `lines[i]`.
        notes: the line and text of each comment and title.
        indents: for each row that is split by commas, semicolons or tabs, its leading empty cells.
        gap_line: the first line with an empty cell between two numbers, or 0.
        label_line: the first line that begins like `0:`, with the number of its row, or 0.
        in_digits: whether each digit was read as a number of its own.
    """

    values: Ints
    start: Ints
    lines: Ints
    notes: Notes
    titles: list[Title]
    indents: dict[int, int]
    gap_line: int
    label_line: int
    brackets: Brackets | None
    in_digits: bool

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> Ints:
        """How many numbers each row has."""
        return np.diff(self.start)

    @property
    def rectangular(self) -> bool:
        """Whether all rows have one width."""
        return bool((self.widths == self.widths[0]).all())

    def row(self, index: int) -> list[int]:
        """The numbers in one row."""
        return self.values[self.start[index] : self.start[index + 1]].tolist()

    def line_of(self, positions: Ints | int) -> Ints:
        """The line of the row that holds each of these positions in `values`."""
        return self.lines[np.searchsorted(self.start, positions, side="right") - 1]


def read_rows(data: bytes, max_rows: int | None = None, in_digits: bool = False) -> NumberRows:
    """The rows of a text. With `in_digits`, each must be like 1101100. Brackets are read past `max_rows`.

    >>> rows = read_rows(b"A title\\n1, 2, 0\\n0, 3.0  # short")
    >>> rows.row(0), rows.row(1), rows.notes
    ([1, 2, 0], [0, 3], [(1, 'A title'), (3, '# short')])
    """
    return _Parser(data, in_digits).read(max_rows)


class _Parser:
    """Collects the fields of `NumberRows`, line by line."""

    def __init__(self, data: bytes, in_digits: bool) -> None:
        text = io.TextIOWrapper(io.BytesIO(data), cells.encoding(data), errors="replace")
        self.unread = enumerate(text, 1)
        self.in_digits = in_digits
        self.values = array("q")
        self.start = array("q", [0])
        self.lines = array("q")
        self.notes: Notes = []
        self.titles: list[Title] = []
        self.indents: dict[int, int] = {}
        self.gap_line = 0
        self.label_line = 0
        self.brackets: Brackets | None = None

    def read(self, max_rows: int | None) -> NumberRows:
        for line, text in self.unread:
            if not self.add_plain_line(line, text):
                self.add_line(line, text)
            if len(self.lines) == max_rows and self.brackets is None:
                break
        if not self.lines:
            for title in self.titles:
                if title.may_be_row():
                    raise title.refusal()
            raise Refusal("it holds no rows of numbers")
        return NumberRows(
            values=np.frombuffer(self.values, np.int64),
            start=np.frombuffer(self.start, np.int64),
            lines=np.frombuffer(self.lines, np.int64),
            notes=self.notes,
            titles=self.titles,
            indents=self.indents,
            gap_line=self.gap_line,
            label_line=self.label_line,
            brackets=self.brackets,
            in_digits=self.in_digits,
        )

    def add_plain_line(self, line: int, text: str) -> bool:
        """The quick way for a line of integers and spaces. False if it needs a closer look."""
        if self.in_digits or not _PLAIN.fullmatch(text):
            return False
        try:
            numbers = array("q", map(int, text.split()))
        except (ValueError, OverflowError):
            return False
        self.values.extend(numbers)
        self.end_row(line)
        return True

    def add_line(self, line: int, text: str) -> None:
        """Add a row, a title, or a matrix in brackets that opens on this line."""
        text = self.uncommented(line, text)
        squared = text.translate(_BRACES)
        opening = _OPENING.match(squared) if "[" in squared else None
        if opening and not _TITLE_WITH_BRACKETS.match(squared):
            brackets = self.open_brackets(line, opening["call"], squared.count("["))
            self.add_bracketed(line, squared[opening.end() :], brackets)
            return
        for pattern, cause in _MATLAB_PRINTS.items():
            if pattern.fullmatch(text):
                raise refusal_at(line, cause)
        self.add_cells(line, self.without_label(line, text))

    def uncommented(self, line: int, text: str) -> str:
        """The line without its comment, which goes to the notes. A ruled line is blank."""
        text, comment = cells.split_comment(text)
        if comment:
            self.notes.append((line, comment))
        return "" if _RULE.fullmatch(text) else text.rstrip()

    def without_label(self, line: int, text: str) -> str:
        """The line without `0:`, `1:`, ... in front. Once a row has such a label, the later ones must too."""
        labelled = _ROW_WITH_LABEL.fullmatch(text)
        if labelled and labelled["label"] == str(len(self.lines)):
            self.label_line = self.label_line or line
            return labelled["row"]
        if self.label_line and text:
            raise refusal_at(line, f"expected '{len(self.lines)}:' and the columns of that row")
        return text

    def add_cells(self, line: int, text: str) -> None:
        """Add a row, or a title if no row has come yet."""
        try:
            all_cells, delimited = cells.split(text)
        except Refusal as refusal:
            raise refusal_at(line, refusal.cause) from None
        filled = [place for place, cell in enumerate(all_cells) if cell]
        if not filled:
            return
        words = [all_cells[place] for place in filled]
        if not delimited and "0" not in words:  # GAP prints each 0 as a dot
            words = ["0" if word == "." else word for word in words]
        if not self.lines and not all(map(cells.is_number, words)):
            self.notes.append((line, text))
            self.titles.append(Title(line, words, filled[0], delimited, text))
            return
        if delimited:
            self.note_empty_cells(line, filled)
        self.add_numbers(line, words)
        self.end_row(line)

    def note_empty_cells(self, line: int, filled: list[int]) -> None:
        self.indents[len(self.lines)] = filled[0]
        span = filled[-1] - filled[0] + 1
        if span > len(filled) and not self.gap_line:
            self.gap_line = line

    def add_numbers(self, line: int, words: list[str]) -> None:
        if self.in_digits:
            if self.brackets or len(words) != 1 or not cells.is_digits(words[0]):
                raise refusal_at(line, "expected a row of digits without spaces, like the first")
            self.values.extend(map(int, words[0]))
            return
        try:
            self.values.extend(map(cells.whole_number, words))
        except Refusal as refusal:
            raise refusal_at(line, refusal.cause) from None

    def row_is_empty(self) -> bool:
        return len(self.values) == self.start[-1]

    def end_row(self, line: int) -> None:
        if not self.row_is_empty():
            self.start.append(len(self.values))
            self.lines.append(line)

    def open_brackets(self, line: int, call: str, count: int) -> Brackets:
        """Begin the matrix, or one more row of a print that has each row in brackets, as Sage's does."""
        only_a_row = self.brackets is not None and not call and count == 1
        if self.lines and not only_a_row:
            raise refusal_at(line, "a second matrix begins here; keep one in a file")
        self.notes.append((line, call))
        if self.brackets is not None:
            self.brackets.nested = True
            return self.brackets
        above = " ".join(title.text for title in self.titles)
        # What seemed a title may be the start of the call: `Matrix(2, 4,` or Magma's `KMatrixSpace(...) !`.
        if above.count("(") > above.count(")") or above.endswith("!"):
            call = above + call
            self.titles = []
        self.brackets = Brackets(line, call)
        return self.brackets

    def add_bracketed(self, line: int, text: str, brackets: Brackets) -> None:
        """Read up to the bracket that closes one just opened.

        The depth is 1 in the outer brackets and 2 in a row's own. Each bracket or semicolon ends a row. So does
        the end of a line, but not at depth 2, where NumPy wraps long rows, nor after MATLAB's `...`.
        """
        opening_line = row_line = line
        depth = 1
        while True:
            continued = depth == 1 and text.endswith("...")
            pieces = iter(_ROW_MARK.split(text.removesuffix("...") if continued else text))
            for piece in pieces:
                if piece not in _DEPTH_CHANGE:
                    if self.row_is_empty():
                        row_line = line
                    self.add_numbers(line, piece.replace(",", " ").split())
                    continue
                self.end_row(row_line)
                brackets.nested |= piece != "]"
                depth += _DEPTH_CHANGE[piece]
                if depth > 2:
                    raise refusal_at(line, "brackets are nested too deeply for a matrix")
                if depth == 0:
                    _check_closing(line, "".join(pieces))
                    return
            if depth == 1 and not continued:
                brackets.wrapped |= text.endswith(",") and not brackets.nested
                self.end_row(row_line)
            line, text = self.next_line_in_brackets(opening_line)

    def next_line_in_brackets(self, opening_line: int) -> tuple[int, str]:
        following = next(self.unread, None)
        if following is None:
            raise refusal_at(opening_line, "this bracket is never closed: the file may be cut short")
        line, text = following
        return line, self.uncommented(line, text).translate(_BRACES)


def _check_closing(line: int, rest: str) -> None:
    if not _CLOSING.fullmatch(rest):
        raise refusal_at(line, f"unexpected {reprlib.repr(rest)} after the closing bracket")
