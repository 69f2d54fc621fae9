"""Linear codes over Z_q, given by a sparse parity-check matrix."""

import copy
import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from leenb import _checks, _streams
from leenb._checks import MAX_EDGES, MAX_LENGTH, Ints, Seed
from leenb.codes import graphs
from leenb.codes.nullspace import NullSpace
from leenb.ensembles import Ensemble

MAX_SYMBOLS = 2**28


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Code:
    """The words x of length n over Z_q with H x = 0. Immutable, and equal when q and H are.

    H may be an array, nested lists or any SciPy sparse matrix; it is copied and reduced modulo q. Its entries
    need not be units, and its rows need not be independent. The first use of `rate`, `size`, `k`,
    `encode`, `random_codewords` or a `message` member solves H x = 0, for n up to 100,000.

    Attributes:
        q: the size of the ring.
        ensemble: the ensemble that the code was drawn from, or None.

    >>> code = Code([[1, 2, -1]], q=5)
    >>> code.n, code.k, code.size
    (3, 2, 25)
    >>> code.syndrome(code.encode([4, 1]))
    array([0])

    Over a composite ring, the number of codewords need not be a power of q:

    >>> code = Code([[1, 1], [1, 3]], q=4)
    >>> code.size, code.rate, code.encode([1])
    (2, 0.25, array([2, 2]))
    """

    q: int
    ensemble: Ensemble | None
    _H: sparse.csr_array

    def __init__(self, H: ArrayLike | sparse.sparray | sparse.spmatrix, q: int) -> None:
        q = _checks.modulus(q)
        vars(self).update(q=q, ensemble=None, _H=_canonical(H, q))

    @property
    def H(self) -> sparse.csr_array:
        """The m × n parity-check matrix: read-only, with sorted indices and entries from 1 to q − 1."""
        return copy.copy(self._H)  # shares the read-only arrays, so even `resize` cannot reach this code

    def to_scipy(self) -> sparse.csr_matrix:
        """A writable copy of H, in SciPy's older matrix class, which packages such as `ldpc` require."""
        return sparse.csr_matrix(self._H, copy=True)

    @property
    def n(self) -> int:
        """The length: the number of columns of H."""
        return int(self._H.shape[1])

    @property
    def m(self) -> int:
        """The number of checks: the rows of H, independent or not."""
        return int(self._H.shape[0])

    @property
    def variable_degrees(self) -> Ints:
        """The number of nonzero entries in each column."""
        return np.bincount(self._H.indices, minlength=self.n)

    @property
    def check_degrees(self) -> Ints:
        """The number of nonzero entries in each row."""
        return np.diff(self._H.indptr).astype(np.int64)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of q and H in hexadecimal, the same on every platform."""
        digest = hashlib.sha256()
        for part in ([self.q, self.m, self.n], self._H.indptr, self._H.indices, self._H.data):
            digest.update(np.asarray(part, "<i8").tobytes())
        return digest.hexdigest()

    @cached_property
    def girth(self) -> int | float:
        """The length of the shortest cycle in the Tanner graph, or `math.inf` if it has none.

        >>> Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]], q=3).girth
        6
        """
        start, neighbours = adjacency(self._H)
        degree = np.diff(start)
        work = np.zeros((2, len(degree)), np.int32)
        # Leaves go first, which removes every tree. Then hubs, whose removal breaks the most cycles.
        roots = np.argsort(np.where(degree < 2, -graphs.FAR, -degree), kind="stable")
        best = graphs.FAR
        for first in range(0, len(roots), 1024):
            best = graphs.shortest_cycle(start, neighbours, degree, roots[first : first + 1024], best, work)
            if best == 4:
                break
        return math.inf if best == graphs.FAR else best

    @cached_property
    def _null_space(self) -> NullSpace:
        return NullSpace(self._H, self.q)

    @property
    def message_radices(self) -> Ints:
        """How many values each digit of a message takes: all q for a free code, else some divisors last."""
        return self._null_space.radices

    @property
    def message_positions(self) -> Ints:
        """Where the information symbols are: the symbols at these positions determine a codeword.

        If q is a prime power, digit i of the message is the symbol at position i of this list, divided by
        q / `message_radices[i]` and rounded down. So in a free code it is that symbol itself. Another q has such a
        list for each prime. They are merged, and where they differ there are more than k positions.
        """
        merged = np.concatenate([part.positions for part in self._null_space.parts])
        return merged[np.sort(np.unique(merged, return_index=True)[1])]

    @property
    def k(self) -> int:
        """The number of digits in a message."""
        return len(self.message_radices)

    @property
    def size(self) -> int:
        """The exact number of codewords."""
        radices, counts = np.unique(self.message_radices, return_counts=True)
        return math.prod(int(radix) ** int(count) for radix, count in zip(radices, counts, strict=True))

    @property
    def rate(self) -> float:
        """The true rate, log_q(size) / n. It is at least 1 − m/n."""
        radices, counts = np.unique(self.message_radices, return_counts=True)
        shares = [math.log2(radix) / math.log2(self.q) for radix in radices]
        return math.fsum(counts * shares) / self.n

    def syndrome(self, words: ArrayLike) -> Ints:
        """H x modulo q for words [..., n], as an array [..., m]."""
        x = _checks.symbols("words", words, self.q, self.n)
        syndromes = (self._H @ x.reshape(-1, self.n).T).T % self.q
        return np.ascontiguousarray(syndromes).reshape(*x.shape[:-1], self.m)

    def encode(self, messages: ArrayLike) -> Ints:
        """The codewords [..., n] of messages [..., k]. Each codeword has exactly one message.

        Digits are read modulo q, and digit i must then be below `message_radices[i]`.
        """
        digits = _checks.symbols("messages", messages, self.q, self.k)
        if (digits >= self.message_radices).any():
            place = tuple(np.argwhere(digits >= self.message_radices)[0])
            raise ValueError(
                f"digit {place[-1]} of messages must be below {self.message_radices[place[-1]]}, "
                f"got {digits[place]}: this code is not free, see message_radices"
            )
        batch = digits.shape[:-1]
        return self._null_space.words(digits.reshape(math.prod(batch), self.k)).reshape(*batch, self.n)

    def message(self, words: ArrayLike) -> Ints:
        """The messages [..., k] of codewords [..., n]: the inverse of `encode`.

        >>> code = Code([[1, 2, -1]], q=5)
        >>> code.encode([4, 1]), code.message([4, 1, 1]), code.message_positions
        (array([4, 1, 1]), array([4, 1]), array([0, 1]))
        """
        x = _checks.symbols("words", words, self.q, self.n)
        if (wrong := self.syndrome(x).any(-1)).any():
            raise ValueError(
                f"words must be codewords, but {wrong.sum()} of {wrong.size} fail a check; select the others "
                "with ~code.syndrome(words).any(-1), or look at words[..., code.message_positions]"
            )
        return self._null_space.messages(x)

    def random_codewords(self, count: int, seed: Seed = None) -> Ints:
        """Independent, uniformly drawn codewords, as an array [count, n]."""
        count = _checks.integer("count", count, 0, MAX_SYMBOLS // self.n)
        generator = _checks.generator(seed)
        return self._null_space.words(generator.integers(self.message_radices, size=(count, self.k)))

    def relabel(self, q: int, seed: Seed = None) -> "Code":
        """The same graph over Z_q, with labels drawn uniformly from the units, or from the ensemble's own.

        >>> Code([[1, 1, 0], [0, 1, 1]], q=2).relabel(q=8, seed=1).H.data % 2
        array([1, 1, 1, 1])
        """
        return labelled(self._H, q, self.ensemble, seed)

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Code) else NotImplemented

    def __hash__(self) -> int:
        return int(self.digest[:15], 16)

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self._H, self.q), {"ensemble": self.ensemble}

    def __repr__(self) -> str:
        return f"<Code over Z_{self.q}: n={self.n}, m={self.m}, {self._H.nnz} edges, {self.digest[:8]}>"

    def _repr_html_(self) -> str:
        """Only what is quick to find, so neither the girth nor the true rate. A small H is shown in full."""
        spans = [sorted({side.min(), side.max()}) for side in (self.variable_degrees, self.check_degrees)]
        columns, rows = (" to ".join(map(str, span)) for span in spans)
        text = (
            f"<b>Code over Z<sub>{self.q}</sub></b> with {self.n:,} symbols and {self.m:,} check"
            f"{'s' * (self.m > 1)}<br>{self._H.nnz:,} edges, variable degree {columns}, check degree {rows}, "
            f"digest <code>{self.digest[:8]}</code>"
        )
        if self.m <= 12 and self.n <= 24:
            width = len(str(self._H.max()))
            lines = (" ".join(f"{entry or '·':>{width}}" for entry in row) for row in self._H.toarray())
            text += "<pre>" + "\n".join(lines) + "</pre>"
        return f"<div>{text}</div>"


def labelled(graph: sparse.csr_array, q: int, ensemble: Ensemble | None, seed: Seed) -> Code:
    """The code with a random label at each stored entry of `graph`, whose indices are sorted."""
    q = _checks.modulus(q)
    labels = random_units(graph.nnz, q, ensemble, seed)
    code = Code(sparse.csr_array((labels, graph.indices, graph.indptr), graph.shape), q)
    vars(code)["ensemble"] = ensemble
    return code


def random_units(count: int, q: int, ensemble: Ensemble | None, seed: Seed) -> Ints:
    """Labels drawn uniformly from the ensemble's units, or from all units of Z_q."""
    units = np.flatnonzero(np.gcd(np.arange(q), q) == 1) if ensemble is None else ensemble.units(q)
    return units[_streams.numbers(_streams.state(seed, "labels"), count) % np.uint64(len(units))]


