"""Refuse a text that is past the limits, before the slow work of reading its numbers.

The first lines tell how much a text of that kind can need. Its rows and numbers are then counted, a chunk at a
time and at the speed of NumPy, until a count passes its limit. The limits leave room for headings and the like, so
a text may pass here, and still be refused once it is read.
"""

import codecs
import math
import re
import string
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leenb._checks import MAX_EDGES, MAX_LENGTH
from leenb.files import cells, contents, market
from leenb.refusals import Refusal, TooLarge

MAX_IDLE_LINES = 10**6
MAX_ROW_CHARACTERS = 64 * MAX_LENGTH

_SPARE = 8  # rows or columns, for headings, row numbers and sizes
_LINES_FOR_A_LIST = 4  # of an alist, whose lists may be wrapped
_LINES_FOR_A_NUMBER = 4  # as in an indented, double-spaced print
_LINES_TO_LOOK_AT = 10**4
_CHARACTERS_TO_LOOK_AT = 1000  # of a row: enough to tell a line of sizes from a longer one
_LINE_ENDS = b"\r\n"
_LONGEST_INTEGER = 16  # digits, so a longer run is a row without spaces
_COMMENT = re.compile(rb"(?:#|%|//)[^\r\n]*")
_COMMENT_START = re.compile("#|%|//")
_CONTINUATION = re.compile(rb"\.\.\.\s*")
_ONLY_NUMBERS = re.compile(r"(?=.*(?:[0-9]|true|false))(?:[-+0-9.,;:|\"\se]++|true|false)++", re.IGNORECASE)
_SEPARATORS = re.compile(r"[,;:|\"\s]+")
_SEPARATORS_BESIDE_DECIMAL_COMMAS = re.compile(r"[;:|\"\s]+")
_BRACKET = re.compile(r"[\[{](?![^\]}]*[\]}]\s*[^\W\d])")  # but not the one in "[7, 4] Hamming code"
_INNER_BRACKET = re.compile(r"\s*[\[{]")
_SIZES_IN_CALL = re.compile(r"[(,=]\s*[0-9]+\s*[,)]")


@dataclass(frozen=True)
class Allowance:
    """The most that a text may hold, and how to count it. The defaults are those of a plain table."""

    rows: float = MAX_LENGTH + _SPARE
    width: float = MAX_LENGTH + _SPARE
    nonzeros: float = MAX_EDGES + 2 * MAX_LENGTH  # with headings and row numbers
    row_ends: bytes = _LINE_ENDS
    decimal_commas: bool = False
    in_digits: bool = False


_ALIST_WIDTH = 2 * MAX_LENGTH + _SPARE  # pairs of an index and a value
_ANY_TEXT = Allowance(math.inf, _ALIST_WIDTH, math.inf, _LINE_ENDS + b"]};")


def check(file: contents.Contents) -> None:
    """Raise `TooLarge` as soon as it is plain that the text cannot be read."""
    beginning = file.beginning()
    if len(beginning) < contents.CHUNK_BYTES:
        return
    # The encodings without a mark all agree on digits, and Latin-1 is the quickest.
    encoding = cells.encoding(beginning)
    encoding = "latin-1" if encoding in ("utf-8", "cp1252") else encoding
    tally = Tally(_allowance(beginning.decode(encoding, "replace")))
    for text in codecs.iterdecode(file.chunks(), encoding, "replace"):
        tally.add(text.encode("latin-1", "replace"))
        tally.check()


def _allowance(beginning: str) -> Allowance:
    """What the text may hold, by its first three rows, or by the bracket that comes before them."""
    lines = [_COMMENT_START.split(line, maxsplit=1)[0] for line in beginning.splitlines()[:_LINES_TO_LOOK_AT]]
    first_rows: list[str] = []
    for index, line in enumerate(lines):
        if _ONLY_NUMBERS.fullmatch(line):
            first_rows.append(line)
        elif not first_rows and _BRACKET.search(line):
            return _for_brackets(lines[:index], "\n".join(lines[index:]))
        if len(first_rows) == 3:
            break
    if not first_rows:
        return _ANY_TEXT
    return _for_rows(first_rows, is_market=bool(market.BANNER.search(beginning)))


def _for_brackets(above: list[str], rest: str) -> Allowance:
    before, inside = _BRACKET.split(rest, maxsplit=1)
    if _INNER_BRACKET.match(inside):
        return Allowance(row_ends=b"]}")
    if _SIZES_IN_CALL.search(" ".join([*above, before])):  # one list of all entries
        return Allowance(rows=math.inf, width=math.inf)
    return Allowance(row_ends=_LINE_ENDS + b"]};")


