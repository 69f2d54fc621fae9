"""The way out of a refusal. Each other reading of the file is tried, and only those that work are named."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from leenb.files import formats
from leenb.files.formats import Loaded
from leenb.files.listing import Listing
from leenb.files.quasi_cyclic import WITH_THE_SIZE
from leenb.files.request import FIRST_POSITION, Request
from leenb.files.tables import BareTable
from leenb.files.text import NumberRows
from leenb.refusals import Advice, Options, Refusal

_WHERE_IT_STANDS = {
    "matrix": "If all of it is {}",
    "headings": "If it is {} under a row of headings",
    "row numbers": "If it is {} beside a column of row numbers",
    "headings and row numbers": "If it is {} with headings and row numbers",
}


def readings(loaded: Loaded, request: Request) -> list[Advice]:
    """Every other reading that fits the file, with the options that ask for it."""
    if isinstance(loaded, Listing):
        return []
    found = []
    for condition, options in _candidates(loaded, request):
        reading = _tried(loaded, request, condition, options)
        if reading is not None:
            found.append(reading)
    return found


def _candidates(loaded: NumberRows | BareTable, request: Request) -> Iterator[tuple[str, Options]]:
    """The readings that are worth a try, the likelier ones first."""
    yield "If it gives the columns of H as rows", {"transpose": True}
    if isinstance(loaded, NumberRows) and loaded.in_digits:
        return
    if request.lift:
        for layout, condition in _WHERE_IT_STANDS.items():
            yield condition.format("a table of shifts"), {"layout": layout}
        return
    numbers = loaded.values if isinstance(loaded, NumberRows) else loaded.matrix
    has_empty_blocks = numbers.size > 0 and numbers.min() == -1
    if has_empty_blocks:
        yield from _as_shifts(loaded, request, "a table of shifts", ...)
        yield from _as_shifts(loaded, request, "a table of exponents, and you want its graph", 1)
    for layout, start in FIRST_POSITION.items():
        yield f"If each line lists one row's columns, counted from {start}", {"layout": layout}
    for layout, condition in _WHERE_IT_STANDS.items():
        yield condition.format("H"), {"layout": layout}
    if not has_empty_blocks and numbers.max(initial=0) > 1:
        yield from _as_shifts(loaded, request, "a table of shifts", ...)


def _as_shifts(loaded: Loaded, request: Request, what: str, lift: object) -> Iterator[tuple[str, Options]]:
    """A lift alone if that is enough, and else with each layout."""
    alone = {"layout": None, "lift": lift}
    if _tried(loaded, request, "", alone):
        yield f"If it is {what}", alone
        return
    for layout, condition in _WHERE_IT_STANDS.items():
        yield condition.format(what), {"layout": layout, "lift": lift}


def _tried(loaded: Loaded, request: Request, condition: str, options: Options) -> Advice | None:
    """The advice to read the file with these options, or None if that fails.

    `lift=...` stands for a size that only the user knows. The trial then takes the size 1.
    """
    changes = {name: value for name, value in options.items() if value != getattr(request, name)}
    if not changes:
        return None
    size_is_unknown = changes.get("lift") is ...
    stand_in: dict[str, Any] = {"lift": 1} if size_is_unknown else {}
    trial = dataclasses.replace(request, **(changes | stand_in))
    try:
        listing = formats.interpret(loaded, trial)
    except Refusal:
        return None
    m, n = listing.shape[::-1] if trial.transpose or listing.transposed else listing.shape
    outcome = WITH_THE_SIZE if size_is_unknown else f"for the {m} x {n} matrix"
    try:
        listing.code(trial)
    except Refusal as refusal:
        if not refusal.advice:
            return None
        # Only the ring is still in question. If it has several answers, the next refusal gives them.
        if len(refusal.advice) == 1:
            (ring,) = refusal.advice
            changes |= ring.options
            outcome = f"{ring.outcome} {outcome}".lstrip()
    return Advice(condition, changes, outcome)
