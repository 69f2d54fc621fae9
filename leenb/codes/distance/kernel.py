"""Weighing many codewords at once.

Each word is the difference of a tail, from a table, and a head. The table is cut into blocks of `LANES` tails,
stored column by column, so that one vector instruction treats the same symbol of many words. A symbol is a byte.

The messages of one Lee weight are numbered, so a job is a range of numbers. Their order goes by the last digit,
with its values as 0, 1, −1, 2, −2 and so on, then by the digit before it. Hence the messages that use only the
first i digits come first, and one table for each weight holds the tails for every i.

`sizes[ALL, w, i]` is the number of messages of weight w on i digits. `sizes[POSITIVE, w, i]` counts those whose last
nonzero digit is at most q/2: since x and −x weigh the same, these are enough.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Bytes, Floats, Ints
from leenb._compiled.jit import inlined, kernel

Weights = NDArray[Any]  # one for each lane, unsigned and wide enough for the heaviest word

LANES = 128
ALL = 0
POSITIVE = 1
_COLUMNS_PER_LOOK = 24  # between two looks at whether a block has grown too heavy


@inlined
def _add(row: Bytes, other: Bytes, q: int) -> None:
    """row += other, modulo q. If the sum is below q, subtracting q wraps round to something larger."""
    for j in range(len(row)):
        total = np.uint16(row[j] + other[j])
        row[j] = min(total, np.uint16(total - q))


@inlined
def _pivot(rows: Bytes, pivot: int, column: int, inverse: int, multiples: Bytes) -> None:
    """Make the unit at [pivot, column] a 1, and the only entry in its column. `multiples[0]` must be zero."""
    q = len(multiples)
    for times in range(1, q):
        for j in range(rows.shape[1]):
            multiples[times, j] = multiples[times - 1, j]
        _add(multiples[times], rows[pivot], q)
    for i in range(len(rows)):
        wanted = 1 if i == pivot else 0
        factor = (wanted + q - rows[i, column]) * inverse % q
        if factor:
            _add(rows[i], multiples[factor], q)


@kernel
def exchange(rows: Bytes, positions: Ints, columns: Ints, prices: Floats, inverses: Ints) -> None:
    """Bring each of `columns` into the information set, in place of the dearest position that can give way.

    Row i has a 1 at `positions[i]`, and 0 at the others. `inverses` has a 0 for each element that is no unit.
    """
    multiples = np.zeros((len(inverses), rows.shape[1]), np.uint8)
    for column in columns:
        leaving = -1
        highest = prices[column]
        for i in range(len(rows)):
            if prices[positions[i]] > highest and inverses[rows[i, column]]:
                leaving = i
                highest = prices[positions[i]]
        if leaving >= 0:
            _pivot(rows, leaving, column, inverses[rows[leaving, column]], multiples)
            positions[leaving] = column


@inlined
def _read_head(number: int, weight: int, kind: int, sizes: Ints, stored: int, q: int, head: Ints) -> Any:
    """Read a message's digits from the last one down, until there are at most `stored` ways to go on.

    The nonzero digits go into `head` as pairs (place, value). Returns how many there are, and of the tail that
    is left: its weight, its number, and how many such tails there are.
    """
    place = sizes.shape[2] - 1
    length = 0
    while weight and (kind == POSITIVE or sizes[ALL, weight, place] > stored):
        place -= 1
        if number < sizes[kind, weight, place]:
            continue
        number -= sizes[kind, weight, place]
        value = 1
        while number >= sizes[ALL, weight - abs(value), place]:
            number -= sizes[ALL, weight - abs(value), place]
            value = -value if value > 0 and kind == ALL else abs(value) + 1
        head[length, 0] = place
        head[length, 1] = value
        length += 1
        weight -= abs(value)
        kind = ALL
    return length, weight, number, sizes[ALL, weight, place]


@inlined
def _encode(rows: Bytes, head: Ints, length: int, sign: int, q: int, word: NDArray[np.int32]) -> None:
    """± the word of the digits in `head`. The quotient by q is taken in floats, so that the loop vectorises."""
    for j in range(len(word)):
        word[j] = 0
    for digit in range(length):
        place = np.uint64(head[digit, 0])
        factor = np.int32(q + sign * head[digit, 1])
        for j in range(len(word)):
            word[j] += factor * rows[place, j]
    inverse = 1 / q
    for j in range(len(word)):
        word[j] -= q * np.int32((word[j] + 0.5) * inverse)


@inlined
def _add_weights(weights: Weights, tails: Bytes, block: int, column: int, symbol: int, q: int) -> None:
    """Add the Lee distance of a symbol from one column of each tail in a block."""
    ours = np.uint8(symbol)
    for lane in range(LANES):
        theirs = tails[np.uint64(block), np.uint64(column), lane]
        gap = np.uint8(max(ours, theirs) - min(ours, theirs))
        weights[lane] += min(gap, np.uint8(np.uint8(q) - gap))


@inlined
def _any_below(weights: Weights, limit: int) -> bool:
    least = weights[0]
    for lane in range(LANES):
        least = min(least, weights[lane])
    return bool(np.int64(least) < limit)


@inlined
def _weigh(weights: Weights, tails: Bytes, block: int, head: Any, columns: int, limit: int, q: int) -> bool:
    """The distances of a head from a block of tails. Gives up, and returns False, once none is below `limit`."""
    for lane in range(LANES):
        weights[lane] = 0
    for first in range(0, columns, _COLUMNS_PER_LOOK):
        for column in range(first, min(first + _COLUMNS_PER_LOOK, columns)):
            _add_weights(weights, tails, block, column, head[column], q)
        if not _any_below(weights, limit):
            return False
    return True


@inlined
def _agree(tails: Bytes, block: int, lane: int, head: Any, first_column: int) -> bool:
    """Whether a tail equals the head from this column on."""
    column = first_column
    while column < len(head) and tails[block, column, lane] == head[column]:
        column += 1
    return column == len(head)


@kernel
def fill_tails(tails: Bytes, first_block: Ints, counts: Ints, rows: Bytes, sizes: Ints, q: int) -> None:
    """Store the words of the first `counts[w]` messages of each weight w, from block `first_block[w]` on."""
    head = np.empty((len(rows), 2), np.int64)
    word = np.empty(rows.shape[1], np.int32)
    for weight in range(len(counts)):
        for number in range(counts[weight]):
            length = _read_head(number, weight, ALL, sizes, 0, q, head)[0]
            _encode(rows, head, length, 1, q, word)
            block = first_block[weight] + number // LANES
            for column in range(len(word)):
                tails[block, column, number % LANES] = word[column]


@kernel
def lightest(
    start: int,
    stop: int,
    limit: int,
    message: Ints,
    weight: int,
    rows: Bytes,
    symbols: int,
    tails: Bytes,
    first_block: Ints,
    stored: int,
    sizes: Ints,
    weights: Weights,
    q: int,
) -> int:
    """Try the positive messages of one `weight` with numbers from `start` up to `stop`.

    The first `symbols` columns of `rows` are those outside the information set, and the others are checks, which
    must vanish. Returns the least weight of a codeword and writes its `message`, if that weight is below `limit`.
    Otherwise it returns `limit`.

    Each round takes a head and the tails `first` to `end` that complete it. Since head + tail = tail − (−head), the
    word's weight outside the set is the distance of the tail from `negated`, and its checks vanish where those agree.
    """
    head = np.empty((len(rows), 2), np.int64)
    negated = np.empty(rows.shape[1], np.int32)
    best = -1  # the number of the lightest message
    while start < stop:
        length, tail_weight, first, end = _read_head(start, weight, POSITIVE, sizes, stored, q, head)
        end = min(end, first + stop - start)
        _encode(rows, head, length, -1, q, negated)
        for offset in range(first - first % LANES, end, LANES):
            block = first_block[tail_weight] + offset // LANES
            if not _weigh(weights, tails, block, negated, symbols, limit - weight, q):
                continue
            for tail in range(max(first, offset), min(end, offset + LANES)):
                total = weight + weights[tail - offset]
                if total < limit and _agree(tails, block, tail - offset, negated, symbols):
                    limit = total
                    best = start + tail - first
        start += end - first
    if best >= 0:
        length = _read_head(best, weight, POSITIVE, sizes, 0, q, head)[0]
        message[:] = 0
        for digit in range(length):
            message[head[digit, 0]] = head[digit, 1]
    return limit


@kernel
def count_weights(
    counts: Ints, heads: Bytes, tails: Bytes, tail_count: int, weights: Weights, q: int
) -> None:
    """Add 1 to `counts` at the Lee distance of each head from each tail."""
    for head in heads:
        for block in range(len(tails)):
            for lane in range(LANES):
                weights[lane] = 0
            for column in range(len(head)):
                _add_weights(weights, tails, block, column, head[column], q)
            for lane in range(min(LANES, tail_count - block * LANES)):
                counts[weights[lane]] += 1


def empty_weights(n: int, q: int) -> Weights:
    """Room for the weights of a block of words of length n."""
    fits = n * (q // 2) <= np.iinfo(np.uint16).max
    return np.empty(LANES, np.uint16 if fits else np.uint32)
