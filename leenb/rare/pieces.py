"""The numbered pieces of work behind an estimate. Each is a function of the seed and of earlier pieces.

A piece searches for cores, makes one run, and counts plainly. Piece 0, the pilot, also fixes the ladder.
"""

import io
import math
import threading
import zlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from leenb._checks import Bytes, Floats
from leenb.rare import clusters, search
from leenb.rare.ladder import COLDEST, Ladder, log_sum
from leenb.rare.oracle import BudgetExceeded, FailureOracle
from leenb.rare.splitting import Run, cool
from leenb.simulation.experiment import Experiment

REVISION = 1  # part of the key of stored pieces: raise it if any piece would come out otherwise
MOST_CORES = 3000

# The work of a piece, for each member of the population
DECODES = 500  # in all, roughly
FRAMES = 64  # counted plainly
_SUSPECTS = 2  # the scale of one round of the search
_SYMBOLS_OF_SUSPECTS = 16  # shrunk after a round
_SYMBOLS_OF_RUN = 12  # shrunk after the run

_SEARCH_ROUNDS = 3  # each varies the cores of the last
_COUNT_BATCHES = 8
_COUNTED_ERRORS = 3  # that a piece should expect to see
_NEW_SHARE = 0.3  # of the latest run in the guide


class Piece(NamedTuple):
    """What one piece found."""

    decodes: Any
    betas: Floats  # of the ladder
    log_rates: Floats  # the run's estimate at each level
    rates: Floats  # and at each point of the curve
    point: Any  # where on the curve it counted
    errors: Any  # in that count
    cores: Bytes  # those that were new to it

    def packed(self) -> bytes:
        """For the store: the fields as .npy, one after another, compressed with zlib."""
        file = io.BytesIO()
        for value in self:
            np.save(file, value)
        return zlib.compress(file.getvalue(), 9)

    @classmethod
    def unpacked(cls, payload: bytes) -> "Piece":
        """The inverse of `packed`."""
        file = io.BytesIO(zlib.decompress(payload))
        return cls(*(np.load(file)[()] for _ in cls._fields))


def known_to(number: int) -> int:
    """How many pieces this one learns from. The lag lets a quarter of all pieces so far run at once."""
    if number == 0:
        return 0
    return max(1, number - 1 - number // 4)


@dataclass(frozen=True, eq=False)
class SamplerState:
    """What the pieces so far pass on to a later one."""

    ladder: Ladder
    cores: Any  # sparse rows, likeliest first
    guide: Floats | None = None  # a rough log rate at each level; None before the pilot
    point: int | None = None  # of the curve, at which every piece counts; the pilot chooses it

    @classmethod
    def initial(cls, ladder: Ladder) -> "SamplerState":
        """What the pilot starts from."""
        return cls(ladder, sparse.csr_array((0, ladder.n), dtype=np.uint8))

    def after(self, piece: Piece) -> "SamplerState":
        """With one more piece."""
        if self.guide is None:
            ladder = replace(self.ladder, betas=piece.betas)
            state = SamplerState(ladder, self.cores, piece.log_rates, int(piece.point))
        else:
            old = self.guide + math.log(1 - _NEW_SHARE)
            new = piece.log_rates + math.log(_NEW_SHARE)
            state = replace(self, guide=np.logaddexp(old, new))
        return state.with_cores(piece.cores)

    def with_cores(self, found: Bytes) -> "SamplerState":
        """With these cores too, as far as they are among the likeliest."""
        found = found[found.any(axis=1)]
        if not len(found):
            return self
        words = np.concatenate([self.cores.toarray(), found])
        cores = sparse.csr_array(words[clusters.distinct(words)])
        logs = self.ladder.log_holding(COLDEST, cores).round(6)  # equals keep their order on any CPU
        likeliest_first = np.argsort(-logs, kind="stable")
        return replace(self, cores=cores[likeliest_first[:MOST_CORES]])

    @property
    def log_mass(self) -> float:
        """About the log probability that the last level holds some core."""
        if not self.cores.shape[0]:
            return -np.inf
        return log_sum(self.ladder.log_holding(COLDEST, self.cores))


def work(
    experiment: Experiment,
    state: SamplerState,
    number: int,
    population: int,
    max_decodes: float,
    cancel: threading.Event | None,
) -> Piece | None:
    """One piece, or None if it needs more than `max_decodes`."""
    oracle = FailureOracle(experiment, _generator(experiment, number), cancel, max_decodes)
    try:
        return _piece(oracle, state, population)
    except BudgetExceeded:
        return None


def opening_of_pilot(
    experiment: Experiment, ladder: Ladder, population: int, cancel: threading.Event | None
) -> tuple[Floats, Bytes]:
    """The first steps of piece 0 alone: its ladder's `betas`, and the cores of its first round of search."""
    oracle = FailureOracle(experiment, _generator(experiment, 0), cancel)
    ladder = ladder.shortened(oracle.fails, population, oracle.rng)
    return ladder.betas, _search_round(oracle, SamplerState.initial(ladder), population)


def _generator(experiment: Experiment, number: int) -> np.random.Generator:
    return np.random.default_rng([number, experiment.stream_key("rare")])


def _piece(oracle: FailureOracle, state: SamplerState, population: int) -> Piece:
    ladder = state.ladder
    if len(ladder.betas):
        if state.guide is None:
            ladder = ladder.shortened(oracle.fails, population, oracle.rng)
        run, cores = _search_and_run(oracle, replace(state, ladder=ladder), population)
    else:  # the noise cannot be made heavier, so there is only the count
        cores = np.zeros((0, ladder.n), np.uint8)
        run = Run(log_rates=np.zeros(0), rates=np.zeros(1), failures=cores)
    point = state.point
    if point is None:
        countable = run.rates * FRAMES * population >= _COUNTED_ERRORS
        point = int(np.flatnonzero(countable).max(initial=0))
    errors = 0
    for _ in range(_COUNT_BATCHES):
        noise = ladder.draw_at_point(point, FRAMES * population // _COUNT_BATCHES, oracle.rng)
        errors += oracle.fails(noise).sum()
    return Piece(oracle.decodes, ladder.betas, run.log_rates, run.rates, point, errors, cores)


def _search_and_run(oracle: FailureOracle, state: SamplerState, population: int) -> tuple[Run, Bytes]:
    """A run, and the new cores: those of a search before it, and those of its last population."""
    ladder = state.ladder
    found = []
    for _ in range(_SEARCH_ROUNDS):
        cores = _search_round(oracle, state, population)
        state = state.with_cores(cores)
        found.append(cores)
    run = cool(oracle, ladder, state.cores, state.guide, population)
    found.append(search.new_cores(oracle, ladder, state.cores, run.failures, _SYMBOLS_OF_RUN * population))
    return run, np.concatenate(found)


def _search_round(oracle: FailureOracle, state: SamplerState, population: int) -> Bytes:
    """The new cores among one draw of suspects."""
    suspects = search.Suspects(oracle, state.ladder, state.cores, _SUSPECTS * population).draw()
    return search.new_cores(oracle, state.ladder, state.cores, suspects, _SYMBOLS_OF_SUSPECTS * population)
