"""CSV in which text stays text."""

import csv
import io
from collections.abc import Iterable
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """The rows as CSV. A cell with a line break of either kind is quoted, so it cannot start a row.

    >>> csv_text([["=1+1", -2, "a\\r=b"]])
    '\\'=1+1,-2,"a\\r=b"\\r\\n'
    """
    text = io.StringIO(newline="")
    writer = csv.writer(text, lineterminator="\r\n")  # it quotes the characters of its line terminator
    for row in rows:
        writer.writerow(map(_inert, row))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """The cell, with a leading apostrophe if a spreadsheet would take it for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
