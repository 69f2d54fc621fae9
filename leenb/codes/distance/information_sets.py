"""A code in systematic form, and the codewords that are light on its information set.

Over a ring, a code may have no positions whose symbols can all be chosen freely. But it lies in a free code that
has them, with as many digits. So we list the words of that code, and keep those that pass the checks left over.
For a free code over a prime power the two are the same, and no check is left.
"""

import functools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from leenb._checks import Bytes, Floats, Ints
from leenb._threads import check_cancel
from leenb.codes.distance import kernel
from leenb.codes.distance.kernel import ALL, LANES, POSITIVE
from leenb.codes.nullspace import NullSpace

COUNTLESS = 2**53  # messages. No run gets through so many, so larger counts are cut down to this.
SYMBOLS_PER_CALL = 2**26  # of a kernel: some milliseconds
_ROWS_PER_CALL = 64
_BYTES_PER_TABLE = 2**22  # of the tails of one weight, which should stay in the cache
_BYTES_OF_ALL_TABLES = 2**25
_USES_PER_TAIL = 200  # storing a tail costs about as much as trying this many words
_CHECK_MIXTURES = 16

Cancel = threading.Event | None


class Finding(NamedTuple):
    """How many words a job tried, and the lightest codeword among them, if it was below the job's limit."""

    words: int
    word: Ints | None


