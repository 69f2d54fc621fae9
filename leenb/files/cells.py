"""The small steps of reading a text: its encoding, a line's comment and cells, and the number in a cell."""

import codecs
import csv
import functools
import re
import reprlib

from leenb._checks import MAX_EXACT_FLOAT, MAX_Q
from leenb.refusals import Advice, Refusal

MAX_DIGIT_Q = 10  # up to which one digit is one entry
DIGITS_ONLY_FOR_SMALL_Q = f"rows of digits without spaces are read only for q up to {MAX_DIGIT_Q}"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LOOKALIKE_CHARACTERS = {"−": "-", "–": "-", "\xa0": " ", "|": " ", "“": '"', "”": '"'}
_INVISIBLE_CHARACTERS = dict.fromkeys("\ufeff\u200b\x1a", "")
_TYPOGRAPHY = str.maketrans(_LOOKALIKE_CHARACTERS | _INVISIBLE_CHARACTERS)
# A spreadsheet's #N/A, #REF! or ####,1 is a damaged cell, and so is 5%.
_COMMENT = re.compile(r'(?<![^\s,;"\]])(?:%|//|#(?!N/A|[A-Z/0]{3,5}[!?]|##+[,;\t]))')
_QUOTED = re.compile(r'"[^"]*"')
_SPLIT_OTHERWISE = re.compile(r",\s|\s,|[0-9] +-?[0-9]")  # so a tab on that line is only a space
_DECIMAL = re.compile(
    r"[+-]?(?=[.,]?[0-9])[0-9]*(?:(?P<point>[.,])(?P<decimals>[0-9]*))?(?:[eE](?P<exponent>[+-]?[0-9]{1,3}))?"
)
_TRUTH_VALUES = {"false": 0, "true": 1}


def refusal_at(line: int, cause: str, *advice: Advice) -> Refusal:
    """The error for something wrong on a line, counted from 1. Files without lines pass 0."""
    refusal = Refusal(cause, *advice)
    return refusal.within(f"line {line}") if line else refusal


def encoding(data: bytes) -> str:
    """The encoding of a text. Binary data is refused."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    # In UTF-16, every other byte of a table of numbers is zero.
    sample = data[:200]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 4 > 4 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if 0 in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise refusal_at(line, "binary data, in no format that is supported")
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"  # any code page would do, as they agree on digits
    return "utf-8"


def split_comment(text: str) -> tuple[str, str]:
    """A line in plain characters, as the part before its comment, and the comment.

    >>> split_comment("1 | −2  # a row")
    ('1   -2  ', '# a row')
    """
    text = text.translate(_TYPOGRAPHY)
    comment = _COMMENT.search(text)
    if comment is None:
        return text, ""
    before = text[: comment.start()]
    if before.count('"') % 2:  # a spreadsheet has put the comment in quotes
        before = before.removesuffix('"')
    return before, text[comment.start() :]


def split(text: str) -> tuple[list[str], bool]:
    """The cells of a line, empty ones too, and whether a spreadsheet could have written it.

    >>> split("1,0; 2,0;; 3"), split("1 2  3")
    ((['1,0', '2,0', '', '3'], True), (['1', '2', '3'], False))
    """
    text = text.rstrip(",; \t")
    delimiter = _delimiter(text)
    if delimiter is None:
        return text.replace('"', " ").split(), '"' in text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise Refusal(f"not a row of numbers: {error}") from None
    return [cell.strip() for cell in cells], True


def _delimiter(text: str) -> str | None:
    """A comma comes last, since it may be a decimal point."""
    unquoted = _QUOTED.sub("", text)
    if ";" in unquoted:
        return ";"
    if "\t" in unquoted and not _SPLIT_OTHERWISE.search(unquoted):
        return "\t"
    return "," if "," in unquoted else None


def is_number(cell: str) -> bool:
    """Whether a cell is spelt like a number, whole or not."""
    return bool(_DECIMAL.fullmatch(cell)) or cell.lower() in _TRUTH_VALUES


def is_digits(cell: str) -> bool:
    """Whether a cell holds nothing but 0 to 9."""
    return cell.isascii() and cell.isdigit()


@functools.lru_cache(maxsize=1024)
def whole_number(cell: str) -> int:
    """The value in a cell, if there is no doubt of it.

    >>> [whole_number(cell) for cell in ("3", "3.0", "3,0", "3.000e+00", "1.2E2", "True")]
    [3, 3, 3, 3, 120, 1]
    """
    if cell.lower() in _TRUTH_VALUES:
        return _TRUTH_VALUES[cell.lower()]
    shown = reprlib.repr(cell)
    if cell == "...":
        raise Refusal(f"{shown} is not a number; the matrix was printed with parts left out")
    spelling = _DECIMAL.fullmatch(cell)
    if spelling is None:
        raise Refusal(f"{shown} is not a number")
    value = float(cell.replace(",", "."))
    if abs(value) > MAX_EXACT_FLOAT:
        hint = f", and {DIGITS_ONLY_FOR_SMALL_Q}" if is_digits(cell) else ""
        raise Refusal(f"{shown} is too large{hint}")
    if value and _may_mark_thousands(spelling):
        raise Refusal(f"the comma in {shown} may mark thousands or decimals; save plain integers")
    if not value.is_integer():
        raise Refusal(f"{shown} is not a whole number")
    if 0 < abs(value) < MAX_Q and _may_be_rounded(spelling):
        raise Refusal(f"{shown} may have lost its last digits; save plain integers")
    return int(value)


def _may_mark_thousands(spelling: re.Match[str]) -> bool:
    return spelling["point"] == "," and len(spelling["decimals"]) == 3 and spelling["exponent"] is None


def _may_be_rounded(spelling: re.Match[str]) -> bool:
    """Whether the digits stop short of the units, in a format that rounds.

    printf and spreadsheets keep a fixed number of digits, and give the exponent a sign: 6.552e+04 may be 65521.
    Those who write the shortest exact spelling give it none, as in SciPy's 1.2E2.
    """
    exponent = spelling["exponent"]
    if spelling["point"] is None or exponent is None:
        return False
    return exponent.startswith("+") and len(spelling["decimals"]) < int(exponent)
