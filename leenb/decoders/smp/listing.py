"""The law of what a variable sends, for any weights: list each multiset of its messages once.

The messages count up like an odometer's wheels, and those of one edge type never fall below the one before. Row
j of `score` and `chance` covers the first j messages, so a turn of the odometer redoes only the rows after it.
"""

from typing import NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.jit import helper, inlined

_TIE = 1e-9  # scores this close are equal


class Listing(NamedTuple):
    """Room to work in."""

    law: Floats  # [depth, 2 q] of each message's error, twice over
    gain: Floats  # [depth, 2 q] what each message adds to the score of a candidate so far from it, twice over
    message: Ints  # [depth + 1]
    of_its_type: Floats  # [depth] how many messages up to this one have its edge type
    of_its_value: Floats  # [depth] and how many of those have its value
    score: Floats  # [depth + 1, q] of each candidate
    chance: Floats  # [depth + 1, q] of the messages in any order, together with each true error
    won: Floats  # [q, q] the chance of each winner, together with each true error


def room_for_listing(q: int, depth: int) -> Listing:
    """For up to `depth` messages."""
    return Listing(
        law=np.empty((depth, 2 * q)),
        gain=np.empty((depth, 2 * q)),
        message=np.empty(depth + 1, np.int64),
        of_its_type=np.empty(depth),
        of_its_value=np.empty(depth),
        score=np.empty((depth + 1, q)),
        chance=np.empty((depth + 1, q)),
        won=np.zeros((q, q)),
    )


@helper
def by_listing(
    pmf: Floats,
    prior: Floats,
    heard: Floats,
    weights: Floats,
    types: Ints,
    tied: bool,
    room: Listing,
    out: Floats,
) -> None:
    """Write the law of (winner − true error) to `out`, for one message of each of these edge `types`."""
    law, gain, message, _, _, score, chance, won = room
    q = len(pmf)
    depth = len(types)
    for x in range(q):
        out[x] = 0.0
        score[0, x] = prior[x]
        chance[0, x] = pmf[x]
        for j in range(depth):
            law[j, x] = law[j, q + x] = heard[types[j], x]
            gain[j, x] = gain[j, q + x] = weights[types[j], x]
    message[0] = 0
    turned = 0
    while True:
        _redo_rows(turned, types, room)
        _credit_winners(score, chance, depth, tied, won)
        turned = depth - 1
        while turned >= 0 and message[turned] == q - 1:
            turned -= 1
        if turned < 0:
            break
        message[turned] += 1
    for b in range(q):
        for x in range(q):
            out[b - x] += won[b, x]
            won[b, x] = 0.0


@inlined
def _redo_rows(turned: int, types: Ints, room: Listing) -> None:
    """Reset the messages after the one that has turned, and bring `score` and `chance` up to date."""
    law, gain, message, of_its_type, of_its_value, score, chance, _ = room
    q = score.shape[1]
    for j in range(turned, len(types)):
        same_type = j > 0 and types[j] == types[j - 1]
        if j > turned:
            message[j] = message[j - 1] if same_type else 0
        same_value = same_type and message[j] == message[j - 1]
        of_its_type[j] = of_its_type[j - 1] + 1 if same_type else 1
        of_its_value[j] = of_its_value[j - 1] + 1 if same_value else 1
        orders = of_its_type[j] / of_its_value[j]  # builds the multinomial coefficient
        shift = np.uint64(q - message[j])
        for x in range(q):
            score[j + 1, x] = score[j, x] + gain[j, shift + np.uint64(x)]
            chance[j + 1, x] = chance[j, x] * orders * law[j, shift + np.uint64(x)]


@inlined
def _credit_winners(score: Floats, chance: Floats, depth: int, tied: bool, won: Floats) -> None:
    """The first candidate with the top score wins. If `tied`, all with that score share."""
    q = len(won)
    best = 0
    to_beat = score[depth, 0] + _TIE
    for b in range(1, q):
        if score[depth, b] > to_beat:
            best = b
            to_beat = score[depth, b] + _TIE
    to_share = to_beat - 2 * _TIE
    stop = q if tied else best + 1
    winners = 1
    for b in range(best + 1, stop):
        winners += score[depth, b] > to_share
    for b in range(best, stop):
        if score[depth, b] > to_share:
            for x in range(q):
                won[b, x] += chance[depth, x] / winners
