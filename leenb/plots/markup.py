"""The text of a figure, which plotly reads as a small part of HTML: a few tags, and entities such as &lt;."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

# plotly shows any other tag as it stands.
_TAG = re.compile(r"<(/?)(a|b|br|em|i|s|span|strong|sub|sup|u)(?:\s[^<>]*)?/?>", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:#\d+|#x[\da-fA-F]+|amp|deg|gt|lt|mu|nbsp|plusmn|times);")
_WORD = re.compile(r"(?:<[^<>]*>|[^ ])+")

# Widths in ems, a little above those of Helvetica and Computer Modern.
_NARROW = dict.fromkeys(" .,:;!|'fijlt()[]", 0.33)
_WIDE = dict.fromkeys("mwMW%@—", 0.95) | dict.fromkeys("=+−±×<>≤≥&#", 0.8)
_WIDTHS = _NARROW | _WIDE
_CAPITAL_WIDTH = 0.76
_LETTER_WIDTH = 0.55
_FIRST_SQUARE_LETTER = "\u2e80"  # Chinese, Japanese and Korean start here


class Run(NamedTuple):
    """A stretch of text, and the tags that are open around it."""

    text: str
    tags: tuple[str, ...]


def escape(text: str) -> str:
    """The markup that shows this text as it is.

    Beside tags, plotly takes whatever lies between two $ for TeX, and %{...} for a template.

    >>> escape("<b> costs $5")
    '&lt;b&gt; costs &#36;5'
    """
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def lines(label: str) -> list[list[Run]]:
    """The runs of each line of a label.

    >>> lines("Z<sub>7</sub><br>a &lt; b")
    [[Run(text='Z', tags=()), Run(text='7', tags=('sub',))], [Run(text='a < b', tags=())]]
    """
    found: list[list[Run]] = [[]]
    open_tags: list[str] = []
    for text, slash, tag in _pieces(label):
        if text:
            found[-1].append(Run(text, tuple(open_tags)))
        if tag == "br":
            found.append([])
        elif slash:
            del open_tags[-1:]
        elif tag:
            open_tags.append(tag)
    return found


def plain(label: str) -> str:
    """The label as one line of plain text. A line that starts as a superscript is a subtitle.

    >>> plain("10<sup>3</sup> words over Z<sub>7</sub><br><sup>23 runs</sup>")
    '10^3 words over Z_7: 23 runs'
    """
    signs = {"br": " ", "sub": "_", "sup": "^"}
    parts = []
    for text, slash, tag in _pieces(label.replace("<br><sup>", ": ")):
        parts.append(text)
        if not slash:
            parts.append(signs.get(tag, ""))
    return "".join(parts)


def width(label: str) -> float:
    """About how many ems the longest line of a label takes. It errs on the wide side."""
    return max(text_width("".join(run.text for run in line)) for line in lines(label))


def text_width(text: str) -> float:
    """The same for plain text."""
    return sum(map(_character_width, text))


def wrap(label: str, room: float) -> str:
    """The label with further line breaks, so that no line takes more than `room` ems.

    >>> wrap("the mean Lee weight over Z<sub>7</sub>", room=8)
    'the mean Lee<br>weight over Z<sub>7</sub>'
    """
    wrapped = ""
    for word in _WORD.findall(label):
        for part in _broken(word, room):
            longer = f"{wrapped} {part}" if wrapped else part
            if wrapped and width(longer) > room:
                longer = f"{wrapped}<br>{part}"
            wrapped = longer
    return wrapped


def _broken(word: str, room: float) -> list[str]:
    """A word in parts that fit, cut between its characters and never inside a tag or an entity."""
    parts = [""]
    for atom in re.findall(f"<[^<>]*>|{_ENTITY.pattern}|.", word, re.DOTALL):
        if parts[-1] and width(parts[-1] + atom) > room:
            parts.append("")
        parts[-1] += atom
    return parts


def _pieces(label: str) -> Iterator[tuple[str, str, str]]:
    """Each stretch of text, with the slash and the name of the tag that ends it."""
    parts = [*_TAG.split(label), "", ""]
    for text, slash, tag in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        yield _ENTITY.sub(lambda entity: html.unescape(entity[0]), text), slash, tag.lower()


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if character >= _FIRST_SQUARE_LETTER:
        return 1
    return _CAPITAL_WIDTH if character.isupper() else _LETTER_WIDTH
