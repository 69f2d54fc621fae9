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
from leenb.rare import search
from leenb.rare.ladder import Ladder, Spent, Trial
from leenb.rare.splitting import cool
from leenb.simulation.experiment import Experiment

REVISION = 1  # part of the key of stored pieces: raise it if any piece would come out otherwise
MOST_CORES = 3000
FRAMES = 64  # counted plainly, for each member of the population


class Piece(NamedTuple):
    """What one piece found."""

    decodes: Any
    betas: Floats  # of the ladder
    totals: Floats  # the log estimate at each level
    rates: Floats  # the estimate at each point of the curve
    point: Any  # where on the curve it counted
    errors: Any  # in that count
    cores: Bytes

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
    return min(number, max(1, number - 1 - number // 4))


@dataclass(frozen=True, eq=False)
class Lessons:
    """What the first pieces pass on: the ladder, the likeliest cores, and a rough estimate at each level."""

    ladder: Ladder
    cores: Any  # sparse rows, likeliest first
    guide: Floats | None = None
    point: int | None = None

    def with_cores(self, found: Bytes) -> "Lessons":
        """With these cores too."""
        found = found[found.any(axis=1)]
        if not len(found):
            return self
        cores = np.concatenate([self.cores.toarray(), found])
        cores = sparse.csr_array(cores[search.distinct(cores)])
        order = np.argsort(-self.ladder.log_holding(-1, cores).round(6), kind="stable")
        return replace(self, cores=cores[order[:MOST_CORES]])

    def after(self, piece: Piece) -> "Lessons":
        """With one more piece."""
        if self.guide is None:
            ladder = replace(self.ladder, betas=piece.betas)
            return Lessons(ladder, self.cores, piece.totals, int(piece.point)).with_cores(piece.cores)
        guide = np.logaddexp(self.guide + math.log(0.7), piece.totals + math.log(0.3))
        return replace(self, guide=guide).with_cores(piece.cores)

    @property
    def log_mass(self) -> float:
        """About how likely the last level is to hold some core."""
        return (
            float(np.logaddexp.reduce(self.ladder.log_holding(-1, self.cores), initial=-np.inf))
            if self.cores.shape[0]
            else -np.inf
        )


def work(
    experiment: Experiment,
    lessons: Lessons,
    number: int,
    size: int,
    limit: float,
    cancel: threading.Event | None,
    tag: str,
) -> Piece | None:
    """One piece, or None if it needs more than `limit` decodes. `tag` keeps Dask from merging equal calls."""
    rng = np.random.default_rng([number, experiment.stream_key("rare")])
    try:
        return _work(Trial(experiment, rng, cancel, limit), lessons, size)
    except Spent:
        return None


def _work(trial: Trial, lessons: Lessons, size: int) -> Piece:
    ladder, rng, n = lessons.ladder, trial.rng, lessons.ladder.n
    totals, rates, cores = np.zeros(0), np.zeros(1), np.zeros((0, n), np.uint8)
    if len(ladder.betas):
        if lessons.guide is None:
            ladder = replace(ladder, betas=ladder.betas[ladder.start(trial.fails, size, rng) :])
            lessons = replace(lessons, ladder=ladder)
        for _ in range(3):  # each round varies the cores of the last
            found = _new_cores(
                trial, lessons, search.suspects(trial, ladder, lessons.cores, 2 * size), 16 * size
            )
            lessons, cores = lessons.with_cores(found), np.concatenate([cores, found])
        totals, rates, last = cool(trial, ladder, lessons.cores, lessons.guide, size)
        cores = np.concatenate([cores, _new_cores(trial, lessons, last, 12 * size)])
    point = lessons.point
    if point is None:  # the lowest rate at which a piece will still see a few errors
        point = int(np.flatnonzero(rates * FRAMES * size >= 3).max(initial=0))
    errors = 0
    for _ in range(FRAMES // 8):
        errors += trial.fails(ladder.at_point(point, 8 * size, rng)).sum()
    return Piece(trial.decodes, ladder.betas, totals, rates, point, errors, cores)


def _new_cores(trial: Trial, lessons: Lessons, errors: Bytes, symbols: int) -> Bytes:
    """The unknown cores of some failing errors: the lightest, up to about so many nonzero symbols in all."""

    def unknown(words: Bytes) -> Bytes:
        first = search.distinct(np.concatenate([known, words])) - len(known)
        return words[first[first >= 0]]

    known = lessons.cores.toarray()
    errors = unknown(errors)
    errors = errors[trial.fails(errors)]
    errors = errors[np.argsort(lessons.ladder.cost(errors) * trial.rng.uniform(1, 1.5, len(errors)))]
    sizes = np.count_nonzero(errors, axis=1)
    return unknown(search.shrink(trial, lessons.ladder.costs, errors[np.cumsum(sizes) - sizes < symbols]))
