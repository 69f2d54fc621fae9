"""The entries that a file lists, and the step from those to a code over the ring that the file means."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from leenb._checks import MAX_Q, Ints
from leenb.codes.code import Code, check_size
from leenb.files import notes
from leenb.files.cells import refusal_at
from leenb.files.notes import Claim
from leenb.files.request import Request
from leenb.refusals import Advice, Refusal

MOST_CHOICES = 20  # that one refusal lists


class Remark(NamedTuple):
    """A choice that was made for the caller, who gets it as a warning."""

    text: str
    advice: tuple[Advice, ...] = ()


def first(flags: NDArray[np.bool_]) -> int:
    """The place of the first flag that is set."""
    return int(np.argmax(flags))


@dataclass
class Listing:
    """Entry i is `values[i]`, at `rows[i]` and `columns[i]` counted from 0, and was read on `lines[i]`.

    Attributes:
        claims: what the file says of q.
        exponents: if set, the reason to think that the values are logarithms, so that 0 is an edge too.
        unlabelled: the file gives only places, and is binary unless told otherwise.
        transposed: the file itself declares H to be the transpose.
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
    remarks: list[Remark] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_size(*self.shape, len(self.values))
        self._check_repeats()

    @property
    def places(self) -> Ints:
        """Where each entry stands, counted row by row through all of H."""
        return self.rows * self.shape[1] + self.columns

    def code(self, request: Request) -> Code:
        """The code that the caller asks for, unless there is any doubt that this is what the file means."""
        code = self._graph(request.q) if request.graph_only else self._labelled_code(request)
        if request.transpose or self.transposed:
            return Code(code.H.T, code.q)
        return code

    def _labelled_code(self, request: Request) -> Code:
        q = self._modulus(request.q)
        if q is None and not self.unlabelled:
            least = int(np.abs(self.values).max(initial=0)) + 1
            hint = f"(at least {least})" if least > 2 else "(2 for a binary code)"
            raise Refusal("it does not state q", Advice("To give it", {"q": ...}, hint))
        q = q or 2
        if notes.has_other_field(q):
            self._check_not_over_field(q, request)
        if self.exponents:
            raise Refusal(f"{self.exponents}, not elements of Z_{q}", *self._graph_advice())
        self._check_range(q)
        return self._with_entries(self.values, q)

    def _graph(self, q: int | None) -> Code:
        """The binary code with a 1 for each edge."""
        if q is not None or len({claim.q for claim in self.claims}) == 1:
            q = self._modulus(q)
        if q is not None:
            self._check_range(q)
        negative = self.values < 0
        if negative.any() and (self.exponents or notes.names_other_field(self.claims)):
            i = first(negative)
            raise refusal_at(self.lines[i], f"{self.values[i]} may stand for zero, or for an edge")
        edges = (self.values != 0) | bool(self.exponents)
        return self._with_entries(edges, 2)

    def _with_entries(self, entries: NDArray[Any], q: int) -> Code:
        return Code(sparse.coo_array((entries, (self.rows, self.columns)), self.shape), q)

    def _graph_advice(self, **more: Any) -> list[Advice]:
        """How to take the graph alone, if that works."""
        try:
            self._graph(None)
        except Refusal:
            return []
        condition = "To take its graph alone, to which Code.relabel gives fresh unit labels"
        return [Advice(condition, {"graph_only": True, **more})]

    def _modulus(self, q: int | None) -> int | None:
        """The q on which the caller and the file agree, or None if neither gives one."""
        if not self.claims:
            return q
        if q is None:
            return self._stated_modulus()
        if q not in self._possible_moduli():
            claim = self.claims[0]
            cause = f"the file has q={claim.q}, which contradicts q={q}"
            own_ring = []
            if self._is_possible_ring(claim):
                own_ring.append(Advice("To take the file's own", {"q": claim.q}))
            raise refusal_at(claim.line, cause, *own_ring, *self._graph_advice(q=None))
        return q

    def _is_possible_ring(self, claim: Claim) -> bool:
        return 2 <= claim.q <= MAX_Q and not self.exponents and not notes.names_other_field([claim])

    def _possible_moduli(self) -> list[int]:
        """The caller may choose among comments that differ, but cannot overrule the first line of an alist."""
        claims = self.claims[:1] if self.claims[0].kind == "alist" else self.claims
        return sorted({claim.q for claim in claims})

    def _stated_modulus(self) -> int:
        claim = self.claims[0]
        for other in self.claims:
            if other.q != claim.q:
                cause = f"q={other.q} contradicts q={claim.q} on line {claim.line}"
                moduli = [q for q in self._possible_moduli() if 2 <= q <= MAX_Q]
                advice = [Advice(f"If {q} is right", {"q": q}) for q in moduli[:MOST_CHOICES]]
                raise refusal_at(other.line, cause, *advice)
        if not 2 <= claim.q <= MAX_Q:
            raise refusal_at(claim.line, f"q must be from 2 to {MAX_Q}, got {claim.q}")
        return claim.q

    def _check_not_over_field(self, q: int, request: Request) -> None:
        """For a q such as 8, refuse a file that is over GF(8), or may be."""
        kinds = {claim.kind for claim in self.claims if claim.q == q}
        they_differ = f"a GF({q}) code is not a Z_{q} code"
        if "field" in kinds or self.exponents:
            reason = self.exponents or f"it is over GF({q})"
            raise Refusal(f"{reason}, and {they_differ}", *self._graph_advice())
        if "ring" in kinds or request.assume_ring:
            return
        in_name = notes.claims([(0, Path(request.name).name)])
        if Claim(q, "field", 0) in in_name:
            reason = f"its name says GF({q})"
        elif "alist" in kinds:
            reason = f"an alist with q={q} is usually over GF({q})"
        else:
            return
        self._check_range(q)  # or no advice would help
        confirm = Advice(f"If its entries are integers modulo {q}", {"assume_ring": True})
        raise Refusal(f"{reason}, and {they_differ}", confirm, *self._graph_advice())

    def _check_range(self, q: int) -> None:
        outside = (self.values >= q) | (self.values <= -q)
        if outside.any():
            i = first(outside)
            cause = f"{self._place(i)} holds {self.values[i]}, but q={q} allows {1 - q} to {q - 1}"
            raise refusal_at(self.lines[i], cause)

    def _check_repeats(self) -> None:
        places = self.places
        order = np.argsort(places, kind="stable")
        repeats = np.diff(places[order]) == 0
        if not repeats.any():
            return
        original = order[first(repeats)]
        repeat = order[first(repeats) + 1]
        cause = f"{self._place(repeat)} is listed twice"
        if self.lines[original] != self.lines[repeat]:
            cause += f", here and on line {self.lines[original]}"
        raise refusal_at(self.lines[repeat], cause)

    def _place(self, i: int) -> str:
        return f"row {self.rows[i] + 1}, column {self.columns[i] + 1}"
