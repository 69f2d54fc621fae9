"""How a figure gets into a notebook, and survives saving and export.

JupyterLab draws a figure from plotly's own MIME type. An exported page draws it from HTML, which needs plotly.js.
That goes into the notebook once, packed, as an unseen output before the first figure. Should that output be
deleted, the page fetches plotly.js from plotly's server.
"""

import base64
import functools
import gzip
import html
import json
import os
import uuid
from pathlib import Path
from typing import Any

import plotly.io as pio
from plotly.offline import get_plotlyjs, get_plotlyjs_version

SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
LIBRARY = "leenb library"  # the key in the metadata of the output that holds plotly.js
_library_cells: list[str | None] = []  # the id of the cell with that output, while there is one


def is_ours() -> bool:
    """Whether `plotly.io.renderers` is as plotly sets it in a notebook, where it leaves nothing to export."""
    automatic = pio.renderers.default in ("plotly_mimetype", "vscode", "nteract")
    return automatic and pio.renderers.render_on_display and "PLOTLY_RENDERER" not in os.environ


@functools.cache
def packed() -> str:
    """plotly.js, in gzip and base64."""
    return base64.b64encode(gzip.compress(get_plotlyjs().encode(), 5, mtime=0)).decode()


def as_html(view: dict[str, Any]) -> str:
    """HTML that draws a figure, given as its `data`, `layout` and `config`. Without scripts it shows the alt text."""
    name = uuid.uuid4().hex
    alt = html.escape(view["layout"]["meta"]["alt"])
    config = view["config"] | {"responsive": True}
    data = json.dumps(view | {"config": config}, separators=(",", ":"))
    data = data.replace("<", r"\u003c")  # so that no label can end the script
    classes = "plotly-graph-div tex2jax_ignore mathjax_ignore"  # the page's MathJax must leave labels alone
    return f"""<div id="{name}" class="{classes}" role="img" aria-label="{alt}">Figure: {alt}</div>
<script type="module">
const remote = () => import("https://cdn.plot.ly/plotly-{get_plotlyjs_version()}.min.js").then(() => window.Plotly);
const plot = document.getElementById("{name}"), view = {data};
const Plotly = await (globalThis.leenb?.plotly() ?? window.Plotly ?? remote());
plot.replaceChildren();
plot.style.height = `${{view.layout.height ?? 420}}px`;
Plotly.newPlot(plot, view);
</script>"""


def provide_library() -> None:
    """Put plotly.js and page.js into the running cell's output, unless the notebook has them."""
    from IPython import get_ipython
    from IPython.display import display

    shell = get_ipython()
    if _library_cells or not hasattr(shell, "kernel"):
        return
    if _forget not in shell.events.callbacks["pre_run_cell"]:
        shell.events.register("pre_run_cell", _forget)
    _library_cells.append(shell.kernel.get_parent().get("metadata", {}).get("cellId"))
    text = f'<script class="leenb-library">{SCRIPT}leenb.packed = "{packed()}";</script>'
    display({"text/html": text, "text/plain": ""}, metadata={LIBRARY: True}, raw=True)


def _forget(info: Any) -> None:
    """A cell that runs again loses its outputs."""
    if info.cell_id is not None and info.cell_id in _library_cells:
        _library_cells.clear()
