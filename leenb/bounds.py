"""What the best code of a given length and rate can do: bounds on its block error probability.

A code of length n and rate R has M = ⌈q^(nR)⌉ words; nR need not be whole, and is never rounded.
The achievability bounds are for unstructured random codes under maximum-likelihood decoding, and promise
nothing about linear or LDPC codes. The converse holds for every code and every decoder. A probability too
small for a float, below about 1e-308, comes out as 0.
"""

import functools
import math

import numpy as np

from leenb import _checks, metric
from leenb._checks import MAX_LENGTH, Floats
from leenb.channels import Channel, ConstantWeightChannel, LeeChannel, adapted
from leenb.channels.lee import Boltzmann
from leenb.refusals import Refusal, TooLarge

MAX_WEIGHTS = 2 * 10**6  # n ⌊q/2⌋: on the memoryless channel, a bound sums over that many weights
MAX_ENTROPY_WORK = 2 * 10**8  # n ⌊q/2⌋²: Corollary 1 finds a β for each of them

_UPWARDS = 1  # the two orders of the weights, as steps of a slice
_DOWNWARDS = -1
_HUGE_BETA = 1e4  # stands in for ∞, since ∞·0 is NaN
_LOG_TINY_CODE = 20  # for a larger log M, rounding M up changes nothing
_TERMS_AT_ONCE = 2**16


def shannon_limit(q: int, rate: float) -> float:
    """The δ at which capacity falls to the rate: the root of H_δ = (1 − R) log q, at most δ_q.

    >>> round(shannon_limit(q=7, rate=0.5), 5)
    0.35624
    """
    q = _checks.modulus(q)
    rate = _checks.real("rate", rate, 0, 1)
    _, limit = LeeChannel.threshold_bracket(q, rate)
    return limit


def rcu_bound(channel: Channel, n: int, rate: float, volume: str = "entropy") -> float:
    """The random coding union bound: some code does at least this well.

    It is E[min(1, (M − 1) V / q^n)], where V counts the error patterns that the decoder cannot rule out in
    favour of the true one, ties included, and the mean is over the exact law of the true pattern's weight D.

    With volume="entropy" this is the paper's bound, E[exp(−n [(1 − R) log q − H⁺_(D/n)]⁺)], which puts
    q^(nR) for M − 1 and exp(n H⁺) for V. It is Theorem 1 on the constant-weight channel and Corollary 1 on
    the memoryless one.

    With volume="exact", V is counted. On the memoryless channel it is the *ball* of weight D. (Above δ_q
    heavy patterns are the likelier ones, and the bound also tries the words of weight D or more.) On the
    constant-weight channel it is only the *sphere*: a decoder that knows D discards nearer codewords too.

    >>> channel = LeeChannel(q=5, delta=0.2)
    >>> [f"{rcu_bound(channel, n=256, rate=0.5, volume=v):.3e}" for v in ("entropy", "exact")]
    ['1.019e-02', '6.155e-03']
    """
    channel = _lee(channel, "rcu_bound")
    q, n, rate = _check(channel, n, rate)
    exact = _checks.choice("volume", volume, ("entropy", "exact")) == "exact"
    # The share of all words that are rival codewords.
    if exact:
        log_words = _log_words(q, n, rate)
        if log_words == 0:
            return 0.0
        log_share = _log_difference(log_words, 0) - n * math.log(q)  # (M − 1) / q^n
    else:
        log_share = -n * (1 - rate) * math.log(q)

    if isinstance(channel, ConstantWeightChannel):
        log_volume = _log_sphere(channel) if exact else n * metric.ball_exponent(q, channel.delta)
        return math.exp(min(0, log_share + log_volume))
    choices = _log_exact_volumes(channel, n) if exact else [_log_entropy_volumes(q, n)]
    log_law = _log_weight_law(channel, n)
    bound = 1.0
    for log_volumes in choices:
        log_failure = np.minimum(0, log_share + log_volumes)  # given each weight
        bound = min(bound, float(np.exp(log_law + log_failure).sum()))
    return bound


def converse_bound(channel: Channel, n: int, rate: float) -> float:
    """The sphere-packing bound: no code does better.

    A decoding region holds q^n / M words on average, so the error probability is at least the mass outside
    that many of the likeliest error patterns. On the constant-weight channel it is [1 − q^n / (M S)]⁺ for a
    sphere of S words, which is exactly 0 until the sphere outgrows the region.

    >>> f"{converse_bound(LeeChannel(q=5, delta=0.2), n=256, rate=0.5):.3e}"
    '4.310e-03'
    """
    channel = _lee(channel, "converse_bound")
    q, n, rate = _check(channel, n, rate)
    log_words = _log_words(q, n, rate)
    if log_words == 0:
        return 0.0
    log_region = n * math.log(q) - log_words
    log_fits = log_region + 1e-10 + 1e-14 * n  # a perfect code's ball fits, whatever the rounding
    if isinstance(channel, ConstantWeightChannel):
        log_sphere = _log_sphere(channel)
        return -math.expm1(log_region - log_sphere) if log_sphere > log_fits else 0.0
    # The region holds some whole spheres, from the likeliest on, and a part of the one at its edge.
    order = _likeliest_first(channel)
    log_balls = _log_balls(q, n, order)
    edge = int(np.searchsorted(log_balls, log_fits))
    if edge == len(log_balls):
        return 0.0
    log_edge_sphere = _log_spheres(q, n)[::order][edge]
    log_left_out = _log_difference(log_balls[edge], log_region)
    outside = np.exp(_log_weight_law(channel, n)[::order][edge:])
    outside[0] *= math.exp(min(0, log_left_out - log_edge_sphere))
    return min(1.0, float(outside.sum()))


