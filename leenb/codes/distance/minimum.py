"""The minimum Lee distance: a proof from below and a search from above, which take turns.

The turns are measured in words tried, never in seconds, and findings are taken in the order of their jobs. So
a seed fixes the whole course of a run, and the clock only decides where it is cut.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from leenb import _checks
from leenb._checks import Ints, Seed
from leenb._jobs import Jobs, time_limit
from leenb._progress import Progress
from leenb.codes.code import Code
from leenb.codes.distance.information_sets import Cancel, Finding, InformationSet, Level, message_counts
from leenb.codes.distance.kernel import POSITIVE
from leenb.codes.distance.listing import Listing, check_code
from leenb.codes.distance.proof import Proof, spread_sets
from leenb.metric import lee_weight
from leenb.refusals import TooLarge

MAX_ENTRIES = 2**25  # k × n
_CALLS_PER_JOB = 4
_JOBS_PER_TURN = 4  # at least. Later turns are longer, to keep many workers busy.
_TURN_SHARE = 0.25  # of the words that the proof has tried so far
_WORDS_PER_RANDOM_SET = 2**21  # to repay the exchanges that lead to it
_SEARCH_SHARE = 0.02  # of the words that the proof still needs
_LISTING_LEAD = 64  # listing may cost this many times what the proof has had

Task = Callable[[Cancel], Any]


class Bounds(NamedTuple):
    """The bounds on the minimum distance after a number of words."""

    words: int
    low: int | float
    high: int | float


@dataclass(frozen=True, eq=False, repr=False)
class MinimumDistance:
    """What is known of a code's minimum Lee distance d: low ≤ d ≤ high.

    Attributes:
        low: proved: no nonzero codeword is lighter.
        high: the Lee weight of `word`. If the code has no nonzero word, both bounds are `math.inf`.
        word: the lightest nonzero codeword that was found, or None if there is none.
        words_tried: how many candidates were weighed.
        stop: why the run ended: "proved", "seconds", "words" or "cancelled". It is "running" in a progress report.
        seed: the number that repeats the run.
        history: `(words, low, high)` at the start, and after each change of a bound.
    """

    low: int | float
    high: int | float
    word: Ints | None
    words_tried: int
    stop: str
    seed: int
    history: tuple[Bounds, ...]

    @property
    def exact(self) -> bool:
        """Whether the bounds have met."""
        return self.low == self.high

    def __repr__(self) -> str:
        if self.word is None:
            return "<MinimumDistance: infinite, since the code has no word but zero>"
        if self.exact:
            return f"<MinimumDistance: d = {self.low}, proved with {self.words_tried:,} words>"
        return f"<MinimumDistance: {self.low} ≤ d ≤ {self.high} after {self.words_tried:,} words, stop={self.stop!r}>"


def minimum_distance(
    code: Code,
    *,
    max_seconds: float | None = 60,
    max_words: int | None = None,
    seed: Seed = 0,
    workers: int | None = None,
    progress: bool | Callable[[MinimumDistance], object] = True,
    cancel: threading.Event | None = None,
) -> MinimumDistance:
    """Bounds on the least Lee weight of a nonzero codeword, and a word that shows the upper one.

    The bounds meet if time allows, by Brouwer and Zimmermann's method. While that is far off, half the effort
    or more goes into random information sets, which can only lower the upper bound. It takes q up to 256, and k × n
    up to 2^25, which is n = 8,000 at rate 1/2.

    Args:
        max_seconds: a time limit, or None.
        max_words: stop at the first job that ends past this many words. With `max_seconds=None`, the result is
            then the same on any machine and any number of workers.
        seed: a whole number. A generator or None draws one, which the result records.
        workers: the number of threads. None uses every core.
        progress: True shows the bounds once a run has taken half a second. A function gets the result so far.
        cancel: once this event is set, the run returns what it has, with stop="cancelled".

    >>> berlekamp = Code([[1, 2, 3, 4, 5], [1, 8, 5, 9, 4]], q=11)
    >>> found = minimum_distance(berlekamp, progress=False)
    >>> found.low, found.high, berlekamp.syndrome(found.word)
    (5, 5, array([0, 0]))
    """
    check_code(code)
    is_late = time_limit(max_seconds)
    most_words = math.inf if max_words is None else _checks.integer("max_words", max_words, 0)
    number = _checks.seed_number(seed)
    bar = Progress(progress, "a MinimumDistance")
    _check_entries(code.n - code.m, code.n)  # before H is solved
    _check_entries(code.k, code.n)
    with bar, Jobs(_perform, None, workers=workers, cancel=cancel) as jobs:
        if code.k == 0:
            history = (Bounds(0, math.inf, math.inf),)
            return MinimumDistance(math.inf, math.inf, None, 0, "proved", number, history)
        run = _Run(code, number, jobs, bar, is_late, most_words)
        try:
            run.close_bounds()
        except _Stop as stop:
            return run.result(stop.reason)
    return run.result("proved")


def _check_entries(k: int, n: int) -> None:
    if k * n > MAX_ENTRIES:
        raise TooLarge(
            f"minimum_distance holds a dense generator matrix of at most {MAX_ENTRIES:,} entries, and this code's "
            f"has at least {k} x {n}; light_codewords searches the graph of a long sparse code"
        )


def _perform(_: None, task: Task, cancel: Cancel) -> Any:
    return task(cancel)


class _Stop(Exception):
    """The run ends here, in the middle of a turn."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class _Run:
    """The bounds so far, and the turns that move them.

    For a divisor s of q, the codewords that are multiples of q/s are the solutions of H over Z_s, times q/s.
    The proof works over the smallest such `ring` that gives the whole code, and `scale` is that q/s.
    """

    def __init__(
        self,
        code: Code,
        seed: int,
        jobs: Jobs[Any],
        bar: Progress[MinimumDistance],
        is_late: Callable[[], bool],
        most_words: float,
    ) -> None:
        self.code = code
        self.seed = seed
        self.jobs = jobs
        self.bar = bar
        self.is_late = is_late
        self.most_words = most_words
        self.ring = int(code.message_radices[0])
        self.scale = code.q // self.ring
        self.generator = np.random.default_rng(seed)

        self.word = code.encode(np.eye(1, code.k, dtype=np.int64)[0])
        self.high = int(lee_weight(self.word, code.q))
        self.low = self.scale
        self.words = 0
        self.search_words = 0
        self.history = [Bounds(0, self.low, self.high)]
        self.search_rings = _search_rings(self.ring)
        self.first_sets: dict[int, InformationSet] = {}

    def result(self, stop: str) -> MinimumDistance:
        """What is known."""
        word = self.word.copy()
        return MinimumDistance(self.low, self.high, word, self.words, stop, self.seed, tuple(self.history))

    def close_bounds(self) -> None:
        """Go on until the bounds meet, unless `_Stop` comes first."""
        if self.low == self.high:
            return
        first = self._first_set(self.ring)
        (sets,) = self._results([partial(spread_sets, first, self.generator)])
        proof = Proof(sets)
        self._raise_low(proof)
        while self.low < self.high:
            j = proof.plan(self.low // self.scale).next_set
            level = Level(sets[j], int(proof.done[j]) + 1)
            if self._listing_is_cheaper(proof, level):
                self._list_all()
                return
            self._try_level(proof, level)
            proof.done[j] += 1
            self._raise_low(proof)

    def _raise_low(self, proof: Proof) -> None:
        self.low = self.scale * proof.bound(self.high // self.scale)
        self._note_bounds()

    def _words_to_finish(self, proof: Proof) -> float:
        """What the proof still needs, if the word in hand is a lightest one."""
        return proof.plan(self.high // self.scale - proof.step).words

    def _listing_is_cheaper(self, proof: Proof, level: Level) -> bool:
        """A lighter word may yet shorten the proof, so listing waits until it is not much dearer than the past."""
        size = self.code.size
        return size <= _LISTING_LEAD * (self.words + level.size) and size <= self._words_to_finish(proof)

    def _list_all(self) -> None:
        listing = Listing(self.code)
        self._try(partial(listing.lightest, start, self.high) for start in listing.starts)
        self.low = self.high
        self._note_bounds()

    def _try_level(self, proof: Proof, level: Level) -> None:
        """All the messages of a level, in turns, with the search in between."""
        job_size = _CALLS_PER_JOB * level.words_per_call
        start = 0
        while start < level.size:
            proof_words = self.words - self.search_words
            self._search(min(proof_words, _SEARCH_SHARE * self._words_to_finish(proof)))

            turn_size = max(_JOBS_PER_TURN * job_size, int(_TURN_SHARE * proof_words))
            stop = min(start + turn_size, level.size)
            cuts = itertools.pairwise([*range(start, stop, job_size), stop])
            self._try(partial(_try_messages, level, *cut, self.code.q, self.high) for cut in cuts)
            start = stop

    def _search(self, allowance: float) -> None:
        """Try random information sets, until the search has had about this many words in all."""
        tasks = []
        planned = self.search_words
        while planned + _WORDS_PER_RANDOM_SET <= allowance:
            first = self._first_set(next(self.search_rings))
            heaviest, words = _search_depth(first)
            seed = int(self.generator.integers(2**63))
            tasks.append(partial(_try_random_set, first, heaviest, seed, self.code.q, self.high))
            planned += max(words, _WORDS_PER_RANDOM_SET // 4)  # the exchanges cost something too
        before = self.words
        self._try(tasks)
        self.search_words += self.words - before

    def _first_set(self, ring: int) -> InformationSet:
        if ring not in self.first_sets:
            (self.first_sets[ring],) = self._results([partial(InformationSet.of, self.code.H, ring)])
        return self.first_sets[ring]

    def _try(self, tasks: Iterable[Task]) -> None:
        """Do tasks that look for a lighter word."""
        for words, word in self._results(tasks):
            self.words += words
            weight = self.high if word is None else int(lee_weight(word, self.code.q))
            if weight < self.high:
                self.high = weight
                self.word = word
                self._note_bounds()
            if self.high == self.low:
                raise _Stop("proved")

    def _results(self, tasks: Iterable[Task]) -> Iterator[Any]:
        arguments = ((task,) for task in tasks)
        for result in self.jobs.results(arguments, is_late=self.is_late, heartbeat=self._report):
            if self.words >= self.most_words:
                raise _Stop("words")
            yield result
        if self.jobs.stop:
            raise _Stop(self.jobs.stop)

    def _note_bounds(self) -> None:
        last = self.history[-1]
        if (self.low, self.high) != (last.low, last.high):
            self.history.append(Bounds(self.words, self.low, self.high))

    def _report(self) -> None:
        if self.bar.has_listener:
            self.bar.tell(self.result("running"))
        self.bar.draw(self.low / self.high, f"{self.low} ≤ d ≤ {self.high} after {self.words:.1e} words")


def _search_rings(ring: int) -> Iterator[int]:
    """The whole code every other time, and in between its subcodes such as 2C, whose messages are all heavy."""
    divisors = [divisor for divisor in range(2, ring) if ring % divisor == 0]
    for divisor in itertools.cycle(divisors or [ring]):
        yield ring
        yield divisor


def _search_depth(first: InformationSet) -> tuple[int, int]:
    """The heaviest message to try on a random set, and the number of words that this makes."""
    totals = np.cumsum(message_counts(first.k, first.q)[POSITIVE, :, -1], dtype=float)
    affordable = int(np.count_nonzero(totals <= _WORDS_PER_RANDOM_SET)) - 1
    heaviest = min(max(affordable, 2), len(totals) - 1)
    return heaviest, int(totals[heaviest])


def _try_messages(level: Level, start: int, stop: int, q: int, limit: int, cancel: Cancel) -> Finding:
    """Try a part of a level that may be over a smaller ring. The limit and the finding are in terms of Z_q."""
    scale = q // level.information_set.q
    words, word = level.lightest(start, stop, math.ceil(limit / scale), cancel)
    return Finding(words, None if word is None else scale * word)


def _try_random_set(
    first: InformationSet, heaviest: int, seed: int, q: int, limit: int, cancel: Cancel
) -> Finding:
    """One step of Lee and Brickell's search: the light messages on a random information set."""
    information_set = first.cheapest(np.random.default_rng(seed).random(first.n), cancel)
    tried = 0
    lightest = None
    for weight in range(1, heaviest + 1):
        level = Level(information_set, weight)
        words, word = _try_messages(level, 0, level.size, q, limit, cancel)
        tried += words
        if word is not None:
            lightest = word
            limit = int(lee_weight(word, q))
    return Finding(tried, lightest)
