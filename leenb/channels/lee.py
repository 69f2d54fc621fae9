"""The paper's two channels, whose errors follow the Boltzmann law of the Lee weight."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks, metric
from leenb._checks import MAX_LENGTH, Floats
from leenb.channels import noise
from leenb.channels.additive import Additive, additive, inverse_table
from leenb.channels.base import Channel, Description

MAX_BETA = 60.0


class Boltzmann(Additive):
    """What the two channels share: the Boltzmann law with their mean Lee weight δ per symbol."""

    @property
    def beta(self) -> float:
        """The β of the Boltzmann law. It is negative above δ_q, and infinite at δ = 0 and δ = ⌊q/2⌋."""
        return _boltzmann(self.q, self.delta)[0]

    @property
    def pmf(self) -> Floats:
        """The Boltzmann law exp(−β wt(e)) / Z(β), for e from 0 to q − 1."""
        return _boltzmann(self.q, self.delta)[1].copy()

    @property
    def entropy(self) -> float:
        """H_δ, the entropy of `pmf` in nats."""
        return metric.lee_entropy(self.q, self.delta)

    @property
    def noisiness(self) -> float | None:
        if self.delta > metric.uniform_delta(self.q):
            return None  # past the uniform law, more noise can be better
        return self.delta

    @property
    def log_error_law(self) -> Floats:
        if math.isinf(self.beta):
            return super().log_error_law
        weights = metric.symbol_weights(self.q)
        likeliest = self.pmf.argmax()
        return math.log(self.pmf[likeliest]) - self.beta * (weights - weights[likeliest])

    @property
    def likeliest_error(self) -> int:
        return self.q // 2 if self.beta < -1e-6 else 0

    @property
    def centred_law(self) -> tuple[int, Floats, Floats]:
        """As in the paper, SMP starts from the received word. The logarithms are finite even without noise."""
        beta = min(max(self.beta, -MAX_BETA), MAX_BETA)
        return 0, self.pmf, -beta * metric.symbol_weights(self.q).astype(np.float64)

    def with_scaled_noise(self, margin: float, step: float) -> "LeeChannel":
        return LeeChannel(self.q, min(self.delta * margin * step, self.q // 2))


@dataclass(frozen=True)
class LeeChannel(Boltzmann):
    """The memoryless Lee channel: P(y | x) = exp(−β d(x, y)) / Z(β) for each symbol, with mean distance δ.

    >>> channel = LeeChannel(q=5, delta=0.8)
    >>> channel.pmf.round(6)
    array([0.4, 0.2, 0.1, 0.1, 0.2])
    >>> channel.transmit([[0, 0, 0], [1, 2, 3]], seed=1).shape
    (2, 3)
    """

    q: int
    delta: float

    def __post_init__(self) -> None:
        q, delta = metric.check_delta(self.q, self.delta)
        vars(self).update(q=q, delta=delta)

    @classmethod
    def from_beta(cls, q: int, beta: float) -> "LeeChannel":
        """The channel whose δ belongs to this β.

        >>> LeeChannel.from_beta(q=8, beta=0)
        LeeChannel(q=8, delta=2.0)
        """
        return cls(q, metric.delta_from_beta(q, beta))

    @classmethod
    def fitted(cls, channel: Channel) -> "LeeChannel":
        """The Lee channel with the same mean Lee weight as an additive channel."""
        return cls(channel.q, min(additive(channel, "a fitted Lee channel").delta, channel.q // 2))

    def describe(self) -> Description:
        return Description("Lee channel", "δ", self.delta)

    @classmethod
    def threshold_bracket(cls, q: int, rate: float) -> tuple[float, float]:
        """From no noise to the Shannon limit, where H_δ = (1 − R) log q."""
        from scipy.optimize import brentq

        entropy_at_limit = (1 - rate) * math.log(q)

        def excess_entropy(delta: float) -> float:
            return metric.lee_entropy(q, delta) - entropy_at_limit

        return 0.0, float(brentq(excess_entropy, 0, metric.uniform_delta(q), xtol=1e-300))


@dataclass(frozen=True)
class ConstantWeightChannel(Boltzmann):
    """The channel that adds a word drawn uniformly from the Lee sphere of the given length and weight.

    Its δ is weight / n. `marginal` is the exact law of one error symbol, and `pmf` the Boltzmann law that it
    approaches as n grows; `beta`, `entropy` and `capacity` belong to that limit too.

    >>> channel = ConstantWeightChannel(q=7, n=256, weight=51)
    >>> metric.lee_weight(channel.transmit(np.zeros((3, 256)), seed=1), q=7)
    array([51, 51, 51])
    """

    q: int
    n: int
    weight: int

    def __post_init__(self) -> None:
        q = _checks.modulus(self.q)
        n = _checks.integer("n", self.n, 1, MAX_LENGTH)
        weight = _checks.integer("weight", self.weight, 0, n * (q // 2))
        vars(self).update(q=q, n=n, weight=weight, delta=weight / n)

    @property
    def marginal(self) -> Floats:
        """P(e_i = e) = sphere_size(q, n − 1, weight − wt(e)) / sphere_size(q, n, weight), for each e.

        >>> ConstantWeightChannel(q=5, n=2, weight=2).marginal.round(6)
        array([0.25 , 0.25 , 0.125, 0.125, 0.25 ])
        """
        weights = metric.symbol_weights(self.q)
        if self.n == 1:
            ways = (weights == self.weight).astype(float)
        else:
            heaviest = min(self.q // 2, self.weight)
            logs = np.full(self.q // 2 + 1, -np.inf)
            logs[heaviest::-1] = metric.log_sphere_sizes(
                self.q, self.n - 1, self.weight - heaviest, self.weight
            )
            ways = np.exp(logs - logs.max())[weights]
        return ways / ways.sum()

    @property
    def dispersion(self) -> float:
        """0, since the weight of a word does not vary."""
        return 0.0

    def describe(self) -> Description:
        return Description("constant weight", "δ", self.delta)

    @property
    def fixed_length(self) -> int:
        return self.n

    @property
    def memoryless_limit(self) -> LeeChannel:
        return LeeChannel(self.q, self.delta)

    def is_likelier(
        self, received: NDArray[Any], words: NDArray[Any], than: NDArray[Any], unsent: tuple[int, ...] = ()
    ) -> NDArray[np.bool_]:
        """All errors of the right weight are equally likely. So count those that agree with what was seen."""
        most_hidden = min(self.weight, len(unsent) * (self.q // 2))
        log_ways_to_hide = np.full(self.weight + 2, -np.inf)  # the last stands for a negative weight
        log_ways_to_hide[0] = 0
        if unsent:
            log_ways_to_hide[: most_hidden + 1] = metric.log_sphere_sizes(self.q, len(unsent), 0, most_hidden)

        def log_likelihood(sent: NDArray[Any]) -> Floats:
            seen_errors = np.delete(received.astype(np.int64) - sent, unsent, axis=1)
            seen_weight = metric.symbol_weights(self.q)[seen_errors].sum(axis=1)
            return log_ways_to_hide[np.maximum(self.weight - seen_weight, -1)]

        return log_likelihood(words) > log_likelihood(than) + 1e-9

    def _fill(self, out: NDArray[Any], key: np.uint64, first: int) -> None:
        if math.isinf(self.beta):  # every symbol has the same weight, so the condition always holds
            return super()._fill(out, key, first)
        scratch = np.empty(self.n, np.uint32)
        tables = *inverse_table(self), self.weight, *_completion(self), scratch
        done = attempt = 0
        while done < len(out):
            rows, attempt = noise.conditioned(out[done:], key, first + done, *tables, attempt)
            done += rows


@functools.lru_cache(maxsize=8)
def _boltzmann(q: int, delta: float) -> tuple[float, Floats]:
    beta = metric.beta_from_delta(q, delta)
    probability_by_weight = metric.boltzmann_weight_law(q, beta) / metric.symbols_of_each_weight(q)
    return beta, probability_by_weight[metric.symbol_weights(q)]


@functools.lru_cache(maxsize=8)
def _completion(channel: ConstantWeightChannel) -> tuple[tuple[int, float, float, float], Floats]:
    """How to turn Boltzmann draws into a uniform point of the sphere: the kernel's `pair` and `chances`.

    The Boltzmann law gives all words of one weight the same probability, so conditioned on the weight it is
    uniform. Waiting for the right total would be slow. Instead the sampler discards a part of each draw,
    accepts the rest in proportion to the probability that a fresh part would make the total right, and then
    draws such a part. The part is either all symbols of the two likeliest weights, which takes O(1) attempts
    for small q, or the last symbol, which takes O(√n) for any q. The number of attempts is proportional to
    the largest probability of any one total of the part, so that decides between them.
    """
    law = metric.boltzmann_weight_law(channel.q, channel.beta)
    heaviest = channel.q // 2
    is_light = 2 * channel.weight <= channel.n * heaviest
    low = 0 if is_light else heaviest - 1  # the pair is the weights low and low + 1
    share = law[low] + law[low + 1]
    up = law[low + 1] / share
    down = law[low] / share
    log_bound = _log_binomial_peak(_fewest_in_pair(channel, share), up, down)
    pair = low, math.log(up), math.log(down), log_bound
    if log_bound < math.log(law.max()) - 0.01:  # the margin keeps rounding from settling a tie
        return pair, np.empty(0)
    return pair, law / law.max()


def _fewest_in_pair(channel: ConstantWeightChannel, share: float) -> int:
    """Fewer symbols than this in the pair is impossible, or has probability below exp(−72) (Chernoff)."""
    n = channel.n
    heaviest = channel.q // 2
    if heaviest == 1:
        return n
    weight_from_nearer_end = min(channel.weight, n * heaviest - channel.weight)
    certainly = n - weight_from_nearer_end // 2
    almost_surely = int(n * share - 12 * math.sqrt(n * share) - 0.123)  # the odd offset avoids whole numbers
    return max(certainly, almost_surely, 0)


def _log_binomial_peak(trials: int, up: float, down: float) -> float:
    """The logarithm of the largest probability in a binomial law."""
    mode = min(int((trials + 1) * up), trials)
    log_ways = math.lgamma(trials + 1) - math.lgamma(mode + 1) - math.lgamma(trials - mode + 1)
    return log_ways + mode * math.log(up) + (trials - mode) * math.log(down)
