"""The words around a panel's figure: the footer of a live one, and the caption of a still."""

import base64
import html
import re

from leenb.plots.style import Figure

STILL = "A still of a panel: run the notebook to move its controls."
_UNFINISHED = "This panel had not finished when the notebook was saved. Run the notebook to see it."
# A live panel is three outputs: its widget, a caption and a still. While the widget lives, it hides the other
# two. In a notebook that was saved and reopened, the caption hides JupyterLab's complaint about the widget.
_UNDERSTUDY = """<style class="leenb-understudy">
.jp-OutputArea-child:has(.leenb-panel) + :has(.leenb-understudy),
.jp-OutputArea-child:has(.leenb-panel) + :has(.leenb-understudy) + *,
.jp-OutputArea-child:not(:has(.leenb-panel)):has(+ * .leenb-understudy) { display: none !important; }
</style>"""
_IMPORTS = {"np": "import numpy as np", "leenb": "import leenb", "plots": "from leenb import plots"}


def of_still(settings: str | None, message: str, hidden_while_live: bool = False) -> dict[str, str]:
    """The output above a still. `settings` is None until there is a figure."""
    text = _UNFINISHED if settings is None else f"{STILL} {settings}. {message}"
    style = _UNDERSTUDY if hidden_while_live else ""
    return {"text/html": f"{style}<i>{html.escape(text)}</i>", "text/plain": text}


def footer(figure: Figure, code: str) -> str:
    """HTML with a link that holds the curves, and the folded call."""
    parts = []
    if figure.data:
        csv = base64.b64encode(figure.to_csv().encode("utf-8-sig")).decode()
        parts.append(
            f'<a download="curves.csv" href="data:text/csv;base64,{csv}" style="float: right; '
            'color: var(--jp-content-link-color)">Download CSV</a>'
        )
    if code:
        parts.append(
            '<details><summary style="cursor: pointer">The call that makes this view</summary>'
            f'<pre style="line-height: 1.4; white-space: pre-wrap">{html.escape(code)}</pre></details>'
        )
    return "".join(parts)


def with_imports(code: str) -> str:
    """A panel's call as whole Python, whose last line shows the figure."""
    if not code:
        return ""
    lines = []
    for name, line in _IMPORTS.items():
        if re.search(rf"\b{name}\.", code) and f"{line}\n" not in code:
            lines.append(line)
    if lines and not code.startswith(("import ", "from ")):
        lines.append("")
    return "\n".join([*lines, code, "figure"])
