"""The FigureWidget of a panel, which takes each new figure in one message.

A stock FigureWidget sends edits, and the browser drops those that arrive while it still loads plotly.js: just
when a worker thread delivers its first points. So this one sends whole states, for `Plotly.react` to apply.
"""

import json
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import plotly.graph_objects as go
import traitlets

from leenb.plots import page, style

_LOCK = threading.RLock()


class Canvas(go.FigureWidget):
    """A plot that is redrawn in place, from any thread, and that fits its cell and its window."""

    _esm = page.SCRIPT + Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _css = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    # Not part of `_esm`: anywidget gives that two seconds to load, and on a busy machine the plot stays blank.
    _plotly = traitlets.Unicode(page.packed()).tag(sync=True)
    _view = traitlets.Unicode().tag(sync=True)
    _state = traitlets.Dict().tag(sync=True)

    def draw(self, figure: style.Figure) -> None:
        """Show this figure in place of the present one."""
        self._view = json.dumps(figure.view())
        self.data = ()
        self.add_traces(figure.data)
        self.layout = figure.layout

    def tell(self, **state: Any) -> None:
        """Tell the browser how things stand.

        Args:
            heard: by a control's model id, the name and the value of its trait as the kernel knows them.
            clicks: how many clicks on the plot the kernel has answered.
            stale: whether the figure belongs to earlier values.
            busy, compiling: whether the panel is at work, and whether numba is.
        """
        with _LOCK:
            self._state = self._state | state

    def acknowledge(self, controls: Iterable[Any]) -> None:
        """Tell the browser that the kernel has heard of these controls' values, and has no figure for them yet."""
        heard = {}
        for control in controls:
            trait, value = _as_in_the_browser(control)
            if trait in control.keys and isinstance(value, int | float | str | tuple | list):
                heard[control.model_id] = [trait, value]
        self.tell(heard=heard, stale=True)

    def count_click(self) -> None:
        """Tell the browser that one more click has been answered."""
        with _LOCK:
            self.tell(clicks=self._state["clicks"] + 1)

    def _should_send_property(self, key: str, value: Any) -> bool:
        return key in ("_view", "_state") and super()._should_send_property(key, value)


def _as_in_the_browser(control: Any) -> tuple[str, Any]:
    """The name and the value of the trait by which the browser knows a control's setting."""
    if isinstance(control, widgets.FileUpload):
        return "value", [file["name"] for file in control.value]
    if "index" in control.keys:
        return "index", control.index
    return "value", control.value
