"""A table as LaTeX, in type of 8 pt. To fit its width it breaks the headings, and then shrinks as a whole."""

import re
import warnings
from collections.abc import Sequence

from leenb.plots import markup
from leenb.plots.export import tex
from leenb.plots.export.printing import POINTS_PER_INCH, SAFE_SHARE, TYPE_SIZE
from leenb.plots.tables import Table

_PADDING = 3  # points on each side of a column
_SMALLEST_TYPE = 6  # points, below which the user is warned
_STARTS_AS_NUMBER = re.compile(r"[-+−(\[<]?\s*\.?\d|nan$|-?inf$")


def source(table: Table, width: float) -> str:
    """A tabular that takes at most `width` inches."""
    header, *rows = table.lines
    columns = list(zip(*table.lines, strict=True))
    alignments = [_alignment(column[1:]) for column in columns]
    room = POINTS_PER_INCH * width
    widths = [max(map(markup.text_width, column)) for column in columns]
    if _total(widths) > SAFE_SHARE * room:
        widths = [_narrowest(column) for column in columns]
    headings = map(_heading, header, widths, alignments)
    tabular = [
        rf"\begin{{tabular}}{{@{{}}{''.join(alignments) or 'l'}@{{}}}}",
        r"\toprule",
        _row(list(headings)),
        r"\midrule",
        *(_row([tex.text(cell) for cell in row]) for row in rows),
        r"\bottomrule",
        r"\end{tabular}%",
    ]
    if _total(widths) > SAFE_SHARE * room:
        _warn_if_small(TYPE_SIZE * room / _total(widths), width)
        tabular = _shrunk_to_fit(tabular, width)
    lines = [
        r"% Written by leenb. \input it in a table, with \usepackage{amsmath,amssymb,booktabs,pgfplots}.",
        rf"{{\fontsize{{{TYPE_SIZE}}}{{{TYPE_SIZE + 2}}}\selectfont\setlength{{\tabcolsep}}{{{_PADDING}pt}}%",
        *tabular,
        "}%",
    ]
    return "\n".join(lines) + "\n"


def _alignment(cells: Sequence[str]) -> str:
    """Numbers go to the right, so that their decimal points line up, and words to the left."""
    numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells)
    words = sum(map(bool, cells)) - numbers
    return "r" if numbers >= words else "l"


def _narrowest(column: Sequence[str]) -> float:
    """The ems that a column takes if its heading is broken between words."""
    heading, *cells = column
    return max(map(markup.text_width, [*heading.split(), *cells]), default=0)


def _total(widths: list[float]) -> float:
    """The points that columns of these widths in ems take together."""
    return TYPE_SIZE * sum(widths) + 2 * _PADDING * (len(widths) - 1)


def _heading(title: str, room: float, alignment: str) -> str:
    lines: list[str] = []
    for word in title.split():
        if lines and markup.text_width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    if len(lines) < 2:
        return tex.text(title)
    stacked = r"\\".join(_guarded(tex.text(line)) for line in lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _row(cells: list[str]) -> str:
    return _guarded(" & ".join(cells)) + r" \\"


def _guarded(line: str) -> str:
    """A line that the command before it cannot take for its star or its optional argument."""
    return "{}" + line if line.lstrip().startswith(("[", "*")) else line


def _shrunk_to_fit(tabular: list[str], width: float) -> list[str]:
    return [
        "% Scaled down if it is too wide, with graphicx, which pgfplots loads.",
        rf"\def\tablewidth{{\ifdim\linewidth<{width:g}in \linewidth\else\dimexpr{width:g}in\relax\fi}}%",
        r"\resizebox{\ifdim\width>\tablewidth\tablewidth\else\width\fi}{!}{%",
        *tabular,
        "}%",
    ]


def _warn_if_small(type_size: float, width: float) -> None:
    if type_size < _SMALLEST_TYPE:
        warnings.warn(
            f"to fit {width:g} inches, this table's type shrinks to about {type_size:.0f} pt. "
            f"At 8 pt it needs about width={width * TYPE_SIZE / type_size:.1f}, or fewer columns",
            stacklevel=5,  # the caller of save
        )
