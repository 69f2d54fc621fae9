"""What `estimate_bler` returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import betaincinv

from leenb._checks import Floats, Ints
from leenb.channels import Additive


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
        successes = self.frames - self.errors
        low = betaincinv(self.errors, successes + 1, risk / 2) if self.errors else 0
        high = betaincinv(self.errors + 1, successes, 1 - risk / 2) if successes else 1
        return float(low), float(high)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate of a block error rate. It is evidence and no proof: see docs/rare.md.

    Attributes:
        bler: the mean of `runs`, or `count` where that is at this channel and more precise. It is NaN if
            no run finished, and `reason` then says what to do.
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
        setting = f"{self.decoder}, Z_{self.channel.q}, n={self.n}, {noise}"
        low, high = self.interval
        if math.isnan(self.bler):
            rate = "no estimate"
        else:
            rate = f"BLER about {self.bler:.2g} [{low:.2g}, {high:.2g}] from {self.decodes:,} decodes"
        verdict = "reliable" if self.reliable else "NOT RELIABLE"
        return f"<{setting}: {rate}, seed {self.seed}; {verdict}: {self.reason}>"
