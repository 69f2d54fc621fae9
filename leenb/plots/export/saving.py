"""One call for every kind of file."""

import os
from pathlib import Path

import plotly.graph_objects as go

from leenb import _checks
from leenb._atomic import replacing
from leenb.plots.export import booktabs, geometry, images, pgfplots, spreadsheet
from leenb.plots.tables import Table
from leenb.refusals import Refusal

_TABLE_SUFFIXES = (".tex", ".csv")
_FIGURE_SUFFIXES = (*_TABLE_SUFFIXES, ".pdf", ".svg", ".png")


def save(figure_or_table: go.Figure | Table, path: str | os.PathLike[str], width: float = 3.5) -> None:
    """Write a figure or a table for a paper. The suffix of `path` says how.

    - ".tex" is pgfplots for curves and bars, and booktabs for a table, to `\\input` in a document.
    - ".pdf", ".svg" and ".png" take any figure. They need Chrome and kaleido, from the extra `images`.
    - ".csv" has the numbers, with their intervals.

    A figure gets type of 8 pt, its legend below it, and curves that differ without colour. The one that you pass
    is not changed. A failed save leaves an existing file whole.

    Args:
        width: in inches, from 1.5 to 20. The default is one column of a two-column page. In LaTeX, nothing
            comes out wider than the line.

    >>> import tempfile
    >>> from leenb import plots
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(plots.lines([1, 2], {7: [0.5, 0.25]}, x_label="δ", y_label="rate"), Path(folder, "rates.csv"))
    ...     print(Path(folder, "rates.csv").read_text(), end="")
    curve,delta,rate,low,high
    Z_7,1,0.5,,
    Z_7,2,0.25,,
    """
    if not isinstance(figure_or_table, go.Figure | Table):
        raise TypeError(
            f"figure_or_table must be a plotly figure or a plots.table, got {type(figure_or_table).__name__}. "
            "Draw simulated points with plots.error_rates, and take a panel's figure from panel.figure"
        )
    _checks.instance("path", path, str, os.PathLike)
    width = _checks.real("width, in inches,", width, 1.5, 20)
    suffix = Path(path).suffix.lower()
    is_table = isinstance(figure_or_table, Table)
    allowed = _TABLE_SUFFIXES if is_table else _FIGURE_SUFFIXES
    if suffix not in allowed:
        kind = "table" if is_table else "figure"
        raise Refusal(f"for a {kind}, path must end in one of {', '.join(allowed)}, got {os.fspath(path)!r}")
    with replacing(path) as file:
        file.write(_content(figure_or_table, suffix, width))


def _content(item: go.Figure | Table, suffix: str, width: float) -> bytes:
    if isinstance(item, Table):
        text = booktabs.source(item, width) if suffix == ".tex" else spreadsheet.of_table(item)
        return text.encode()
    figure = geometry.unpacked(item)
    if suffix == ".tex":
        return pgfplots.source(figure, width).encode()
    if suffix == ".csv":
        return spreadsheet.of_figure(figure).encode()
    return images.render(figure, suffix.removeprefix("."), width)
