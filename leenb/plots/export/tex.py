"""Text as LaTeX that prints it, under pdflatex with amsmath and amssymb and whatever the font encoding.

Nothing in the text can act as a command. Greek, signs, and raised or lowered digits become mathematics.
"""

import re
import unicodedata

from leenb.plots import markup
from leenb.refusals import Refusal

_TEXT = {sign: f"\\{sign}" for sign in "#%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\`{}",
    '"': r"\texttt{\char34}",
    "–": "--{}",
    "—": "---{}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    "…": r"\dots{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
    "œ": r"\oe{}",
    "ı": r"\i{}",
}
# A dollar is taken from the mathematical font, as the one in text needs fonts that a small TeX lacks.
_MATH = {"$": r"\$", "<": "<", ">": ">", "|": "|", "−": "-", "°": r"{}^\circ", "′": "'", "½": r"\frac12"}
_SIGNS = (
    "× times  · cdot  ± pm  ÷ div  ≤ le  ≥ ge  ≠ ne  ≈ approx  ≡ equiv  ∼ sim  ∞ infty  → to  ← leftarrow  "
    "↑ uparrow  ↓ downarrow  ∈ in  √ surd  ⌊ lfloor  ⌋ rfloor  ⌈ lceil  ⌉ rceil  ⊕ oplus  † dagger  § S  "
    "• bullet  ✓ checkmark  ℓ ell  ℤ mathbb{Z}  𝔽 mathbb{F}  ℝ mathbb{R}  "
    "α alpha  β beta  γ gamma  δ delta  ε varepsilon  ϵ epsilon  ζ zeta  η eta  θ theta  ι iota  κ kappa  "
    "λ lambda  μ mu  µ mu  ν nu  ξ xi  π pi  ρ rho  σ sigma  τ tau  υ upsilon  φ varphi  ϕ phi  χ chi  ψ psi  "
    "ω omega  Γ Gamma  Δ Delta  Θ Theta  Λ Lambda  Ξ Xi  Π Pi  Σ Sigma  Φ Phi  Ψ Psi  Ω Omega"
)
_MATH |= {sign: f"\\{command}" for sign, command in map(str.split, _SIGNS.split("  "))}
# The combining grave, acute, circumflex, tilde, macron, breve, dot, diaeresis, ring, double acute, caron, cedilla.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋"
_STYLES = {"b": "textbf", "strong": "textbf", "i": "textit", "em": "textit", "u": "underline"}
_TOKEN = re.compile(
    rf"""(?P<ring>\bZ(?:_(?:[0-9]+|q)\b|[₀-₉]+))
    | (?P<power>(?<![\w.])[0-9]+(?:\.[0-9]+)?e[-+][0-9]{{1,3}}\b)
    | (?P<minus>(?<![^\s(\[])-(?=\.?\d))
    | (?P<hyphen>-(?=-))
    | (?P<raised>[{_RAISED}]+)
    | (?P<lowered>[{_LOWERED}]+)
    | (?P<character>.)""",
    re.VERBOSE | re.DOTALL,
)


def text(plain: str) -> str:
    r"""LaTeX for plain text.

    >>> print(text("50% of a_b & δ over Z₇, -1.5e-05"))
    50\% of a\_b \& $\delta$ over $\mathbb{Z}_{7}$, $-$$1.5\cdot10^{-5}$
    """
    return "".join(map(_token, _TOKEN.finditer(unicodedata.normalize("NFC", plain))))


def label(source: str) -> str:
    r"""LaTeX for a label in plotly's markup. Its lines are parted by \\, as a TikZ node takes them.

    >>> print(label("<b>Z<sub>7</sub></b><br>10<sup>3</sup> words"))
    \textbf{$\mathbb{Z}_{7}$}\\{}10$^{\text{3}}$ words
    """
    with_rings = re.sub(r"\bZ<sub>(\d+|q)</sub>", r"Z_\1", source)
    return r"\\{}".join("".join(map(_run, line)) for line in markup.lines(with_rings))


def comment(plain: str) -> str:
    """One line of comment, which nothing in the text can end early."""
    printable = "".join(character if character.isprintable() else " " for character in plain)
    return f"% {printable}".rstrip()


def _run(run: markup.Run) -> str:
    source = text(run.text)
    for tag in reversed(run.tags):
        if tag in _STYLES:
            source = rf"\{_STYLES[tag]}{{{source}}}"
        elif tag in ("sub", "sup"):
            source = _script("_" if tag == "sub" else "^", rf"\text{{{source}}}")
    return source


def _token(token: re.Match[str]) -> str:
    found = token[0]
    on_the_line = unicodedata.normalize("NFKC", found).replace("−", "-")
    match token.lastgroup:
        case "ring":
            return rf"$\mathbb{{Z}}_{{{on_the_line[1:].lstrip('_')}}}$"
        case "power":
            mantissa, exponent = on_the_line.split("e")
            return rf"${mantissa}\cdot10^{{{int(exponent)}}}$"
        case "minus":
            return "$-$"
        case "hyphen":  # two would make a dash
            return "-{}"
        case "raised":
            return _script("^", on_the_line)
        case "lowered":
            return _script("_", on_the_line)
    return _character(found)


def _script(sign: str, content: str) -> str:
    return f"${sign}{{{content}}}$"


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"${_MATH[character]}$"
    if not character.isprintable():  # line ends, tabs and spaces of other widths
        return " "
    if character.isascii():
        return character
    parts = unicodedata.normalize("NFD", character)
    letter = parts[0]
    accent = parts[1:]
    if letter.isascii() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    raise Refusal(
        f"pdflatex cannot print the character {character!r} (U+{ord(character):04X}). "
        "Spell it another way, or save a figure as PDF and a table as CSV"
    )
