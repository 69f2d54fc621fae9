"""Metropolis moves, which shake the copies in a population of failures apart.

Under the law of its level, each move is as likely as its reverse. So a population stays a fair sample of the
failures if a word takes the move whenever the result still fails, and else stays as it is.
"""

from collections.abc import Callable, Sequence

import numpy as np

from leenb._checks import Bytes
from leenb.rare.ladder import Flags, Ladder
from leenb.rare.oracle import FailureOracle

Move = Callable[[FailureOracle, Ladder, float, Bytes], Bytes]

_FEW_ERRORS = 8
_STAYS_IN_PLACE = 0.15  # the share of slides that only draw the value anew
_KEEPS_VALUE = 0.3  # and of those that only move it


def shake(oracle: FailureOracle, ladder: Ladder, beta: float, errors: Bytes) -> None:
    """Make all the moves of one level on the failing errors, in place."""
    for move in _schedule(ladder, beta):
        proposed = move(oracle, ladder, beta, errors)
        differs = (proposed != errors).any(axis=1)
        tried = np.flatnonzero(differs & ladder.allows(proposed))
        accepted = tried[oracle.fails(proposed[tried])]
        errors[accepted] = proposed[accepted]


def _schedule(ladder: Ladder, beta: float) -> Sequence[Move]:
    """The moves of one level. Many errors take many moves to renew, and redrawing does that fastest.

    With few errors, or a weight that cannot fall, it changes little, and the others take their turns.
    """
    errors = ladder.mean_errors(beta)
    if errors < (ladder.min_weight or 0):
        return [redraw, shuffle, slide, redraw, shuffle, redraw, shuffle, slide]
    if errors < _FEW_ERRORS:
        return [redraw, slide] * 3
    rounds = min(round(errors / 10), 3)
    return [redraw, redraw, redraw, redraw, slide] * rounds + [redraw]


def redraw(oracle: FailureOracle, ladder: Ladder, beta: float, errors: Bytes) -> Bytes:
    """Draw a part of the symbols anew."""
    part = _random_part(oracle.rng, ladder, beta, len(errors))
    return np.where(part, ladder.draw(beta, len(errors), oracle.rng), errors)


def shuffle(oracle: FailureOracle, ladder: Ladder, beta: float, errors: Bytes) -> Bytes:
    """Put a part of the symbols in a random order."""
    rows, places = np.nonzero(_random_part(oracle.rng, ladder, beta, len(errors)))
    shuffled_within_rows = np.argsort(rows + oracle.rng.random(len(rows)))
    proposed = errors.copy()
    proposed[rows, places] = errors[rows, places[shuffled_within_rows]]
    return proposed


def _random_part(rng: np.random.Generator, ladder: Ladder, beta: float, words: int) -> Flags:
    """Random places [word, n]: 3% to 20% of each word if errors are many, and 10% to two thirds if they are few."""
    errors = max(ladder.mean_errors(beta), ladder.min_weight or 0)
    log_sizes = rng.uniform(np.log(1.2), np.log(8), (words, 1))
    shares = np.exp(log_sizes) / (min(errors, 28) + 12)
    return rng.random((words, ladder.n), np.float32) < shares


def slide(oracle: FailureOracle, ladder: Ladder, beta: float, errors: Bytes) -> Bytes:
    """Move one error to a place that shares as many checks with the other errors, and draw its value anew."""
    rng = oracle.rng
    words = np.arange(len(errors))
    # The candidate with the highest lot is a uniform choice. A lot is at least 1, and the others count as 0.
    old_lots, new_lots = rng.random((2, *errors.shape), np.float32) + 1
    old = (old_lots * (errors > 0)).argmax(axis=1)
    proposed = errors.copy()
    proposed[words, old] = 0

    graph, transposed = oracle.graph
    touched_checks = np.minimum(graph @ (proposed.T > 0), 1)
    shared_checks = (transposed @ touched_checks).T
    alike = shared_checks == shared_checks[words, old][:, None]
    new = (new_lots * (alike & (proposed == 0))).argmax(axis=1)
    new = np.where(rng.random(len(words)) < _STAYS_IN_PLACE, old, new)

    values = _nonzero_symbols(rng, ladder, beta, len(words))
    values = np.where(rng.random(len(words)) < _KEEPS_VALUE, errors[words, old], values)
    proposed[words, new] = np.where(errors.any(axis=1), values, 0)  # the zero word has nothing to move
    return proposed


def _nonzero_symbols(rng: np.random.Generator, ladder: Ladder, beta: float, count: int) -> Bytes:
    """Symbols of this level, given that they are not 0. Gumbel's trick draws them from their log probabilities."""
    logs = ladder.log_law(beta)[1:]
    scores = logs + rng.gumbel(size=(count, len(logs)))
    return (1 + scores.argmax(axis=1)).astype(np.uint8)