def normal_approximation(channel: Channel, n: int, rate: float) -> float:
    """Q((nC − nR log q + ½ log n) / √(nV)), an estimate of the best code's error probability, not a bound.

    C is the channel's `capacity`, and V its `dispersion`: β² Var(wt(E)) on the Lee channel. On the
    constant-weight channel V = 0, and the estimate is a step: 0 while the numerator is positive, then 1.

    >>> f"{normal_approximation(LeeChannel(q=5, delta=0.2), n=256, rate=0.5):.3e}"
    '6.496e-03'
    """
    q, n, rate = _check(channel, n, rate)
    capacity = getattr(channel, "capacity", None)
    dispersion = getattr(channel, "dispersion", None)
    if capacity is None or dispersion is None:
        raise Refusal(
            f"normal_approximation needs {type(channel).__name__} to have .capacity and .dispersion"
        )
    margin = n * (capacity - rate * math.log(q)) + math.log(n) / 2
    if dispersion == 0:
        return float(margin < 0)
    return math.erfc(margin / math.sqrt(2 * n * dispersion)) / 2


def _lee(channel: Channel, bound: str) -> Boltzmann:
    """The channel, if it is one of leenb's own two Lee channels."""
    _checks.instance("channel", channel, Channel)
    if not isinstance(channel, Boltzmann) or adapted(channel) is not channel:
        raise Refusal(
            f"{bound} counts words by their Lee weight, so it takes a LeeChannel or a ConstantWeightChannel, "
            f"not {type(channel).__name__}: see normal_approximation"
        )
    return channel


def _check(channel: Channel, n: int, rate: float) -> tuple[int, int, float]:
    _checks.instance("channel", channel, Channel)
    n = _checks.integer("n", n, 1, MAX_LENGTH)
    if isinstance(channel, ConstantWeightChannel) and n != channel.n:
        raise Refusal(f"n must be the constant-weight channel's own length, {channel.n}, got {n}")
    return channel.q, n, _checks.real("rate", rate, 0, 1)


def _check_length(q: int, n: int, longest: int) -> None:
    if n > longest:
        raise TooLarge(
            f"n must be at most {longest} for this bound on the memoryless channel with q={q}, got {n}. "
            "normal_approximation and the constant-weight channel go further"
        )


def _log_words(q: int, n: int, rate: float) -> float:
    """log M. Rounding up matters only for tiny codes, and must not turn 7.000000001 words into 8."""
    log_words = n * rate * math.log(q)
    if log_words >= _LOG_TINY_CODE:
        return log_words
    words = math.ceil(math.exp(log_words) - 1e-4)
    return math.log(words)


def _log_difference(log_a: float, log_b: float) -> float:
    """log(a − b), for a > b."""
    return log_a + math.log(-math.expm1(log_b - log_a))


def _likeliest_first(channel: Boltzmann) -> int:
    """The order of the weights in which a single error pattern gets less likely."""
    return _UPWARDS if channel.beta >= 0 else _DOWNWARDS


def _log_sphere(channel: ConstantWeightChannel) -> float:
    (log_size,) = metric.log_sphere_sizes(channel.q, channel.n, channel.weight, channel.weight)
    return float(log_size)


def _log_weight_law(channel: Boltzmann, n: int) -> Floats:
    """log P(D = w) on the memoryless channel, for every w."""
    log_spheres = _log_spheres(channel.q, n)
    distance = np.arange(len(log_spheres))[:: _likeliest_first(channel)]
    logs = log_spheres - min(abs(channel.beta), _HUGE_BETA) * distance
    logs -= logs.max()
    return logs - math.log(np.exp(logs).sum())


@functools.lru_cache(maxsize=4)
def _log_spheres(q: int, n: int) -> Floats:
    _check_length(q, n, MAX_WEIGHTS // (q // 2))
    return metric.log_sphere_sizes(q, n, 0, n * (q // 2))


@functools.lru_cache(maxsize=4)
def _log_balls(q: int, n: int, order: int) -> Floats:
    """Cumulative sphere sizes, from weight 0 up or from the largest weight down."""
    return np.logaddexp.accumulate(_log_spheres(q, n)[::order])


def _log_exact_volumes(channel: Boltzmann, n: int) -> list[Floats]:
    """For each decoder worth trying, how many patterns it ranks with one of weight w or above it, for every w."""
    choices = [_log_balls(channel.q, n, _UPWARDS)]
    if channel.beta <= 0:
        choices.append(_log_balls(channel.q, n, _DOWNWARDS)[::-1])
    return choices


@functools.lru_cache(maxsize=4)
def _log_entropy_volumes(q: int, n: int) -> Floats:
    """n H⁺_(w/n), for every w."""
    r = q // 2
    _check_length(q, n, min(MAX_WEIGHTS // r, MAX_ENTROPY_WORK // r**2))
    exponents = np.full(n * r + 1, math.log(q))
    exponents[0] = 0
    counts = metric.symbols_of_each_weight(q)
    uniform_weight = math.ceil(n * metric.uniform_delta(q) - 1e-9)  # from here on, H⁺ is log q
    step = max(1, _TERMS_AT_ONCE // r)
    for start in range(1, uniform_weight, step):
        weights = np.arange(start, min(start + step, uniform_weight))
        _, entropies = metric.solve_boltzmann(counts, weights / n)
        exponents[weights] = entropies
    return n * exponents
