"""Linear codes over Z_q, given by a sparse parity-check matrix."""

import copy
import hashlib
import math
import reprlib
from collections import Counter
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
from leenb.refusals import Refusal, TooLarge

MAX_SYMBOLS = 2**28  # in the answer of `random_codewords`
_LARGEST_SHOWN = (12, 24)  # rows and columns of an H that a notebook shows in full
_ROOTS_PER_CALL = 1024  # of the search for cycles, so that Ctrl-C is answered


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
        vars(self).update(q=q, ensemble=None, _H=_canonical("H", H, q))

    @classmethod
    def from_generator(cls, G: ArrayLike | sparse.sparray | sparse.spmatrix, q: int) -> "Code":
        """The code of all combinations of the rows of G over Z_q. They need not be independent.

        Its H is dense in general, and so of little use to message passing. The code does not remember G:
        `encode` numbers the codewords in its own way, which for G = [I | A] and `positions=range(k)` is G's.

        >>> code = Code.from_generator([[1, 1, 1, 1], [0, 2, 0, 2]], q=4)
        >>> code.size, code.syndrome([1, 3, 1, 3])
        (8, array([0, 0, 0]))
        """
        # Over Z_q, as over a field, a code is the dual of its dual. So the generators of the dual are an H.
        q = _checks.modulus(q)
        generators = _canonical("G", G, q)
        rows, n = generators.shape
        _check_dual_size(n - rows, n)
        dual = Code(generators, q)
        _check_dual_size(dual.k, n)
        if dual.k == 0:
            return cls(np.zeros((1, n), np.int64), q)
        return cls(dual.encode(np.eye(dual.k, dtype=np.int64)), q)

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
        urgency = np.where(degree < 2, graphs.FAR, degree)
        roots = np.argsort(-urgency, kind="stable")
        best = graphs.FAR
        for first in range(0, len(roots), _ROOTS_PER_CALL):
            batch = roots[first : first + _ROOTS_PER_CALL]
            best = graphs.shortest_cycle(start, neighbours, degree, batch, best, work)
            if best == graphs.LEAST_GIRTH:
                break
        return math.inf if best == graphs.FAR else best

    @cached_property
    def _null_space(self) -> NullSpace:
        return NullSpace(self._H, self.q)

    def _encoder(self, positions: ArrayLike | None) -> NullSpace:
        """The null space with its digits at these positions. The last one asked for is kept."""
        if positions is None:
            return self._null_space
        places = _positions(positions, self.k, self.n)
        last = vars(self).get("_last_encoder")
        if last is not None and not last.misplaced_digits(places):
            return last
        encoder = NullSpace(self._H, self.q, preferred=places)
        misplaced = encoder.misplaced_digits(places)
        if misplaced:
            raise Refusal(self._no_information_set(places, misplaced[0]))
        vars(self)["_last_encoder"] = encoder
        return encoder

    def _no_information_set(self, positions: Ints, digit: int) -> str:
        problem = (
            f"positions are no information set: once the symbols listed before it are chosen, the symbol at "
            f"position {positions[digit]} cannot take the {self.message_radices[digit]} values of digit {digit}"
        )
        if (self.message_radices < self.q).any():
            problem += ". This code is not free, so their order counts: see message_radices"
        return f"{problem}. Without positions, the message stands at code.message_positions"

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
        return self._null_space.positions.copy()

    @property
    def k(self) -> int:
        """The number of digits in a message."""
        return len(self.message_radices)

    @property
    def size(self) -> int:
        """The exact number of codewords."""
        digits = Counter(self.message_radices.tolist())
        return math.prod(radix**count for radix, count in digits.items())

    @property
    def rate(self) -> float:
        """The true rate, log_q(size) / n. It is at least 1 − m/n."""
        digits = Counter(self.message_radices.tolist())
        symbols = [count * (math.log2(radix) / math.log2(self.q)) for radix, count in digits.items()]
        return math.fsum(symbols) / self.n

    def syndrome(self, words: ArrayLike) -> Ints:
        """H x modulo q for words [..., n], as an array [..., m]."""
        x = _checks.symbols("words", words, self.q, self.n)
        syndromes = (self._H @ x.reshape(-1, self.n).T).T % self.q
        return np.ascontiguousarray(syndromes).reshape(*x.shape[:-1], self.m)

    def encode(self, messages: ArrayLike, *, positions: ArrayLike | None = None) -> Ints:
        """The codewords [..., n] of messages [..., k]. Each codeword has exactly one message.

        Args:
            messages: digits, read modulo q. Digit i must then be below `message_radices[i]`.
            positions: where the k digits are to stand, in place of `message_positions` and by the same rule:
                a digit of radix q is the symbol itself. They must be an information set.

        >>> hamming = Code([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]], q=2)
        >>> hamming.encode([1, 0, 1, 1], positions=range(4))
        array([1, 0, 1, 1, 0, 1, 0])
        """
        digits = _checks.symbols("messages", messages, self.q, self.k)
        too_large = digits >= self.message_radices
        if too_large.any():
            place = tuple(np.argwhere(too_large)[0])
            raise Refusal(
                f"digit {place[-1]} of messages must be below {self.message_radices[place[-1]]}, "
                f"got {digits[place]}: this code is not free, see message_radices"
            )
        batch = digits.shape[:-1]
        words = self._encoder(positions).words(digits.reshape(math.prod(batch), self.k))
        return words.reshape(*batch, self.n)

    def message(self, words: ArrayLike, *, positions: ArrayLike | None = None) -> Ints:
        """The messages [..., k] of codewords [..., n]: the inverse of `encode` with the same `positions`.

        >>> code = Code([[1, 2, -1]], q=5)
        >>> code.encode([4, 1]), code.message([4, 1, 1]), code.message_positions
        (array([4, 1, 1]), array([4, 1]), array([0, 1]))
        """
        x = _checks.symbols("words", words, self.q, self.n)
        wrong = self.syndrome(x).any(-1)
        if wrong.any():
            where = "code.message_positions" if positions is None else "positions"
            raise Refusal(
                f"words must be codewords, but {wrong.sum()} of {wrong.size} fail a check; select the others "
                f"with ~code.syndrome(words).any(-1), or look at words[..., {where}]"
            )
        return self._encoder(positions).messages(x)

    def random_codewords(self, count: int, seed: Seed = None) -> Ints:
        """Independent, uniformly drawn codewords, as an array [count, n]."""
        count = _checks.integer("count", count, 0, MAX_SYMBOLS // self.n)
        messages = _checks.generator(seed).integers(self.message_radices, size=(count, self.k))
        return self._null_space.words(messages)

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
        checks = "1 check" if self.m == 1 else f"{self.m:,} checks"
        shape = f"<b>Code over Z<sub>{self.q}</sub></b> with {self.n:,} symbols and {checks}"
        degrees = f"variable degree {_span(self.variable_degrees)}, check degree {_span(self.check_degrees)}"
        text = f"{shape}<br>{self._H.nnz:,} edges, {degrees}, digest <code>{self.digest[:8]}</code>"
        most_rows, most_columns = _LARGEST_SHOWN
        if self.m <= most_rows and self.n <= most_columns:
            text += f"<pre>{_dotted(self._H.toarray())}</pre>"
        return f"<div>{text}</div>"


def _span(degrees: Ints) -> str:
    low = degrees.min()
    high = degrees.max()
    return f"{low}" if low == high else f"{low} to {high}"


def _dotted(matrix: Ints) -> str:
    """A matrix as aligned text, with a dot for each zero."""
    width = len(str(matrix.max()))
    lines = [" ".join(f"{entry or '·':>{width}}" for entry in row) for row in matrix]
    return "\n".join(lines)


def labelled(graph: sparse.csr_array, q: int, ensemble: Ensemble | None, seed: Seed) -> Code:
    """The code with a random label at each stored entry of `graph`, whose indices are sorted."""
    q = _checks.modulus(q)
    labels = random_units(graph.nnz, q, ensemble, seed)
    code = Code(sparse.csr_array((labels, graph.indices, graph.indptr), graph.shape), q)
    vars(code)["ensemble"] = ensemble
    return code


def random_units(count: int, q: int, ensemble: Ensemble | None, seed: Seed) -> Ints:
    """Labels drawn uniformly from the ensemble's units, or from all units of Z_q."""
    all_units = np.flatnonzero(np.gcd(np.arange(q), q) == 1)
    units = all_units if ensemble is None else ensemble.units(q)
    numbers = _streams.numbers(_streams.state(seed, "labels"), count)
    return units[numbers % np.uint64(len(units))]


def adjacency(H: sparse.csr_array) -> tuple[graphs.Nodes, graphs.Nodes]:
    """The Tanner graph as the arrays `start` and `neighbours` of `leenb.codes.graphs`."""
    columns = H.tocsc()
    start = np.concatenate([columns.indptr, H.nnz + H.indptr[1:]])
    neighbours = np.concatenate([H.shape[1] + columns.indices, H.indices])
    return start.astype(np.int32), neighbours.astype(np.int32)


def check_size(m: int, n: int, edges: int = 0, *, name: str = "H") -> None:
    """Refuse a matrix that is empty or past the limits."""
    if not (0 < m <= MAX_LENGTH and 0 < n <= MAX_LENGTH):
        raise Refusal(f"{name} must have 1 to {MAX_LENGTH} rows and columns, got {m} rows and {n} columns")
    if edges > MAX_EDGES:
        raise TooLarge(f"{name} must have at most {MAX_EDGES} nonzero entries, got {edges}")


def _check_dual_size(checks: int, n: int) -> None:
    if checks * n > MAX_EDGES:
        raise TooLarge(
            f"G is too long: its code needs a dense H of at least {checks} x {n}, "
            f"and the limit is {MAX_EDGES} entries"
        )


def _positions(given: Any, k: int, n: int) -> Ints:
    """k different positions in a word of length n."""
    if not np.iterable(given) or isinstance(given, set | frozenset | str):
        raise TypeError(f"positions must be a list such as range({k}), got {reprlib.repr(given)}")
    listed: list[int] = []
    for position in given:
        if len(listed) == k:
            raise Refusal(f"positions must have one entry for each of the k={k} digits, got more")
        listed.append(_checks.integer("each of positions", position, 0, n - 1))
    if len(listed) < k:
        raise Refusal(f"positions must have one entry for each of the k={k} digits, got {len(listed)}")
    positions = np.array(listed, np.int64)
    repeated = np.flatnonzero(np.bincount(positions) > 1)
    if len(repeated):
        raise Refusal(f"positions must all differ, but {repeated[0]} is repeated")
    return positions


def _canonical(name: str, given: Any, q: int) -> sparse.csr_array:
    """A matrix in any form as a read-only one of our own, with sorted indices and entries from 1 to q − 1."""
    _refuse_extension_field(name, given, q)
    numeric = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
    if not numeric and not sparse.issparse(given):
        given = _checks.symbols(name, given, q)
    if given.ndim != 2:
        raise Refusal(f"{name} must be a matrix, with two axes, got shape {given.shape}")

    m, n = given.shape
    if sparse.issparse(given):
        check_size(m, n, given.nnz, name=name)
        listed = given.tocoo(copy=True)
        places = (listed.row, listed.col)
        values = listed.data
    else:
        check_size(m, n, int(np.count_nonzero(given)), name=name)
        rows, columns = np.nonzero(given)
        places = (rows, columns)
        values = np.asarray(given)[places]

    matrix = sparse.csr_array((_checks.symbols(name, values, q), places), (m, n))  # sums repeated places
    matrix.data %= q
    matrix.eliminate_zeros()
    matrix.indices = matrix.indices.astype(np.int32)
    matrix.indptr = matrix.indptr.astype(np.int32)
    matrix.sum_duplicates()  # records that it is canonical, so SciPy never tries to sort it in place
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


def _refuse_extension_field(name: str, given: Any, q: int) -> None:
    """Refuse an array of the package galois over a field such as GF(4), or a list of such rows."""
    if isinstance(given, list | tuple) and given:
        given = given[0]
    kind: Any = type(given)
    if not issubclass(kind, np.ndarray) or getattr(kind, "degree", 1) == 1:
        return
    problem = f"{name} is over GF({kind.order}), and a GF({kind.order}) code is not a Z_{q} code"
    if name == "H":
        problem += (
            ". To take its graph alone, with fresh unit labels: Code(numpy.array(H) != 0, 2).relabel(q, seed)"
        )
    raise Refusal(problem)
