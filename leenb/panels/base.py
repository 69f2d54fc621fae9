"""What all panels share: controls in, one figure out, and the work in between on a thread of its own.

A moved control only leaves its values for that thread, and calls off the work in hand. So the handler is quick
on whichever thread the kernel runs it, and of many quick moves only the last is computed.
"""

import contextlib
import contextvars
import html
import math
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import ipywidgets as widgets
from IPython.display import display, update_display

from leenb._threads import Cancelled
from leenb.panels import captions, script, session
from leenb.panels.controls import align, setting
from leenb.panels.script import Steps
from leenb.plots import page, style
from leenb.refusals import is_refusal

Values = SimpleNamespace
_POLL_SECONDS = 0.1  # before Python 3.14, Windows cannot interrupt a wait that has no timeout
_EMPTY_HEIGHT = 120  # pixels, of the blank under a sentence


class Panel(widgets.VBox):
    """Controls joined to a function that makes a figure: `Panel(function, q=slider, n=256)`.

    The function gets those of the keywords that it names, a control as its value, and `cancel` if it names that.
    Its last statement returns the figure, and its body is shown as `code`. Long work also yields pairs: the
    fraction done, and None or a function that draws the figure so far. Work can be called off at each yield.
    A ValueError that leenb or the function raises is an impossible choice, and shows as a sentence.

    Attributes:
        controls: the control widgets by name. Set `controls["q"].value` to move one.
        figure: the figure on show.
        message: the sentence on show, if the choice is impossible or the work was stopped; else "".
        code: Python that makes the present view, as `figure`.
    """

    def __init__(self, function: Callable[..., Any] | None = None, /, **controls: Any) -> None:
        super().__init__()
        self._function = function
        self.controls: dict[str, Any] = {k: v for k, v in controls.items() if isinstance(v, widgets.Widget)}
        self._constants = {name: value for name, value in controls.items() if name not in self.controls}
        self.figure = style.figure("")
        self.message = ""
        self.code = ""

        self._lock = threading.RLock()
        self._cancel = threading.Event()
        self._context = contextvars.copy_context()  # without it, ipykernel 7.0 lets no thread update a widget
        self._pending: Values | None = None  # the latest values, until the worker takes them
        self._worker: threading.Thread | None = None
        self._error: BaseException | None = None  # a fault in the work, kept for `wait` to raise
        self._holds = 0  # how many `hold` blocks are open
        self._settings: str | None = None  # those of the figure on show, in words
        self._displayed = False  # whether the notebook has a still of this panel, to keep up to date

        self._status = widgets.HTML()
        self._footer = widgets.HTML(layout={"flex": "1", "min_width": "0"})
        self._progress = widgets.FloatProgress(max=1, layout={"width": "130px"})
        self._stop = widgets.Button(description="Stop", layout={"width": "70px"})
        self._stop.on_click(lambda _: self.stop())
        self._canvas: Any = None
        for control in self.controls.values():
            control.observe(self._moved, "value")

        if session.unattended():  # a batch run, which must have the figure before the cell ends
            self.update()
            self.wait()
        else:
            self._go_live()
            self.update()

    def _go_live(self) -> None:
        """Make the widgets that a reader sees, which a batch run has no use for."""
        from leenb.panels.canvas import Canvas  # takes seconds to import

        self._canvas = Canvas()
        session.canvases[id(self)] = self._canvas
        self._canvas.draw(self.figure)
        self._canvas.tell(clicks=0, compiling=session.compiling.depth > 0)
        self._canvas.on_msg(lambda _, content, buffers: self._click(content["clicked"]))
        for widget in *self.controls.values(), self._stop, self._canvas:
            session.answer_while_cells_run(widget)
        row = widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        bar = widgets.HBox([self._footer, self._progress, self._stop])
        self.children = (row, self._status, self._canvas, bar)
        self.add_class("leenb-panel")

    # What a subclass may override.

    def arguments(self, v: Values) -> dict[str, Any]:
        """The function's arguments for the controls' values `v`. A subclass may translate them here."""
        return vars(v)

    def compute(self, v: Values, cancel: threading.Event) -> style.Figure | Steps:
        """The figure for `v`, or pairs (fraction done, figure so far). Without a function, override it."""
        if self._function is None:
            raise NotImplementedError(f"{type(self).__name__} needs a function, or its own `compute`")
        return script.run(self._function, self.arguments(v), cancel)

    def call(self, v: Values) -> str:
        """Lines of Python that set `figure` to the same view. `np`, `leenb` and `plots` are imported."""
        return script.show(self._function, self.arguments(v)) if self._function else ""

    def clicked(self, customdata: Any) -> None:
        """Answer a click on a point of the plot. The default does nothing."""

    # Starting and stopping the work.

    def update(self) -> None:
        """Call off the work in hand, and start again from the controls' values."""
        with self._lock:
            self._cancel.set()
            self._cancel = threading.Event()
            self._pending = Values(**self._constants, **self._values())
            if self._canvas is not None:
                self._canvas.acknowledge(self.controls.values())
            self._report("", busy=True)
            if self._worker is None:
                in_context = self._context.copy().run
                self._worker = threading.Thread(
                    target=in_context, args=[self._work], name=session.WORKER, daemon=True
                )
                self._worker.start()

    @contextlib.contextmanager
    def hold(self) -> Iterator[None]:
        """Move several controls in a `with` block, and compute only the view at its end."""
        with self._lock:
            before = self._values()
            self._holds += 1
        try:
            yield
        finally:
            with self._lock:
                self._holds -= 1
                if not self._holds and self._values() != before:
                    self.update()

    def stop(self) -> None:
        """Call off the work in hand, and keep what is drawn."""
        with self._lock:
            self._cancel.set()
            self._pending = None
            if self._worker is not None:
                self._report("Stopped before the end. Move a control to start again.")

    def wait(self, timeout: float | None = None) -> None:
        """Return once the work is done. Raise what went wrong in it, unless that was an impossible choice."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        try:
            worker = self._worker
            while worker is not None:
                worker.join(min(_POLL_SECONDS, deadline - time.monotonic()))
                if worker.is_alive() and time.monotonic() >= deadline:
                    raise TimeoutError(f"{type(self).__name__} is still at work after {timeout} s")
                worker = self._worker
        except KeyboardInterrupt:
            self.stop()
            raise
        error = self._error
        self._error = None
        if error is not None:
            raise error

    def close(self) -> None:
        if hasattr(self, "_canvas"):  # a subclass may have refused its arguments before there was one
            self.stop()
            if self._canvas is not None:
                self._canvas.close()
        super().close()

    def _values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def _moved(self, _: Any) -> None:
        with self._lock:
            if not self._holds:
                self.update()

    def _click(self, customdata: Any) -> None:
        try:
            with self.hold():
                self.clicked(customdata)
        finally:
            self._canvas.count_click()

    # The panel's own thread.

    def _work(self) -> None:
        while True:
            with self._lock:
                values = self._pending
                cancel = self._cancel
                self._pending = None
                if values is None:
                    self._worker = None
                    return
            try:
                self._run(values, cancel)
            except BaseException as error:  # nothing may end this loop, or the panel would never answer again
                self._error = error

    def _run(self, values: Values, cancel: threading.Event) -> None:
        """Draw the view for these values, or say why there is none."""
        message = ""
        try:
            self._draw_each_step(values, cancel)
        except BaseException as error:
            sentence = str(error)
            called_off = isinstance(error, Cancelled) and cancel.is_set()
            if not called_off and not self._is_refusal(error):
                self._error = error
                sentence = f"a fault, which this panel's wait() raises in full: {error!r}"
            message = f"No result: {sentence.rstrip('.')}."
        with self._lock:
            if cancel.is_set():
                return
            self._report(message)
            if message:
                self._draw(style.figure("", height=_EMPTY_HEIGHT), "")
            self._update_still()

    def _draw_each_step(self, values: Values, cancel: threading.Event) -> None:
        result = self.compute(values, cancel)
        steps = [(1.0, result)] if isinstance(result, style.Figure) else result
        for done, figure in steps:
            code = captions.with_imports(textwrap.dedent(self.call(values)).strip())
            with self._lock:
                if cancel.is_set():
                    return
                self._draw(figure, code)
                self._progress.value = done

    def _is_refusal(self, error: BaseException) -> bool:
        """Whether the error is an impossible choice, and no fault."""
        author = self._function or type(self)
        return is_refusal(error, author.__module__, type(self).__module__)

    # What the reader sees.

    def _draw(self, figure: style.Figure, code: str) -> None:
        self.figure = figure
        self.code = code
        self._settings = "; ".join(
            f"{control.description or name} = {setting(control)}"
            for name, control in self.controls.items()
            if control.layout.display != "none"
        )
        if self._canvas is not None:
            self._canvas.draw(figure)
            self._canvas.tell(stale=False)
            self._footer.value = captions.footer(figure, code)

    def _report(self, message: str, busy: bool = False) -> None:
        self.message = message
        self._status.value = f'<b role="status">{html.escape(message)}</b>' if message else ""
        self._progress.value = 0
        for widget in self._progress, self._stop:
            widget.layout.visibility = "visible" if busy else "hidden"
        if self._canvas is not None:
            self._canvas.tell(busy=busy)

    def _still(self) -> list[dict[str, Any]]:
        """The two outputs that stand in for a live panel once its notebook is saved."""
        caption = captions.of_still(self._settings, self.message, hidden_while_live=True)
        picture = self.figure.bundle() if self.figure.data else session.BLANK
        return [caption, picture]

    def _update_still(self) -> None:
        if self._displayed:
            for i, output in enumerate(self._still()):
                update_display(output, display_id=f"{self.model_id}-{i}", raw=True)

    def _ipython_display_(self) -> None:
        if self._canvas is None:
            display(captions.of_still(self._settings, self.message), raw=True)
            if self.figure.data:
                display(self.figure)
            return
        for control in self.controls.values():
            align(control)
        if not session.can_hide_a_still():
            display(self._repr_mimebundle_(), raw=True)
            return
        if page.is_ours():
            page.provide_library()
        with self._lock:
            display(self._repr_mimebundle_() | session.BLANK, raw=True)
            for i, output in enumerate(self._still()):
                display(output, display_id=f"{self.model_id}-{i}", raw=True)
            self._displayed = True

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"
