"""Clusters: words grown along the Tanner graph so that their symbols cancel, and few checks fail.

No decoder is involved. `trapping_sets` returns the best clusters, and the estimator tries them on its decoder.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Bytes, Floats, Ints
from leenb._compiled.jit import inlined, kernel
from leenb._threads import check_cancel
from leenb.codes import Code

_STEPS_PER_CALL = 30_000_000  # of the kernel: well under a second, after which Ctrl-C and `cancel` are heard
_MOST_SYMBOLS = 2**24  # in one batch of clusters


class _Lines(NamedTuple):
    """The rows of H, or its columns. Line i has the entries from start[i] up to start[i + 1]."""

    start: Ints
    neighbour: Ints
    label: Ints

    @classmethod
    def of(cls, matrix: Any) -> "_Lines":
        parts = matrix.indptr, matrix.indices, matrix.data
        return cls(*(part.astype(np.int64) for part in parts))


class _Tables(NamedTuple):
    """What the kernel knows of the code and the channel."""

    checks: _Lines
    variables: _Lines
    cancelling: Ints  # [q, q] the cheapest a with label · a + syndrome = 0, or 0 if there is none
    costs: Floats  # [q] in units of the cheapest error
    steps_per_check: int  # to weigh all ways of satisfying one failed check


def grown(
    code: Code,
    costs: Floats,
    words: Bytes,
    sizes: Ints,
    rng: np.random.Generator,
    cancel: threading.Event | None = None,
) -> tuple[Bytes, Ints]:
    """The words grown to at most these numbers of nonzero symbols, and how many checks each then fails.

    An empty word starts from a random symbol. `costs` [q] says how unwelcome each value is.
    """
    words = words.copy()
    empty = np.flatnonzero(~words.any(axis=1))
    values = random_values(costs, len(empty), rng)
    words[empty, rng.integers(code.n, size=len(empty))] = values
    tables = _Tables(
        checks=_Lines.of(code.H),
        variables=_Lines.of(code.H.tocsc()),
        cancelling=_cancelling(costs),
        costs=costs / unit_cost(costs),
        steps_per_check=code.H.nnz**2 // (code.m * code.n) + 1,
    )
    failed = np.zeros(len(words), np.int64)
    tastes = np.full((len(words), 2), np.nan)
    finished = 0
    while finished < len(words):
        check_cancel(cancel)
        finished = _grow(tables, words, sizes, finished, tastes, failed, rng, _STEPS_PER_CALL)
    return words, failed


def _cancelling(costs: Floats) -> Ints:
    q = len(costs)
    labels = np.arange(q)
    table = np.zeros((q, q), np.int64)
    for value in np.argsort(-costs, kind="stable"):  # the cheapest is written last
        if value and np.isfinite(costs[value]):
            table[labels, -labels * value % q] = value
    return table


@kernel
def _grow(
    tables: _Tables, words: Bytes, sizes: Ints, first: int, tastes: Floats, failed: Ints, rng: Any, steps: int
) -> int:
    """Grow the words from `first` on, in place, for about so many steps. Returns the first that is unfinished.

    Each word has a taste of its own, so that the clusters differ: how much chance, and how much the cost of a
    value, sway its choices. It is drawn when the word is begun, and kept in `tastes` for the next call.
    """
    syndrome = np.zeros(len(tables.checks.start) - 1, np.int64)
    for i in range(first, len(words)):
        word = words[i]
        if np.isnan(tastes[i, 0]):
            tastes[i, 0] = 0.1 + 0.5 * rng.random()
            tastes[i, 1] = 3 * rng.random()
        syndrome[:] = 0
        given = np.flatnonzero(word)
        for old in given:
            _add_to_syndrome(tables, syndrome, old, word[old])
        for _ in range(len(given), sizes[i]):
            if steps <= 0:
                return i
            steps -= len(syndrome) + int(np.count_nonzero(syndrome)) * tables.steps_per_check
            place, value = _best_symbol(tables, word, syndrome, tastes[i, 0], tastes[i, 1], rng)
            if not value:
                break
            word[place] = value
            _add_to_syndrome(tables, syndrome, place, value)
        failed[i] = np.count_nonzero(syndrome)
    return len(words)


@inlined
def _add_to_syndrome(tables: _Tables, syndrome: Ints, place: int, value: int) -> None:
    variables = tables.variables
    for edge in range(variables.start[place], variables.start[place + 1]):
        check = variables.neighbour[edge]
        syndrome[check] = (syndrome[check] + variables.label[edge] * value) % len(tables.costs)


@inlined
def _best_symbol(
    tables: _Tables, word: Bytes, syndrome: Ints, chance: float, thrift: float, rng: Any
) -> tuple[int, int]:
    """The place and value of a new symbol that satisfies a failed check. The value is 0 if there is none.

    It has the lowest score: the checks that it breaks less those that it mends, plus its cost, less a random bonus.
    """
    checks = tables.checks
    best_score = np.inf
    best = (0, 0)
    for check in range(len(syndrome)):
        if not syndrome[check]:
            continue
        for edge in range(checks.start[check], checks.start[check + 1]):
            place = checks.neighbour[edge]
            value = tables.cancelling[checks.label[edge], syndrome[check]]
            if not value or word[place]:
                continue
            score = thrift * tables.costs[value] - chance * rng.standard_exponential()
            score = _with_checks(score, tables, syndrome, place, value)
            if score < best_score:
                best_score = score
                best = (place, value)
    return best


@inlined
def _with_checks(score: float, tables: _Tables, syndrome: Ints, place: int, value: int) -> float:
    """The score, plus 1 for each check that this symbol would break, and less 1 for each that it would mend."""
    variables = tables.variables
    for edge in range(variables.start[place], variables.start[place + 1]):
        present = syndrome[variables.neighbour[edge]]
        if not present:
            score += 1
        elif tables.cancelling[variables.label[edge], present] == value:
            score -= 1
    return score


def unit_cost(costs: Floats) -> float:
    """The cost of the cheapest error, kept away from 0 so that others can be divided by it."""
    return max(costs[1:].min(), 0.1)


def random_values(costs: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Nonzero symbols, with the costly ones far more often than the channel has them."""
    chances = (1 + costs[1:] / unit_cost(costs)) ** -3
    return 1 + rng.choice(len(chances), count, p=chances / chances.sum())


def affordable(code: Code, size: float, steps: float) -> int:
    """How many words of this size `grown` makes in about so many steps. It is at least 4."""
    degree = code.H.nnz / code.n
    steps_per_symbol = size * degree**2 * code.H.nnz / code.m / 2 + code.m
    steps_per_word = size * steps_per_symbol + code.n
    return int(np.clip(steps / steps_per_word, 4, _MOST_SYMBOLS // code.n))


def best(words: Bytes, scores: Floats, count: int, of_each_size: float = np.inf) -> Ints:
    """The row numbers of up to `count` different words: the lowest score of each size, then the next, and so on."""
    sizes = np.count_nonzero(words, axis=1)
    rows = np.lexsort((scores, sizes))
    rows = rows[distinct(words[rows])]
    first_of_its_size = np.searchsorted(sizes[rows], sizes[rows])
    rank = np.arange(len(rows)) - first_of_its_size
    count = min(count, int(np.count_nonzero(rank < of_each_size)))
    return rows[np.argsort(rank, kind="stable")[:count]]


def distinct(words: Bytes) -> Ints:
    """The row numbers of the first copy of each word, in order."""
    as_strings = np.ascontiguousarray(words).view(f"V{words.shape[1]}")
    _, first_copies = np.unique(as_strings, return_index=True)
    return np.sort(first_copies)