def _for_rows(first_rows: list[str], is_market: bool) -> Allowance:
    """For rows of digits, a plain table, Matrix Market or an alist. The last two begin with two or three sizes."""
    decimal_commas = ";" in first_rows[0] or "\t" in first_rows[0]
    separators = _SEPARATORS_BESIDE_DECIMAL_COMMAS if decimal_commas else _SEPARATORS
    words = [separators.sub(" ", row[:_CHARACTERS_TO_LOOK_AT]).split() for row in first_rows]
    widths = [len(row) for row in words]
    if widths[0] == 1 and cells.is_digits(words[0][0]) and len(words[0][0]) > _LONGEST_INTEGER:
        return Allowance(in_digits=True)
    is_ragged = len(set(widths)) > 1
    has_header = widths[0] in (2, 3) and (is_market or is_ragged)
    if not has_header:
        return Allowance(decimal_commas=decimal_commas)

    # The first row gives the sizes, and these say how many more lines can follow.
    sizes = [_size(word) for word in words[0]]
    if is_market and len(sizes) == 2:  # `m n`, and a line for every entry
        return Allowance(rows=MAX_LENGTH + sizes[0] * sizes[1], decimal_commas=decimal_commas)
    if is_market:  # `m n entries`
        return Allowance(rows=MAX_LENGTH + sizes[2], nonzeros=math.inf, decimal_commas=decimal_commas)

    # An alist gives each edge in two lists: as an index after `n m`, and with a value too after `n m q`.
    lists = sizes[0] + sizes[1]
    numbers_for_an_edge = 2 if len(sizes) == 2 else 4
    return Allowance(
        rows=MAX_LENGTH + _LINES_FOR_A_LIST * lists,
        width=_ALIST_WIDTH,
        nonzeros=numbers_for_an_edge * MAX_EDGES + _ALIST_WIDTH,
        decimal_commas=decimal_commas,
    )


def _size(word: str) -> int:
    try:
        return min(max(cells.whole_number(word), 0), MAX_EDGES)
    except Refusal:
        return 0


class Tally:
    """Counts of the text so far. It is first written in four signs: 1, 0, a space, and a newline for a row's end."""

    def __init__(self, allowed: Allowance) -> None:
        self.allowed = allowed
        self.signs = _signs(allowed)
        self.lines = 0
        self.rows = 0
        self.numbers = 0
        self.nonzeros = 0
        self.widest_row = 0
        self.row_width = 0  # of the row that the last chunk left unfinished
        self.row_characters = 0

    def add(self, chunk: bytes) -> None:
        self.lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        characters = len(chunk)
        if b"#" in chunk or b"%" in chunk or b"/" in chunk:
            chunk = _COMMENT.sub(b"", chunk)
        if b"." in chunk:
            chunk = _CONTINUATION.sub(b" ", chunk)
        text = chunk.translate(self.signs, delete=b"+-")
        self.numbers += self.count_numbers(text)
        self.nonzeros += self.count_numbers(text.translate(None, delete=b"0"))
        self.rows += _count_words(text.translate(None, delete=b" "))

        # A chunk is too short for a row that is too wide, so only the rows at its two ends matter.
        first_row, row_end, _ = text.partition(b"\n")
        self.row_width += self.count_numbers(first_row)
        self.widest_row = max(self.widest_row, self.row_width)
        self.row_characters += characters
        if row_end:
            last_row = text.rpartition(b"\n")[2]
            self.row_width = self.count_numbers(last_row)
            self.row_characters = len(last_row)

    def count_numbers(self, text: bytes) -> int:
        if self.allowed.in_digits:
            return int(np.count_nonzero(_is_digit(text)))
        return _count_words(text)

    def check(self) -> None:
        sizes = f"H must have 1 to {MAX_LENGTH} rows and columns"
        if self.rows > self.allowed.rows:
            raise TooLarge(f"{sizes}, but the file has {self.rows} rows of numbers or more")
        if self.widest_row > self.allowed.width:
            raise TooLarge(f"{sizes}, but the file has a row of {self.widest_row} numbers or more")
        if self.nonzeros > self.allowed.nonzeros:
            raise TooLarge(f"H must have at most {MAX_EDGES} nonzero entries, but the file has more")
        if self.row_characters > MAX_ROW_CHARACTERS and self.allowed.width < math.inf:
            raise TooLarge(f"it has a row that is longer than the limit of {MAX_ROW_CHARACTERS} characters")
        if self.lines > MAX_IDLE_LINES + _LINES_FOR_A_NUMBER * self.numbers:
            raise TooLarge(f"its lines without numbers pass the limit of {MAX_IDLE_LINES}")


def _signs(allowed: Allowance) -> bytes:
    """The table for `bytes.translate`. A number is nonzero if it holds a digit from 1 to 9, or the T of True."""
    table = bytearray(b" " * 256)
    meanings = {
        b"0": (string.ascii_letters + "0.").encode() + (b"," if allowed.decimal_commas else b""),
        b"1": b"123456789Tt",
        b"\n": allowed.row_ends,
    }
    for sign, characters in meanings.items():
        for character in characters:
            table[character] = ord(sign)
    return bytes(table)


def _is_digit(text: bytes) -> NDArray[np.bool_]:
    return np.frombuffer(text, np.uint8) >= ord("0")


def _count_words(text: bytes) -> int:
    """How many runs of digits end within the text. One that the chunk's end cuts is counted with the next."""
    is_digit = _is_digit(text)
    return int(np.count_nonzero(is_digit[:-1] > is_digit[1:]))
