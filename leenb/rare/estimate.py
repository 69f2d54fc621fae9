"""What `estimate_bler` returns, and how the pieces are judged."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from leenb import metric
from leenb._checks import Floats, Ints
from leenb.channels import Additive
from leenb.rare.ladder import likeliest
from leenb.rare.pieces import FRAMES, Lessons, Piece
from leenb.simulation.experiment import Experiment

FEWEST_RUNS, FEWEST_ERRORS, WIDEST, PATTERNS = 8, 20, 2.5, 100


class Curve(NamedTuple):
    """Rates and their intervals against δ, from the channel's own δ upwards."""

    delta: Floats
    bler: Floats
    low: Floats
    high: Floats


class Count(NamedTuple):
    """A plain count at one δ of the curve."""

    delta: float
    errors: int
    frames: int

    def interval(self, risk: float = 0.05) -> tuple[float, float]:
        """The exact (Clopper–Pearson) interval."""
        bad, good = self.errors, self.frames - self.errors
        low = float(betaincinv(bad, good + 1, risk / 2)) if bad else 0.0
        return low, float(betaincinv(bad + 1, good, 1 - risk / 2)) if good else 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate of a block error rate. It is evidence and no proof: see docs/rare.md.

    Attributes:
        bler: the mean of `runs`, or `count` where that is at this channel and more precise. NaN with neither.
        interval: meant to hold the rate 95 times in 100. It reaches further up than down.
        reliable: whether every check passed.
        reason: which check failed, or what the estimate rests on.
        runs: the estimate of each run. The first quarter only teach the others, and are left out.
        curve: the rate at higher noise, of the decoder *as set for this channel*. For one that ignores δ,
            such as `LSF`, that is its whole curve.
        count: the plain count against which the curve was checked.
        patterns: up to 100 failing errors [pattern, n], likeliest first. None fails with a symbol dropped.
        found: the probability of exactly the failing errors that were kept, a certain lower limit.
            It is 0 for a decoder that is not `symmetric`.
        decodes: how many words were decoded for all this.
        decoder: the decoder's name.
        stop: "decodes", "seconds" or "cancelled"; else "unfinished".
    """

    bler: float
    interval: tuple[float, float]
    reliable: bool
    reason: str
    runs: Floats
    curve: Curve
    count: Count
    patterns: Ints
    found: float
    decodes: int
    channel: Additive
    n: int
    decoder: str
    seed: int
    stop: str

    def __repr__(self) -> str:
        delta = self.channel.delta
        noise = f"weight {round(delta * self.n)}" if self.channel.fixed_length else f"delta={delta:g}"
        return (
            f"<{self.decoder}, Z_{self.channel.q}, n={self.n}, {noise}: BLER about {self.bler:.2g} "
            f"[{self.interval[0]:.2g}, {self.interval[1]:.2g}] from {self.decodes:,} decodes, seed {self.seed}; "
            f"{'reliable' if self.reliable else 'NOT RELIABLE'}: {self.reason}>"
        )


def judge(
    experiment: Experiment, pieces: list[Piece], masses: list[float], lessons: Lessons, size: int, stop: str
) -> Estimate:
    """`masses` holds the lessons' `log_mass` after each piece."""
    channel, ladder, code = lessons.ladder.channel, lessons.ladder, experiment.code
    deltas = np.append(ladder.deltas[:-1] if pieces else [], channel.delta)
    point, frames = lessons.point or 0, FRAMES * size * len(pieces)
    count = Count(float(deltas[point]), int(sum(piece.errors for piece in pieces)), frames)
    kept = pieces[min(-(-len(pieces) // 4), len(pieces) - 1) :] if len(ladder.betas) else []
    rates = np.array([piece.rates for piece in kept]).reshape(-1, len(deltas))
    unseen = _unseen(kept, masses)
    mean, low, high = _intervals(rates, unseen)
    patterns = (lessons.cores[:PATTERNS].toarray().astype(np.int64) + likeliest(channel)) % code.q
    found = _found(lessons) if experiment.codewords == "zero" else 0.0
    least, most = count.interval(0.001)
    doubts = {
        f"it takes {FEWEST_RUNS} runs and there are {len(kept)}: allow more work": len(kept) < FEWEST_RUNS,
        "no failure was found at this noise": not mean[-1],
        f"the failures already found have probability {found:.2g}, more than the runs say": found > high[-1],
        f"the runs disagree with a count of {count.errors} errors in {frames:,} at delta={count.delta:.3g}": (
            least > high[point] or most < low[point]
        ),
        "the search still finds likely failures, so the rate may be much higher": unseen > 1,
        "the runs are too far apart: allow more work": high[-1] > WIDEST * mean[-1],
    }
    doubt = next((reason for reason, applies in doubts.items() if applies), "")
    counted = f"{count.errors} errors counted at delta={count.delta:.3g}"
    reason = f"{len(kept)} runs agree with each other, and with {counted}"
    least, most = count.interval()
    usable = frames and point == len(deltas) - 1 and (count.errors >= FEWEST_ERRORS or not mean[-1] > 0)
    if usable and (doubt or most * low[-1] < high[-1] * least):
        mean[-1], low[-1], high[-1] = count.errors / frames, least, most
        reason = f"{count.errors} errors were counted in {frames:,} frames"
        doubt = "" if count.errors >= FEWEST_ERRORS else f"only {reason}"
    low[-1], mean[-1] = max(low[-1], found), np.maximum(mean[-1], found)
    high[-1] = 1.0 if found > high[-1] * (1 + 1e-9) else high[-1]
    return Estimate(
        bler=float(mean[-1]),
        interval=(float(low[-1]), float(high[-1])),
        reliable=not doubt,
        reason=doubt or reason,
        runs=rates[:, -1],
        curve=Curve(deltas[::-1], mean[::-1], low[::-1], high[::-1]),
        count=count,
        patterns=patterns,
        found=found,
        decodes=int(sum(piece.decodes for piece in pieces)),
        channel=channel,
        n=code.n,
        decoder=experiment.decoder.name,
        seed=experiment.seed,
        stop=stop,
    )


def _intervals(rates: Floats, unseen: float) -> tuple[Floats, Floats, Floats]:
    """Student's interval on a log scale. A few high runs carry the mean, and may not have come yet: so the
    upper end gets an allowance that shrinks with the number of runs, and one for cores not yet found."""
    runs, points = rates.shape
    mean = rates.mean(axis=0) if runs else np.full(points, math.nan)
    if runs < 2:
        return mean.clip(max=1), np.zeros(points), np.ones(points)
    spread = (rates / np.where(mean > 0, mean, 1)).std(axis=0, ddof=1)
    factor = np.exp(stdtrit(runs - 1, 0.975) * spread / math.sqrt(runs))
    high = np.where(mean > 0, mean * factor * (1 + 2 / math.sqrt(runs) + unseen), 1)
    return mean.clip(max=1), (mean / factor).clip(max=1), high.clip(max=1)


def _unseen(kept: list[Piece], masses: list[float]) -> float:
    """The probability of the cores that the runs did not know, as a guess and in units of their estimate.

    It is half of what the search found in its second half, and the rest of that geometric series.
    """
    total = np.logaddexp.reduce([piece.totals[-1] for piece in kept], initial=-np.inf)
    if len(masses) < 2 or total == -np.inf or masses[-1] == -np.inf:
        return 0.0
    old = math.exp(masses[len(masses) // 2 - 1] - masses[-1])
    ratio = min((1 - old) / max(old, 1e-9), 0.75)
    return max(1 - old, 0) * (0.5 + ratio / (1 - ratio)) * len(kept) * math.exp(min(masses[-1] - total, 99))


def _found(lessons: Lessons) -> float:
    ladder = lessons.ladder
    if not lessons.cores.shape[0]:
        return 0.0
    cost = ladder.core_costs(lessons.cores)
    if ladder.least is None:
        return float(np.exp(ladder.log_chance(1.0, cost)).sum())
    sphere = metric.log_sphere_sizes(ladder.channel.q, ladder.n, ladder.least, ladder.least)[0]
    return float(np.count_nonzero(cost == ladder.least) * math.exp(-sphere))
