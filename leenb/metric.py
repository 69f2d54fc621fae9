"""The Lee metric: weights, the sizes of spheres and balls, and the Boltzmann law that gives their growth.

Throughout, r = ⌊q/2⌋ is the largest weight of a symbol, and logarithms are natural.
"""

import functools
import math
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks
from leenb._checks import MAX_LENGTH, Floats, Ints
from leenb.refusals import Refusal, TooLarge

MAX_EXACT_WEIGHT = 2 * 10**6
MAX_EXACT_WORK = 2 * 10**10  # the weight times the number of bits in the answer
MAX_TRANSFORM = 2**24

_HUGE_BETA = 1e3  # exp(−β) is 0 in a float, yet β·0 is no NaN
_TINY_MEAN = 1e-300
_TRUSTED_SHARE_OF_PEAK = 1e-3  # below it, the rounding errors of a Fourier transform start to matter
_MAX_NEWTON_STEPS = 100


def lee_weight(x: ArrayLike, q: int) -> Any:
    """The sum of min(a, q − a) over the symbols a on the last axis.

    >>> lee_weight([0, 1, 3, 6], q=7)
    5
    >>> lee_weight([[1, 1], [4, 5]], q=8)
    array([2, 7])
    """
    q = _checks.modulus(q)
    symbols = np.atleast_1d(_checks.symbols("x", x, q))
    total = np.minimum(symbols, q - symbols).sum(axis=-1)
    return total if total.ndim else int(total)


def lee_distance(x: ArrayLike, y: ArrayLike, q: int) -> Any:
    """The Lee weight of x − y. The two broadcast against each other.

    >>> lee_distance([0, 1], [6, 4], q=7)
    4
    """
    q = _checks.modulus(q)
    left = _checks.symbols("x", x, q)
    right = _checks.symbols("y", y, q)
    if left.ndim and right.ndim and left.shape[-1] != right.shape[-1]:
        raise Refusal(f"x and y must be words of one length, got shapes {left.shape} and {right.shape}")
    try:
        difference = left - right
    except ValueError:
        raise Refusal(f"x and y must broadcast, got shapes {left.shape} and {right.shape}") from None
    return lee_weight(difference, q)


def sphere_size(q: int, n: int, weight: int) -> int:
    """How many words of Z_q^n have exactly this Lee weight.

    It is the coefficient of x^weight in (Σ_a x^wt(a))^n.

    >>> [sphere_size(q=5, n=2, weight=w) for w in range(6)]
    [1, 4, 8, 8, 4, 0]
    """
    q, n, weight, below_top = _check_sphere(q, n, weight)
    if below_top < 0:
        return 0
    sizes = _sphere_sizes(q, n, min(weight, below_top), from_top=below_top < weight)
    (last,) = deque(sizes, maxlen=1)
    return last


def ball_size(q: int, n: int, weight: int) -> int:
    """How many words of Z_q^n have at most this Lee weight.

    >>> [ball_size(q=5, n=2, weight=w) for w in range(6)]
    [1, 5, 13, 21, 25, 25]
    """
    q, n, weight, below_top = _check_sphere(q, n, weight)
    if weight <= below_top:
        return sum(_sphere_sizes(q, n, weight, from_top=False))
    heavier = sum(_sphere_sizes(q, n, below_top - 1, from_top=True)) if below_top > 0 else 0
    return int(q**n) - heavier


def uniform_delta(q: int) -> float:
    """δ_q, the mean Lee weight of a uniform symbol: q/4 for even q, and (q² − 1)/(4q) for odd q.

    >>> uniform_delta(5), uniform_delta(8)
    (1.2, 2.0)
    """
    q = _checks.modulus(q)
    return (q * q - q % 2) / (4 * q)


