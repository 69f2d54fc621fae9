"""`estimate_bler`: checking the request, handing out pieces, saving and reporting."""

import contextlib
import math
import secrets
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from os import PathLike

import numpy as np
from scipy import sparse

from leenb import _checks
from leenb._checks import Seed
from leenb._jobs import _Shipment
from leenb._threads import worker_count
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.rare.estimate import Estimate, judge
from leenb.rare.ladder import Ladder
from leenb.rare.pieces import REVISION, Lessons, Piece, known_to, work
from leenb.simulation.experiment import Experiment
from leenb.simulation.request import MAX_FRAMES, checked_experiments, checked_limits
from leenb.simulation.run import _checked_runner
from leenb.simulation.runner import Runner

_MOST_SYMBOLS = 2**24  # in a population


def estimate_bler(
    code: Code,
    channel: Channel,
    decoder: Decoder,
    *,
    seed: Seed = 0,
    max_seconds: float | None = None,
    max_decodes: int | None = None,
    population: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    store: str | PathLike[str] | None = None,
    progress: bool | Callable[[Estimate], object] = True,
    cancel: threading.Event | None = None,
) -> Estimate:
    """Estimate a block error rate that is too low to count, for any decoder on a channel that adds noise.

    Failures are collected where they are common, and followed as the noise falls, while a search looks for the
    light ones that make a floor. Look at `.reliable` before you quote the result. docs/rare.md has the method.

    The same seed and `max_decodes` give the same result for any workers, executor, store or interruption.
    The keywords not listed here are those of `simulate`.

    Args:
        max_seconds: a time limit; 60 if there is no other limit. With 0, only the store is read.
        max_decodes: a limit on the decodes behind the result, those in the store included.
        population: how many failures a run follows. The default is 64, or fewer for a code with over 8,192
            edges or a `max_decodes` under 512,000. A store resumes only runs of the same population.
        progress: True shows a bar. A function is called with the unfinished Estimate, and with the result.

    >>> import leenb
    >>> code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)  # repetition: it fails with probability 3δ² − 2δ³
    >>> channel = leenb.LeeChannel(q=2, delta=1e-6)
    >>> estimate = estimate_bler(code, channel, leenb.BP(), seed=1, max_decodes=30_000, progress=False)
    >>> estimate.interval[0] < 3e-12 < estimate.interval[1], estimate.patterns.sum(axis=1).tolist()
    (True, [2, 2, 2])
    """
    additive(channel, "estimate_bler")
    (experiment,) = checked_experiments(code, [channel], [decoder], seed, "zero")
    if max_decodes is not None:
        max_decodes = _checks.integer("max_decodes", max_decodes, 1, MAX_FRAMES)
    elif max_seconds is None:
        max_seconds = 60
    if not isinstance(progress, bool) and not callable(progress):
        raise TypeError(f"progress must be True, False or a function of an Estimate, got {progress!r}")
    runner = _checked_runner(
        checked_limits(max_decodes, None, max_seconds),
        workers,
        executor,
        store,
        False,
        cancel or threading.Event(),
    )
    called = time.monotonic()
    if population is None:
        room = min(2**19 / max(code.H.nnz, code.n), runner.limits.frames / 8000)
        population = 2 ** int(math.log2(min(max(room, 8), 64)))
    size = _checks.integer("population", population, 4, max(_MOST_SYMBOLS // code.n, 8))
    ladder = Ladder.of(additive(experiment.channel, "estimate_bler"), code.n)
    lessons = {0: Lessons(ladder, sparse.csr_array((0, code.n), dtype=np.uint8))}
    pieces: list[Piece] = []
    masses: list[float] = []

    def result(stop: str) -> Estimate:
        return judge(experiment, pieces, masses, lessons[len(pieces)], size, stop)

    from tqdm import tqdm

    stream, form = (
        sys.stdout if "ipykernel" in sys.modules else sys.stderr,
        "{percentage:3.0f}%|{bar:10}| {desc}",
    )
    bar = tqdm(
        total=1,
        file=stream,
        leave=False,
        bar_format=form,
        delay=0.5,
        disable=progress is not True,
        miniters=0,
    )
    stop, decodes = "decodes", 0
    with bar, contextlib.closing(_pieces(experiment, lessons, size, runner)) as coming:
        for piece in coming:
            seconds = time.monotonic() - called
            if piece is not None:
                lessons[len(pieces) + 1] = lessons[len(pieces)].after(piece)
                pieces.append(piece)
                masses.append(lessons[len(pieces)].log_mass)
                decodes += int(piece.decodes)
                if callable(progress):
                    progress(result("unfinished"))
            elif (cancel and cancel.is_set()) or seconds >= runner.limits.seconds:
                stop = "cancelled" if (cancel and cancel.is_set()) else "seconds"
                break
            else:
                bar.set_description_str(f"{len(pieces)} runs, {decodes:,} decodes", refresh=False)
                bar.update(max(decodes / runner.limits.frames, seconds / runner.limits.seconds) - bar.n)
    estimate = result(stop)
    if callable(progress):
        progress(estimate)
    return estimate


def _pieces(
    experiment: Experiment, lessons: dict[int, Lessons], size: int, runner: Runner
) -> Generator[Piece | None, None, None]:
    """The pieces in order for as long as the decodes last, with None before each wait for one.

    The caller adds the lessons of each piece before it asks for the next.
    """
    key, store = f"rare {REVISION} {experiment.key} {size}", runner.store
    stored = store.pieces(key) if store else {}
    width = runner.workers or (1024 if runner.executor else worker_count())
    pool = runner.executor or ThreadPoolExecutor(width, thread_name_prefix="leenb")
    cancel, tag = threading.Event(), secrets.token_hex(8)
    signal = cancel if type(pool) is ThreadPoolExecutor else None
    jobs: deque[Future[Piece | None]] = deque()
    number, left, usual = 0, runner.limits.frames, 0
    shipment = _Shipment(pool, experiment)
    try:
        while True:
            lessons.pop(known_to(number) - 1, None)
            if number in stored and not jobs:
                piece: Piece | None = Piece.unpacked(stored[number])
            else:
                yield None
                while (
                    len(jobs) < width
                    and known_to(new := number + len(jobs)) <= number
                    and len(jobs) * usual <= left
                ):
                    known = lessons[known_to(new)]
                    jobs.append(pool.submit(work, shipment.handle, known, new, size, left, signal, tag))
                if not wait([jobs[0]], timeout=0.05).done:
                    continue
                try:
                    piece = jobs.popleft().result()
                except CancelledError:
                    if not shipment.send_again():
                        raise
                    jobs.clear()
                    continue
                if store and piece is not None:
                    store.keep(key, number, piece.packed())
            if piece is None or piece.decodes > left:
                return
            number, left, usual = number + 1, left - piece.decodes, piece.decodes
            yield piece
            if left < usual:
                return
    finally:
        cancel.set()
        for job in jobs:
            job.cancel()
        if runner.executor is None:
            pool.shutdown(wait=False)  # a thread may be compiling
