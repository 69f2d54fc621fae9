import contextvars
import threading
import types

import numba
import numpy as np
import plotly.graph_objects as go
import pytest
from numba.core.compiler_lock import global_compiler_lock

import leenb
from leenb import _checks, plots
from leenb._threads import check_cancel
from leenb.panels import Panel, controls, session
from leenb.panels.script import Call


class Gated(Panel):
    """Draws one point, then waits at a gate before it draws a second."""

    def __init__(self, polite=True):
        self.gate, self.waiting, self.polite = threading.Event(), threading.Event(), polite
        self.drawn = []
        super().__init__(k=controls.integer("k", 1, 0, 9))

    def compute(self, v, cancel):
        yield 0.5, plots.lines([0], {"y": [v.k]})
        self.waiting.set()
        assert self.gate.wait(60)
        if self.polite:
            check_cancel(cancel)
        yield 1.0, plots.lines([0, 1], {"y": [v.k, v.k]})

    def call(self, v):
        return f"figure = '<b>{v.k}'"

    def _draw(self, figure, code):
        self.drawn.append(figure.data[0].y)
        super()._draw(figure, code)


class Fragile(Panel):
    def __init__(self, k=0):
        super().__init__(k=controls.integer("k", k, 0, 9))

    def compute(self, v, cancel):
        if v.k == 1:
            _checks.choice("decoder", "<img>", ("BP",))
        if v.k == 2:
            np.zeros(2) + np.zeros(3)
        return plots.lines([0], {"y": [v.k]})

    def call(self, v):
        return "figure = None"


def test_long_work_fills_in_and_shows_progress():
    panel = Gated()
    canvas = panel._canvas
    assert panel.waiting.wait(60)
    assert panel.figure.data[0].y == (1,) and panel._progress.value == 0.5
    assert panel._stop.layout.visibility == "visible"
    panel.gate.set()
    panel.wait()
    assert isinstance(canvas, go.FigureWidget) and canvas in panel.children and canvas.data[0].y == (1, 1)
    assert panel._stop.layout.visibility == "hidden"
    assert "&lt;b&gt;1" in panel._footer.value


@pytest.mark.parametrize("polite", [True, False])
def test_a_stale_result_is_never_drawn(polite):
    panel = Gated(polite)
    assert panel.waiting.wait(60)
    for k in (2, 3, 4):
        panel.controls["k"].value = k
    panel.gate.set()
    panel.wait()
    assert panel.drawn == [(1,), (4,), (4, 4)]


def test_held_moves_are_computed_once_and_moves_that_cancel_out_never():
    computed = []

    def add(a, b):
        computed.append((a, b))
        return plots.lines([0], {"y": [a + b]})

    panel = Panel(add, a=controls.integer("a", 0, 0, 9), b=controls.integer("b", 0, 0, 9))
    panel.wait()
    for moves in [("a", 1), ("b", 2)], [("a", 5), ("a", 1)]:
        with panel.hold():
            for name, value in moves:
                panel.controls[name].value = value
                panel.wait()
        panel.wait()
    assert computed == [(0, 0), (1, 2)]


def test_waiting_is_in_short_spells_which_windows_can_interrupt(monkeypatch):
    panel = Gated()
    assert panel.waiting.wait(60)
    spells = []

    def join(timeout=None):
        spells.append(timeout)
        if len(spells) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(panel._worker, "join", join)
    with pytest.raises(KeyboardInterrupt):
        panel.wait()
    panel.gate.set()
    assert all(0 < spell < 1 for spell in spells) and panel.message.startswith("Stopped")


def test_a_kernel_without_the_rerouting_hook_is_left_alone():
    for comm in None, types.SimpleNamespace():
        session.answer_while_cells_run(types.SimpleNamespace(comm=comm))
        assert not hasattr(comm, "_reply_subshell_for")


def test_stop_keeps_what_is_drawn():
    panel = Gated()
    assert panel.waiting.wait(60)
    with pytest.raises(TimeoutError):
        panel.wait(0)
    panel._stop.click()
    panel.gate.set()
    panel.wait()
    assert panel.drawn == [(1,)] and panel.message.startswith("Stopped")


def test_an_impossible_choice_is_a_sentence_and_passes():
    panel = Fragile(1)
    panel.wait()
    assert "decoder must be" in panel.message and not panel.figure.data
    assert "<img>" not in panel._status.value and "&lt;img&gt;" in panel._status.value
    panel.controls["k"].value = 3
    panel.wait()
    assert panel.message == "" and panel.figure.data


def test_a_fault_is_not_hidden(monkeypatch):
    with pytest.raises(ValueError, match="broadcast"):
        Fragile(2).wait()
    monkeypatch.setattr(session, "unattended", lambda: True)
    with pytest.raises(ValueError, match="broadcast"):
        Fragile(2)
    assert Fragile(3)._worker is None


