"""Panels on the Lee metric and its two channels."""

from typing import Any

import numpy as np

import leenb
from leenb import _checks, plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.plots.style import Figure

_LENGTHS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024)


class BallPanel(Panel):
    """A Lee ball in Z_q². A click on a word makes it the centre."""

    def __init__(self, q: int = 7, radius: int = 2) -> None:
        modulus = controls.modulus(q)
        size = controls.integer("radius", radius, 0, _largest_distance(q))
        controls.follow(size, modulus, _largest_distance)
        x = controls.integer("centre x₁", q // 2, 0, q - 1)
        y = controls.integer("centre x₂", q // 2, 0, q - 1)
        for slider in (x, y):
            controls.follow(slider, modulus, lambda q: q - 1)
        super().__init__(_ball, q=modulus, radius=size, x=x, y=y)

    def clicked(self, customdata: Any) -> None:
        x, y = customdata
        self.controls["x"].value = x
        self.controls["y"].value = y


class ChannelPanel(Panel):
    """The Lee channel's error law on the Lee circle, for any δ up to ⌊q/2⌋."""

    def __init__(self, q: int = 7, delta: float = 0.4) -> None:
        modulus = controls.modulus(q)
        noise = controls.delta(delta, modulus, top=_largest_weight)
        super().__init__(_law, q=modulus, delta=noise)


class MarginalPanel(Panel):
    """One symbol of a constant-weight error: its sampled law, its exact law, and the Boltzmann limit."""

    def __init__(self, q: int = 7, delta: float = 0.5, n: int = 4, seed: int = 1) -> None:
        modulus = controls.modulus(q)
        n = _checks.integer("n", n, 1, max(_LENGTHS))
        super().__init__(
            _marginal,
            q=modulus,
            delta=controls.delta(delta, modulus, top=_largest_weight),
            n=controls.choice("n", n, sorted({n, *_LENGTHS})),
            words=controls.choice("words drawn", 1000, [10, 100, 1000, 5000]),
            seed=controls.integer("seed", seed, 0, 20),
        )


def _largest_weight(q: int) -> int:
    """Of one symbol."""
    return q // 2


def _largest_distance(q: int) -> int:
    """Between two words of two symbols."""
    return 2 * _largest_weight(q)


def _ball(q: int, radius: int, x: int, y: int) -> Figure:
    return plots.lee_ball(q, radius, centre=(x, y))


def _law(q: int, delta: float) -> Figure:
    return plots.lee_circle(q, leenb.LeeChannel(q, delta))


def _marginal(q: int, delta: float, n: int, words: int, seed: int) -> Figure:
    channel = leenb.ConstantWeightChannel(q, n, round(delta * n))
    errors = channel.transmit(np.zeros((words, n), np.uint8), seed)
    sampled = np.bincount(errors[:, 0], minlength=q) / words
    laws = {"exact": channel.marginal, "sampled": sampled, "Boltzmann": channel.pmf}
    distance = np.abs(channel.marginal - channel.pmf).sum() / 2
    title = f"Weight {channel.weight} in {n} symbols: exact and Boltzmann differ by TV = {distance:.2g}"
    return plots.bars(np.arange(q), laws, q, title, "first error symbol")