def adjacency(H: sparse.csr_array) -> tuple[graphs.Nodes, graphs.Nodes]:
    """The Tanner graph as the arrays `start` and `neighbours` of `leenb.codes.graphs`."""
    columns = H.tocsc()
    start = np.concatenate([columns.indptr, H.nnz + H.indptr[1:]])
    neighbours = np.concatenate([H.shape[1] + columns.indices, H.indices])
    return start.astype(np.int32), neighbours.astype(np.int32)


def check_size(m: int, n: int, edges: int = 0) -> None:
    """Refuse a parity-check matrix that is empty or past the limits."""
    if not (0 < m <= MAX_LENGTH and 0 < n <= MAX_LENGTH):
        raise ValueError(f"H must have 1 to {MAX_LENGTH} rows and columns, got {m} rows and {n} columns")
    if edges > MAX_EDGES:
        raise ValueError(f"H must have at most {MAX_EDGES} nonzero entries, got {edges}")


def _canonical(given: Any, q: int) -> sparse.csr_array:
    kind: Any = type(given[0] if isinstance(given, list | tuple) and given else given)
    if issubclass(kind, np.ndarray) and getattr(kind, "degree", 1) > 1:  # an array of the package galois
        raise ValueError(
            f"H is over GF({kind.order}), and a GF({kind.order}) code is not a Z_{q} code. To take its graph "
            "alone, with fresh unit labels: Code(numpy.array(H) != 0, 2).relabel(q, seed)"
        )
    if not sparse.issparse(given) and not (isinstance(given, np.ndarray) and given.dtype.kind in "biuf"):
        given = _checks.symbols("H", given, q)
    if given.ndim != 2:
        raise ValueError(f"H must be a matrix, with two axes, got shape {given.shape}")
    m, n = given.shape
    check_size(m, n, given.nnz if sparse.issparse(given) else int(np.count_nonzero(given)))
    if sparse.issparse(given):
        listed = given.tocoo(copy=True)
        places, values = (listed.row, listed.col), listed.data
    else:
        rows, columns = np.nonzero(given)
        places = (rows, columns)
        values = np.asarray(given)[places]
    H = sparse.csr_array((_checks.symbols("H", values, q), places), (m, n))  # sums repeated places
    H.data %= q
    H.eliminate_zeros()
    H.indices, H.indptr = H.indices.astype(np.int32), H.indptr.astype(np.int32)
    H.sum_duplicates()  # records that H is canonical, so SciPy never tries to sort it in place
    for array in (H.data, H.indices, H.indptr):
        array.flags.writeable = False
    return H