def test_delta_follows_q():
    q = controls.modulus(8)
    delta = controls.delta(1.5, q)
    assert delta.max == 2
    q.value = 2
    assert delta.max == delta.value == 0.5


SCALE = 3


def scaled(k):
    return SCALE * k


def squares(k, code, decoder, cancel, unused=None):
    """Not part of the call."""
    if k == 9:
        raise ValueError("nine is too many")
    y = []

    def draw():
        return plots.lines(np.arange(len(y)), {decoder.name: y})

    for i in range(code.n):
        y.append(scaled(k) * i**2)  # a comment
        yield i / code.n, draw
    return draw()


def test_one_function_gives_the_figure_and_its_call():
    code = Call(leenb.Code, [[1, 2, 3]], q=5)
    panel = Panel(squares, k=controls.integer("k", 2, 0, 9), code=code, decoder=leenb.SMP(7, model="ring"))
    panel.wait()
    assert panel.figure.data[0].y == (0, 6, 24) and list(panel.controls) == ["k"]
    exec(panel.code, namespace := {})
    assert namespace["figure"].to_json() == panel.figure.to_json()
    assert namespace["decoder"] == leenb.SMP(7, model="ring")
    assert "# a comment" in panel.code and not any(
        word in panel.code for word in ("Not part", "yield", "pytest")
    )
    panel.controls["k"].value = 9
    panel.wait()
    assert panel.message == "No result: nine is too many."


def test_a_function_that_cannot_be_shown_still_draws():
    def early(k):
        if k:
            return plots.lines([0], {"y": [k]})
        return plots.lines([0], {"y": [0]})

    for function in early, lambda k: early(k):
        panel = Panel(function, k=controls.integer("k", 2, 0, 9))
        panel.wait()
        assert panel.figure.data[0].y == (2,) and panel.code == "" and "Download CSV" in panel._footer.value


def test_a_function_that_makes_no_figure_is_told_so():
    with pytest.raises(TypeError, match="must be of type Figure"):
        Panel(lambda: 3).wait()


def test_the_figure_is_stale_from_a_change_until_its_answer():
    panel = Gated()
    assert panel.waiting.wait(60)
    assert not panel._canvas._state["stale"]
    panel.controls["k"].value = 2
    panel.stop()
    panel.gate.set()
    panel.wait()
    assert panel._canvas._state["stale"] and list(panel._canvas._state["heard"].values()) == [["value", 2]]
    panel.update()
    panel.wait()
    assert not panel._canvas._state["stale"]


@pytest.mark.parametrize("fault", [LookupError, SystemExit])
def test_a_fault_while_drawing_does_not_kill_the_panel(fault, monkeypatch):
    def fail(*_):
        raise fault

    panel = Fragile()
    panel.wait()
    with monkeypatch.context() as patch:
        patch.setattr(panel._canvas, "draw", fail)
        panel.controls["k"].value = 3
        with pytest.raises(fault):
            panel.wait(60)
    assert "a fault" in panel.message
    panel.controls["k"].value = 4
    panel.wait(60)
    assert panel.message == "" and panel._canvas.data[0].y == (4,)


def test_the_worker_has_the_context_of_its_cell():
    """ipykernel 7.0 keeps the running cell in a context variable, and raises LookupError without it."""
    cell = contextvars.ContextVar("cell")
    cell.set(5)
    panel = Panel(lambda: plots.lines([0], {"y": [cell.get()]}))
    panel.wait()
    assert panel.figure.data[0].y == (5,)


def test_a_panel_hears_of_compiling():
    panel, heard = Fragile(), []
    panel.wait()
    with global_compiler_lock:  # so that no other thread compiles meanwhile
        panel._canvas.observe(lambda change: heard.append(change.new["compiling"]), "_state")
        numba.njit(lambda: 1)()
        assert heard == [True, False]


def test_voila_is_no_batch_run(monkeypatch):
    class Shell:
        class kernel:
            def get_parent():
                return {"content": {"allow_stdin": False}}

    monkeypatch.setattr(session, "get_ipython", Shell)
    assert session.unattended()
    monkeypatch.setenv("SERVER_SOFTWARE", "voila/0.5.13")
    assert not session.unattended()


@pytest.mark.parametrize(
    "value, aligned", [(0.25, (0.25, 0.005)), (0.251, (0.251, 0.001)), (0.2513, (0.251, 0.001))]
)
def test_a_slider_starts_on_a_step(value, aligned):
    slider = controls.real("δ", value, 0, 1)
    controls.align(slider)
    assert (slider.value, slider.step) == aligned
