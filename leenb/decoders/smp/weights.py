"""How far SMP trusts a check's message in each iteration: the laws that it assumes, and their integer scores.

The laws start from density evolution, and are then made more cautious, since a real word is not endlessly long.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Floats
from leenb.channels import Additive
from leenb.decoders.smp import recursion
from leenb.decoders.smp.kernel import SCORE_STEP
from leenb.decoders.smp.recursion_kernel import TINY
from leenb.ensembles import Ensemble

LOWEST_XI = 1e-15
_HOLD = 10  # iterations for which the floor on ξ stays, once ξ has reached it
_FADE = 0.8  # the factor by which it then shrinks in each
_FADING_ROWS = 200  # iterations, by which it has faded to LOWEST_XI
_MARGIN = 1.04  # density evolution runs at this multiple of the noise; see `SMP.assumed_laws`
_STEP = 0.99  # and above the threshold at less, by steps of this factor
_MOST_STEPS = 256
_CLEARED = 1e-4  # the error probability, as a share of δ, that counts as none
_AT_REST = 1e-12  # a change in the error probability that counts as none
_SCORE_RANGE = 2**22  # in steps, which with the kernel's low byte fits an int32


class Trust(NamedTuple):
    """The settings of `SMP` that decide its laws."""

    model: str
    xi_floor: float
    schedule: tuple[float, ...] | None
    iterations: int  # at least 1


class Scores(NamedTuple):
    """The laws as the kernel takes them. See `kernel.Votes`."""

    divisors: tuple[int, ...]
    prior: Any
    schedule: Any


def assumed_laws(trust: Trust, ensemble: Ensemble | None, channel: Additive) -> Floats:
    """The law of a check message's error, as [iterations, edge types, q]. The last one repeats."""
    q = channel.q
    evenly_spread = np.ones((1, 1, q)) / (
        10 * q
    )  # all that a schedule for the q-SC needs, and it sets the size
    evolved = evenly_spread if ensemble is None else _evolved_laws(trust, ensemble, channel)
    wrong = _orbit_means(evolved[..., 1:] + TINY, recursion.orbits(q, trust.model)[1:])
    given = max(len(wrong), len(trust.schedule or ()))
    rows = np.arange(min(trust.iterations, given + _FADING_ROWS))
    wrong = wrong.take(rows, axis=0, mode="clip")

    xi = _total(wrong)
    if trust.schedule is not None:
        scheduled = np.take(trust.schedule, rows, mode="clip")
        wrong *= scheduled[:, None, None] / xi
    else:
        shortfall = np.maximum(_fading_floor(xi, trust.xi_floor) - xi, 0)
        wrong += shortfall / (q - 1)
    wrong *= np.minimum(1, (1 - 1 / q) / _total(wrong))  # never worse than a guess
    return np.concatenate([1 - _total(wrong), wrong], axis=-1)


@functools.lru_cache(maxsize=64)
def scores(trust: Trust, ensemble: Ensemble | None, channel: Additive, degree: int) -> Scores:
    """The log-likelihoods of the channel and of a vote, in the finest steps at which `degree` votes still fit."""
    q = channel.q
    weights = np.log(assumed_laws(trust, ensemble, channel))
    weights -= weights[..., 1:2]  # so a vote adds nothing to a candidate that differs from it by a unit
    _, _, prior = channel.centred_law
    largest_score = 1 + np.abs(prior).max() + degree * np.abs(weights).max()
    scale = 2.0 ** np.floor(np.log2(_SCORE_RANGE / largest_score))

    divisors: tuple[int, ...] = (q,)
    if trust.model == "ring":
        divisors = tuple(d for d in range(q, 1, -1) if q % d == 0)
    schedule = _split_by_divisor(np.round(weights * scale), divisors)
    return Scores(
        divisors,
        prior=SCORE_STEP * np.round(prior * scale).astype(np.int32),
        schedule=SCORE_STEP * schedule.reshape(len(weights), -1).astype(np.int32),
    )


def _total(wrong: Floats) -> Floats:
    return wrong.sum(axis=-1, keepdims=True)


def _orbit_means(laws: Floats, orbit: Any) -> Floats:
    together = orbit[:, None] == orbit
    return laws @ (together / together.sum(axis=0))


def _fading_floor(xi: Floats, height: float) -> Floats:
    """The floor in each iteration. It starts to fade `_HOLD` iterations after every edge type has reached it."""
    reached = xi.max(axis=1, keepdims=True) < height
    overdue = np.maximum(np.cumsum(reached, axis=0) - _HOLD, 0)
    return np.maximum(height * _FADE**overdue, LOWEST_XI)


def _split_by_divisor(weights: Floats, divisors: tuple[int, ...]) -> Floats:
    """Parts [..., divisors], such that weights[..., x] is the sum of the parts of the divisors of x."""
    q = weights.shape[-1]
    parts: dict[int, Floats] = {}
    for d in sorted(divisors):
        from_below = sum(part for below, part in parts.items() if d % below == 0)
        parts[d] = weights[..., d % q] - from_below
    return np.stack([parts[d] for d in divisors], axis=-1)


def _evolved_laws(trust: Trust, ensemble: Ensemble, channel: Additive) -> Floats:
    """The check messages' laws at the largest δ · _MARGIN · _STEP^k where the errors clear in time."""
    cleared, at_full_noise = _evolve(trust, ensemble, channel, steps=0)
    if cleared or channel.with_scaled_noise(1, 1).delta == 0:
        return at_full_noise
    cleared, best = _evolve(trust, ensemble, channel, _MOST_STEPS)
    if not cleared:  # no useful threshold, as with many nodes of degree 1 or 2
        return at_full_noise
    too_few = 0
    enough = _MOST_STEPS
    while enough - too_few > 1:
        steps = (too_few + enough) // 2
        cleared, laws = _evolve(trust, ensemble, channel, steps)
        if cleared:
            enough = steps
            best = laws
        else:
            too_few = steps
    return best


def _evolve(trust: Trust, ensemble: Ensemble, channel: Additive, steps: int) -> tuple[bool, Floats]:
    """Whether the errors clear with the noise lowered by so many steps, and the check messages' laws."""
    scaled = channel.with_scaled_noise(_MARGIN, _STEP**steps)
    noise = recursion.noise_of(scaled, scaled)
    laws = []
    previous: Any = np.inf
    for stretch in recursion.iterate(noise, ensemble, trust.model, trust.iterations, short=True):
        laws.append(stretch.check_laws)
        errors = stretch.errors[-1]
        if np.abs(errors - previous).max() < _AT_REST:
            break
        previous = errors
    return bool(errors.max() < _CLEARED * scaled.delta), np.concatenate(laws)
