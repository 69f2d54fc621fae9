"""Error patterns, each a pure function of a key and a frame number.

Random numbers are SplitMix64 (Steele, Lea and Flood): a counter, scrambled. Stored results depend on every
bit drawn here, and tests pin the streams.

A symbol comes from the inverse of its distribution function. `limits[e]` is 2^63 P(symbol ≤ e), and
`guide[u >> shift]` is the smallest symbol that a number with the leading bits of u can give.
"""

import math
from typing import Any

import numpy as np

from leenb._compiled.jit import helper, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(1)
_SYMBOLS_PER_CALL = 2**24  # so that a call of `conditioned` ends soon enough for Ctrl-C


@helper
def _scramble(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def _branch(key: Any, number: Any) -> Any:
    """Where the stream of this number starts."""
    return _scramble(key + (np.uint64(number) + _ONE) * _STEP)


@helper
def _fill(row: Any, state: Any, limits: Any, guide: Any, shift: Any) -> Any:
    for i in range(row.size):
        state += _STEP
        u = _scramble(state) >> _ONE
        symbol = np.uint64(guide[u >> shift])
        while u >= limits[symbol]:
            symbol += _ONE
        row[i] = symbol
    return state


@kernel
def independent(out: Any, key: Any, first: int, limits: Any, guide: Any, shift: Any) -> None:
    """Fill the rows of `out` with independent symbols, as frames first, first + 1, ..."""
    for frame in range(out.shape[0]):
        _fill(out[frame], _branch(key, first + frame), limits, guide, shift)


@helper
def _lee_weight(symbol: Any, q: int) -> Any:
    return min(np.int64(symbol), q - np.int64(symbol))


@helper
def _uniform(bits: Any) -> float:
    """A number in [0, 1) from all but the lowest bit, which is left for a sign."""
    return (bits >> _ONE) * 2.0**-63


@helper
def _with_sign(weight: Any, bits: Any, q: int) -> Any:
    """The symbol `weight` or q − `weight`, by the lowest bit, without a branch."""
    return weight + np.int64(bits & _ONE) * (q - 2 * weight)


@helper
def _complete_last(row: Any, state: Any, q: int, weight: int, chances: Any) -> bool:
    """Give the last symbol the weight that is missing, with probability chances[that weight]."""
    total = np.int64(0)
    for i in range(row.size - 1):
        total += _lee_weight(row[i], q)
    missing = weight - total
    bits = _scramble(state + _STEP)
    if missing < 0 or missing > q // 2 or _uniform(bits) >= chances[missing]:
        return False
    row[row.size - 1] = _with_sign(missing, bits, q) if missing else 0
    return True


@helper
def _complete_pair(row: Any, state: Any, q: int, weight: int, pair: Any, places: Any) -> bool:
    """Redraw the symbols of weight `low` or `low` + 1, the free ones, so that the total is right.

    That is done with the binomial probability that they would have made it so, divided by a bound on that
    probability. `pair` holds `low` and three logarithms: of a free symbol's chances of the higher and of the lower
    weight, and of the bound. `places` is room for the positions of the free symbols.
    """
    low, log_up, log_down, log_bound = pair
    free = np.int64(0)
    total_if_all_low = np.int64(0)
    for i in range(row.size):
        symbol_weight = _lee_weight(row[i], q)
        is_free = np.int64(np.uint64(symbol_weight - low) <= _ONE)  # as a number, to save a branch
        places[np.uint64(free)] = i  # overwritten by the next symbol, unless this one is free
        free += is_free
        total_if_all_low += symbol_weight - is_free * (symbol_weight - low)
    raised = weight - total_if_all_low  # how many of the free symbols must have the higher weight
    if raised < 0 or raised > free:
        return False
    log_ways = math.lgamma(free + 1.0) - math.lgamma(raised + 1.0) - math.lgamma(free - raised + 1.0)
    chance = math.exp(log_ways + raised * log_up + (free - raised) * log_down - log_bound)
    state += _STEP
    if _uniform(_scramble(state)) >= chance:
        return False
    for i in range(raised):  # the start of a Fisher–Yates shuffle picks those
        state += _STEP
        bits = _scramble(state)
        j = np.uint64(i) + (bits >> _ONE) % np.uint64(free - i)
        row[places[j]] = _with_sign(low + 1, bits, q)
        places[j] = places[i]
    if low == 0:
        for i in range(raised, free):
            row[places[np.uint64(i)]] = 0
    else:
        for i in range(raised, free):
            state += _STEP
            row[places[i]] = _with_sign(low, _scramble(state), q)
    return True


@kernel
def conditioned(
    out: Any,
    key: Any,
    first: int,
    limits: Any,
    guide: Any,
    shift: Any,
    weight: int,
    pair: Any,
    chances: Any,
    places: Any,
    attempt: int,
) -> tuple[int, int]:
    """Fill the rows of `out` with independent symbols, conditioned on their total weight.

    Each attempt draws a row and tries to complete it: by its last symbol if `chances` is not empty, else by
    a pair of weights. To stay interruptible this returns after a bounded amount of work, with the number of
    rows done and the attempt at which to carry on. `_completion` in lee.py says why the result is uniform.
    """
    frame = 0
    cost_of_attempt = out.shape[1] + 32  # in symbols, with an allowance for the rest
    for _ in range(1 + _SYMBOLS_PER_CALL // cost_of_attempt):
        if frame == out.shape[0]:
            break
        row = out[frame]
        frame_key = _branch(key, first + frame)
        state = _fill(row, _branch(frame_key, attempt), limits, guide, shift)
        if chances.size:
            done = _complete_last(row, state, limits.size, weight, chances)
        else:
            done = _complete_pair(row, state, limits.size, weight, pair, places)
        if done:
            frame += 1
            attempt = 0
        else:
            attempt += 1
    return frame, attempt
