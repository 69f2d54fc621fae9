"""The entries that a file lists, what it says about their ring, and the step from those to a code."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from leenb import _checks
from leenb._checks import Ints
from leenb.codes.code import Code, check_size
from leenb.codes.nullspace import prime_powers
from leenb.files.text import problem

MAX_BYTES = 2**28
GRAPH_ALONE = (
    "To take its graph alone, with fresh unit labels: read_code(path, graph_only=True).relabel(q, seed)"
)
INSIST = "If all of it is H, pass layout='matrix'"

Notes = list[tuple[int, str]]
Kind = Literal["ring", "field", "size", "alist"]

_POWER = r"[\s({_]{0,3}([0-9]{1,9})(?:\s?(?:\^|\*\*)[\s{]?([0-9]{1,2}))?(?![0-9]|\.[0-9])"
_PHRASES: dict[Kind, str] = {
    "ring": r"Z}?_|ℤ_?|Z ?/|Zmod|Integers ?\(|IntegerModRing|"
    r"(?i:integers mod(?:ulo)?|modulus ?[=:]|ring: ?Z)",
    "field": r"(?i:GF)|F}?_|𝔽|(?i:(?:finite|galois) ?field(?: in \w{1,9})?(?: of (?:size|order))?)",
    "size": r"[qQ] ?[=:,;\t]",
}
_SCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)


class Claim(NamedTuple):
    """A statement of q: as Z_q, as GF(q), as a bare size, or in the first line of an alist."""

    q: int
    kind: Kind
    line: int


class Request(NamedTuple):
    """The file's name in lower case, and the arguments of `read_code` that say how to read it."""

    name: str
    q: int | None
    lift: int | None
    transpose: bool
    layout: str | None
    variable: str | None

    def choose(self, shapes: dict[str, tuple[int, ...]]) -> str:
        """The name of the array to read, among those of a file. Numbers and vectors give way to a matrix."""
        flat = [name for name, shape in shapes.items() if len(shape) == 2]
        found = [name for name in flat if min(shapes[name]) > 1] or [x for x in flat if max(shapes[x]) > 1]
        if self.variable in flat or (self.variable is None and len(found) == 1):
            return self.variable or found[0]
        if not found:
            raise ValueError("it holds no matrix of real numbers, outside cells and structs")
        names = ", ".join(f"{name!r} ({shapes[name][0]} x {shapes[name][1]})" for name in found[:20])
        raise ValueError(f"it holds {names}; choose one, as in variable={found[0]!r}")


def whole(array: NDArray[Any]) -> Ints:
    """The numbers of a binary file as integers."""
    bad = ~(np.abs(array.astype(float)) <= 2**53)
    if array.dtype.kind == "f":
        bad |= array != np.floor(array)
    if bad.any():
        raise ValueError(f"its arrays must hold whole numbers up to 2^53, got {array[bad].flat[0]}")
    return array.astype(np.int64)


def caption(code: Code) -> str:
    """The comment with which a text file states its shape and its ring."""
    return f"{code.m} x {code.n} parity-check matrix over Z_{code.q}"


def claims(notes: Notes) -> list[Claim]:
    """Every statement of q in comments and titles.

    >>> claims([(1, "% Field: GF(2^3)"), (2, "# over Z_8, lifted by Z = 24")])
    [Claim(q=8, kind='field', line=1), Claim(q=8, kind='ring', line=2)]
    """
    found = []
    for line, note in notes:
        note = re.sub("(?<=[0-9])(?=[⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", note[:1000]).translate(_SCRIPTS)
        for kind, phrase in _PHRASES.items():
            for base, exponent in re.findall(rf"(?<![A-Za-z0-9])(?:{phrase}){_POWER}", note):
                found.append(Claim(int(base) ** int(exponent or 1), kind, line))
    return found


def stated_shape(notes: Notes) -> tuple[int, int] | None:
    """The rows and columns in a comment such as "3 x 6 matrix"."""
    for _, note in notes:
        if match := re.search(
            r"\b([0-9]{1,15}) ?[x×] ?([0-9]{1,15}) (?:parity.check |dense )?matrix", note[:1000]
        ):
            return int(match[1]), int(match[2])
    return None


def has_other_field(q: int) -> bool:
    """Whether there is a field of q elements that is not Z_q."""
    if q > _checks.MAX_Q:
        return False
    return any(prime < power == q for prime, power in prime_powers(q))


