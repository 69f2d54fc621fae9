"""What the three searches share: their `progress`, `cancel` and `workers`."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb._jobs import Jobs
from leenb._progress import Progress
from leenb._threads import check_cancel
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders import Decoded, Decoder
from leenb.decoders.outcomes import joined


class SearchProgress(NamedTuple):
    """What a search tells a function that is given as its `progress`."""

    fraction: float  # roughly how much of the work is done. It never falls, and ends at 1.
    stage: str


ProgressOption = bool | Callable[[SearchProgress], object]


class Supervisor:
    """Reports on a search, calls it off, and shares its decoding among the cores."""

    def __init__(
        self, progress: Progress[SearchProgress], jobs: Jobs[Decoded], cancel: threading.Event | None
    ) -> None:
        self._progress = progress
        self._jobs = jobs
        self.cancel = cancel
        self.workers = int(jobs.width)

    def report(self, fraction: float, stage: str) -> None:
        """Say how far the search has come. Raises `Cancelled` if it has been called off."""
        self._progress.tell(SearchProgress(fraction, stage))
        self._progress.draw(fraction, stage)
        check_cancel(self.cancel)

    def decode(
        self, decoder: Decoder, code: Code, channel: Channel, received: NDArray[Any], smallest_job: int
    ) -> Decoded:
        """Decode frames that are known to be in order, giving no core fewer than `smallest_job`."""
        count = max(1, min(self.workers, len(received) // smallest_job))
        jobs = [(decoder, code, channel, part) for part in np.array_split(received, count)]
        return joined(self._jobs.all_results(jobs))


@contextlib.contextmanager
def supervised(
    progress: ProgressOption, cancel: threading.Event | None, workers: int | None
) -> Iterator[Supervisor]:
    """A supervisor for the length of one search."""
    with (
        Progress(progress, "a SearchProgress") as reporter,
        Jobs(_decode, None, workers=workers, cancel=cancel) as jobs,
    ):
        yield Supervisor(reporter, jobs, cancel)
        reporter.tell(SearchProgress(1.0, "done"))


def _decode(
    _: None, decoder: Decoder, code: Code, channel: Channel, received: Any, cancel: threading.Event | None
) -> Decoded:
    return decoder.decode_frames(code, channel, received, cancel)
