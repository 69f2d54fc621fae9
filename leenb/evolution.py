"""Density evolution and thresholds: what a decoder does on an endlessly long code."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from leenb import _checks, _plugins, channels
from leenb._checks import MAX_DECODER_Q, Floats, Seed
from leenb.channels import Channel, LeeChannel
from leenb.channels.base import description_of
from leenb.codes import Code
from leenb.decoders import SMP, Decoder, users
from leenb.decoders.base import checked_pair
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold, tv_to_qsc
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal

__all__ = ["Evolution", "MeasuredMessages", "Threshold", "density_evolution", "measure_messages", "threshold"]

_DOUBT_SAMPLE = 20_000  # outputs from which it is told which of two channels is the noisier


@dataclass(frozen=True, eq=False, repr=False)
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

    def __repr__(self) -> str:
        if not len(self.counts):
            return "<no messages>"
        first, last = self.xi[[0, -1]]
        per_iteration = self.counts[0].sum()
        return f"<{per_iteration} messages in each of {len(self.counts)} iterations: xi from {first:.3g} to {last:.3g}>"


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
    channel = channels.adapted(channel)
    setting = _setting(channel.q, ensemble, assume_qsc, cancel)
    evolution = users.adapted(decoder).evolve_density(channel.memoryless_limit, setting, population, seed)
    return replace(evolution, channel=evolution.channel.as_given)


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
    setting = _setting(q, ensemble, assume_qsc, cancel)
    q = _checks.modulus(q)
    checked_decoder = users.adapted(decoder)
    lowest_degree, _ = ensemble.variable_degrees[0]
    if lowest_degree == 1:
        raise Refusal(
            "ensemble must have no variables of degree 1: their messages never become free of errors"
        )

    member = _family(q, channel)
    if between is None:
        quiet, noisy = _usual_bracket(q, channel, ensemble)
    else:
        quiet, noisy = _quieter_first(between, member)
    unit = 1.0 if channel is LeeChannel else max(1.0, abs(noisy - quiet))
    search = Search(member, quiet, noisy, tolerance, unit, _checks.seed_number(seed))
    found = checked_decoder.find_threshold(q, search, setting)
    if between is not None:
        _check_inside(found, between)
    return replace(found, axis=_axis(member, found.level))


def measure_messages(
    code: Code, channel: Channel, decoder: SMP, *, frames: int = 10, seed: Seed = 0
) -> MeasuredMessages:
    """Count SMP's check messages while it decodes `frames` noisy zero words, as the paper's TV figures do.

    A word that has been decoded counts as sending correct messages from then on.
    """
    _checks.instance("decoder", decoder, SMP)
    checked_pair(code, channel, decoder)
    if _plugins.brings_own_code(type(decoder)):
        raise Refusal(f"{decoder.name} has its own decode_batch, which does not show its messages")
    frames = _checks.integer("frames", frames, 1)
    rng = _checks.generator(seed)
    counts = np.zeros((decoder.max_iterations, code.q), np.int64)
    longest = 0
    for _ in range(frames):
        received = channel.transmit(np.zeros(code.n, int), seed=rng)
        trace = decoder.trace(code, channel, received)
        for iteration, messages in enumerate(np.asarray(trace.check_messages)):
            counts[iteration] += np.bincount(messages, minlength=code.q)
        counts[trace.iterations :, 0] += code.H.nnz
        longest = max(longest, trace.iterations)
    return MeasuredMessages(counts[: longest + 1])


def _setting(q: int, ensemble: Ensemble, assume_qsc: bool, cancel: threading.Event | None) -> Setting:
    q = _checks.modulus(q, MAX_DECODER_Q)
    _checks.instance("ensemble", ensemble, Ensemble)
    ensemble.units(q)  # refuses labels that are not units of this ring
    return Setting(ensemble, _checks.flag("assume_qsc", assume_qsc), cancel, model=lambda channel: channel)


def _family(q: int, maker: Callable[..., Channel]) -> Callable[[float], Channel]:
    """The adapted, memoryless channel of each level, from a class of (q, level) or a function of the level."""
    if not callable(maker):
        raise TypeError(
            f"channel must be a class of channels, or a function of the noise level, got {maker!r}"
        )
    make = functools.partial(maker, q) if isinstance(maker, type) else maker

    def member(level: float) -> Channel:
        channel = channels.adapted(make(level), "what channel makes")
        if channel.q != q:
            raise Refusal(f"channel must make channels with q={q}, got q={channel.q}")
        return channel.memoryless_limit

    return member


def _usual_bracket(q: int, maker: Callable[..., Channel], ensemble: Ensemble) -> tuple[float, float]:
    is_class = isinstance(maker, type) and issubclass(maker, Channel)
    bracket = maker.threshold_bracket(q, ensemble.design_rate) if is_class else None  # type: ignore[attr-defined]
    if bracket is None:
        raise Refusal("for this family of channels, give two levels around the threshold as between=(a, b)")
    return bracket


def _quieter_first(between: tuple[float, float], member: Callable[[float], Channel]) -> list[float]:
    """The quieter of two levels is the one whose outputs leave less doubt about a symbol."""
    if np.shape(between) != (2,) or between[0] == between[1]:
        raise Refusal(f"between must be two different levels, got {between!r}")

    def doubt(level: float) -> float:
        channel = member(level)
        rng = np.random.default_rng(0)
        sent = rng.integers(channel.q, size=(1, _DOUBT_SAMPLE))
        table = channel.likelihood_table(channel.sample_frames(sent, rng))
        posteriors = table / table.sum(axis=2, keepdims=True)
        return float(special.entr(posteriors).sum())

    levels = [_checks.real("each of between", level, -1e300, 1e300) for level in between]
    return sorted(levels, key=doubt)


def _check_inside(found: Threshold, between: tuple[float, float]) -> None:
    """A bisection that ends at an end of its bracket has found nothing. But a threshold may be 0."""
    for end in between:
        if end != 0 and found.low - 1e-12 <= end <= found.high + 1e-12:
            raise Refusal(
                f"the threshold is not inside between={between}: the search ended at {found.level:.4g}"
            )


def _axis(member: Callable[[float], Channel], level: float) -> str:
    """The channel's own name for its level, unless the family's level is something else, such as Eb/N0."""
    description = description_of(member(level))
    return description.axis if math.isclose(description.level, level) else "level"
