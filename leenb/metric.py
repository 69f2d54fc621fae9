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

MAX_EXACT_WEIGHT = 2 * 10**6
MAX_EXACT_WORK = 2 * 10**10  # the weight times the number of bits in the answer
MAX_TRANSFORM = 2**24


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
    left, right = _checks.symbols("x", x, q), _checks.symbols("y", y, q)
    if left.ndim and right.ndim and left.shape[-1] != right.shape[-1]:
        raise ValueError(f"x and y must be words of one length, got shapes {left.shape} and {right.shape}")
    try:
        difference = left - right
    except ValueError:
        raise ValueError(f"x and y must broadcast, got shapes {left.shape} and {right.shape}") from None
    return lee_weight(difference, q)


def sphere_size(q: int, n: int, weight: int) -> int:
    """How many words of Z_q^n have exactly this Lee weight.

    It is the coefficient of x^weight in (Σ_a x^wt(a))^n.

    >>> [sphere_size(q=5, n=2, weight=w) for w in range(6)]
    [1, 4, 8, 8, 4, 0]
    """
    q, n, weight, rest = _check_sphere(q, n, weight)
    if rest < 0:
        return 0
    return deque(_sphere_sizes(q, n, min(weight, rest), from_top=rest < weight), maxlen=1)[0]


def ball_size(q: int, n: int, weight: int) -> int:
    """How many words of Z_q^n have at most this Lee weight.

    >>> [ball_size(q=5, n=2, weight=w) for w in range(6)]
    [1, 5, 13, 21, 25, 25]
    """
    q, n, weight, rest = _check_sphere(q, n, weight)
    if weight <= rest:
        return sum(_sphere_sizes(q, n, weight, from_top=False))
    heavier = sum(_sphere_sizes(q, n, rest - 1, from_top=True)) if rest > 0 else 0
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
    counts, beta = multiplicities(_checks.modulus(q)), _checks.real("beta", beta)
    with np.errstate(over="ignore"):
        return float(1 + (counts[1:] * np.exp(-beta * np.arange(1, len(counts)))).sum())


