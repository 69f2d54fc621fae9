"""The one loop that hands out jobs: to threads or to an executor, until they run out or are called off.

Results come back in the order of the jobs, whichever finishes first. So a caller that only looks at that
sequence gets the same answer on any number of workers. No wait is longer than a heartbeat, so Ctrl-C is
answered on every system.
"""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, Generic, NamedTuple, Self, TypeVar

from leenb import _checks
from leenb._threads import MAX_WORKERS, Cancelled, worker_count

Result = TypeVar("Result")
Arguments = tuple[Any, ...]

HEARTBEAT = 0.05  # seconds
_LARGE = 2**20  # bytes, from which the shared argument is sent to a cluster ahead of the jobs
_MOST_LOSSES = 3  # times that it is sent again


class _Job(NamedTuple):
    arguments: Arguments
    future: Future[Any]
    submitted: float
    queue_length: int  # with this job, when it was submitted


class Jobs(Generic[Result]):
    """Calls of `work(shared, *arguments, cancel)` on several workers.

    The `cancel` that `work` gets is set when the `with` block is left, so a long job should pass it to
    `check_cancel`. It is None on an executor that is not made of threads.

    Attributes:
        width: how many workers there are. For an executor of unknown size it is a running estimate.
        stop: "cancelled" or "seconds" if `results` ended early, and else None.

    >>> def power(base, exponent, cancel):
    ...     return base**exponent
    >>> with Jobs(power, 2, workers=2) as jobs:
    ...     list(jobs.results((exponent,) for exponent in range(5)))
    [1, 2, 4, 8, 16]
    """

    def __init__(
        self,
        work: Callable[..., Result],
        shared: Any,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        if cancel is not None:
            _checks.instance("cancel", cancel, threading.Event)
        self.width: float = worker_count(workers)
        self.stop: str | None = None
        self._work = work
        self._cancel = cancel
        self._owns_pool = executor is None
        self._size_is_unknown = executor is not None and workers is None
        self._pool = executor or ThreadPoolExecutor(int(self.width), thread_name_prefix="leenb")
        self._shipment = _Shipment(self._pool, shared)
        self._queue: deque[_Job] = deque()
        self._left = threading.Event()

    @property
    def is_local(self) -> bool:
        """Whether the jobs run on threads of this process."""
        return type(self._pool) is ThreadPoolExecutor

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._left.set()
        for job in self._queue:
            job.future.cancel()
        if self._owns_pool:
            ended_in_peace = error_type is None and self.stop is None
            self._pool.shutdown(wait=ended_in_peace)  # otherwise a thread that compiles would hold us up

    def results(
        self,
        jobs: Iterable[Arguments | None],
        *,
        is_late: Callable[[], bool] = lambda: False,
        heartbeat: Callable[[], object] = lambda: None,
    ) -> Iterator[Result]:
        """The result of each job, in order, until the jobs run out, `cancel` is set, or time is up.

        Args:
            jobs: the arguments of each. They are drawn as workers come free, so they may depend on the
                results so far. A None says that the next job must wait for another result.
            is_late: whether the time is up.
            heartbeat: called after each wait, to report progress or to save.
        """
        upcoming = iter(jobs)
        while True:
            self._fill_queue(upcoming)
            if not self._queue:
                return
            if self._cancel is not None and self._cancel.is_set():
                self.stop = "cancelled"
                return
            if is_late():
                self.stop = "seconds"
                return
            if self._first_is_done():
                yield self._take_first()
            heartbeat()

    def all_results(
        self, jobs: Iterable[Arguments], heartbeat: Callable[[], object] = lambda: None
    ) -> list[Result]:
        """The results of all jobs, for a caller with no use for a part. Raises `Cancelled` if called off."""
        results = list(self.results(jobs, heartbeat=heartbeat))
        if self.stop:
            raise Cancelled
        return results

    def _fill_queue(self, upcoming: Iterator[Arguments | None]) -> None:
        """Keep one job waiting behind each that runs, so that no worker idles."""
        while len(self._queue) < 2 * self.width:
            arguments = next(upcoming, None)
            if arguments is None:
                return
            self._submit(arguments)

    def _submit(self, arguments: Arguments) -> None:
        cancel = self._left if self.is_local else None
        tag = secrets.token_hex(8)
        future = self._pool.submit(_timed, self._work, self._shipment.handle, arguments, cancel, tag)
        self._queue.append(_Job(arguments, future, time.perf_counter(), len(self._queue) + 1))

    def _first_is_done(self) -> bool:
        """Wait a heartbeat for the first job. If the cluster has lost the shared argument, start all again."""
        future = self._queue[0].future
        if not wait([future], timeout=HEARTBEAT).done:
            return False
        try:
            future.result()
        except CancelledError:
            if not self._shipment.send_again():
                raise
            lost = list(self._queue)
            self._queue.clear()
            for job in lost:
                self._submit(job.arguments)
            return False
        return True

    def _take_first(self) -> Result:
        job = self._queue.popleft()
        result, seconds_of_work = job.future.result()
        if self._size_is_unknown:  # Little's law: busy workers = jobs out × the share of a job's time at work
            seconds_out = max(time.perf_counter() - job.submitted, 1e-6)
            busy_workers = job.queue_length * seconds_of_work / seconds_out
            smoothed = 0.7 * self.width + 0.3 * busy_workers
            self.width = min(max(smoothed, 2), MAX_WORKERS)
        return result


def time_limit(max_seconds: float | None) -> Callable[[], bool]:
    """The `is_late` of a limit that starts now. None is no limit."""
    seconds = math.inf if max_seconds is None else _checks.real("max_seconds", max_seconds, 0)
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() >= deadline


def _timed(
    work: Callable[..., Result], shared: Any, arguments: Arguments, cancel: threading.Event | None, tag: str
) -> tuple[Result, float]:
    """A job's result and its seconds.

    Dask merges calls with equal arguments, so that cancelling one would cancel both. The `tag` keeps them apart.
    """
    began = time.perf_counter()
    result = work(shared, *arguments, cancel)
    return result, time.perf_counter() - began


class _Shipment:
    """`handle` is what to submit in place of a thing. On Dask, a large one goes to each worker just once."""

    def __init__(self, executor: Executor, thing: Any) -> None:
        self._client: Any = getattr(executor, "_client", None)  # Dask offers no public way to its client
        self._thing = thing
        self._losses = 0
        self.handle = self._send()

    def send_again(self) -> bool:
        """Dask cancels a call once every worker that held the thing has died. False if this cannot help."""
        self._losses += 1
        if self.handle is self._thing or self._losses > _MOST_LOSSES:
            return False
        self.handle = self._send()
        return True

    def _send(self) -> Any:
        if not hasattr(self._client, "scatter"):
            return self._thing
        from cloudpickle import dumps  # comes with Dask

        if len(dumps(self._thing)) < _LARGE:
            return self._thing
        return self._client.scatter([self._thing], broadcast=True, hash=False)[0]
