"""Brouwer and Zimmermann's lower bound, for Lee weights.

Once all messages of weight up to w_j have been tried on information set j, a codeword not yet seen weighs at least
w_j + 1 there. Add that up over the first m sets. The sum counts each symbol once for each set that covers its
position, so a word of weight d can supply only so much: at most what it gets by putting ⌊q/2⌋ on each of the
positions that are covered most. If that falls short for some m, every codeword of weight d has been seen.

Nothing here needs a field or a free code. A message is a word's own symbols on the set, and they determine the word.
So only the zero word weighs 0 there, and every w_j starts at 0.

For disjoint sets this gives Brouwer's bound, the sum of the w_j + 1. It is never below Zimmermann's for sets that
overlap, where each shared position costs ⌊q/2⌋, nor below the sum divided by the most sets that share a position.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from leenb._checks import Ints
from leenb.codes.distance.information_sets import Cancel, InformationSet, message_counts
from leenb.codes.distance.kernel import POSITIVE

_MOST_SETS = 32
_MOST_STEPS = 5 * 10**10  # k² n for each set: some seconds in all
_MOST_PASSES = 30  # in which the first sets try to get out of each other's way


class Plan(NamedTuple):
    """The cheapest way to a bound: how many words it tries, and the set on which it goes on."""

    words: float
    next_set: int


class Proof:
    """What has been ruled out so far.

    Attributes:
        done: for each set, the weight up to which all its messages have been tried.
        step: a number that divides the weight of every codeword.
    """

    def __init__(self, sets: list[InformationSet]) -> None:
        first = sets[0]
        self.sets = sets
        self.done = np.zeros(len(sets), np.int64)
        self._half = first.q // 2
        self._heaviest_message = first.k * self._half

        # For even q a symbol has the parity of its weight, so the parity of a word's weight is linear.
        odd_rows = first.rows[:, : first.n].sum(axis=1) % 2
        self.step = 1 if first.q % 2 or odd_rows.any() else 2

        # Row m − 1 has the number of the first m sets at each position, largest first, and then a 0.
        covers = np.cumsum([_cover([each]) for each in sets], axis=0)
        self._covers = np.pad(-np.sort(-covers, axis=1), [(0, 0), (0, 1)])
        self._covers_before = np.cumsum(self._covers, axis=1) - self._covers
        self._words_up_to = np.cumsum(message_counts(first.k, first.q)[POSITIVE, :, -1], dtype=float)

    def bound(self, ceiling: int) -> int:
        """The least weight that a codeword not yet seen can have, or `ceiling` if that is less."""
        if self.done.max() == self._heaviest_message:  # one set has shown every codeword
            return ceiling
        demand = np.cumsum(self.done + 1)

        def can_hide(weight: int) -> bool:
            return bool((self._supply(weight) >= demand).all())

        # The supply grows with the weight, so the weights that are ruled out all come first.
        ruled_out = bisect.bisect_left(range(0, ceiling, self.step), True, key=can_hide)
        return min(ruled_out * self.step, ceiling)

    def plan(self, weight: int) -> Plan:
        """How to see every codeword up to this weight: by the first m sets, all about equally far, for the best m."""
        best = Plan(math.inf, 0)
        for m, supply in enumerate(self._supply(weight), start=1):
            sum_of_goals = supply + 1 - m  # the least with Σ (goal + 1) > supply
            even_share, extra = divmod(sum_of_goals, m)
            goals = even_share + (np.arange(m) < extra)
            done = self.done[:m]
            goals = np.clip(goals, done, len(self._words_up_to) - 1)
            words = (self._words_up_to[goals] - self._words_up_to[done]).sum()
            if words < best.words:
                furthest_behind = np.argmin(np.where(done < goals, done, math.inf))
                best = Plan(words, int(furthest_behind))
        return best

    def _supply(self, weight: int) -> Ints:
        """For each m, the most that a word of this weight can weigh on the first m sets together."""
        full_symbols, rest = divmod(weight, self._half)
        return self._half * self._covers_before[:, full_symbols] + rest * self._covers[:, full_symbols]


def spread_sets(
    first: InformationSet, generator: np.random.Generator, cancel: Cancel
) -> list[InformationSet]:
    """Sets that overlap little, and enough of them to cover each position about twice.

    Any sets give a true bound. Their overlap only decides how fast it rises.
    """
    k = first.k
    n = first.n
    affordable = max(1, _MOST_STEPS // (k * k * n))
    count = min(math.ceil(2 * n / k), _MOST_SETS, affordable)

    def avoiding(others: list[InformationSet], start: InformationSet) -> InformationSet:
        tie_breaks = generator.random(n)
        return start.cheapest(_cover(others) + tie_breaks, cancel)

    # The sets that could be disjoint matter most. Each in turn is chosen again, to avoid the others.
    sets = [first]
    while len(sets) < min(count, max(2, n // k)):
        sets.append(avoiding(sets, sets[-1]))
    for _ in range(_MOST_PASSES):
        cover = _cover(sets)
        if cover.max() == 1 or cover.min() > 0:  # they are disjoint, or no position is left to move to
            break
        for j in range(len(sets)):
            sets[j] = avoiding(sets[:j] + sets[j + 1 :], sets[j])
    while len(sets) < count:
        sets.append(avoiding(sets, sets[-1]))
    return sets


def _cover(sets: list[InformationSet]) -> Ints:
    """How many of the sets hold each position."""
    return np.bincount(np.concatenate([each.positions for each in sets]), minlength=sets[0].n)
