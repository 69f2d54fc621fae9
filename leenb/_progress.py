"""What the `progress` argument of every long call does: draw a bar, call a function, or nothing."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

State = TypeVar("State")

BAR_DELAY = 0.5  # seconds before a bar appears
_REDRAW_EVERY = 0.1  # seconds


class Progress(Generic[State]):
    """Reports to the caller: True asks for a bar, False for silence, and a function for each state.

    The bar is plain text even in a notebook, since a widget would be a dead view in the saved file. It is
    wiped when the `with` block is left.

    >>> with Progress(print) as progress:
    ...     progress.tell("half way")
    ...     progress.draw(0.5, "this shows only on a bar")
    half way
    """

    def __init__(self, progress: bool | Callable[[State], object], state_name: str = "the state so far"):
        if not isinstance(progress, bool) and not callable(progress):
            raise TypeError(f"progress must be True, False or a function of {state_name}, got {progress!r}")
        self._listener = progress if callable(progress) else None
        self._next_draw = time.monotonic() + BAR_DELAY if progress is True else math.inf
        self._bar: Any = None
        self._shown: tuple[float, str] | None = None

    @property
    def has_listener(self) -> bool:
        """Whether it is worth working out a state to `tell`."""
        return self._listener is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def tell(self, state: State) -> None:
        """Pass the state to the caller's function, if there is one."""
        if self._listener is not None:
            self._listener(state)

    def draw(self, fraction_done: float, text: str) -> None:
        """Show this on the bar, if one was asked for. Calls that come too soon are dropped."""
        if time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_EVERY
        if self._bar is None:
            self._bar = _new_bar()
        fraction_done = min(max(fraction_done, 0), 1)
        if self._shown != (fraction_done, text):
            self._shown = fraction_done, text
            self._bar.n = fraction_done
            self._bar.set_description_str(text)


def _new_bar() -> Any:
    from tqdm import tqdm

    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr  # a notebook shows stderr in red
    return tqdm(total=1, file=stream, leave=False, bar_format="{percentage:3.0f}%|{bar:10}| {desc}")
