"""The kernel that finds a stationary point. `spectrum_growth_rate` derives the equations, and names θ, t and u."""

import math

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.jit import helper, kernel

MAX_ITERATIONS = 20_000
_MAX_NEWTON_STEPS = 200
_TINY = 1e-300  # keeps a divisor or a logarithm finite
_SMALLEST_U = 1e-250
_SETTLED = 1e-8  # the mismatch between the two sides of an edge, relative to δ
_NEARLY_SETTLED = 1e-4  # accepted in the end, since iteration is slow near the edge of the domain


@kernel
def saddle_value(
    delta: float, dv: int, dc: int, orbit: Ints, counts: Floats, sizes: Floats, sums: Floats, start: Floats
) -> float:
    """The exponent at the stationary point that damped iteration finds from log u = `start`, or −∞.

    There are `counts[w]` symbols of Lee weight w, all in `orbit[w]`, and orbit i has `sizes[i]` symbols.
    `sums[i, j, k]` counts the ways to write one symbol of orbit i as a symbol of orbit j plus one of orbit k.

    Once p and t are written in terms of u, the entropies cancel from the exponent. What is left is
    log Z + βδ + (dv/dc) log g + dv log Σ θ/u, where Z is the sum that scales p to a law.
    """
    orbits = len(sizes)
    log_u = start.copy()
    theta = np.empty(orbits)
    t = np.empty(orbits)
    u = np.empty(orbits)
    previous = np.empty(orbits)
    step = np.empty((orbits, orbits))
    logs = np.empty(len(orbit))
    pmf = np.empty(len(orbit))
    beta = 0.0
    value = 0.0
    mismatch = 1.0
    for _ in range(MAX_ITERATIONS):
        # The variables' side: the law p of mean weight δ, and from it θ and t.
        for w in range(len(orbit)):
            logs[w] = math.log(counts[w]) + dv * log_u[orbit[w]]
        beta, log_z = _tilt(logs, delta, beta, pmf)
        scale = _to_checks(pmf, orbit, log_u, sizes, theta, t)

        # The checks' side: u, and g(t), the chance that dc symbols with the law t sum to 0.
        _convolve(t, sums, dc - 1, u, step, previous)
        g = _TINY
        for i in range(orbits):
            g += sizes[i] * t[i] * u[i]

        value = log_z + beta * delta + dv / dc * math.log(g) + dv * math.log(scale)
        mismatch = 0.0
        for i in range(orbits):
            theta_at_checks = sizes[i] * t[i] * u[i] / g
            mismatch += abs(theta_at_checks - theta[i])
            change = math.log(max(u[i], _SMALLEST_U)) - log_u[i]
            log_u[i] += change / max(dv, 2)
        if mismatch < _SETTLED * min(delta, 1.0) + 1e-15:
            return value
    return value if mismatch < _NEARLY_SETTLED * min(delta, 1.0) else -math.inf


@helper
def _to_checks(pmf: Floats, orbit: Ints, log_u: Floats, sizes: Floats, theta: Floats, t: Floats) -> float:
    """Fill in θ for each orbit, and t ∝ θ / u as the probability of one symbol in it. Returns Σ θ / u."""
    for i in range(len(theta)):
        theta[i] = 0.0
    for w in range(len(orbit)):
        theta[orbit[w]] += pmf[w]
    scale = 0.0
    for i in range(len(t)):
        t[i] = theta[i] * math.exp(-log_u[i])
        scale += t[i]
    for i in range(len(t)):
        t[i] = t[i] / scale / sizes[i]
    return scale


@helper
def _convolve(t: Floats, sums: Floats, terms: int, u: Floats, step: Floats, previous: Floats) -> None:
    """Fill in u, the law of a sum of this many symbols with the law t. `step` and `previous` are scratch space."""
    orbits = len(t)
    for i in range(orbits):
        u[i] = t[i]
        for j in range(orbits):
            step[i, j] = 0.0  # the matrix that adds one more symbol
            for k in range(orbits):
                step[i, j] += sums[i, j, k] * t[k]
    for _ in range(terms - 1):
        for i in range(orbits):
            previous[i] = u[i]
        for i in range(orbits):
            u[i] = 0.0
            for j in range(orbits):
                u[i] += step[i, j] * previous[j]


@helper
def _tilt(logs: Floats, delta: float, beta: float, pmf: Floats) -> tuple[float, float]:
    """Fill in pmf[w] = exp(logs[w] − βw) / Z with mean δ, by bracketed Newton steps. Returns β, log Z."""
    low = -math.inf
    high = math.inf
    longest_step = 1.0
    log_z = 0.0
    for _ in range(_MAX_NEWTON_STEPS):
        largest = -math.inf
        for w in range(len(pmf)):
            largest = max(largest, logs[w] - beta * w)
        # The moments of w − δ, before the law is scaled to sum to 1.
        total = 0.0
        excess = 0.0
        spread = 0.0
        for w in range(len(pmf)):
            pmf[w] = math.exp(logs[w] - beta * w - largest)
            total += pmf[w]
            excess += pmf[w] * (w - delta)
            spread += pmf[w] * (w - delta) ** 2
        for w in range(len(pmf)):
            pmf[w] /= total
        log_z = largest + math.log(total)
        if abs(excess) <= 1e-12 * delta * total:
            break
        if excess > 0:
            low = beta
        else:
            high = beta
        # The mean falls with β at the rate of the variance, so Newton's step is (mean − δ) / variance.
        step = excess / max(spread - excess**2 / total, _TINY)
        if abs(step) > longest_step:
            step = math.copysign(longest_step, step)
            longest_step *= 2
        beta = beta + step if low < beta + step < high else (low + high) / 2
    return beta, log_z