def partition_function(q: int, beta: float) -> float:
    """Z(β) = Σ_a exp(−β wt(a)), over all a in Z_q. Past the range of a float it is inf.

    >>> partition_function(5, beta=math.log(2))
    2.5
    """
    counts = symbols_of_each_weight(_checks.modulus(q))
    beta = _checks.real("beta", beta)
    weights = np.arange(1, len(counts))  # weight 0 is left out, since β may be infinite
    with np.errstate(over="ignore"):
        terms = counts[1:] * np.exp(-beta * weights)
        return float(1 + terms.sum())


def delta_from_beta(q: int, beta: float) -> float:
    """δ = −d log Z / dβ, the mean Lee weight of a symbol drawn with probability exp(−β wt(a)) / Z.

    >>> round(delta_from_beta(5, beta=math.log(2)), 12)
    0.8
    """
    q = _checks.modulus(q)
    beta = _checks.real("beta", beta)
    if beta == 0:
        return uniform_delta(q)
    law = boltzmann_weight_law(q, beta)
    mean = (law * np.arange(len(law))).sum()
    return float(min(mean, q // 2))


def beta_from_delta(q: int, delta: float) -> float:
    """The β with mean Lee weight δ. It falls from inf at δ = 0, through 0 at δ_q, to −inf at δ = ⌊q/2⌋.

    >>> round(beta_from_delta(5, delta=0.2), 8)
    2.28553577
    """
    return _beta_and_entropy(*check_delta(q, delta))[0]


def lee_entropy(q: int, delta: float) -> float:
    """H_δ = βδ + log Z(β), in nats: the largest entropy of a symbol with mean Lee weight δ.

    A sphere of weight nδ holds about exp(n H_δ) words.

    >>> round(lee_entropy(2, delta=0.11) / math.log(2), 3)
    0.5
    """
    return _beta_and_entropy(*check_delta(q, delta))[1]


def ball_exponent(q: int, delta: float) -> float:
    """H⁺_δ, which is H_δ up to δ_q and log q beyond. A ball of weight nδ holds at most exp(n H⁺_δ) words.

    >>> ball_exponent(5, delta=2) == math.log(5)
    True
    """
    q, delta = check_delta(q, delta)
    return lee_entropy(q, min(delta, uniform_delta(q)))


# For the rest of the package. But for `check_delta`, these trust their arguments.


def check_delta(q: int, delta: float) -> tuple[int, float]:
    """q and δ as an int and a float, or a refusal unless δ is a mean weight that Z_q can have."""
    q = _checks.modulus(q)
    return q, _checks.real("delta", delta, 0, q // 2) + 0.0  # adding 0.0 turns −0.0 into 0.0


def symbol_weights(q: int) -> Ints:
    """The weight of each symbol from 0 to q − 1.

    >>> symbol_weights(6)
    array([0, 1, 2, 3, 2, 1])
    """
    symbols = np.arange(q)
    return np.minimum(symbols, q - symbols)


def symbols_of_each_weight(q: int) -> Ints:
    """How many symbols have each weight from 0 to r.

    >>> symbols_of_each_weight(6), symbols_of_each_weight(7)
    (array([1, 2, 2, 1]), array([1, 2, 2, 2]))
    """
    counts = np.full(q // 2 + 1, 2)
    counts[0] = 1
    if q % 2 == 0:
        counts[-1] = 1
    return counts


def boltzmann_weight_law(q: int, beta: float) -> Floats:
    """The probability of each weight from 0 to r, if a symbol a has exp(−β wt(a)) / Z. β may be infinite.

    >>> boltzmann_weight_law(5, beta=math.log(2)).round(12)
    array([0.4, 0.4, 0.2])
    """
    factors = np.exp(-min(abs(beta), _HUGE_BETA) * np.arange(q // 2 + 1))
    if beta < 0:
        factors = factors[::-1]
    law = symbols_of_each_weight(q) * factors
    return law / law.sum()


def log_sphere_sizes(q: int, n: int, low: int, high: int) -> Floats:
    """The logarithms of the sizes of spheres `low` to `high`, for n ≥ 1, far faster than exact counting.

    Under any β, a word has weight w with probability size(w) exp(−βw) / Z^n. A Fourier transform gives that
    law accurately only near its peak, so β moves the peak down the range, one stretch at a time.

    >>> np.exp(log_sphere_sizes(q=5, n=2, low=1, high=5)).round(9)
    array([4., 8., 8., 4., 0.])
    """
    heaviest = n * (q // 2)
    logs = np.full(high - low + 1, -np.inf)
    peak = min(high, heaviest)
    while peak >= low:
        mean = min(max(peak, 0.5), heaviest - 0.5)  # at either end, β would be infinite
        beta = beta_from_delta(q, mean / n)
        symbol_law = boltzmann_weight_law(q, beta)
        word_law = _wrapped_law_of_sum(symbol_law, q, n, peak)
        stretch = _trusted_stretch(word_law, low, peak)
        # Counting weights from the likelier end keeps Z within a float.
        origin = 0 if beta >= 0 else q // 2
        log_z = math.log(symbols_of_each_weight(q)[origin] / symbol_law[origin])
        log_probabilities = np.log(word_law[stretch % len(word_law)])
        logs[stretch - low] = log_probabilities + beta * (stretch - n * origin) + n * log_z
        peak -= len(stretch)
    return logs


def solve_boltzmann(counts: Ints, means: Floats) -> tuple[Floats, Floats]:
    """For each positive mean, the β ≥ 0 at which the law ∝ counts[w] exp(−βw) has it, and that law's entropy.

    This is Newton's method on the logarithm of the mean, kept inside a bracket. It starts from the answer
    for q = ∞, where δ = 1 / sinh β.
    """
    weights = np.arange(1.0, len(counts))
    ratios = counts[1:] / counts[0]
    beta = np.arcsinh(1 / np.maximum(means, _TINY_MEAN))
    beta += np.log(np.maximum(_TINY_MEAN / means, 1))  # where 1 / mean would overflow
    low = np.zeros_like(beta)
    high = 2 * beta
    for _ in range(_MAX_NEWTON_STEPS):
        # The terms of Z / counts[0] beside the 1 for weight 0. exp(−β) is factored out, lest they underflow.
        terms = np.exp(-np.outer(beta, weights - 1)) * ratios
        first_moment = (terms * weights).sum(1)
        second_moment = (terms * weights**2).sum(1)
        z_less_one = terms.sum(1) * np.exp(-beta)
        z = 1 + z_less_one
        entropy = beta * means + np.log1p(z_less_one) + math.log(counts[0])

        excess = np.log(first_moment / z) - beta - np.log(means)  # of the log of the mean
        low = np.where(excess > 0, beta, low)
        high = np.where(excess < 0, beta, high)
        variance_over_mean = second_moment / first_moment - first_moment * np.exp(-beta) / z
        newton = beta + excess / variance_over_mean
        settled = np.abs(excess) < 1e-12
        in_bracket = (low < newton) & (newton < high)
        beta = np.where(settled | in_bracket, newton, (low + high) / 2)
        if settled.all():
            break
    return np.maximum(beta, 0), entropy


def _check_sphere(q: int, n: int, weight: int) -> tuple[int, int, int, int]:
    """The arguments, and how far the weight lies below the largest."""
    q = _checks.modulus(q)
    n = _checks.integer("n", n, 0, MAX_LENGTH)
    weight = _checks.integer("weight", weight, 0)
    below_top = n * (q // 2) - weight
    steps = min(weight, below_top)
    if steps > 0:
        bits = n * lee_entropy(q, weight / n) / math.log(2)
        if steps > MAX_EXACT_WEIGHT or steps * bits > MAX_EXACT_WORK:
            raise TooLarge(
                f"weight={weight} with n={n} and q={q} is too large to count exactly: it must lie within "
                f"{MAX_EXACT_WEIGHT} of 0 or of the largest weight, and that distance times the bits of "
                f"the answer must be at most {MAX_EXACT_WORK:.0e}. Use lee_entropy for the growth rate"
            )
    return q, n, weight, below_top


def _sphere_sizes(q: int, n: int, last: int, from_top: bool) -> Iterator[int]:
    """The exact sizes of spheres 0 to `last`, counted up from weight 0 or down from the largest weight."""
    counts = symbols_of_each_weight(q)
    if from_top:
        counts = counts[::-1]
    terms = _recurrence(counts, n)
    longest_lag = terms[-1][0]
    lightest = int(counts[0])
    recent = deque([lightest**n], maxlen=longest_lag)
    yield recent[-1]
    for w in range(1, last + 1):
        total = sum((a + b * w) * recent[-lag] for lag, a, b in terms if lag <= w)
        recent.append(total // (lightest * w))
        yield recent[-1]


def _recurrence(counts: Ints, n: int) -> list[tuple[int, int, int]]:
    """The triples (lag, a, b) for which counts[0]·w·f_w = Σ (a + bw) f_(w − lag), where f = (Σ counts[w] x^w)^n.

    A symbol's weight enumerator is A(x) / (1 − x), where A has at most four terms. So its n-th power f obeys
    A (1 − x) f' = n (A' (1 − x) + A) f, and comparing coefficients gives each size from a few earlier ones.
    """
    numerator = np.diff(counts, prepend=0, append=0)
    a: Counter[int] = Counter()
    b: Counter[int] = Counter()
    for power in np.flatnonzero(numerator).tolist():
        term = int(numerator[power])
        a[power] += term * power * (n + 1)
        a[power + 1] += term * (n * (1 - power) - power - 1)
        b[power] -= term
        b[power + 1] += term
    return [(lag, a[lag], b[lag]) for lag in sorted(b) if lag]


def _wrapped_law_of_sum(law: Floats, q: int, n: int, peak: int) -> Floats:
    """The law of the sum of n weights, modulo a power of two that is so large that the tails do not overlap."""
    weights = np.arange(len(law))
    mean = (law * weights).sum()
    spread = math.sqrt((law * (weights - mean) ** 2).sum())
    bulk = 16 * spread * math.sqrt(n)  # eight standard deviations each way
    tails = 64 * (spread + 1)  # for small n, whose law is far from normal
    width = min(n * (q // 2), bulk + tails)
    size = 1 << int(width).bit_length()
    if size > MAX_TRANSFORM:
        raise TooLarge(
            f"weight={peak} with n={n} and q={q} is too large: the law of the weight needs "
            f"{size} points, and at most {MAX_TRANSFORM} are allowed"
        )
    wrapped = np.bincount(weights % size, law, size)
    return np.fft.irfft(np.fft.rfft(wrapped) ** n, size)


def _trusted_stretch(wrapped_law: Floats, low: int, peak: int) -> Ints:
    """The weights from the peak down to `low`, for as long as their probabilities are accurate."""
    size = len(wrapped_law)
    weights = np.arange(peak, max(low - 1, peak - size // 2), -1)
    trusted = wrapped_law[weights % size] > _TRUSTED_SHARE_OF_PEAK * wrapped_law.max()
    return weights[np.logical_and.accumulate(trusted)]


@functools.lru_cache(maxsize=1024)
def _beta_and_entropy(q: int, delta: float) -> tuple[float, float]:
    middle = uniform_delta(q)
    if delta == middle:
        return 0.0, math.log(q)
    # Above δ_q, count weights down from r: the same problem, with β positive again.
    sign = 1 if delta < middle else -1
    mean = delta if delta < middle else q // 2 - delta
    counts = symbols_of_each_weight(q)[::sign]
    if mean == 0:
        return sign * math.inf, math.log(counts[0])
    (beta,), (entropy,) = solve_boltzmann(counts, np.array([mean]))
    return sign * float(beta), min(float(entropy), math.log(q))