@dataclass
class Listing:
    """Entry i is `values[i]`, at `rows[i]` and `columns[i]` counted from 0, and was read on `lines[i]`.

    `exponents`, if set, is the reason to think that the values are logarithms, so that 0 is an edge too.
    An `unlabelled` file gives only places, and is binary unless told otherwise. `transposed` says that the file
    itself declares H to be the transpose. `remarks` become warnings.
    """

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    values: Ints
    lines: Ints
    claims: list[Claim]
    exponents: str = ""
    unlabelled: bool = False
    transposed: bool = False
    remarks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_size(*self.shape, len(self.values))
        places = self.rows * self.shape[1] + self.columns
        order = np.argsort(places, kind="stable")
        for i in np.flatnonzero(np.diff(places[order]) == 0)[:1]:
            first, again = order[i], order[i + 1]
            also = f", here and on line {self.lines[first]}" if self.lines[first] != self.lines[again] else ""
            raise problem(self.lines[again], f"{self._place(again)} is listed twice{also}")

    def code(self, q: int | None, assume_ring: bool, name: str) -> Code:
        """The code over Z_q, unless there is any doubt that this is what the file means."""
        q = self._modulus(q) or (2 if self.unlabelled else None)
        if q is None:
            raise ValueError(
                "it does not state q; pass it, as in read_code(path, q=7), or q=2 for a binary code"
            )
        kinds = {claim.kind for claim in self.claims if claim.q == q}
        if has_other_field(q):
            differ = f"a GF({q}) code is not a Z_{q} code"
            if "field" in kinds or self.exponents:
                raise ValueError(f"{self.exponents or f'it is over GF({q})'}, and {differ}. {GRAPH_ALONE}")
            named = any(claim[:2] == (q, "field") for claim in claims([(0, name)]))
            if (named or "alist" in kinds) and "ring" not in kinds and not assume_ring:
                raise ValueError(
                    f"{'its name says' if named else f'an alist with q={q} is usually over'} GF({q}), and "
                    f"{differ}. If its entries are integers modulo {q}, pass assume_ring=True. {GRAPH_ALONE}"
                )
        if self.exponents:
            raise ValueError(f"{self.exponents}, not elements of Z_{q}. {GRAPH_ALONE}")
        self._check_range(q)
        return Code(sparse.coo_array((self.values, (self.rows, self.columns)), self.shape), q)

    def graph(self, q: int | None) -> Code:
        """The binary code with a 1 for each edge."""
        if q is not None or len({claim.q for claim in self.claims}) == 1:
            q = self._modulus(q)
        if q is not None:
            self._check_range(q)
        if self.exponents or any(kind == "field" and has_other_field(size) for size, kind, _ in self.claims):
            for i in np.flatnonzero(self.values < 0)[:1]:
                raise problem(self.lines[i], f"{self.values[i]} may stand for zero, or for an edge")
        edges = (self.values != 0) | bool(self.exponents)
        return Code(sparse.coo_array((edges, (self.rows, self.columns)), self.shape), 2)

    def _modulus(self, q: int | None) -> int | None:
        if not self.claims:
            return q
        first = self.claims[0]
        if q is None:
            for other in self.claims:
                if other.q != first.q:
                    raise problem(other.line, f"q={other.q} contradicts q={first.q} on line {first.line}")
            if not 2 <= first.q <= _checks.MAX_Q:
                raise problem(first.line, f"q must be from 2 to {_checks.MAX_Q}, got {first.q}")
            return first.q
        # The caller may choose among comments that differ, but cannot overrule the first line of an alist.
        if all(claim.q != q for claim in (self.claims[:1] if first.kind == "alist" else self.claims)):
            raise problem(first.line, f"the file has q={first.q}, which contradicts q={q}. {GRAPH_ALONE}")
        return q

    def _check_range(self, q: int) -> None:
        for i in np.flatnonzero((self.values >= q) | (self.values <= -q))[:1]:
            raise problem(
                self.lines[i],
                f"{self._place(i)} holds {self.values[i]}, but q={q} allows {1 - q} to {q - 1}",
            )

    def _place(self, i: int) -> str:
        return f"row {self.rows[i] + 1}, column {self.columns[i] + 1}"
