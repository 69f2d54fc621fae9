"""`simulate` and `sweep`: one error rate, and curves of them."""

import math
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from os import PathLike

from leenb import _checks
from leenb._checks import Seed
from leenb._progress import Progress
from leenb._threads import worker_count
from leenb.channels import Channel
from leenb.channels.base import description_of
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.refusals import Refusal
from leenb.simulation.experiment import Experiment
from leenb.simulation.request import (
    Limits,
    check_executor,
    checked_experiments,
    checked_limits,
    checked_store,
    listed,
)
from leenb.simulation.results import Point, Points
from leenb.simulation.runner import Runner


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
    progress: bool | Callable[[Point], object] = True,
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
    (experiment,) = checked_experiments(code, [channel], [decoder], seed, codewords)
    limits = checked_limits(max_frames, max_errors, max_seconds)
    runner = _checked_runner(limits, workers, executor, store, progress, cancel)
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
    progress: bool | Callable[[Point], object] = True,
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
    channels = listed("channels", channels, Channel)
    decoders = listed("decoders", decoders, Decoder)
    experiments = checked_experiments(code, channels, decoders, seed, codewords)
    limits = checked_limits(max_frames, max_errors, max_seconds)
    runner = _checked_runner(limits, workers, executor, store, progress, cancel)
    points = {}
    ended_curves = set()
    for number, experiment in enumerate(sorted(experiments, key=_noisiness, reverse=True), 1):
        curve = (
            id(experiment.decoder.as_given),
            type(experiment.channel),
            description_of(experiment.channel).family,
        )
        if curve in ended_curves:
            continue
        point = runner.run(experiment, f"{number}/{len(experiments)} ")
        if point.frames:
            points[experiment] = point
        if point.stop == "cancelled":
            break
        if not point.errors and experiment.channel.noisiness is not None:
            ended_curves.add(curve)
    return Points(points[experiment] for experiment in experiments if experiment in points)


def _noisiness(experiment: Experiment) -> float:
    """Channels of unknown order count as the noisiest, so that none of them is left out."""
    noisiness = experiment.channel.noisiness
    return math.inf if noisiness is None else noisiness


def _checked_runner(
    limits: Limits,
    workers: int | None,
    executor: Executor | None,
    path: str | PathLike[str] | None,
    progress: bool | Callable[[Point], object],
    cancel: threading.Event | None,
) -> Runner:
    if min(limits) == math.inf and cancel is None:
        raise Refusal("at least one of max_frames, max_errors and max_seconds must set a limit, got none")
    check_executor(executor)
    reporter = Progress(progress, "a Point")
    if cancel is not None:
        _checks.instance("cancel", cancel, threading.Event)
    if workers is not None:
        workers = worker_count(workers)
    return Runner(limits, workers, executor, checked_store(path), reporter, cancel)
