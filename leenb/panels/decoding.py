"""Panels on the decoders: one word on a Tanner graph, and SMP's messages on an endless code."""

import itertools
import math
import re
import threading
from typing import Any

import numpy as np

import leenb
from leenb import _checks, plots
from leenb.panels import controls
from leenb.panels.base import Panel, Values
from leenb.panels.script import Call, Steps
from leenb.plots import style
from leenb.refusals import Refusal

STEPS = 20  # the most iterations on the Tanner graph
ITERATIONS = 60  # and in density evolution
_DECODERS = {
    decoder.name: decoder
    for decoder in (leenb.BP(STEPS), leenb.SMP(STEPS), leenb.SMP(STEPS, model="ring"), leenb.LSF(STEPS))
}
_SYMBOLS = 32  # or the next length that the degrees allow
_CLICK_CYCLE = (0, 1, -1, 2)
_ERROR = re.compile(r"(?P<place>[0-9]{1,6}):(?P<value>[+-]?[0-9]{1,6})")
_SMP_TOP_DELTA = 0.6  # far past any threshold of SMP on the menus


class TannerPanel(Panel):
    """The decoders at work on one noisy zero word of about 32 symbols, an iteration at a time.

    A click on a symbol takes its error through +1, −1, +2 and none. A click on a curve shows that state.
    The slider for the iteration ends where the last of the decoders on show stops.

    Args:
        delta: the noise that BP and SMP assume.
        errors: pairs place:value, such as "3:1 20:-2".
        decoder, iteration: the state to show first.
        simple: show only this decoder, and only the controls for the errors and the iteration.
    """

    def __init__(
        self,
        q: int = 7,
        dv: int = 3,
        dc: int = 6,
        delta: float = 0.1,
        errors: str = "1:1 17:1 22:-1 24:-1",
        decoder: str = "BP",
        iteration: int = 0,
        simple: bool = False,
    ) -> None:
        _checks.instance("errors", errors, str)
        self._simple = _checks.choice("simple", simple, (False, True))
        modulus = controls.modulus(q)
        setting = {
            "q": modulus,
            "delta": controls.delta(delta, modulus, top=_top_delta),
            "degrees": controls.degrees(dv, dc),
            "errors": controls.text("errors", errors),
            "decoder": controls.choice("decoder", decoder, list(_DECODERS)),
        }
        if simple:
            for name in "q", "delta", "degrees", "decoder":
                setting[name].layout.display = "none"
        slider = controls.integer("iteration", iteration, 0, STEPS)
        super().__init__(_decoding, **setting, iteration=slider)
        for control in setting.values():
            control.observe(self._allow_every_iteration, "value")

    def arguments(self, v: Values) -> dict[str, Any]:
        n = _length(*v.degrees)
        ensemble = Call(leenb.Ensemble.regular, *v.degrees)
        return vars(v) | {
            "code": Call(leenb.peg_code, v.q, n, ensemble, seed=1),
            "decoders": self._decoders_on_show(v.q, v.decoder),
            "errors": _read_errors(v.errors, n),
        }

    def compute(self, v: Values, cancel: threading.Event) -> Steps:
        for done, figure in super().compute(v, cancel):
            last = max(curve.x[-1] for curve in figure.data if curve.name in _DECODERS)
            if not cancel.is_set():
                self.controls["iteration"].max = max(last, 1)
            yield done, figure

    def clicked(self, customdata: Any) -> None:
        kind, number = customdata or ("", 0)
        if kind in _DECODERS:
            self.controls["decoder"].value = kind
            self.controls["iteration"].value = number
        elif kind == "symbol":
            self._step_error(number)

    def _allow_every_iteration(self, _: Any) -> None:
        """Until the new word is decoded, nobody knows how long that takes."""
        self.controls["iteration"].max = STEPS

    def _decoders_on_show(self, q: int, chosen: str) -> list[leenb.Decoder]:
        names = set() if self._simple else set(_DECODERS)
        is_field = all(q % divisor for divisor in range(2, q))
        if is_field:
            names.discard("ring-aware SMP")  # which is plain SMP there
        names.add(chosen)
        return [decoder for name, decoder in _DECODERS.items() if name in names]

    def _step_error(self, place: int) -> None:
        """Give the error at this place its next value."""
        box = self.controls["errors"]
        n = _length(*self.controls["degrees"].value)
        try:
            errors = _read_errors(box.value, n)
        except Refusal:  # a click on the last drawing, after the text was spoilt
            return
        errors[place] = _next_error(errors.get(place, 0), self.controls["q"].value)
        box.value = _write_errors(errors)


class MessagePanel(Panel):
    """How often SMP's check messages are wrong, and how far their law is from a q-ary symmetric channel."""

    def __init__(self, q: int = 8, dv: int = 3, dc: int = 6, delta: float = 0.09) -> None:
        super().__init__(_messages, **_setting(q, dv, dc, delta))