@dataclass(frozen=True)
class InformationSet:
    """k positions whose symbols determine a codeword. This k may exceed the code's own, if q has several primes.

    Every codeword is `message @ rows`, where the message is its symbols at the positions. Conversely, a message
    gives a codeword just if the syndrome at the end of `message @ rows` is zero.

    Attributes:
        rows: [k, n + checks]. Row i is the word with a 1 at `positions[i]` and 0 at the other positions, followed
            by its syndrome under the checks that are left over.
    """

    q: int
    n: int
    positions: Ints
    rows: Bytes

    @classmethod
    def of(cls, H: sparse.csr_array, q: int, cancel: Cancel) -> "InformationSet":
        """The set that the encoder of H x = 0 over Z_q uses."""
        space = NullSpace(H, q)
        blocks = []
        for first in range(0, len(space.positions), _ROWS_PER_CALL):
            check_cancel(cancel)
            words = space.completions(space.positions[first : first + _ROWS_PER_CALL])
            syndromes = (H @ words.T).T % q
            blocks.append(np.hstack([words, syndromes]).astype(np.uint8))
        return _without_needless_digits(cls(q, space.n, space.positions, np.vstack(blocks)), cancel)

    @property
    def k(self) -> int:
        """The number of positions."""
        return len(self.positions)

    def cheapest(self, prices: Floats, cancel: Cancel) -> "InformationSet":
        """Another set of the same code, with the positions of lowest price that exchanges can bring in."""
        rows = self.rows.copy()
        positions = self.positions.copy()
        inverses = _inverses(self.q)
        columns = np.argsort(prices)
        step = max(1, SYMBOLS_PER_CALL // rows.size)
        for first in range(0, self.n, step):
            check_cancel(cancel)
            kernel.exchange(rows, positions, columns[first : first + step], prices, inverses)
        return InformationSet(self.q, self.n, positions, rows)


def _without_needless_digits(found: InformationSet, cancel: Cancel) -> InformationSet:
    """Solve the checks that are left for as many digits as they determine, and drop those that say nothing.

    This matters where q has several primes, since each comes with positions of its own. A random mixture of
    the checks joins those of different primes, and so has units where none of them has. A unit that
    the mixtures miss costs only time: the digit stays, and so does the check.
    """
    q = found.q
    n = found.n
    rows = found.rows
    positions = found.positions
    inverses = _inverses(q)
    generator = np.random.default_rng(0)
    while True:
        check_cancel(cancel)
        checks = rows[:, n:]
        checks = checks[:, checks.any(axis=0)]
        rows = np.hstack([rows[:, :n], checks])
        mixtures = checks @ generator.integers(q, size=(checks.shape[1], _CHECK_MIXTURES)) % q
        units = np.argwhere(inverses[mixtures])
        if not len(units):
            return InformationSet(q, n, positions, np.ascontiguousarray(rows))

        # Every codeword has message · check = 0, which gives this digit from the others. Substitute it.
        digit, mixture = units[0]
        check = mixtures[:, mixture]
        factors = check * inverses[check[digit]]
        rows = (rows - np.outer(factors, rows[digit])) % q
        rows = np.delete(rows, digit, axis=0).astype(np.uint8)
        positions = np.delete(positions, digit)


class Level:
    """The messages of one Lee weight on an information set, up to sign. They are numbered from 0 to `size`."""

    def __init__(self, information_set: InformationSet, weight: int) -> None:
        self.information_set = information_set
        self.weight = weight
        self.sizes = message_counts(information_set.k, information_set.q)
        self.size = int(self.sizes[POSITIVE, weight, -1])
        outside = np.delete(information_set.rows, information_set.positions, axis=1)
        self.rows = np.ascontiguousarray(outside)
        self.width = max(1, self.rows.shape[1])
        self.words_per_call = max(1, SYMBOLS_PER_CALL // self.width)
        self._store_tails()

    def _store_tails(self) -> None:
        """As many tails of each lower weight as repay their making and fit in the cache, and all of weight 1."""
        worthwhile = self.size // (_USES_PER_TAIL * self.weight)
        room = min(_BYTES_PER_TABLE, _BYTES_OF_ALL_TABLES // self.weight)
        self.stored = max(min(worthwhile, room // self.width), 2 * self.information_set.k)

        counts = np.minimum(self.sizes[ALL, : self.weight, -1], self.stored)
        blocks = (counts + LANES - 1) // LANES
        self.first_block = np.cumsum(blocks) - blocks
        self.tails = np.zeros((blocks.sum(), self.rows.shape[1], LANES), np.uint8)
        kernel.fill_tails(self.tails, self.first_block, counts, self.rows, self.sizes, self.information_set.q)

    def lightest(self, start: int, stop: int, limit: int, cancel: Cancel) -> Finding:
        """Try the messages with these numbers, for a codeword lighter than `limit`."""
        code = self.information_set
        message = np.zeros(code.k, np.int64)
        weights = kernel.empty_weights(code.n, code.q)
        table = (self.rows, code.n - code.k, self.tails, self.first_block, self.stored, self.sizes)
        for first in range(start, stop, self.words_per_call):
            check_cancel(cancel)
            last = min(first + self.words_per_call, stop)
            limit = kernel.lightest(first, last, limit, message, self.weight, *table, weights, code.q)
        used = np.flatnonzero(message)
        if not len(used):
            return Finding(stop - start, None)
        word = message[used] @ code.rows[used, : code.n] % code.q
        return Finding(stop - start, word)


@functools.lru_cache(maxsize=32)
def message_counts(k: int, q: int) -> Ints:
    """The kernel's `sizes` [2, weight, digits], up to the largest weight or the first that is `COUNTLESS`.

    >>> message_counts(2, 5)[ALL, :, 2], message_counts(2, 5)[POSITIVE, :, 2]
    (array([1, 4, 8, 8, 4]), array([0, 2, 4, 4, 2]))
    """
    half = q // 2
    values = np.ones((2, half), np.int64)  # how many symbols of each kind have the weights 1 to q/2
    values[ALL, : (q - 1) // 2] = 2
    of_weight_zero = np.zeros((2, k + 1), np.int64)
    of_weight_zero[ALL] = 1
    table = [of_weight_zero]
    while len(table) <= k * half and table[-1][POSITIVE, k] < COUNTLESS:
        lighter = np.array([counts[ALL, :k] for counts in reversed(table[-half:])])
        ending_at = values[:, : len(lighter)] @ lighter  # by the place of the last nonzero digit
        counts = np.zeros((2, k + 1), np.int64)
        counts[:, 1:] = np.minimum(np.cumsum(ending_at, axis=1, dtype=float), COUNTLESS)
        table.append(counts)
    return np.stack(table, axis=1)


@functools.cache
def _inverses(q: int) -> Ints:
    """The inverse of each unit of Z_q, and 0 for the other elements."""
    return np.array([pow(x, -1, q) if math.gcd(x, q) == 1 else 0 for x in range(q)], np.int64)
