"""The ladder: noise laws from one where failures are common (hot) down to the channel's own (cold).

Each symbol has a cost, and a level with the inverse temperature β draws it with probability ∝ exp(−β · cost).
Words are rows of bytes. Cores, the light failures that the search finds, are the rows of a sparse matrix.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import metric
from leenb._checks import Bytes, Floats
from leenb.channels import Additive, ConstantWeightChannel

Flags = NDArray[np.bool_]
COLDEST = -1  # the number of the last level

_STEP = 0.3  # between levels, in standard deviations of a word's log probability
_MOST_LEVELS = 1000
_EXTRA_COOLING = 3  # of β, for a constant weight: there the words of just that weight prevail
_PRESSED = 5  # standard deviations of β, past which nearly all words lie just above their least weight


def likeliest(channel: Any) -> int:
    """The symbol from which errors are counted."""
    if isinstance(channel, ConstantWeightChannel):
        return 0
    return int(np.argmax(channel.pmf))


def log_sum(logs: Floats | list[float]) -> float:
    """log Σ exp(logs), and −∞ for an empty sum."""
    return float(np.logaddexp.reduce(logs, initial=-np.inf))


@dataclass(frozen=True, eq=False)
class Ladder:
    """The levels for one channel and length.

    On a memoryless channel a cost is minus a log probability, so the last level, β = 1, is the channel itself.
    For a constant weight a cost is a Lee weight. All levels then leave out the words lighter than `min_weight`,
    and cool on until the others have given way to those of just that weight.
    """

    channel: Additive
    n: int
    costs: Floats  # [q] 0 for the symbol 0, and ∞ for one that never occurs
    betas: Floats  # [level] rising
    min_weight: int | None  # None on a memoryless channel

    @classmethod
    def of(cls, channel: Additive, n: int) -> "Ladder":
        """Every level up to uniform noise. There is none if the noise cannot be made heavier."""
        no_levels = np.zeros(0)
        if isinstance(channel, ConstantWeightChannel):
            costs = metric.symbol_weights(channel.q).astype(float)
            ladder = cls(channel, n, costs, no_levels, channel.weight)
            return replace(ladder, betas=ladder.levels_from(channel.beta))
        pmf = np.roll(channel.pmf, -likeliest(channel))
        with np.errstate(divide="ignore"):
            costs = np.log(pmf.max()) - np.log(pmf)
        ladder = cls(channel, n, costs, no_levels, None)
        return replace(ladder, betas=ladder.levels_from(1.0))

    def levels_from(self, own_beta: float) -> Floats:
        """The β of each level, given the channel's own. Neighbours are so close that they draw much the same words."""
        real_costs = self.costs[(self.costs > 0) & (self.costs < np.inf)]
        if not len(real_costs) or not 0 < own_beta < np.inf:
            return np.zeros(0)
        least_variance = real_costs.min() ** 2 / 4  # keeps the steps finite where nearly every word is 0
        beta = own_beta if self.min_weight is None else own_beta + _EXTRA_COOLING
        betas = [beta]
        while beta > 0:
            deviation = math.sqrt(self._cost_variance(beta, own_beta) + least_variance)
            step = max(_STEP / deviation, own_beta / _MOST_LEVELS)
            beta = max(beta - step, 0)
            betas.append(beta)
        return np.array(betas[::-1])

    def _cost_variance(self, beta: float, own_beta: float) -> float:
        """The variance of a word's cost."""
        law = np.exp(self.log_law(beta))
        possible = law > 0
        variance = self.n * float(np.cov(self.costs[possible], aweights=law[possible], ddof=0))
        if not self.min_weight:
            return variance
        # Far below the channel's temperature, the weight above the least is exponential, with this rate.
        rate = beta - own_beta - _PRESSED / math.sqrt(self.min_weight)
        return min(variance, rate**-2) if rate > 0 else variance

    def shortened(self, fails: Callable[[Bytes], Flags], count: int, rng: np.random.Generator) -> "Ladder":
        """The ladder from the coldest level where a tenth of `count` words fail, which bisection finds."""
        hot = 0
        cold = len(self.betas)
        while cold - hot > 1:
            middle = (hot + cold) // 2
            errors = self.draw(self.betas[middle], count, rng)
            failures = fails(errors[self.allows(errors)]).sum()
            if failures >= count / 10:
                hot = middle
            else:
                cold = middle
        return replace(self, betas=self.betas[hot:])

    # One level

    def log_law(self, beta: float) -> Floats:
        """The log probability of each symbol."""
        logs = -max(beta, 1e-300) * self.costs  # β = 0 must keep an infinite cost infinite
        return logs - np.log(np.exp(logs).sum())

    def log_chance(self, beta: float, cost: Floats) -> Floats:
        """The log probability of one word of this cost."""
        return self.n * self.log_law(beta)[0] - beta * cost

    def mean_errors(self, beta: float) -> float:
        """The mean number of nonzero symbols in a word."""
        return float(self.n * (1 - np.exp(self.log_law(beta)[0])))

    def draw(self, beta: float, count: int, rng: np.random.Generator) -> Bytes:
        """Words of independent symbols, whether the ladder `allows` them or not."""
        law = np.exp(self.log_law(beta))
        tails = np.cumsum(law[:0:-1])  # summed from q − 1 down to 1, so that tiny probabilities survive
        uniform = rng.random((count, self.n))
        wrong = uniform < tails[-1]
        errors = np.zeros((count, self.n), np.uint8)
        errors[wrong] = len(tails) - np.searchsorted(tails, uniform[wrong], side="right")
        return errors

    def log_holding(self, level: int, cores: Any) -> Floats:
        """For each core, about the log probability that a word of this level agrees with its nonzero symbols."""
        beta = self.betas[level]
        cost = self.core_costs(cores)
        logs = core_sizes(cores) * self.log_law(beta)[0] - beta * cost
        if self.min_weight is None:
            return logs
        # The rest of the word must bring the weight up to the least.
        log_at_least = np.logaddexp.accumulate(self.log_weight_laws[level, ::-1])[::-1]
        missing = np.maximum(self.min_weight - cost.astype(int), 0)
        return logs + log_at_least[missing]

    # Words

    def cost(self, errors: Bytes) -> Floats:
        """The sum of the costs of each word's symbols."""
        return self.costs.take(errors).sum(axis=1)

    def core_costs(self, cores: Any) -> Floats:
        """The same for cores, of which none is empty."""
        return np.add.reduceat(self.costs[cores.data], cores.indptr[:-1])

    def allows(self, errors: Bytes) -> Flags:
        """Whether each word is heavy enough."""
        if not self.min_weight:
            return np.ones(len(errors), bool)
        return self.cost(errors) >= self.min_weight

    # The curve that a run gives: a point for each level, or for each weight if that is constant

    @cached_property
    def deltas(self) -> Floats:
        """The mean Lee weight of a symbol at each point, falling. The channel's own is the last."""
        weights = metric.symbol_weights(self.channel.q)
        shift = likeliest(self.channel)
        laws = [np.exp(self.log_law(beta)) for beta in self.betas]
        means = np.array([np.roll(law, shift) @ weights for law in laws])
        if self.min_weight is None:
            return means
        heaviest = max(int(self.n * means.max(initial=0)), self.min_weight)
        return np.arange(heaviest, self.min_weight - 1, -1) / self.n

    @cached_property
    def point_weights(self) -> NDArray[np.int64]:
        """For a constant weight, the weight of a word at each point."""
        return np.round(self.n * self.deltas).astype(np.int64)

    @cached_property
    def log_weight_laws(self) -> Floats:
        """For a constant weight, the log probability [level, weight] of each weight, to well past the curve."""
        heaviest = 2 * int(self.point_weights[0]) + 10
        log_sizes = metric.log_sphere_sizes(self.channel.q, self.n, 0, heaviest)
        weights = np.arange(heaviest + 1.0)
        return np.array([log_sizes + self.log_chance(beta, weights) for beta in self.betas])

    def draw_at_point(self, point: int, count: int, rng: np.random.Generator) -> Bytes:
        """Plain noise at one point."""
        if self.min_weight is None:
            beta = self.betas[point] if len(self.betas) else 1.0
            return self.draw(beta, count, rng)
        channel = ConstantWeightChannel(self.channel.q, self.n, int(self.point_weights[point]))
        key = int(rng.integers(2**63))
        return channel.error_patterns(self.n, key, 0, count)


def core_sizes(cores: Any) -> NDArray[np.int64]:
    """The number of nonzero symbols of each core."""
    return np.diff(cores.indptr)
