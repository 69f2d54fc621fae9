"""`minimum_distance` beside a plain compiled loop, and on a planted word. `make bench` includes it.

All times are CPU seconds on one core, after compiling.
"""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import leenb

RESIDUE_POLYNOMIAL = "331123310332331020110201"
DEPTHS = (8, 7)  # all weights are even, so (8 + 1) + (7 + 1) = 17 proves 18
PLANTED_WEIGHT = 12
PLANTED_SEEDS = range(1, 6)


@numba.njit
def plain_loop(rows: np.ndarray, depth: int) -> tuple[int, int]:
    """The number of messages over Z_4 up to this weight and up to sign, and the least weight of their words.

    `rows` holds the symbols outside the information set. The search is depth first, so each word is an earlier
    one plus a multiple of a row.
    """
    k, width = rows.shape
    words = np.zeros((depth + 1, width), np.uint8)
    spent = np.zeros(depth + 1, np.int64)
    place = np.zeros(depth + 1, np.int64)
    value = np.zeros(depth + 1, np.int64)
    count = 0
    least = 2 * (k + width)
    level = 0
    while level >= 0:
        value[level] += 1
        if value[level] > (3 if level else 2):
            value[level] = 1
            place[level] += 1
        if place[level] >= k:
            level -= 1
            continue
        digit = value[level]
        message_weight = spent[level] + min(digit, 4 - digit)
        if message_weight > depth:
            continue
        weight = message_weight
        for j in range(width):
            symbol = (words[level, j] + digit * rows[place[level], j]) & 3
            words[level + 1, j] = symbol
            weight += min(symbol, 4 - symbol)
        count += 1
        least = min(least, weight)
        if message_weight < depth:
            level += 1
            spent[level] = message_weight
            place[level] = place[level - 1] + 1
            value[level] = 0
    return count, least


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def on_one_core(code: leenb.Code, max_words: int | None = None) -> leenb.MinimumDistance:
    return leenb.minimum_distance(code, max_seconds=None, max_words=max_words, workers=1, progress=False)


def residue_code() -> leenb.Code:
    first_row = np.pad([int(digit) for digit in RESIDUE_POLYNOMIAL], (0, 23))
    shifts = np.array([np.roll(first_row, shift) for shift in range(24)])
    return leenb.Code.from_generator(np.c_[shifts, -shifts.sum(axis=1)], q=4)


def proof() -> None:
    code = residue_code()
    left = code.encode(np.eye(24), positions=range(24, 48))[:, :24].astype(np.uint8, order="C")
    right = code.encode(np.eye(24), positions=range(24))[:, 24:].astype(np.uint8, order="C")
    plain_loop(left, 1)
    on_one_core(code, 10**6)

    halves, plain_seconds = timed(lambda: list(map(plain_loop, (right, left), DEPTHS)))
    found, seconds = timed(on_one_core, code)
    counts, weights = zip(*halves, strict=True)
    assert min(weights) == found.low == found.high
    assert sum(counts) <= found.words_tried  # leenb adds a few random information sets
    print("| Lifted QR code, Z_4, n = 48 | d | Words | Seconds | Speed-up |")
    print("|---" * 5 + "|")
    print(f"| A plain numba loop | {min(weights)} | {sum(counts):,} | {plain_seconds:.2f} | |")
    speed_up = plain_seconds / seconds
    print(f"| `minimum_distance` | {found.low} | {found.words_tried:,} | {seconds:.2f} | {speed_up:.0f} |")


def planted() -> None:
    print(
        "| Weight 12 planted in [120, 60] over Z_11 | Lightest found | After words | Seconds for 10^8 words |"
    )
    print("|---" * 4 + "|")
    for seed in PLANTED_SEEDS:
        generator = np.random.default_rng(seed)
        G = generator.integers(11, size=(60, 120))
        signs = generator.choice([1, -1], PLANTED_WEIGHT)
        G[0] = generator.permutation(np.pad(signs, (0, 120 - PLANTED_WEIGHT)))
        found, seconds = timed(on_one_core, leenb.Code.from_generator(G, 11), 10**8)
        words = next(step.words for step in found.history if step.high == found.high)
        print(f"| Seed {seed} | {found.high} | {words:,} | {seconds:.2f} |")


def main() -> None:
    proof()
    print()
    planted()


if __name__ == "__main__":
    main()