def delta_from_beta(q: int, beta: float) -> float:
    """δ = −d log Z / dβ, the mean Lee weight of a symbol drawn with probability exp(−β wt(a)) / Z.

    >>> round(delta_from_beta(5, beta=math.log(2)), 12)
    0.8
    """
    q, beta = _checks.modulus(q), _checks.real("beta", beta)
    if beta == 0:
        return uniform_delta(q)
    law = weight_law(q, beta)
    return min(float((law * np.arange(len(law))).sum()), float(q // 2))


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


def check_delta(q: int, delta: float) -> tuple[int, float]:
    q = _checks.modulus(q)
    return q, _checks.real("delta", delta, 0, q // 2) + 0.0  # adding 0.0 turns −0.0 into 0.0


def _check_sphere(q: int, n: int, weight: int) -> tuple[int, int, int, int]:
    """The arguments, and how far the weight lies below the largest."""
    q, n = _checks.modulus(q), _checks.integer("n", n, 0, MAX_LENGTH)
    weight = _checks.integer("weight", weight, 0)
    rest = n * (q // 2) - weight
    steps = min(weight, rest)
    if steps > 0:
        bits = n * lee_entropy(q, weight / n) / math.log(2)
        if steps > MAX_EXACT_WEIGHT or steps * bits > MAX_EXACT_WORK:
            raise ValueError(
                f"weight={weight} with n={n} and q={q} is too large to count exactly: it must lie within "
                f"{MAX_EXACT_WEIGHT} of 0 or of the largest weight, and that distance times the bits of "
                f"the answer must be at most {MAX_EXACT_WORK:.0e}. Use lee_entropy for the growth rate"
            )
    return q, n, weight, rest


def _sphere_sizes(q: int, n: int, last: int, from_top: bool) -> Iterator[int]:
    """The exact sizes of spheres 0 to `last`, counted up from weight 0 or down from the largest weight.

    A symbol's weight enumerator is A(x) / (1 − x), where A has at most four terms. So its n-th power f obeys
    A (1 − x) f' = n (A' (1 − x) + A) f, and comparing coefficients gives each size from a few earlier ones.
    """
    counts = multiplicities(q)[::-1] if from_top else multiplicities(q)
    numerator = np.diff(counts, prepend=0, append=0)
    constant: Counter[int] = Counter()
    slope: Counter[int] = Counter()
    for power in np.flatnonzero(numerator).tolist():
        term = int(numerator[power])
        constant[power] += term * power * (n + 1)
        constant[power + 1] += term * (n * (1 - power) - power - 1)
        slope[power] -= term
        slope[power + 1] += term
    terms = [(lag, constant[lag], slope[lag]) for lag in sorted(slope) if lag]
    first = int(counts[0])
    recent = deque([first**n], maxlen=terms[-1][0])
    yield recent[-1]
    for w in range(1, last + 1):
        recent.append(sum((a + b * w) * recent[-lag] for lag, a, b in terms if lag <= w) // (first * w))
        yield recent[-1]


def log_sphere_sizes(q: int, n: int, low: int, high: int) -> Floats:
    """The logarithms of the sizes of spheres `low` to `high`, for n ≥ 1, far faster than exact counting.

    Under any β, a word has weight w with probability size(w) exp(−βw) / Z^n. A Fourier transform gives that
    law accurately only near its peak, so β moves the peak along the range, one stretch at a time.
    """
    r = q // 2
    weights = np.arange(r + 1)
    result = np.full(high - low + 1, -np.inf)
    end = min(high, n * r)
    while end >= low:
        beta = beta_from_delta(q, min(max(end, 0.5), n * r - 0.5) / n)
        law = weight_law(q, beta)
        spread = math.sqrt((law * (weights - (law * weights).sum()) ** 2).sum())
        size = 1 << int(min(n * r, 16 * spread * math.sqrt(n) + 64 * (spread + 1))).bit_length()
        if size > MAX_TRANSFORM:
            raise ValueError(
                f"weight={end} with n={n} and q={q} is too large: the law of the weight needs "
                f"{size} points, and at most {MAX_TRANSFORM} are allowed"
            )
        total = np.fft.irfft(np.fft.rfft(np.bincount(weights % size, law, size)) ** n, size)
        stretch = np.arange(end, max(low - 1, end - size // 2), -1)
        stretch = stretch[np.logical_and.accumulate(total[stretch % size] > 1e-3 * total.max())]
        mode = 0 if beta >= 0 else r
        log_z = math.log(multiplicities(q)[mode] / law[mode])  # with weights counted from the mode
        result[stretch - low] = np.log(total[stretch % size]) + beta * (stretch - n * mode) + n * log_z
        end -= len(stretch)
    return result


def multiplicities(q: int) -> Ints:
    """How many symbols have each weight from 0 to r."""
    counts = np.full(q // 2 + 1, 2)
    counts[0], counts[-1] = 1, 1 + q % 2
    return counts


def symbol_weights(q: int) -> Ints:
    """The weight of each symbol from 0 to q − 1."""
    return np.minimum(np.arange(q), q - np.arange(q))


def weight_law(q: int, beta: float) -> Floats:
    """The probability of each weight from 0 to r under the Boltzmann law. β may be infinite."""
    factors = np.exp(-min(abs(beta), 1e3) * np.arange(q // 2 + 1))
    law = multiplicities(q) * (factors if beta >= 0 else factors[::-1])
    return law / law.sum()


@functools.lru_cache(maxsize=1024)
def _beta_and_entropy(q: int, delta: float) -> tuple[float, float]:
    middle = uniform_delta(q)
    if delta == middle:
        return 0.0, math.log(q)
    # Above δ_q, count weights down from r: the same problem, with β positive again.
    sign, mean = (1, delta) if delta < middle else (-1, q // 2 - delta)
    counts = multiplicities(q)[::sign]
    if mean == 0:
        return sign * math.inf, math.log(counts[0])
    beta, entropy = solve_boltzmann(counts, np.array([mean]))
    return sign * float(beta[0]), min(float(entropy[0]), math.log(q))


def solve_boltzmann(counts: Ints, means: Floats) -> tuple[Floats, Floats]:
    """For each positive mean, the β ≥ 0 at which the law ∝ counts[w] exp(−βw) has it, and the entropy.

    This is Newton's method on the logarithm of the mean, kept inside a bracket. It starts from the answer
    for q = ∞, where δ = 1 / sinh β.
    """
    weights = np.arange(1.0, len(counts))
    beta = np.arcsinh(1 / np.maximum(means, 1e-300)) + np.log(np.maximum(1e-300 / means, 1))
    low, high = np.zeros_like(beta), 2 * beta
    for _ in range(100):
        terms = np.exp(-np.outer(beta, weights - 1)) * (counts[1:] / counts[0])  # exp(−β) is factored out
        first, second = (terms * weights).sum(1), (terms * weights**2).sum(1)
        rest = terms.sum(1) * np.exp(-beta)
        excess = np.log(first / (1 + rest)) - beta - np.log(means)
        entropy = beta * means + np.log1p(rest) + math.log(counts[0])
        low, high = np.where(excess > 0, beta, low), np.where(excess < 0, beta, high)
        newton = beta + excess / (second / first - first * np.exp(-beta) / (1 + rest))
        settled = np.abs(excess) < 1e-12
        beta = np.where(settled | ((low < newton) & (newton < high)), newton, (low + high) / 2)
        if settled.all():
            break
    return np.maximum(beta, 0), entropy
