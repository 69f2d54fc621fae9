"""The counts over the first frames of an experiment, kept so that any shorter run can be read off them."""

from dataclasses import dataclass, field

import numpy as np

from leenb._checks import Ints
from leenb.simulation.experiment import Batch

LISTED = 1000  # every error up to this one has a mark
ERRORS, FRAMES, WRONG_SYMBOLS, UNDETECTED, LIKELIER = range(5)  # the columns of the marks


@dataclass(frozen=True, eq=False)
class Tally:
    """The outcome of frames 0 to `frames` − 1.

    A row of `marks` describes one block error: the errors so far, the frames so far, the wrong symbols so far,
    the undetected errors so far, and those of them with a likelier codeword (negative if they were not counted
    from the start), all including that one. The first row is all 0. Marked are the last
    error and those whose number has at most three significant digits (1, 2, ..., 1000, 1010, 1020, ...). So a
    billion errors take 6,400 rows, and any shorter run is at most 1% past a mark.
    """

    frames: int = 0
    marks: Ints = field(default_factory=lambda: np.zeros((1, 5), np.int64))

    def __bool__(self) -> bool:
        return self.frames > 0

    @property
    def errors(self) -> int:
        return int(self.marks[-1, ERRORS])

    @property
    def listed_failures(self) -> Ints:
        """A row for each of the first `LISTED` errors: its frame, its wrong symbols, and 1 if it is undetected."""
        marks = self.marks[: LISTED + 1]
        steps = np.diff(marks, axis=0)
        return np.column_stack([marks[1:, FRAMES] - 1, steps[:, WRONG_SYMBOLS], steps[:, UNDETECTED]])

    @property
    def listed_frames(self) -> int:
        """Among the first so many frames, every failure is listed."""
        return self.frames if self.errors <= LISTED else int(self.marks[LISTED, FRAMES])

    def extended(self, batch: Batch, max_errors: float) -> "Tally":
        """With the frames that follow, up to and including that of error number `max_errors`."""
        wanted = int(min(max_errors - self.errors, len(batch.failures)))
        failures = batch.failures[:wanted]
        if not wanted:
            return Tally(batch.stop, self.marks)
        steps = np.ones((wanted, 5), np.int64)
        steps[:, WRONG_SYMBOLS:] = failures[:, 1:]
        added = self.marks[-1] + steps.cumsum(axis=0)
        added[:, FRAMES] = failures[:, 0] + 1
        marks = _thinned(np.concatenate([self.marks, added]))
        is_complete = marks[-1, ERRORS] == max_errors
        return Tally(int(marks[-1, FRAMES]) if is_complete else batch.stop, marks)

    def within(self, max_frames: float, max_errors: float) -> "Tally":
        """As much as is known of the run with these limits."""
        inside = (self.marks[:, ERRORS] <= max_errors) & (self.marks[:, FRAMES] <= max_frames)
        count = np.count_nonzero(inside)
        errors = self.marks[count - 1, ERRORS]
        frames = self.marks[count - 1, FRAMES]
        next_error_is_marked = count == len(self.marks) or self.marks[count, ERRORS] == errors + 1
        if errors < max_errors and next_error_is_marked:  # so the frames after the mark are known to succeed
            frames = min(self.frames, max_frames)
        return Tally(int(frames), self.marks[:count])


def _thinned(marks: Ints) -> Ints:
    """The last mark, and those whose number of errors has at most three significant digits."""
    errors = marks[:, ERRORS]
    digits_past_three = np.searchsorted(10 ** np.arange(3, 19), errors, side="right")
    keep = errors % 10**digits_past_three == 0
    keep[-1] = True
    return marks[keep]
