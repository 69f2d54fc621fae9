"""Density evolution and thresholds: what a decoder does on an endlessly long code."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, Floats, Seed
from leenb.channels import Channel, LeeChannel
from leenb.codes import Code
from leenb.decoders import SMP, Decoder
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold, tv_to_qsc
from leenb.ensembles import Ensemble

__all__ = ["Evolution", "MeasuredMessages", "Threshold", "density_evolution", "measure_messages", "threshold"]


@dataclass(frozen=True, eq=False)
class MeasuredMessages:
    """SMP's check messages, counted in a running decoder. Row 0 belongs to iteration 1.

    Attributes:
        counts: how often (check message − true symbol) took each value, [iterations, q].
    """

    counts: _checks.Ints

    @property
    def xi(self) -> Floats:
        """The fraction of wrong messages."""
        return 1 - self.counts[:, 0] / self.counts.sum(axis=1)

    @property
    def tv_distance(self) -> Floats:
        """The total variation distance from the counted law to the q-SC with the same ξ."""
        return tv_to_qsc(self.counts / self.counts.sum(axis=1, keepdims=True))


def density_evolution(
    channel: Channel,
    ensemble: Ensemble,
    decoder: Decoder,
    *,
    assume_qsc: bool = False,
    population: int | None = None,
    seed: Seed = 0,
    cancel: threading.Event | None = None,
) -> Evolution:
    """Follow the law of the messages through at most `decoder.max_iterations` iterations.

    For SMP the recursion is exact, and the decoder weighs its messages by their true ξ, or by its `schedule`;
    `xi_floor` is a remedy for short words and plays no part. With `assume_qsc`, the check messages are treated
    as outputs of a q-ary symmetric channel, as in the paper. That is exact for prime q and uniform labels.

    For BP it is the mean of 8 Monte Carlo runs with about `population` messages each, drawn from `seed`. It takes
    any channel. If BP is `assuming` another one, the error probability is its belief in the wrong symbols.

    >>> evolution = density_evolution(LeeChannel(8, 0.09), Ensemble.regular(3, 6), SMP())
    >>> evolution.converged, evolution.tv_distance[:3].round(4)
    (True, array([0.0972, 0.0779, 0.0628]))
    """
    _checks.instance("channel", channel, Channel)
    setting = _setting(channel._modulus(), ensemble, decoder, assume_qsc, cancel)
    return decoder.evolve_density(channel.memoryless_limit, setting, population, seed)


def threshold(
    q: int,
    ensemble: Ensemble,
    decoder: Decoder,
    *,
    channel: Callable[..., Channel] = LeeChannel,
    between: tuple[float, float] | None = None,
    assume_qsc: bool = False,
    tolerance: float | None = None,
    seed: Seed = 0,
    cancel: threading.Event | None = None,
) -> Threshold:
    """The most noise at which the errors die out, given any number of iterations; found by bisection.

    Args:
        channel: a family of channels. It is a class that takes (q, level), such as `SymmetricChannel`,
            `PSKChannel` or your own, or a function of the level alone. The result is such a level.
        between: two levels on either side of the threshold. leenb's own classes need none.
        tolerance: the half-width to aim for: by default 1.5e-5 for SMP and 1e-3 for BP, where it also sets the
            size of the population. For a family other than Lee's whose levels span more than 1, as decibels
            do, the default is that fraction of the span. The result states the interval that was reached.

    See `density_evolution`.

    >>> from leenb import SymmetricChannel
    >>> round(threshold(2, Ensemble.regular(3, 6), SMP()).delta, 4)  # Gallager B on the BSC
    0.0395
    >>> round(threshold(3, Ensemble.regular(3, 6), SMP(), channel=SymmetricChannel).level, 4)
    0.0674
    """
    setting = _setting(q, ensemble, decoder, assume_qsc, cancel)
    q, seed = _checks.modulus(q), _checks.seed_number(seed)
    if ensemble.variable_degrees[0][0] == 1:
        raise ValueError(
            "ensemble must have no variables of degree 1: their messages never become free of errors"
        )
    if not callable(channel):
        raise TypeError(
            f"channel must be a class of channels, or a function of the noise level, got {channel!r}"
        )
    make = functools.partial(channel, q) if isinstance(channel, type) else channel

    def member(level: float) -> Channel:
        _checks.instance("what channel makes", made := make(level), Channel)
        if made._modulus() != q:
            raise ValueError(f"channel must make channels with q={q}, got q={made.q}")
        return made.memoryless_limit

    span = getattr(channel, "threshold_bracket", lambda q, rate: None)(q, ensemble.design_rate)
    if span is None and between is None:
        raise ValueError(
            "for this family of channels, give two levels around the threshold as between=(a, b)"
        )
    quiet, noisy = _ordered(between, member) if between is not None else tuple(span or ())
    unit = 1.0 if channel is LeeChannel else max(1.0, abs(noisy - quiet))
    found = decoder.find_threshold(q, Search(member, quiet, noisy, tolerance, unit, seed), setting)
    if between is not None and any(found.low - 1e-12 <= end <= found.high + 1e-12 for end in between if end):
        raise ValueError(
            f"the threshold is not inside between={between}: the search ended at {found.level:.4g}"
        )
    return found


def measure_messages(
    code: Code, channel: Channel, decoder: SMP, *, frames: int = 10, seed: Seed = 0
) -> MeasuredMessages:
    """Count SMP's check messages while it decodes `frames` noisy zero words, as the paper's TV figures do.

    A word that has been decoded counts as sending correct messages from then on.
    """
    _checks.instance("decoder", decoder, SMP)
    decoder.check_inputs(code, channel)
    rng, counts, longest = _checks.generator(seed), np.zeros((decoder.max_iterations, code.q), np.int64), 0
    for _ in range(_checks.integer("frames", frames, 1)):
        trace = decoder.trace(code, channel, channel.transmit(np.zeros(code.n, int), seed=rng))
        for iteration, messages in enumerate(np.asarray(trace.check_messages)):
            counts[iteration] += np.bincount(messages, minlength=code.q)
        counts[trace.iterations :, 0] += code.H.nnz
        longest = max(longest, trace.iterations)
    return MeasuredMessages(counts[: longest + 1])


def _setting(
    q: int, ensemble: Ensemble, decoder: Decoder, assume_qsc: bool, cancel: threading.Event | None
) -> Setting:
    q = _checks.modulus(q, MAX_DECODER_Q)
    _checks.instance("ensemble", ensemble, Ensemble)
    _checks.instance("decoder", decoder, Decoder)
    if decoder._users:
        raise ValueError(f"{decoder.name} has no density evolution: simulate it on a long code instead")
    ensemble.units(q)
    return Setting(ensemble, _checks.flag("assume_qsc", assume_qsc), cancel, lambda channel: channel)


def _ordered(between: tuple[float, float], member: Callable[[float], Channel]) -> list[float]:
    """The two levels with the quieter first: the one whose outputs leave less doubt about a symbol."""
    if np.shape(between) != (2,) or between[0] == between[1]:
        raise ValueError(f"between must be two different levels, got {between!r}")

    def doubt(level: float) -> float:
        channel, rng = member(level), np.random.default_rng(0)
        laws = channel.likelihood_table(channel.sample_frames(rng.integers(channel.q, size=(1, 20_000)), rng))
        return float(special.entr(laws / laws.sum(axis=2, keepdims=True)).sum())

    return sorted((_checks.real("each of between", level, -1e300, 1e300) for level in between), key=doubt)
