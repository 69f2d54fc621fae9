"""`simulate` and `sweep`: checking the request, deciding when to stop, saving and reporting."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from leenb import _checks
from leenb._checks import Seed
from leenb._threads import worker_count
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.simulation.batches import likely_frames, tallies
from leenb.simulation.experiment import Experiment
from leenb.simulation.results import Point, Points, label, point_of
from leenb.simulation.store import Store
from leenb.simulation.tally import Tally

MAX_FRAMES = 10**15
Progress = bool | Callable[[Point], object]
_SAVE_EVERY, _REPORT_EVERY, _BAR_DELAY = 1.0, 0.1, 0.5  # seconds


def simulate(
    code: Code,
    channel: Channel,
    decoder: Decoder,
    *,
    max_frames: int | None = 10**6,
    max_errors: int | None = 100,
    max_seconds: float | None = None,
    seed: Seed = 0,
    codewords: str = "zero",
    workers: int | None = None,
    executor: Executor | None = None,
    store: str | PathLike[str] | None = None,
    progress: Progress = True,
    cancel: threading.Event | None = None,
) -> Point:
    """Send words through the channel and decode them, until the first limit is reached. None lifts a limit.

    Frames are numbered, and the run ends at exactly the frame that reaches `max_frames` or `max_errors`. So
    the counts are the same for any workers, executor, store or interruption. The noise level is
    rounded to 12 digits.

    Args:
        max_seconds: a time limit. At least one small batch always runs.
        seed: a whole number. A generator or None draws one, which the result records.
        codewords: "random" sends uniform codewords. "zero" sends the zero word where that is a fair test, which
            for a user's channel or decoder takes `symmetric = True`. The result records which were sent.
        workers: how many threads to use (default: all cores), or how many of the executor's workers.
        executor: any `concurrent.futures` executor, such as Dask's `Client(...).get_executor()`.
        store: an SQLite file, made if need be. A run starts from the counts there, and commits every second.
        progress: True shows a bar with the time left once a run has taken half a second. A function is
            called with the unfinished Point as it grows, and then with the result.
        cancel: once this event is set, the run returns what it has, with stop="cancelled".

    >>> import leenb
    >>> code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)  # repetition: it fails with probability 0.028
    >>> point = simulate(code, leenb.LeeChannel(q=2, delta=0.1), leenb.BP(), seed=1, progress=False)
    >>> point.errors, point.stop, point.interval[0] < 0.028 < point.interval[1]
    (100, 'errors', True)
    """
    (experiment,) = _experiments(code, [channel], [decoder], seed, codewords)
    runner = _runner(max_frames, max_errors, max_seconds, workers, executor, store, progress, cancel)
    return runner.run(experiment)


def sweep(
    code: Code,
    channels: Channel | Iterable[Channel],
    decoders: Decoder | Iterable[Decoder],
    *,
    max_frames: int | None = 10**6,
    max_errors: int | None = 100,
    max_seconds: float | None = None,
    seed: Seed = 0,
    codewords: str = "zero",
    workers: int | None = None,
    executor: Executor | None = None,
    store: str | PathLike[str] | None = None,
    progress: Progress = True,
    cancel: threading.Event | None = None,
) -> Points:
    """`simulate` each decoder on each channel, with the same keywords. The limits apply to each point.

    A curve is one decoder on one family of channels. It runs from the noisiest down, and ends with the first
    point that has no errors. The points past that are left out of the result, which is ordered by decoder and
    then by channel, as given. Channels of unknown order, such as a user's, are all run.

    >>> import leenb
    >>> code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    >>> channels = [leenb.LeeChannel(q=2, delta=delta) for delta in (1e-5, 1e-4, 0.3)]
    >>> [(p.delta, p.errors) for p in sweep(code, channels, leenb.BP(), max_frames=1000, progress=False)]
    [(0.0001, 0), (0.3, 100)]
    """
    channels, decoders = _listed("channels", channels, Channel), _listed("decoders", decoders, Decoder)
    experiments = _experiments(code, channels, decoders, seed, codewords)
    runner = _runner(max_frames, max_errors, max_seconds, workers, executor, store, progress, cancel)
    points, ended = {}, set()
    noisiest_first = sorted(
        experiments, key=lambda e: math.inf if (x := e.channel.noisiness) is None else x, reverse=True
    )
    for number, experiment in enumerate(noisiest_first, 1):
        curve, ordered = (
            (id(experiment.decoder), type(experiment.channel)),
            experiment.channel.noisiness is not None,
        )
        if curve in ended:
            continue
        point = runner.run(experiment, f"{number}/{len(experiments)} ")
        if point.frames:
            points[experiment] = point
        if point.stop == "cancelled":
            break
        if not point.errors and ordered and not experiment.channel._users:
            ended.add(curve)
    return Points(points[experiment] for experiment in experiments if experiment in points)


@dataclass(frozen=True)
class _Runner:
    """The checked keywords. A lifted limit is infinite."""

    max_frames: float
    max_errors: float
    max_seconds: float
    workers: int | None
    executor: Executor | None
    store: Store | None
    progress: Progress
    cancel: threading.Event
    called: float = field(default_factory=time.monotonic)

    def run(self, experiment: Experiment, prefix: str = "") -> Point:
        stored = self.store.load(experiment.key) if self.store else Tally()
        tally = start = stored.within(self.max_frames, self.max_errors)
        began = reported = saved = time.monotonic()

        def save(stop: str, **patience: float) -> None:
            if self.store and tally.frames > stored.frames:
                self.store.save(point_of(experiment, tally, stop), tally, **patience)

        stop = self._stop(tally, 0)
        if stop is None:
            growing = tallies(
                experiment, tally, self.max_frames, self.max_errors, self.workers, self.executor
            )
            try:
                with contextlib.closing(growing), _reporter(self.progress, prefix, self.called) as report:
                    for tally in growing:
                        now = time.monotonic()
                        if self._reached(tally):
                            continue  # the generator now ends, and waits for its threads
                        if stop := self._stop(tally, now - began if tally is not start else 0):
                            break
                        if now - saved >= _SAVE_EVERY:
                            with contextlib.suppress(TimeoutError):  # locked: the next save makes up for it
                                save("unfinished", patience=0)
                            saved = time.monotonic()
                        if now - reported >= _REPORT_EVERY and tally is not start:
                            left = self._time_left(start, tally, now - began)
                            report(point_of(experiment, tally, "unfinished"), now - began, left)
                            reported = now
                stop = stop or self._stop(tally, 0)
                save(str(stop))
            except BaseException as error:
                with contextlib.suppress(OSError, ValueError):
                    save("unfinished", patience=0.4)
                error.add_note(f"Counts so far: {point_of(experiment, tally, 'unfinished')}")
                raise
        point = point_of(experiment, tally, str(stop))
        if callable(self.progress):
            self.progress(point)
        return point

    def _reached(self, tally: Tally) -> bool:
        return tally.errors >= self.max_errors or tally.frames >= self.max_frames

    def _stop(self, tally: Tally, seconds: float) -> str | None:
        if self._reached(tally):
            return "errors" if tally.errors >= self.max_errors else "frames"
        if self.cancel.is_set():
            return "cancelled"
        return "seconds" if seconds > self.max_seconds else None

    def _time_left(self, start: Tally, tally: Tally, seconds: float) -> float:
        frames = min(self.max_frames, likely_frames(tally, self.max_errors)) - tally.frames
        return min(frames * seconds / (tally.frames - start.frames), self.max_seconds - seconds)


@contextlib.contextmanager
def _reporter(
    progress: Progress, prefix: str, called: float
) -> Iterator[Callable[[Point, float, float], None]]:
    """A function that takes the counts, the seconds gone and the seconds left.

    The bar is plain text even in a notebook, since a widget would be a dead view in the saved file.
    """
    bar: Any = None
    shown = 0

    def report(point: Point, seconds: float, left: float) -> None:
        nonlocal bar, shown
        if callable(progress):
            progress(point)
        elif progress and time.monotonic() - called >= _BAR_DELAY and shown != (shown := point.frames):
            from tqdm import tqdm

            if bar is None:
                stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
                bar = tqdm(
                    total=1, file=stream, leave=False, bar_format="{percentage:3.0f}%|{bar:10}| {desc}"
                )
            bar.n = seconds / (seconds + left)
            remaining = f"{tqdm.format_interval(left)} left, " if left < math.inf else ""
            bar.set_description_str(
                f"{remaining}{point.errors} errors in {point.frames:,} frames ({prefix}{label(point)})"
            )

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def _listed(name: str, values: Any, kind: type) -> list[Any]:
    _checks.instance(name, values, kind, Iterable)
    listed = [values] if isinstance(values, kind) else list(values)
    if not listed:
        raise ValueError(f"{name} must hold at least one {kind.__name__}, got none")
    return listed


def _experiments(
    code: Code, channels: Iterable[Channel], decoders: Iterable[Decoder], seed: Seed, codewords: str
) -> list[Experiment]:
    number = _checks.seed_number(seed)
    codewords = str(_checks.choice("codewords", codewords, ("zero", "random")))
    experiments = []
    for decoder in decoders:
        _checks.instance("decoder", decoder, Decoder)
        for channel in channels:
            decoder.check_inputs(code, channel)
            experiments.append(Experiment(code, channel, decoder, number, codewords))
            channel.describe()  # a fault in a user's version shows before the work, not after it
    return list({experiment.key: experiment for experiment in experiments}.values())


def _runner(
    max_frames: int | None,
    max_errors: int | None,
    max_seconds: float | None,
    workers: int | None,
    executor: Executor | None,
    path: str | PathLike[str] | None,
    progress: Progress,
    cancel: threading.Event | None,
) -> _Runner:
    limits = (
        math.inf if max_frames is None else _checks.integer("max_frames", max_frames, 1, MAX_FRAMES),
        math.inf if max_errors is None else _checks.integer("max_errors", max_errors, 1, MAX_FRAMES),
        math.inf if max_seconds is None else _checks.real("max_seconds", max_seconds, 0),
    )
    if min(limits) == math.inf and cancel is None:
        raise ValueError("at least one of max_frames, max_errors and max_seconds must set a limit, got none")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        _checks.instance("executor", executor, Executor)
    if hasattr(executor, "get_executor"):
        raise TypeError(
            f"executor must be of type Executor, got a {type(executor).__name__}: use its get_executor()"
        )
    if not isinstance(progress, bool) and not callable(progress):
        raise TypeError(f"progress must be True, False or a function of a Point, got {progress!r}")
    if cancel is not None:
        _checks.instance("cancel", cancel, threading.Event)
    workers = None if workers is None else worker_count(workers)
    store = None if path is None else Store(path)
    if store:
        store.verified_rows()
    return _Runner(*limits, workers, executor, store, progress, cancel or threading.Event())
