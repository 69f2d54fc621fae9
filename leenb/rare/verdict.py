"""From the pieces to an `Estimate`: the mean of the runs, its interval, and the checks behind `reliable`.

docs/rare.md lists the checks, and what to do when one fails.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from leenb import metric
from leenb._checks import Floats, Ints
from leenb.rare.estimate import Count, Curve, Estimate
from leenb.rare.ladder import likeliest, log_sum
from leenb.rare.pieces import DECODES, FRAMES, Piece, SamplerState
from leenb.simulation.experiment import Experiment

FEWEST_RUNS = 8
FEWEST_ERRORS = 20  # in a count that stands in for the runs
WIDEST = 2.5  # the upper end of the interval, over the estimate
PATTERNS = 100

_DISAGREEMENT_RISK = 0.001  # of the count's interval, when the runs are held against it
_SLOWEST_DECAY = 0.75  # assumed of the search's finds, from one half of its work to the next
_ROUNDING = 1e-9


class _Rate(NamedTuple):
    """The rate at the channel itself, and what can be said for it."""

    bler: float
    low: float
    high: float
    reliable: bool
    reason: str


def judge(
    experiment: Experiment,
    pieces: list[Piece],
    log_masses: list[float],
    state: SamplerState,
    population: int,
    stop: str,
) -> Estimate:
    """The estimate from these pieces. `state` is that after the last, and `log_masses` has its mass after each.

    The rate is the mean of the runs, unless a count at the channel itself does better. It is never below the
    probability of the failures already found.
    """
    ladder = state.ladder
    # The noise falls along the curve, so index −1 is the channel itself. With no piece it is the only point.
    deltas = np.append(ladder.deltas[:-1] if pieces else [], ladder.channel.delta)
    runs = _after_burn_in(pieces) if len(ladder.betas) else []
    rates = np.array([run.rates for run in runs]).reshape(len(runs), len(deltas))
    unseen = _unseen_cores(runs, log_masses)
    curve = _mean_curve(deltas, rates, unseen)

    point = state.point or 0  # where on the curve the pieces counted
    errors = int(sum(piece.errors for piece in pieces))
    count = Count(float(deltas[point]), errors, FRAMES * population * len(pieces))
    found = _chance_of_cores(state) if experiment.codewords == "zero" else 0.0

    doubt = _doubt(curve, len(runs), count, point, found, unseen)
    if not pieces:
        doubt = _why_no_piece(stop, population)
    counted = f"{errors} errors counted at delta={count.delta:.3g}"
    agreement = f"{len(runs)} runs agree with each other, and with {counted}"
    rate = _Rate(curve.bler[-1], curve.low[-1], curve.high[-1], not doubt, doubt or agreement)
    counted_at_channel = point == len(deltas) - 1
    if pieces and counted_at_channel:
        rate = _better_of(rate, count)
    rate = _at_least(rate, found)
    return Estimate(
        bler=float(rate.bler),
        interval=(float(rate.low), float(rate.high)),
        reliable=rate.reliable,
        reason=rate.reason,
        runs=rates[:, -1],
        curve=_upwards_from(rate, curve),
        count=count,
        patterns=_patterns(state),
        found=found,
        decodes=int(sum(piece.decodes for piece in pieces)),
        channel=ladder.channel,
        n=ladder.n,
        decoder=experiment.decoder.name,
        seed=experiment.seed,
        stop=stop,
    )


def _after_burn_in(pieces: list[Piece]) -> list[Piece]:
    """All but the first quarter, whose runs knew few cores. A lone piece is kept."""
    if len(pieces) == 1:
        return pieces
    return pieces[math.ceil(len(pieces) / 4) :]


def _mean_curve(deltas: Floats, rates: Floats, unseen: float) -> Curve:
    """The mean of `rates` [run, point] with Student's interval on a log scale, in the ladder's order.

    A few high runs carry the mean, and may not have come yet. So the upper end gets an allowance that shrinks with
    the number of runs, and one for the cores not yet found.
    """
    runs, points = rates.shape
    mean = rates.mean(axis=0) if runs else np.full(points, math.nan)
    if runs < 2:
        return Curve(deltas, mean.clip(max=1), np.zeros(points), np.ones(points))
    relative = rates / np.where(mean > 0, mean, 1)
    deviation = relative.std(axis=0, ddof=1)
    factor = np.exp(stdtrit(runs - 1, 0.975) * deviation / math.sqrt(runs))
    allowance = 1 + 2 / math.sqrt(runs) + unseen
    low = mean / factor
    high = np.where(mean > 0, mean * factor * allowance, 1)
    return Curve(deltas, mean.clip(max=1), low.clip(max=1), high.clip(max=1))


def _unseen_cores(runs: list[Piece], log_masses: list[float]) -> float:
    """A guess at the probability of the cores that the runs did not know, in units of their estimate.

    The runs knew about half of what the search found in its second half. What it would still find is taken
    for a geometric series, of which its two halves are the first terms.
    """
    log_sum_of_runs = log_sum([run.log_rates[-1] for run in runs])
    if len(log_masses) < 2 or log_sum_of_runs == -np.inf or log_masses[-1] == -np.inf:
        return 0.0
    log_mass = log_masses[-1]
    log_mass_halfway = log_masses[len(log_masses) // 2 - 1]
    early_share = math.exp(log_mass_halfway - log_mass)
    late_share = 1 - early_share
    decay = min(late_share / max(early_share, _ROUNDING), _SLOWEST_DECAY)
    unseen_share = max(late_share, 0) * (0.5 + decay / (1 - decay))
    mass_over_sum = math.exp(min(log_mass - log_sum_of_runs, 99))  # capped against overflow
    return unseen_share * len(runs) * mass_over_sum


def _chance_of_cores(state: SamplerState) -> float:
    """The probability that the channel's error is exactly one of the known cores."""
    ladder = state.ladder
    if not state.cores.shape[0]:
        return 0.0
    cost = ladder.core_costs(state.cores)
    weight = ladder.min_weight
    if weight is None:
        return float(np.exp(ladder.log_chance(1.0, cost)).sum())
    (log_sphere,) = metric.log_sphere_sizes(ladder.channel.q, ladder.n, weight, weight)
    return float(np.count_nonzero(cost == weight) * math.exp(-log_sphere))


