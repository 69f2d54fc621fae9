"""Noise laws from the channel's own up to one where failures are common, and a decoder put on trial."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from leenb import metric
from leenb._checks import Bytes, Floats
from leenb._threads import check_cancel
from leenb.channels import Additive, ConstantWeightChannel
from leenb.simulation.experiment import Experiment

_STEP = 0.3  # between levels, in standard deviations of a word's log probability
_MOST_LEVELS = 1000


class Spent(Exception):
    """A trial has used up its decodes."""


@dataclass
class Trial:
    """Says which errors the decoder fails on. It always assumes the experiment's own channel.

    Here, as in this whole package, an error symbol is counted from the likeliest one, which so becomes 0.
    """

    experiment: Experiment
    rng: np.random.Generator
    cancel: threading.Event | None = None
    limit: float = math.inf
    decodes: int = 0

    @cached_property
    def _sent(self) -> Bytes:
        code, fair = self.experiment.code, self.experiment.codewords == "zero"
        return (np.zeros((1, code.n)) if fair else code.random_codewords(256, self.rng)).astype(np.uint8)

    @cached_property
    def _shift(self) -> int:
        return likeliest(self.experiment.channel)

    @cached_property
    def graph(self) -> tuple[Any, Any]:
        """Where H is nonzero, and its transpose."""
        graph = self.experiment.code.H.astype(bool).astype(np.float32)
        return graph, graph.T.tocsr()

    def fails(self, errors: Bytes) -> Any:
        """For each row, whether it is decoded wrongly."""
        check_cancel(self.cancel)
        if self.decodes + len(errors) > self.limit:
            raise Spent
        if not len(errors):
            return np.zeros(0, bool)
        self.decodes += len(errors)
        code, channel, sent = self.experiment.code, self.experiment.channel, self._sent
        if len(sent) > 1:
            sent = sent[self.rng.integers(len(sent), size=len(errors))]
        if len(sent) > 1 or self._shift:
            errors = ((errors.astype(np.int16) + sent + self._shift) % code.q).astype(np.uint8)
        decoded = self.experiment.decoder.decode_frames(code, channel, errors.copy(), self.cancel)
        return (decoded.words != sent).any(axis=1)


def likeliest(channel: Any) -> int:
    """The symbol from which errors are counted."""
    return 0 if isinstance(channel, ConstantWeightChannel) else int(np.argmax(channel.pmf))


@dataclass(frozen=True, eq=False)
class Ladder:
    """Level t draws each symbol a with probability ∝ exp(−betas[t] · costs[a]). The last is the coldest.

    On a memoryless channel that is the channel itself. For a constant weight, all levels leave out the words
    lighter than `least`, and cool on until the others have given way to those of just that weight.
    """

    channel: Additive
    n: int
    costs: Floats  # ∞ for a symbol that never occurs
    betas: Floats
    least: int | None

    @classmethod
    def of(cls, channel: Additive, n: int) -> "Ladder":
        """Every level up to uniform noise. There is none if the noise cannot be made heavier."""
        if isinstance(channel, ConstantWeightChannel):
            costs, own, least = metric.symbol_weights(channel.q).astype(float), channel.beta, channel.weight
        else:
            with np.errstate(divide="ignore"):
                costs = np.log(channel.pmf.max()) - np.log(np.roll(channel.pmf, -likeliest(channel)))
            own, least = 1.0, None
        ladder, steps = cls(channel, n, costs, np.zeros(0), least), costs[(costs > 0) & (costs < np.inf)]
        if not len(steps) or not 0 < own < np.inf:
            return ladder
        betas = [own if least is None else own + 3]
        while betas[-1] > 0:
            law = np.exp(ladder.logs(betas[-1]))
            variance = n * float(np.cov(costs[law > 0], aweights=law[law > 0], ddof=0))
            if least and (excess := betas[-1] - own - 5 / math.sqrt(least)) > 0:
                variance = min(variance, excess**-2)  # the words are pressed against their least weight
            spread = math.sqrt(variance + steps.min() ** 2 / 4)
            betas.append(max(betas[-1] - max(_STEP / spread, own / _MOST_LEVELS), 0))
        return replace(ladder, betas=np.array(betas[::-1]))

    def start(self, fails: Callable[[Bytes], Any], count: int, rng: np.random.Generator) -> int:
        """By bisection, the coldest level where a tenth of the words fail."""
        hot, cold = 0, len(self.betas)
        while cold - hot > 1:
            middle = (hot + cold) // 2
            errors = self.draw(self.betas[middle], count, rng)
            common = fails(errors[self.allows(errors)]).sum() >= count / 10
            hot, cold = (middle, cold) if common else (hot, middle)
        return hot

    def logs(self, beta: float) -> Floats:
        """The log probability of each symbol."""
        logs = -max(beta, 1e-300) * self.costs
        return logs - np.log(np.exp(logs).sum())

    def wrong(self, beta: float) -> float:
        """The mean number of nonzero symbols in a word."""
        return float(self.n * (1 - np.exp(self.logs(beta)[0])))

    def draw(self, beta: float, count: int, rng: np.random.Generator) -> Bytes:
        """Words of independent symbols, whether `allows` them or not."""
        tails = np.cumsum(np.exp(self.logs(beta))[:0:-1])
        chances, errors = rng.random((count, self.n)), np.zeros((count, self.n), np.uint8)
        wrong = chances < tails[-1]
        errors[wrong] = len(tails) - np.searchsorted(tails, chances[wrong], side="right")
        return errors

    def cost(self, errors: Bytes) -> Floats:
        """Of each word: minus its log probability, up to a constant, or its Lee weight."""
        return self.costs.take(errors).sum(axis=1)

    def core_costs(self, cores: Any) -> Floats:
        """The same for sparse rows, of which none is empty."""
        return np.add.reduceat(self.costs[cores.data], cores.indptr[:-1])

    def log_chance(self, beta: float, cost: Floats) -> Floats:
        """The log probability of one word of this cost."""
        return self.n * self.logs(beta)[0] - beta * cost

    def allows(self, errors: Bytes) -> Any:
        """Whether each word is heavy enough."""
        return self.cost(errors) >= self.least if self.least else np.ones(len(errors), bool)

    @cached_property
    def deltas(self) -> Floats:
        """The points of the curve that a run gives, as mean Lee weights. The channel's own is the last."""
        weights = metric.symbol_weights(self.channel.q)
        means = np.array(
            [np.roll(np.exp(self.logs(beta)), likeliest(self.channel)) @ weights for beta in self.betas]
        )
        if self.least is None:
            return means
        return np.arange(max(int(self.n * means.max(initial=0)), self.least), self.least - 1, -1) / self.n

    def at_point(self, point: int, count: int, rng: np.random.Generator) -> Bytes:
        """Plain noise at one point of the curve."""
        if self.least is None:
            return self.draw(self.betas[point] if len(self.betas) else 1.0, count, rng)
        channel = ConstantWeightChannel(self.channel.q, self.n, round(self.n * self.deltas[point]))
        return channel.error_patterns(self.n, int(rng.integers(2**63)), 0, count)

    @cached_property
    def spheres(self) -> Floats:
        """For a constant weight, the log probability at each level of each weight, from 0 to past the curve."""
        q, top = self.channel.q, 2 * round(self.n * self.deltas[0]) + 10
        sizes = metric.log_sphere_sizes(q, self.n, 0, top)
        return np.array([sizes + self.log_chance(beta, np.arange(top + 1.0)) for beta in self.betas])

    def log_holding(self, level: int, cores: Any) -> Floats:
        """About how likely a word of this level is to hold each core, a sparse row of symbols."""
        cost = self.core_costs(cores)
        logs = np.diff(cores.indptr) * self.logs(self.betas[level])[0] - self.betas[level] * cost
        if self.least is None:
            return logs
        tails = np.logaddexp.accumulate(self.spheres[level, ::-1])[::-1]
        return logs + tails[np.maximum(self.least - cost.astype(int), 0)]