class RingAwarePanel(Panel):
    """Density evolution of SMP, of ring-aware SMP, and of SMP as the q-SC assumption predicts it."""

    def __init__(self, q: int = 8, dv: int = 3, dc: int = 6, delta: float = 0.12) -> None:
        super().__init__(_ring_aware, **_setting(q, dv, dc, delta))


def _decoding(
    code: leenb.Code, delta: float, errors: dict[int, int], decoders: list, decoder: str, iteration: int
) -> style.Figure:
    received = np.zeros(code.n, int)
    received[list(errors)] = list(errors.values())
    channel = leenb.LeeChannel(code.q, delta)
    traces = {each.name: each.trace(code, channel, received) for each in decoders}
    return plots.decoding_step(code, traces, decoder, iteration)


def _messages(q: int, delta: float, degrees: tuple[int, int], cancel: threading.Event) -> style.Figure:
    channel = _noisy_channel(q, delta)
    ensemble = leenb.Ensemble.regular(*degrees)
    exact: Any = leenb.density_evolution(channel, ensemble, leenb.SMP(ITERATIONS), cancel=cancel)
    curves: dict = {"ξ": exact.xi, "TV": exact.tv_distance, "TV / ξ": exact.tv_distance / exact.xi}
    iterations = 1 + np.arange(len(exact.xi))
    outcome = "die out" if exact.converged else "remain"
    title = f"{_title(q, degrees, delta)}: the errors {outcome}"
    figure = plots.lines(iterations, curves, title, "iteration", markers=True)
    return figure.update_yaxes(range=[-0.03, 1])


def _ring_aware(q: int, delta: float, degrees: tuple[int, int], cancel: threading.Event) -> style.Figure:
    channel = _noisy_channel(q, delta)
    ensemble = leenb.Ensemble.regular(*degrees)
    plain = leenb.SMP(ITERATIONS)
    aware = leenb.SMP(ITERATIONS, model="ring")
    assumed = leenb.density_evolution(channel, ensemble, plain, assume_qsc=True, cancel=cancel)
    runs = {
        "SMP, q-SC assumed": assumed,
        "SMP": leenb.density_evolution(channel, ensemble, plain, cancel=cancel),
        "ring-aware SMP": leenb.density_evolution(channel, ensemble, aware, cancel=cancel),
    }
    title = _title(q, degrees, delta)
    figure = style.figure(title, "iteration", "error probability of a symbol's message", log_y=True)
    for i, (name, run) in enumerate(runs.items()):
        errors = run.error_probability
        iterations = 1 + np.arange(len(errors))
        figure.add_scatter(x=iterations, y=errors, name=name, mode="lines", **style.series(i))
    return figure.update_yaxes(range=[-5, 0], dtick=1)


def _top_delta(q: int) -> float:
    """The Shannon limit at rate 1/4, the lowest on the menu of ensembles."""
    return round(leenb.shannon_limit(q, 0.25), 2)


def _setting(q: int, dv: int, dc: int, delta: float) -> dict[str, Any]:
    modulus = controls.modulus(q)
    noise = controls.delta(delta, modulus, top=lambda q: min(_top_delta(q), _SMP_TOP_DELTA))
    return {"q": modulus, "delta": noise, "degrees": controls.degrees(dv, dc)}


def _noisy_channel(q: int, delta: float) -> leenb.LeeChannel:
    if delta == 0:
        raise Refusal("at δ = 0 no message is ever wrong, so choose a larger δ")
    return leenb.LeeChannel(q, delta)


def _title(q: int, degrees: tuple[int, int], delta: float) -> str:
    dv, dc = degrees
    return f"{style.ring(q)}, ({dv},{dc}), δ = {delta:.3g}"


def _length(dv: int, dc: int) -> int:
    """The length of the code on the Tanner graph."""
    step = dc // math.gcd(dv, dc)
    return step * math.ceil(_SYMBOLS / step)


def _next_error(error: int, q: int) -> int:
    """What a click makes of an error, between −q/2 and q/2."""
    cycle = list(dict.fromkeys(value % q for value in _CLICK_CYCLE))  # a small ring has fewer values
    successors = dict(itertools.pairwise(cycle))
    following = successors.get(error % q, 0)
    return following - q if following > q // 2 else following


def _read_errors(text: str, n: int) -> dict[int, int]:
    """The value at each place, from pairs such as "3:1 20:-2"."""
    errors = {}
    for pair in text.replace(",", " ").replace("−", "-").split():
        found = _ERROR.fullmatch(pair)
        if not found or int(found["place"]) >= n:
            raise Refusal(
                f"errors must be pairs place:value such as 3:1 20:-2, with places from 0 to {n - 1}, "
                f"got {pair[:20]!r}"
            )
        errors[int(found["place"])] = int(found["value"])
    return errors


def _write_errors(errors: dict[int, int]) -> str:
    return " ".join(f"{place}:{value}" for place, value in sorted(errors.items()) if value)
