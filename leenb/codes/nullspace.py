"""Linear algebra over Z_q: the solutions of H x = 0, numbered by messages.

The Chinese remainder theorem splits Z_q into rings Z_(p^e), where each element is a unit or a multiple of p.
In each of them:

1. Reordering rows and columns makes most of a sparse H triangular, with units on the diagonal. Those rows
   stay sparse, and each gives one symbol in terms of the others.
2. Substituting them into the few other rows leaves a small dense system, which is eliminated on unit pivots.
3. A row with no unit left is p times a row r, and says r·x = 0 modulo p^(e−1). Such rows go round again with
   that modulus. A pivot found after l divisions fixes its symbol modulo p^(e−l) only, which leaves a message
   digit of radix p^l. These radices are the diagonal of the Smith form.

A dense row takes its last unit as its pivot. So to have the message at chosen positions, it is enough to keep
those out of the triangle and to put them first among the dense columns.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from leenb._checks import Ints
from leenb.codes import elimination
from leenb.refusals import TooLarge

MAX_LENGTH = 100_000
MAX_DENSE_ENTRIES = 2 * 10**8
MAX_DENSE_STEPS = 2 * 10**11
_STEPS_PER_CALL = 10**8  # of a kernel, so that Ctrl-C is answered
_STEPS_PER_ROW = 10**6  # what the interpreter spends on each dense row
_STEPS_PER_SPARSE_ENTRY = 10
_STEPS_PER_SYMBOL = 100  # what NumPy spends on each symbol of a word
_ANYWHERE = np.zeros(0, np.int64)


def prime_powers(q: int) -> list[tuple[int, int]]:
    """Pairs (p, p^e) for the primes that divide q.

    >>> prime_powers(360)
    [(2, 8), (3, 9), (5, 5)]
    """
    pairs = []
    for prime in range(2, math.isqrt(q) + 1):
        if q % prime == 0:
            power = math.gcd(q, prime ** q.bit_length())
            pairs.append((prime, power))
            q //= power
    if q > 1:
        pairs.append((q, q))
    return pairs


class NullSpace:
    """The solutions of H x = 0 over Z_q, as a direct sum of as few cyclic groups as possible.

    The digits of a message stand at the `preferred` positions, as far as those allow it.

    Attributes:
        parts: the solutions modulo each prime power in q.
        radices: the orders of the cyclic groups, each of which divides the one before.
        positions: where the digits stand: the positions of the first part, then those that the others add.
    """

    def __init__(self, H: sparse.csr_array, q: int, preferred: Ints = _ANYWHERE) -> None:
        self.q = q
        self.n = H.shape[1]
        if self.n > MAX_LENGTH:
            raise TooLarge(
                f"the true rate and the encoder need n of at most {MAX_LENGTH}, got {self.n}; "
                "the design rate is 1 - m/n, and decoding needs neither"
            )
        self.parts = [_LocalNullSpace(H, prime, power, preferred) for prime, power in prime_powers(q)]
        for part in self.parts:  # only now, when none of them has been refused
            part.eliminate()

        self.radices = np.ones(max(part.k for part in self.parts), np.int64)
        for part in self.parts:
            self.radices[: part.k] *= part.radices
        self.radices.flags.writeable = False

        merged = np.concatenate([part.positions for part in self.parts])
        _, first_seen = np.unique(merged, return_index=True)
        self.positions = merged[np.sort(first_seen)]

    def words(self, messages: Ints) -> Ints:
        """The solutions [count, n] that belong to messages [count, len(radices)]."""
        words = np.zeros((len(messages), self.n), np.int64)
        for part in self.parts:
            for first in range(0, len(messages), part.words_per_call):
                batch = slice(first, first + part.words_per_call)
                digits = messages[batch, : part.k] % part.radices
                words[batch] += self._idempotent(part) * part.words(digits)
        words %= self.q
        return words

    def messages(self, words: Ints) -> Ints:
        """The messages [..., len(radices)] of solutions [..., n]."""
        messages = np.zeros((*words.shape[:-1], len(self.radices)), np.int64)
        for part in self.parts:
            symbols = words[..., part.positions] % part.modulus
            digits = symbols // (part.modulus // part.radices)
            messages[..., : part.k] += self._idempotent(part) * digits
        return messages % self.radices

    def misplaced_digits(self, positions: Ints) -> list[int]:
        """The digits that do not stand at their entry of `positions`, modulo some prime."""
        misplaced: set[int] = set()
        for part in self.parts:
            misplaced.update(np.flatnonzero(part.positions != positions[: part.k]).tolist())
        return sorted(misplaced)

    def completions(self, positions: Ints) -> Ints:
        """For each of some of `self.positions`, what a 1 there adds to the symbols outside `self.positions`.

        Those symbols of any solution are the sum of its completions [len(positions), n], each times the symbol
        at its position. Only the checks with a unit pivot are used, so a completion need not be a solution.
        """
        words = np.zeros((len(positions), self.n), np.int64)
        for part in self.parts:
            words += self._idempotent(part) * part.completions(positions)
        words[:, self.positions] = positions[:, None] == self.positions
        return words % self.q

    def _idempotent(self, part: "_LocalNullSpace") -> int:
        """The element that is 1 in this part, and 0 in the others."""
        rest = self.q // part.modulus
        return rest * pow(rest, -1, part.modulus)


class _Triangle(NamedTuple):
    """Sparse rows in compressed form. Row i has a 1 in column `pivots[i]`, and 0 at the earlier pivots."""

    start: Ints
    columns: Ints
    entries: Ints
    pivots: Ints


class _LocalNullSpace:
    """The same modulo a prime power. Making one is quick; `eliminate` does the dense work.

    Attributes:
        dense_rows, dense_columns: the part of H outside the triangle.
        echelon: that part, eliminated. Row i has a 1 in dense column `pivots[i]`, and holds modulo `moduli[i]`.
        digit_columns: the dense column of each of the k digits of a message.
    """

    def __init__(self, H: sparse.csr_array, prime: int, modulus: int, preferred: Ints) -> None:
        self.prime = prime
        self.modulus = modulus
        self.n = H.shape[1]
        self.H = H.copy()
        self.H.data %= modulus
        self.H.eliminate_zeros()

        triangle_rows, self.triangle = self._triangulate(preferred)
        nonzero_rows = np.flatnonzero(np.diff(self.H.indptr))
        self.dense_rows = np.setdiff1d(nonzero_rows, triangle_rows)
        others = np.setdiff1d(np.arange(self.n), np.concatenate([preferred, self.triangle.pivots]))
        self.dense_columns = np.concatenate([preferred, others])
        self._check_cost()

    def _triangulate(self, preferred: Ints) -> tuple[Ints, _Triangle]:
        """Which rows of H form the triangle, and those rows divided by their pivots."""
        candidates = self.H.copy()
        candidates.data[np.isin(candidates.indices, preferred)] = 0
        candidates.eliminate_zeros()
        row_start, columns, _ = _arrays(candidates)
        by_column = _arrays(candidates.tocsc())
        found = elimination.triangulate(row_start, columns, *by_column, self.prime, self.modulus)
        rows, pivots, inverses = found.T

        start, columns, entries = _arrays(self.H[rows])
        entries = entries * inverses.repeat(np.diff(start)) % self.modulus
        return rows, _Triangle(start, columns, entries, pivots.copy())

    def _check_cost(self) -> None:
        height = len(self.dense_rows)
        width = len(self.dense_columns)
        substitution = _STEPS_PER_SPARSE_ENTRY * len(self.triangle.entries)
        reduction = min(height, width) * width
        steps = height * (substitution + reduction + _STEPS_PER_ROW)
        if height * width > MAX_DENSE_ENTRIES or steps > MAX_DENSE_STEPS:
            raise TooLarge(
                f"H is too large for the true rate and the encoder: it leaves a dense {height} x {width} "
                f"system, and the limits are {MAX_DENSE_ENTRIES:.0e} entries and {MAX_DENSE_STEPS:.0e} "
                "steps; the design rate is 1 - m/n, and decoding needs neither"
            )

    def eliminate(self) -> None:
        """Bring the rows outside the triangle to echelon form, and find the message digits."""
        self._fill_echelon()
        radices = np.full(len(self.dense_columns), self.modulus)
        radices[self.pivots] //= self.moduli
        self.k = int(np.count_nonzero(radices > 1))
        self.digit_columns = np.argsort(-radices, kind="stable")[: self.k]
        self.radices = radices[self.digit_columns]
        self.positions = self.dense_columns[self.digit_columns]

        steps_per_word = self.echelon.size + self.H.nnz + _STEPS_PER_SYMBOL * self.n
        self.words_per_call = max(1, _STEPS_PER_CALL // steps_per_word)

    def _fill_echelon(self) -> None:
        """Steps 2 and 3 of the method: a round for each modulus p^e, p^(e−1), …, p."""
        width = len(self.dense_columns)
        height = min(len(self.dense_rows), width)
        echelon = np.empty((height, width), np.min_scalar_type(self.modulus - 1))
        pivots = np.empty(height, np.int64)
        moduli = np.empty(height, np.int64)
        rank = 0
        modulus = self.modulus
        pending: Iterable[Ints] = map(self._dense_row, self.dense_rows)
        while modulus > 1:
            divided = []
            for stored in pending:
                row = stored.astype(np.int64, copy=False)
                elimination.reduce(row, echelon, pivots[:rank], modulus)
                row %= modulus
                units = np.flatnonzero(row % self.prime != 0)
                if len(units):
                    pivot = units[-1]
                    echelon[rank] = row * pow(int(row[pivot]), -1, modulus) % modulus
                    pivots[rank] = pivot
                    moduli[rank] = modulus
                    rank += 1
                elif row.any():
                    divided.append((row // self.prime).astype(echelon.dtype))
            pending = divided
            modulus //= self.prime
        self.echelon = echelon[:rank]
        self.pivots = pivots[:rank]
        self.moduli = moduli[:rank]

    def _dense_row(self, index: int) -> Ints:
        """A row of H with the triangle substituted into it."""
        row = np.zeros(self.n, np.int64)
        slots = slice(self.H.indptr[index], self.H.indptr[index + 1])
        row[self.H.indices[slots]] = self.H.data[slots]
        elimination.substitute(row, *self.triangle, self.modulus)
        return row[self.dense_columns]

    def words(self, digits: Ints) -> Ints:
        """The solutions [count, n] that belong to digits [count, k]."""
        symbols = digits * (self.modulus // self.radices)
        return self._solve(symbols, len(self.echelon))

    def completions(self, positions: Ints) -> Ints:
        """For each position, the word with a 1 there and 0 at the other digits that the unit pivots allow."""
        unit_pivots = int(np.count_nonzero(self.moduli == self.modulus))
        return self._solve(positions[:, None] == self.positions, unit_pivots)

    def _solve(self, symbols: Ints, rank: int) -> Ints:
        """Words from symbols [count, k] at the digits, by the first `rank` echelon rows and the triangle."""
        dense = np.zeros((len(symbols), len(self.dense_columns)), np.int64)
        dense[:, self.digit_columns] = symbols
        elimination.solve_dense(dense, self.echelon, self.pivots[:rank], self.moduli)
        words = np.zeros((len(symbols), self.n), np.int64)
        words[:, self.dense_columns] = dense
        elimination.solve_sparse(words, *self.triangle, self.modulus)
        return words


def _arrays(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Ints, Ints, Ints]:
    """The three arrays of a compressed matrix, in the one type that the kernels are compiled for."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.int64)
