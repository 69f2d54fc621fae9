"""What the comments and titles of a text say about its matrix: the ring, and the shape."""

import re
from typing import Literal, NamedTuple

from leenb._checks import MAX_Q
from leenb.codes.code import Code
from leenb.codes.nullspace import prime_powers

Notes = list[tuple[int, str]]  # the line and the text of each
Kind = Literal["ring", "field", "size", "alist"]

_LONGEST_NOTE = 1000  # characters, beyond which nothing is looked for
_MOST_NOTES = 100
_POWER = r"[\s({_]{0,3}([0-9]{1,9})(?:\s?(?:\^|\*\*)[\s{]?([0-9]{1,2}))?(?![0-9]|\.[0-9])"
_PHRASES: dict[Kind, str] = {
    "ring": r"Z}?_|ℤ_?|Z ?/|Zmod|Integers ?\(|IntegerModRing|"
    r"(?i:integers mod(?:ulo)?|modulus ?[=:]|ring: ?Z)",
    "field": r"(?i:GF)|F}?_|𝔽|(?i:(?:finite|galois) ?field(?: in \w{1,9})?(?: of (?:size|order))?)",
    "size": r"[qQ] ?[=:,;\t]",
}
_BEFORE_SUPERSCRIPT = re.compile("(?<=[0-9])(?=[⁰¹²³⁴⁵⁶⁷⁸⁹])")
_PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)
_SHAPE = re.compile(r"\b([0-9]{1,15}) ?[x×] ?([0-9]{1,15}) (?:parity.check |dense )?matrix")


class Claim(NamedTuple):
    """A statement of q: as Z_q, as GF(q), as a bare size, or in the first line of an alist."""

    q: int
    kind: Kind
    line: int


def caption(code: Code) -> str:
    """The comment with which a text file states its shape and its ring."""
    return f"{code.m} x {code.n} parity-check matrix over Z_{code.q}"


def joined(notes: Notes) -> str:
    """The first notes as one text."""
    return " ".join(note[:_LONGEST_NOTE] for _, note in notes[:_MOST_NOTES])


def claims(notes: Notes) -> list[Claim]:
    """Every statement of q in comments and titles.

    >>> claims([(1, "% Field: GF(2^3)"), (2, "# over Z_8, lifted by Z = 24")])
    [Claim(q=8, kind='field', line=1), Claim(q=8, kind='ring', line=2)]
    """
    found = []
    for line, note in notes:
        note = _BEFORE_SUPERSCRIPT.sub("^", note[:_LONGEST_NOTE]).translate(_PLAIN_DIGITS)
        for kind, phrase in _PHRASES.items():
            for base, exponent in re.findall(rf"(?<![A-Za-z0-9])(?:{phrase}){_POWER}", note):
                q = int(base) ** int(exponent or 1)
                found.append(Claim(q, kind, line))
    return found


def stated_shape(notes: Notes) -> tuple[int, int] | None:
    """The rows and columns in a comment such as "3 x 6 matrix"."""
    for _, note in notes:
        match = _SHAPE.search(note[:_LONGEST_NOTE])
        if match:
            return int(match[1]), int(match[2])
    return None


def has_other_field(q: int) -> bool:
    """Whether there is a field of q elements that is not Z_q."""
    if q > MAX_Q:
        return False
    return any(prime < power == q for prime, power in prime_powers(q))


def names_other_field(stated: list[Claim]) -> bool:
    """Whether one of the claims is of a field such as GF(8), which is no Z_q."""
    return any(claim.kind == "field" and has_other_field(claim.q) for claim in stated)