def _doubt(curve: Curve, runs: int, count: Count, point: int, found: float, unseen: float) -> str:
    """The first check that the runs fail, or "" if they pass all. The count was made at `point` of the curve."""
    bler = curve.bler[-1]
    high = curve.high[-1]
    count_low, count_high = count.interval(_DISAGREEMENT_RISK)
    if runs < FEWEST_RUNS:
        return f"it takes {FEWEST_RUNS} runs and there are {runs}: allow more work"
    if not bler:
        return "no failure was found at this noise"
    if found > high:
        return f"the failures already found have probability {found:.2g}, more than the runs say"
    if count_low > curve.high[point] or count_high < curve.low[point]:
        counted = f"{count.errors} errors in {count.frames:,} at delta={count.delta:.3g}"
        return f"the runs disagree with a count of {counted}"
    if unseen > 1:
        return "the search still finds likely failures, so the rate may be much higher"
    if high > WIDEST * bler:
        return "the runs are too far apart: allow more work"
    return ""


def _why_no_piece(stop: str, population: int) -> str:
    """What to do when there is nothing to judge."""
    opening = f"it takes {FEWEST_RUNS} runs and none finished"
    if stop == "decodes":
        cost = f"about {DECODES * population:,} decodes"
        return f"{opening}: each needs {cost} at population={population}, so raise max_decodes"
    if stop == "seconds":
        stored = f"a store must match in code, channel, decoder, seed and population={population}"
        return f"{opening}: raise max_seconds or lower population ({stored})"
    return f"{opening} before the call was cancelled: let it run longer, or lower population"


def _better_of(rate: _Rate, count: Count) -> _Rate:
    """The runs' rate, or a count at the same channel if that is more precise or the runs are in doubt."""
    enough_errors = count.errors >= FEWEST_ERRORS
    if rate.bler > 0 and not enough_errors:
        return rate
    low, high = count.interval()
    count_is_narrower = high * rate.low < rate.high * low
    if rate.reliable and not count_is_narrower:
        return rate
    reason = f"{count.errors} errors were counted in {count.frames:,} frames"
    if not enough_errors:
        reason = f"only {reason}"
    return _Rate(count.errors / count.frames, low, high, enough_errors, reason)


def _at_least(rate: _Rate, found: float) -> _Rate:
    """The rate raised to a certain lower limit. An upper end below that limit is worth nothing."""
    high = 1.0 if found > rate.high * (1 + _ROUNDING) else rate.high
    return rate._replace(bler=np.maximum(rate.bler, found), low=max(rate.low, found), high=high)


def _upwards_from(rate: _Rate, curve: Curve) -> Curve:
    """The curve in the order of rising noise, with `rate` as its first point."""
    upwards = Curve(*(part[::-1].copy() for part in curve))
    upwards.bler[0] = rate.bler
    upwards.low[0] = rate.low
    upwards.high[0] = rate.high
    return upwards


def _patterns(state: SamplerState) -> Ints:
    """The likeliest cores, as the channel would add them."""
    channel = state.ladder.channel
    cores = state.cores[:PATTERNS].toarray().astype(np.int64)
    return (cores + likeliest(channel)) % channel.q
