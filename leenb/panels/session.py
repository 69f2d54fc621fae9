"""The notebook around a panel: whether someone is watching, and a word to them while numba compiles."""

import contextvars
import os
import threading
import weakref
from typing import Any

import plotly.io as pio
from IPython import get_ipython
from IPython.display import display, update_display
from numba.core import event

WORKER = "leenb panel"  # the name of a panel's thread
BLANK = {"text/html": "<span></span>", "text/plain": ""}
canvases: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_NOTE = "Compiling for this machine. This takes up to half a minute, and only the first time."
_REROUTING_HOOK = "_reply_subshell_for"


def in_voila() -> bool:
    """Whether Voilà started this kernel."""
    return "VOILA_KERNEL_ID" in os.environ or os.environ.get("SERVER_SOFTWARE", "").startswith("voila/")


def unattended() -> bool:
    """Whether papermill, nbconvert or nbval runs this cell. They take no keyboard input, but nor does Voilà."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or in_voila():
        return False
    request = kernel.get_parent().get("content", {})
    return request.get("allow_stdin") is False


def can_hide_a_still() -> bool:
    """Whether the page can hide a panel's still behind the live panel. Elsewhere both would show."""
    return not in_voila() and pio.renderers.default not in ("vscode", "colab")


def answer_while_cells_run(widget: Any) -> None:
    """Let the browser's messages to a widget reach the subshell that JupyterLab sends them to.

    ipykernel 7.4 would turn them back to the shell that last wrote to the widget, which is the one busy with cells.
    The hook for that is private, and a kernel without it needs nothing.
    """
    if hasattr(widget.comm, _REROUTING_HOOK):
        setattr(widget.comm, _REROUTING_HOOK, None)


class _Compiling(event.Listener):
    """Says so in the panels and under the running cell. numba compiles one function at a time, with those it calls."""

    def __init__(self) -> None:
        self.depth = 0
        self.cell: contextvars.Context | None = None  # which leads output to the running cell from any thread
        self.note: str | None = None  # the display id of the note under that cell

    def cell_starts(self, *_: Any) -> None:
        self.cell = None if unattended() or in_voila() else contextvars.copy_context()
        self.note = None

    def cell_ends(self, *_: Any) -> None:
        self.cell = None

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.say(_NOTE)

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth <= 0:
            self.depth = 0
            self.say("")

    def say(self, text: str) -> None:
        context = self.cell or _HOME
        context.copy().run(self._say, text)

    def _say(self, text: str) -> None:
        for canvas in list(canvases.values()):
            canvas.tell(compiling=bool(text))
        shown = {"text/html": f"<i>{text}</i>", "text/plain": text} if text else BLANK
        if self.note is not None:
            update_display(shown, display_id=self.note, raw=True)
        elif text and self.cell is not None and threading.current_thread().name != WORKER:
            self.note = display(shown, display_id=True, raw=True).display_id


_HOME = contextvars.copy_context()
compiling = _Compiling()
event.register("numba:compile", compiling)
_shell = get_ipython()
if hasattr(_shell, "kernel"):
    _shell.events.register("pre_run_cell", compiling.cell_starts)
    _shell.events.register("post_run_cell", compiling.cell_ends)
    compiling.cell_starts()
