"""The numbers of a figure or a table as CSV."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from leenb._csv import csv_text
from leenb.plots import markup, style
from leenb.plots.export import geometry
from leenb.plots.tables import Table
from leenb.refusals import Refusal

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?"
_INTERVAL = re.compile(rf"[(\[]({_NUMBER}), ({_NUMBER})[)\]]")
_EXTRAS = ("errors", "frames", "source")  # columns that appear if a curve knows them


@dataclass(frozen=True)
class _Numeral:
    """A number that keeps its decimals. As a string, a negative one would be guarded like a formula."""

    text: str

    def __str__(self) -> str:
        return self.text


def of_figure(figure: go.Figure) -> str:
    """A row for each point of each curve, with its interval. An upper limit has an interval and no value."""
    rows: list[dict[str, Any]] = []
    for number, trace in enumerate(figure.data):
        is_decoration = not trace.name and trace.showlegend is False
        if style.has_points(trace) and not is_decoration:
            rows += _rows(trace, markup.plain(trace.name or f"trace {number}"))
    if not rows:
        raise Refusal("the figure has no curves or bars to write as CSV. Save it as PDF, SVG or PNG")
    extras = [key for key in _EXTRAS if any(key in row for row in rows)]
    keys = ["curve", "x", "y", "low", "high", *extras]
    header = list(keys)
    for place, axis in (1, figure.layout.xaxis), (2, figure.layout.yaxis):
        name = _column_name(axis.title.text or "")
        if name and name not in header:
            header[place] = name
    return csv_text([header, *([row.get(key) for key in keys] for row in rows)])


def of_table(table: Table) -> str:
    """The cells as they are shown. A column of intervals becomes two, one for each end."""
    columns = []
    for title, *cells in zip(*table.lines, strict=True):
        columns += _columns(title, cells)
    return csv_text(zip(*columns, strict=True))


def _rows(trace: Any, name: str) -> Iterator[dict[str, Any]]:
    facts = style.facts(trace)
    ends = geometry.error_bars(trace)
    counts = geometry.counts(trace)
    for i, (x, y) in enumerate(zip(trace.x, trace.y, strict=False)):
        if _is_gap(x) or _is_gap(y):
            continue
        row = {"curve": name, "x": x, "y": y}
        if facts.get("upper_limits"):
            row.update(y=None, low=0, high=y)
        elif ends:
            row.update(low=float(ends[0][i]), high=float(ends[1][i]))
        if counts:
            row["errors"], row["frames"] = counts[i]
        if "source" in facts:
            row["source"] = facts["source"]
        yield row


def _is_gap(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _column_name(label: str) -> str:
    """An axis label as a name in ASCII, without the explanation that follows a comma.

    >>> _column_name("δ, the mean Lee weight"), _column_name("Eb/N0 (dB)")
    ('delta', 'eb_n0_db')
    """
    quantity = unicodedata.normalize("NFKD", markup.plain(label).partition(", ")[0]).lower()
    spelled = re.sub("[α-ω]", lambda letter: unicodedata.name(letter[0]).split()[-1].lower(), quantity)
    in_ascii = spelled.replace("lamda", "lambda").encode("ascii", "ignore").decode()  # Unicode's own spelling
    return "_".join(re.findall("[a-z0-9]+", in_ascii))


def _columns(title: str, cells: Sequence[str]) -> list[list[object]]:
    pairs = [_INTERVAL.fullmatch(cell) for cell in cells]
    all_pairs = all(pair or not cell for pair, cell in zip(pairs, cells, strict=True))
    if "interval" not in title.lower() or not all_pairs:  # (3, 6) may also be an ensemble
        return [[title, *map(_cell, cells)]]
    low = [_cell(pair[1]) if pair else "" for pair in pairs]
    high = [_cell(pair[2]) if pair else "" for pair in pairs]
    return [[f"{title} low", *low], [f"{title} high", *high]]


def _cell(text: str) -> object:
    return _Numeral(text) if re.fullmatch(_NUMBER, text) else text
