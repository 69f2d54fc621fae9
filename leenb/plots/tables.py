"""Small tables that show as HTML in a notebook and as aligned text elsewhere."""

import html
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from leenb.refusals import Refusal

# Shared decimals give a column's largest number more digits than were asked for. Past this many, use exponents.
_SPARE_DIGITS = 3


@dataclass(frozen=True, repr=False)
class Table:
    """A header and rows of text. `plots.save` writes it as LaTeX or CSV."""

    lines: tuple[tuple[str, ...], ...]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in self.lines)

    def _repr_html_(self) -> str:
        header, *rows = self.lines
        head = _html_row("th", header)
        body = "".join(_html_row("td", row) for row in rows)
        # With these classes MathJax, old and new, leaves dollar signs alone.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><thead>{head}</thead><tbody>{body}</tbody></table>'
        )


def table(header: Sequence[str], rows: Iterable[Iterable[object]], digits: int = 4) -> Table:
    """A table, with None left blank.

    The floats of a column share one number of decimals: the fewest that give each `digits` significant digits.
    Where their sizes lie too far apart for that, all take an exponent. In a column of nothing but numbers the
    integers get those decimals too. Text is left as it is, so pass a string to have a cell your own way.

    >>> table(["q", "δ"], [(5, 0.12), (12, 1 / 3)])
     q       δ
     5  0.1200
    12  0.3333
    """
    titles = tuple(cell_text(title, digits) for title in header)
    body = [tuple(row) for row in rows]
    for row in body:
        if len(row) != len(titles):
            raise Refusal(f"each of rows must have {len(titles)} entries like header, got {row}")
    columns = [_column_text(column, digits) for column in zip(*body, strict=True)]
    return Table((titles, *zip(*columns, strict=True)))


def cell_text(value: object, digits: int = 4) -> str:
    """A value as a cell would show it, were it alone in its column.

    >>> cell_text({"rate": 0.5, "interval": [1 / 3, 2 / 3]})
    'rate: 0.5; interval: (0.3333, 0.6667)'
    """
    return _text(value, digits, lambda number: f"{number:.{digits}g}")


def _column_text(column: Sequence[Any], digits: int) -> list[str]:
    sizes = [abs(number) for number in _floats_in(column) if number and math.isfinite(number)]
    shortest = [f"{size:.{digits}g}" for size in sizes]
    decimals = max((len(text.partition(".")[2]) for text in shortest), default=0)
    if any(_needs_exponent(text, decimals, digits) for text in shortest):
        return _with_exponents(column, digits, shortest)
    return _with_decimals(column, digits, decimals)


def _needs_exponent(shortest: str, decimals: int, digits: int) -> bool:
    digits_shown = Decimal(shortest).adjusted() + 1 + decimals
    return "e" in shortest or digits_shown > digits + _SPARE_DIGITS


def _with_decimals(column: Sequence[Any], digits: int, decimals: int) -> list[str]:
    def write(number: float | Decimal) -> str:
        return f"{number:.{decimals}f}"

    only_numbers = all(value is None or _is_float(value) or _is_integer(value) for value in column)
    cells = []
    for value in column:
        if only_numbers and _is_integer(value):
            cells.append(write(Decimal(int(value))))  # a float would round a long integer
        else:
            cells.append(_text(value, digits, write))
    return cells


def _with_exponents(column: Sequence[object], digits: int, shortest: list[str]) -> list[str]:
    decimals = max(len(Decimal(text).normalize().as_tuple().digits) for text in shortest) - 1

    def write(number: float) -> str:
        return f"{number:.{decimals}e}" if number else "0"

    return [_text(value, digits, write) for value in column]


def _text(value: Any, digits: int, write_float: Callable[[float], str]) -> str:
    if value is None:
        return ""
    if _is_float(value):
        return write_float(value)
    if _is_list(value):
        return "(" + ", ".join(_text(item, digits, write_float) for item in value) + ")"
    if isinstance(value, Mapping):  # its entries are unlike things, so each is rounded by itself
        entries = [f"{cell_text(key, digits)}: {cell_text(item, digits)}" for key, item in value.items()]
        return "; ".join(entries)
    return str(value)


def _floats_in(values: Iterable[Any]) -> Iterator[float]:
    for value in values:
        if _is_float(value):
            yield value
        elif _is_list(value):
            yield from _floats_in(value)


def _is_float(value: object) -> bool:
    return isinstance(value, float | np.floating)


def _is_integer(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and np.iterable(value)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
