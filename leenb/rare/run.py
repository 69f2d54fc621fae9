"""`estimate_bler`: checking the request, handing out pieces, saving and reporting."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from os import PathLike

from leenb import _checks
from leenb._checks import Seed
from leenb._jobs import Arguments, Jobs
from leenb._progress import Progress
from leenb._threads import Cancelled
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.rare.estimate import Estimate
from leenb.rare.ladder import Ladder
from leenb.rare.pieces import DECODES, Piece, SamplerState, known_to, work
from leenb.rare.stored import StoredPieces
from leenb.rare.verdict import judge
from leenb.refusals import Refusal
from leenb.simulation.experiment import Experiment
from leenb.simulation.request import MAX_FRAMES, check_executor, checked_experiments, checked_store

_DEFAULT_SECONDS = 60
_MOST_SYMBOLS = 2**24  # in a population
# The default population is a power of two in this range, and leaves room for so many edges and pieces.
_SMALLEST_DEFAULT = 8
_LARGEST_DEFAULT = 64
_EDGES_IN_POPULATION = 2**19
_PIECES_WANTED = 16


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
    decodes, seconds = _checked_limits(max_decodes, max_seconds, cancel)
    population = _checked_population(population, code, decodes)
    check_executor(executor)
    reporter = Progress(progress, "an Estimate")
    ladder = Ladder.of(additive(experiment.channel, "estimate_bler"), code.n)
    stored = StoredPieces(checked_store(store), experiment, ladder, population, cancel)
    estimation = _Estimation(experiment, ladder, population, decodes, seconds, reporter)

    stop = "cancelled"  # which stands if that happens while a user's stored pieces are checked
    jobs = Jobs(work, experiment, workers=workers, executor=executor, cancel=cancel)
    with reporter, jobs, contextlib.suppress(Cancelled):
        for piece in stored.load():
            estimation.offer(piece)
        stop = estimation.finish(jobs, stored)
    estimate = estimation.result(stop)
    reporter.tell(estimate)
    return estimate


def _checked_limits(
    max_decodes: int | None, max_seconds: float | None, cancel: threading.Event | None
) -> tuple[float, float]:
    """The limits on decodes and on seconds. A lifted one is infinite."""
    if max_decodes is None and max_seconds is None:
        return math.inf, _DEFAULT_SECONDS
    decodes = math.inf if max_decodes is None else _checks.integer("max_decodes", max_decodes, 1, MAX_FRAMES)
    seconds = math.inf if max_seconds is None else _checks.real("max_seconds", max_seconds, 0)
    if min(decodes, seconds) == math.inf and cancel is None:
        raise Refusal("max_decodes or max_seconds must set a limit, got none")
    return decodes, seconds


def _checked_population(population: int | None, code: Code, max_decodes: float) -> int:
    if population is None:
        room_for_edges = _EDGES_IN_POPULATION / max(code.H.nnz, code.n)
        room_for_pieces = max_decodes / (_PIECES_WANTED * DECODES)
        room = min(room_for_edges, room_for_pieces, _LARGEST_DEFAULT)
        population = 2 ** int(math.log2(max(room, _SMALLEST_DEFAULT)))
    return _checks.integer("population", population, 4, max(_MOST_SYMBOLS // code.n, _SMALLEST_DEFAULT))


class _Estimation:
    """The pieces so far. They are taken strictly in order, so that the result does not depend on who made them."""

    def __init__(
        self,
        experiment: Experiment,
        ladder: Ladder,
        population: int,
        max_decodes: float,
        max_seconds: float,
        reporter: Progress[Estimate],
    ) -> None:
        self.experiment = experiment
        self.population = population
        self.max_decodes = max_decodes
        self.max_seconds = max_seconds
        self.reporter = reporter
        self.began = time.monotonic()
        self.pieces: list[Piece] = []
        self.log_masses: list[float] = []
        self.states = {0: SamplerState.initial(ladder)}  # by the number of pieces that they have seen
        self.decodes = 0
        self.is_full = False  # whether the limit on decodes leaves no room for another piece

    def offer(self, piece: Piece | None) -> None:
        """Take the next piece, if its decodes fit. None is one that ran out of them."""
        if self.is_full or piece is None or piece.decodes > self._decodes_left:
            self.is_full = True
            return
        state = self.states[len(self.pieces)].after(piece)
        self.pieces.append(piece)
        self.log_masses.append(state.log_mass)
        self.states[len(self.pieces)] = state
        self.states.pop(known_to(len(self.pieces)) - 1, None)  # no later piece starts from it
        self.decodes += int(piece.decodes)
        self.is_full = self._decodes_left < piece.decodes
        if self.reporter.has_listener:
            self.reporter.tell(self.result("unfinished"))

    def finish(self, jobs: Jobs[Piece | None], stored: StoredPieces) -> str:
        """Make and keep new pieces until a limit is reached. Returns the `stop` of the estimate."""
        if self.is_full:
            return "decodes"
        if self._is_late():
            return "seconds"
        for piece in jobs.results(self._upcoming(), is_late=self._is_late, heartbeat=self._draw_bar):
            if piece is not None:
                stored.append(piece)
            self.offer(piece)
            if self.is_full:
                break
        return jobs.stop or "decodes"

    def result(self, stop: str) -> Estimate:
        state = self.states[len(self.pieces)]
        return judge(self.experiment, self.pieces, self.log_masses, state, self.population, stop)

    def _upcoming(self) -> Iterator[Arguments | None]:
        """The arguments of each new piece, or None while it must wait for an earlier one."""
        number = len(self.pieces)
        while True:
            under_way = number - len(self.pieces)
            usual_decodes = self.pieces[-1].decodes if self.pieces else 0
            may_fit = under_way * usual_decodes <= self._decodes_left
            if may_fit and known_to(number) <= len(self.pieces):
                yield self.states[known_to(number)], number, self.population, self._decodes_left
                number += 1
            else:
                yield None

    @property
    def _decodes_left(self) -> float:
        return self.max_decodes - self.decodes

    def _is_late(self) -> bool:
        return time.monotonic() - self.began >= self.max_seconds

    def _draw_bar(self) -> None:
        seconds = time.monotonic() - self.began
        done = max(self.decodes / self.max_decodes, seconds / self.max_seconds)
        self.reporter.draw(done, f"{len(self.pieces)} runs, {self.decodes:,} decodes")
