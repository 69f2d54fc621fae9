"""Panels on endlessly long codes: density evolution, thresholds and the weight spectrum."""

import threading
from typing import Any

import numpy as np

import leenb
from leenb import plots
from leenb.decoders.smp.evolution import transfer_curve
from leenb.panels import controls
from leenb.panels.base import Panel, Values
from leenb.panels.script import Work
from leenb.plots import style

_ITERATIONS = 150
_DECODERS = {
    "BP": leenb.BP(_ITERATIONS),
    "SMP": leenb.SMP(_ITERATIONS),
    "ring-aware SMP": leenb.SMP(_ITERATIONS, model="ring"),
}
# SMP that takes its checks for infallible: their majority wins, and the channel only breaks ties.
_MAJORITY_VOTE = {"majority vote": leenb.SMP(_ITERATIONS, schedule=(1e-15,))}
_POPULATION = 6000  # small enough to follow a slider, at the price of visible noise near a threshold
_CURVE_POINTS = 81
_VARIABLE_DEGREES = range(3, 7)
_SMP_TOLERANCE = 1e-4


def _past_the_limit(q: int) -> float:
    """Where the δ slider ends: the Shannon limit of the lowest rate on the menu."""
    return round(leenb.shannon_limit(q, 0.25), 3)


class StaircasePanel(Panel):
    """Density evolution of a regular ensemble as a staircase through the tunnel, which closes at the threshold.

    The transfer curve is drawn where there is one: for prime q, and messages that are single symbols.
    """

    def __init__(
        self, q: int = 7, delta: float = 0.26, dv: int = 3, dc: int = 6, decoder: str = "BP"
    ) -> None:
        modulus = controls.modulus(q)
        noise = controls.delta(delta, modulus, top=_past_the_limit)
        noise.step = 0.002
        super().__init__(
            _staircase,
            q=modulus,
            delta=noise,
            degrees=controls.degrees(dv, dc),
            decoder=controls.choice("decoder", decoder, [*_DECODERS, *_MAJORITY_VOTE]),
        )

    def arguments(self, v: Values) -> dict[str, Any]:
        decoders = _DECODERS | _MAJORITY_VOTE
        return vars(v) | {"decoder": decoders[v.decoder], "name": v.decoder}


class WavePanel(Panel):
    """Density evolution along a spatially coupled chain."""

    def __init__(self, q: int = 7, delta: float = 0.3, dv: int = 3, dc: int = 6, decoder: str = "BP") -> None:
        modulus = controls.modulus(q)
        super().__init__(
            _wave,
            q=modulus,
            delta=controls.delta(delta, modulus, top=_past_the_limit),
            degrees=controls.degrees(dv, dc),
            length=controls.integer("length", 20, 6, 24),
            decoder=controls.choice("decoder", decoder, list(_DECODERS)),
        )

    def arguments(self, v: Values) -> dict[str, Any]:
        return vars(v) | {"decoder": _DECODERS[v.decoder]}


class ThresholdPanel(Panel):
    """The thresholds of BP and SMP for regular ensembles of one rate, against the variable degree."""

    def __init__(self, q: int = 7) -> None:
        super().__init__(
            _thresholds,
            q=controls.modulus(q),
            ratio=controls.choice("rate", 2, {"1/2": 2, "2/3": 3, "3/4": 4}),
            tolerance=controls.choice("tolerance", 0.01, [0.01, 0.003]),
        )


class SpectrumPanel(Panel):
    """The growth rate of a regular ensemble's weight spectrum, beside that of unstructured random codes."""

    def __init__(self, q: int = 8, dv: int = 3, dc: int = 6) -> None:
        super().__init__(_spectrum, q=controls.modulus(q), degrees=controls.degrees(dv, dc))


def _staircase(
    q: int, delta: float, degrees: tuple[int, int], decoder: Any, name: str, cancel: threading.Event
) -> style.Figure:
    channel = leenb.LeeChannel(q, delta)
    ensemble = leenb.Ensemble.regular(*degrees)
    evolution = leenb.density_evolution(channel, ensemble, decoder, population=_POPULATION, cancel=cancel)
    # Over a field all wrong symbols are equally likely after a check, so one number decides the next.
    is_field = all(q % divisor for divisor in range(2, q))
    transfer = None
    if is_field and isinstance(decoder, leenb.SMP) and delta > 0:
        highest = max(1.4 * evolution.start, 1.1 * evolution.error_probability.max())
        guessing = 1 - 1 / q
        before = np.linspace(0, min(highest, guessing), _CURVE_POINTS)
        transfer = before, transfer_curve(channel, ensemble, decoder.schedule, before)
    return plots.staircase(evolution, f"{name} {_outcome(evolution, q, delta)}", transfer=transfer)


def _wave(
    q: int, delta: float, degrees: tuple[int, int], length: int, decoder: Any, cancel: threading.Event
) -> style.Figure:
    channel = leenb.LeeChannel(q, delta)
    chain = leenb.Ensemble.coupled(*degrees, length)
    evolution = leenb.density_evolution(channel, chain, decoder, population=_POPULATION, cancel=cancel)
    iterations = len(evolution.error_probability)
    by_position = evolution.error_by_node.reshape(iterations, length, -1).mean(axis=2)
    return plots.decoding_wave(by_position, q, f"{decoder.name} {_outcome(evolution, q, delta)}")


def _outcome(evolution: leenb.Evolution, q: int, delta: float) -> str:
    """The rest of a title that begins with the decoder's name."""
    errors = evolution.error_probability
    result = "clear" if evolution.converged else f"{errors[-1]:.2g} wrong"
    duration = "1 iteration" if len(errors) == 1 else f"{len(errors)} iterations"
    return f"over {style.ring(q)}, δ = {delta:.3f}: {result} after {duration}"


def _thresholds(q: int, ratio: int, tolerance: float, cancel: threading.Event) -> Work:
    """For the ensembles with dc = ratio · dv."""
    limit = leenb.shannon_limit(q, 1 - 1 / ratio)
    title = f"Regular ensembles of rate {ratio - 1}/{ratio} over {style.ring(q)}"
    ensembles = {dv: leenb.Ensemble.regular(dv, ratio * dv) for dv in _VARIABLE_DEGREES}
    smp: dict[int, leenb.Threshold] = {}
    bp: dict[int, leenb.Threshold] = {}

    def draw() -> style.Figure:
        figure = plots.thresholds({"SMP": smp, "BP": bp}, q, limit, title)
        return figure.update_xaxes(range=[min(ensembles) - 0.3, max(ensembles) + 0.3])

    for dv, ensemble in ensembles.items():
        smp[dv] = leenb.threshold(q, ensemble, leenb.SMP(), tolerance=_SMP_TOLERANCE, cancel=cancel)
    for dv, ensemble in ensembles.items():
        yield (1 + len(bp)) / (1 + len(ensembles)), draw  # all of SMP's count as one of BP's
        bp[dv] = leenb.threshold(q, ensemble, leenb.BP(), tolerance=tolerance, cancel=cancel)
    return draw()


def _spectrum(q: int, degrees: tuple[int, int]) -> style.Figure:
    dv, dc = degrees
    ensemble = leenb.Ensemble.regular(dv, dc)
    radius = leenb.gilbert_varshamov_radius(q, ensemble.design_rate)
    deltas = np.linspace(0, 1.15 * radius, 50)
    growth = leenb.spectrum_growth_rate(q, ensemble, deltas)
    title = f"Weight spectrum of ({dv},{dc}) codes over {style.ring(q)}"
    return plots.growth_rate(deltas, growth, q, ensemble.design_rate, title)
