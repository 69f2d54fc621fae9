"""Cutting an experiment's frames into batches for the workers, and counting what comes back.

Batch sizes follow the measured speed and error rate, and so vary from run to run. The counts do not: batches are
taken in order, and frames past the last error wanted are dropped.
"""

import math
from collections.abc import Iterator

from leenb._jobs import Jobs
from leenb.simulation.experiment import Batch, Experiment
from leenb.simulation.request import Limits
from leenb.simulation.tally import Tally

_LARGEST_BATCH = 2**17  # frames
_LOCAL_SECONDS = 0.004, 0.1  # the least and the most work in a batch, on threads
_REMOTE_SECONDS = 0.05, 0.3  # and where each batch has to be sent


class Counter:
    """Extends a tally up to the limits on frames and errors.

    Attributes:
        tally: the counts so far.
    """

    def __init__(self, experiment: Experiment, tally: Tally, limits: Limits) -> None:
        self.tally = tally
        self._limits = limits
        self._smallest_batch = experiment.smallest_batch
        self._frames_per_second = 0.0  # of one worker; 0 until a batch has come back

    @property
    def limit_reached(self) -> str | None:
        """Which limit has been reached, "errors" or "frames", if either has."""
        if self.tally.errors >= self._limits.errors:
            return "errors"
        return "frames" if self.tally.frames >= self._limits.frames else None

    @property
    def likely_frames(self) -> float:
        """About how many frames will have been run in the end."""
        frames_per_error = (self.tally.frames + 1) / max(self.tally.errors, 1)
        return min(self._limits.frames, self._limits.errors * frames_per_error)

    def batches(self, jobs: Jobs[Batch]) -> Iterator[tuple[int, int] | None]:
        """The first and the stop frame of each batch; None while enough are out."""
        first = self.tally.frames
        handed_out = 0
        while first < self._limits.frames:
            some_are_out = first > self.tally.frames
            sizes_are_guesses = not self._frames_per_second and handed_out >= jobs.width
            if some_are_out and (first >= self.likely_frames or sizes_are_guesses):
                yield None
                continue
            stop = int(min(first + self._batch_size(first, jobs), self._limits.frames))
            yield first, stop
            first = stop
            handed_out += 1

    def add(self, batch: Batch) -> None:
        """Count the next batch. If a fault cut it short before the last error wanted, raise that."""
        frames = batch.stop - self.tally.frames
        self._frames_per_second = frames / max(batch.seconds, 1e-6)
        self.tally = self.tally.extended(batch, self._limits.errors)
        if batch.fault and self.limit_reached != "errors":
            raise batch.fault

    def _batch_size(self, first: int, jobs: Jobs[Batch]) -> int:
        """A worker's share of the frames that are left, within bounds, as a multiple of the smallest batch."""
        shortest, longest = _LOCAL_SECONDS if jobs.is_local else _REMOTE_SECONDS
        share = (self.likely_frames - first) / jobs.width
        share = max(share, shortest * self._frames_per_second)
        share = min(share, longest * self._frames_per_second, _LARGEST_BATCH)
        return self._smallest_batch * max(1, math.ceil(share / self._smallest_batch))
