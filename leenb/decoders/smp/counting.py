"""The law of what a variable sends when all its votes have one law and one weight, in polynomial time.

Candidate b with k votes stands at level prior[b] + k · vote. Go up through the levels, keeping for each
candidate the terms (law · z)^k / k! of the levels passed. In the product of those polynomials, depth! times
the coefficient of z^depth is the chance that all candidates stay that low.

A level wins with its own term times the other candidates' polynomials. Dividing one out of the product would
cancel catastrophically at large degrees. So the levels go in rounds in which no candidate appears twice, with
products over those `before` and `after` each.

The order of the levels is the same for every true error x, so all q of them go through it side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.jit import helper, inlined


class Counting(NamedTuple):
    """Room to work in. A polynomial has `size` = depth + 1 coefficients, for each true error."""

    order: Ints  # [q · size] the candidate of each level, from the lowest
    passed: Ints  # [q] how many levels of each candidate have been passed
    round_of: Ints  # [q] the first level of the last round that each candidate was in
    terms: Floats  # [size, 2 q] law^k / k!, twice over
    before: Floats  # [size, q]
    after: Floats  # [q, size, q] for each place in the round
    won: Floats  # [2 q] the chance of each x − b, in two parts


def room_for_counting(q: int, depth: int) -> Counting:
    """For up to `depth` votes."""
    size = depth + 1
    return Counting(
        order=np.empty(q * size, np.int64),
        passed=np.empty(q, np.int64),
        round_of=np.empty(q, np.int64),
        terms=np.ones((size, 2 * q)),
        before=np.empty((size, q)),
        after=np.empty((q, size, q)),
        won=np.empty(2 * q),
    )


@helper
def by_counting(
    pmf: Floats, prior: Floats, law: Floats, vote: float, depth: int, room: Counting, out: Floats
) -> None:
    """Write the law of (winner − true error) to `out`, for `depth` votes of this law and weight."""
    order, passed, round_of, terms, before, after, won = room
    q = len(pmf)
    size = depth + 1
    first = _sort_levels(prior, vote, size, order, passed)
    factorial = 1.0
    for k in range(1, size):
        factorial *= k
        for x in range(q):
            terms[k, x] = terms[k, q + x] = terms[k - 1, x] * law[x] / k
    for x in range(q):
        won[x] = won[q + x] = 0.0
        round_of[x] = -1

    while first < q * size:
        count = 0
        while first + count < q * size and round_of[order[first + count]] != first:
            round_of[order[first + count]] = first
            count += 1
        _open_round(pmf, factorial, size, first, count, room)
        for j in range(count):
            b = order[first + j]
            _add_win(b, passed[b], size, terms, before, after[j], won)
            passed[b] += 1
            _multiply(before, before, size, terms, b, passed[b])
        first += count
    for x in range(q):
        out[-x] = won[x] + won[q + x]


@helper
def _sort_levels(prior: Floats, vote: float, size: int, order: Ints, passed: Ints) -> int:
    """Fill `order`, pass the levels below the best candidate with no votes, and return the first that can win."""
    q = len(prior)
    for b in range(q):
        passed[b] = 0
    first = 0
    for level in range(q * size):
        lowest = math.inf
        for b in range(q):
            height = prior[b] + passed[b] * vote
            if passed[b] < size and height <= lowest:
                order[level] = b
                lowest = height
        if passed[order[level]] == 0:
            first = level
        passed[order[level]] += 1
    for level in range(first, q * size):
        passed[order[level]] -= 1
    return first


@inlined
def _open_round(pmf: Floats, factorial: float, size: int, first: int, count: int, room: Counting) -> None:
    """Set `before` to 1, and after[j] to the product over the candidates later than place j or not in the round."""
    order, passed, round_of, terms, before, after, _ = room
    last = after[count - 1]
    for k in range(size):
        for x in range(len(pmf)):
            before[k, x] = k == 0
            last[k, x] = (k == 0) * factorial * pmf[x]
    for b in range(len(pmf)):
        if round_of[b] != first and passed[b] > 1:
            _multiply(last, last, size, terms, b, passed[b])
    for j in range(count - 1, 0, -1):
        b = order[first + j]
        _multiply(after[j - 1], after[j], size, terms, b, passed[b])


@inlined
def _add_win(
    b: int, votes: int, size: int, terms: Floats, before: Floats, after: Floats, won: Floats
) -> None:
    """Add the chance that b has so many votes, and that the others share the rest and stay below it."""
    q = before.shape[1]
    shift = np.uint64(q - b)
    rest = size - 1 - votes
    for i in range(rest + 1):
        for x in range(q):
            others = before[i, x] * after[rest - i, x]
            difference = shift + np.uint64(x)
            won[difference] += terms[votes, difference] * others


@helper
def _multiply(out: Floats, product: Floats, size: int, terms: Floats, b: int, count: int) -> None:
    """`product` times the first `count` terms of candidate b's polynomial. `out` may be `product`."""
    q = product.shape[1]
    shift = np.uint64(q - b)
    for i in range(size - 1, -1, -1):
        for x in range(q):
            out[i, x] = product[i, x]
        for j in range(1, min(i + 1, count)):
            for x in range(q):
                out[i, x] += terms[j, shift + np.uint64(x)] * product[i - j, x]
