"""Running one experiment: from what the store holds to the first limit, saving and reporting on the way."""

import contextlib
import math
import threading
import time
from concurrent.futures import Executor
from dataclasses import dataclass

from leenb._jobs import Jobs
from leenb._progress import Progress
from leenb._threads import Cancelled
from leenb.simulation import stored
from leenb.simulation.batches import Counter
from leenb.simulation.experiment import Batch, Experiment
from leenb.simulation.request import Limits
from leenb.simulation.results import Point, label, point_of
from leenb.simulation.store import PATIENCE, Store
from leenb.simulation.tally import Tally

_SAVE_EVERY = 1.0  # seconds
_REPORT_EVERY = 0.1
_LAST_PATIENCE = 0.4  # seconds to wait for a locked store after an interrupt


@dataclass(frozen=True)
class Runner:
    """The checked keywords of `simulate`."""

    limits: Limits
    workers: int | None
    executor: Executor | None
    store: Store | None
    progress: Progress[Point]
    cancel: threading.Event | None

    def run(self, experiment: Experiment, prefix: str = "") -> Point:
        """The result. `prefix` says on the bar which point of a sweep this is."""
        try:
            experiment, known = self._stored_counts(experiment)
            point = _Run(self, experiment, known, prefix).finish()
        except Cancelled:  # before the stored counts could be trusted
            point = point_of(experiment, Tally(), "cancelled")
        self.progress.tell(point)
        return point

    def jobs(self, experiment: Experiment) -> Jobs[Batch]:
        """Workers for the batches of this experiment."""
        return Jobs(
            Experiment.run, experiment, workers=self.workers, executor=self.executor, cancel=self.cancel
        )

    def _stored_counts(self, experiment: Experiment) -> tuple[Experiment, Tally]:
        if self.store is None:
            return experiment, Tally()

        def agrees(tally: Tally) -> bool:
            with self.jobs(experiment) as jobs:
                return stored.sample_agrees(tally, experiment.block_size, jobs)

        keyed, known = stored.trusted(experiment, self.store.load, agrees)
        return keyed, known or Tally()


class _Run:
    """One experiment in progress."""

    def __init__(self, runner: Runner, experiment: Experiment, known: Tally, prefix: str) -> None:
        limits = runner.limits
        self._runner = runner
        self._experiment = experiment
        self._prefix = prefix
        self._stored_frames = known.frames
        self._counter = Counter(experiment, known.within(limits.frames, limits.errors), limits)
        self._first_frame = self._counter.tally.frames
        self._began = self._saved = self._reported = time.monotonic()

    def finish(self) -> Point:
        """Count until there is a reason to stop. Whatever happens, the counts are saved if they can be."""
        if self._counter.limit_reached:
            return self._point(self._counter.limit_reached)
        try:
            stop = self._count()
            self._save(stop)
        except BaseException as error:
            with contextlib.suppress(OSError, ValueError):
                self._save("unfinished", _LAST_PATIENCE)
            error.add_note(f"Counts so far: {self._point('unfinished')}")
            raise
        return self._point(stop)

    def _count(self) -> str:
        """Returns the reason for stopping."""
        counter = self._counter
        with self._runner.jobs(self._experiment) as jobs, self._runner.progress:
            for batch in jobs.results(
                counter.batches(jobs), is_late=self._is_late, heartbeat=self._heartbeat
            ):
                counter.add(batch)
                if counter.limit_reached:
                    break
        return counter.limit_reached or str(jobs.stop)

    @property
    def _new_frames(self) -> int:
        return self._counter.tally.frames - self._first_frame

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _is_late(self) -> bool:
        return self._new_frames > 0 and self._seconds > self._runner.limits.seconds

    def _heartbeat(self) -> None:
        if time.monotonic() - self._saved >= _SAVE_EVERY:
            with contextlib.suppress(TimeoutError):  # locked: the next save makes up for it
                self._save("unfinished", patience=0)
            self._saved = time.monotonic()
        if self._new_frames and time.monotonic() - self._reported >= _REPORT_EVERY:
            self._report()
            self._reported = time.monotonic()

    def _report(self) -> None:
        point = self._point("unfinished")
        self._runner.progress.tell(point)
        seconds = self._seconds
        frames_left = self._counter.likely_frames - point.frames
        seconds_left = min(frames_left * seconds / self._new_frames, self._runner.limits.seconds - seconds)
        counts = f"{point.errors} errors in {point.frames:,} frames ({self._prefix}{label(point)})"
        fraction_done = seconds / (seconds + max(seconds_left, 1e-9))
        self._runner.progress.draw(fraction_done, _time_left(seconds_left) + counts)

    def _save(self, stop: str, patience: float = PATIENCE) -> None:
        tally = self._counter.tally
        if self._runner.store and tally.frames > self._stored_frames:
            self._runner.store.save(self._point(stop), tally, patience)

    def _point(self, stop: str) -> Point:
        return point_of(self._experiment, self._counter.tally, stop)


def _time_left(seconds: float) -> str:
    if seconds == math.inf:
        return ""
    minutes, whole_seconds = divmod(int(max(seconds, 0)), 60)
    hours, minutes = divmod(minutes, 60)
    return (
        f"{hours}:{minutes:02}:{whole_seconds:02} left, "
        if hours
        else f"{minutes:02}:{whole_seconds:02} left, "
    )
