"""A search for the schedule with which SMP loses the fewest words of one code on one channel.

It works on the *worth* of a vote in each iteration: what the vote adds to the log-likelihood of the value that it
names. A worth w stands for ξ = (q − 1) / (q − 1 + exp w).
"""

import bisect
import functools
import itertools
import threading
from dataclasses import dataclass

import numpy as np

from leenb import _checks
from leenb._checks import Bytes, Floats, Ints, Seed
from leenb.channels import Channel
from leenb.channels.additive import Additive, additive
from leenb.codes import Code
from leenb.decoders import SMP
from leenb.design.supervisor import ProgressOption, Supervisor, supervised
from leenb.refusals import TooLarge

_ITERATIONS = 50
_LOST = 200  # what a lost word costs, in iterations
_FAILING = 0.006  # the share of words that must fail for a search to have something to learn from
_LEVELS = 61  # of noise: the channel's own, then its law to the powers 1, 0.96, 0.96², ...
_FLATTENING = 0.96
_TRIALS = 106  # schedules tried, unless the code is too long for that
_FEWEST_TRIALS = 4
_WORK_PER_TRIAL = 5e6  # words · (edges + n) · q: about 700 words of the paper's codes
_LEAST_WORK_PER_WORD = 7000
_LANES = 32  # words that SMP decodes in the time of one
_LARGEST_WORTH = 40
_SYMBOLS_PER_DRAW = 2**20


def tune_smp(
    code: Code,
    channel: Channel,
    model: str = "qsc",
    seed: Seed = 1,
    *,
    workers: int | None = None,
    progress: ProgressOption = True,
    cancel: threading.Event | None = None,
) -> SMP:
    """An SMP with a schedule of 50 iterations that suits this code and channel. It takes a few seconds.

    The search starts from schedules that trust the checks more and more, most with a bolder iteration at
    regular intervals. It then changes a few iterations at a time, and keeps whatever decodes a pool of hard
    words better. Its result meets two rivals on fresh noise: the first 50 ξ of `SMP(model=model)`, and the
    geometric schedule `np.geomspace(0.35, 0.03, 50)`. Whichever loses the fewest words is returned.

    For the ring model or a lifted code, such as a coupled chain, a single ξ for each iteration may fail to match
    `SMP(model=model)`. That decoder then competes too. If it wins clearly it is returned, and `schedule` is None.

    Where failures are too rare to count, the search and half of the contest use heavier noise of the same
    shape, while the decoders still assume `channel`. The seed fixes the result on any number of `workers`.
    `simulate` draws other noise from the same seed, so it measures the result fairly.

    `progress` is True for a bar, False, or a function of a `SearchProgress`. Setting `cancel` raises `Cancelled`.

    >>> import leenb
    >>> code, channel = leenb.peg_code(5, 24, leenb.Ensemble.regular(3, 6), seed=1), leenb.LeeChannel(5, 0.05)
    >>> len(tune_smp(code, channel, progress=False).schedule)
    50
    """
    default = SMP(model=model)
    geometric = _with_schedule(model, np.geomspace(0.35, 0.03, _ITERATIONS))
    rng = _checks.generator(seed)
    _checks.instance("code", code, Code)
    channel = additive(channel, "tune_smp")
    geometric.check_inputs(code, channel)
    with supervised(progress, cancel, workers) as supervisor:
        supervisor.report(0, "looking for hard words")
        imitation = _imitation_of(default, code, channel)
        rivals = [geometric] if imitation is None else [imitation, geometric]
        search = _Search(code, channel, model, rng, supervisor)
        found, fresh_errors = search.run(rivals)

        supervisor.report(0.8, "a contest on fresh noise")
        lost = {decoder: search.count_lost(decoder, fresh_errors) for decoder in (found, *rivals)}
        winner = min(lost, key=lambda decoder: lost[decoder])
        if imitation is not None and _has_several_weights(default, code):
            lost_by_default = search.count_lost(default, fresh_errors)
            standard_deviation = np.sqrt(lost[winner] + lost_by_default)  # of a difference of Poisson counts
            if lost[winner] - lost_by_default > standard_deviation:
                return default
        return winner


@dataclass(frozen=True)
class _Search:
    """Schedules for one code and channel, tried on error patterns. The word sent is 0."""

    code: Code
    channel: Additive
    model: str
    rng: np.random.Generator
    supervisor: Supervisor

    def run(self, rivals: list[SMP]) -> tuple[SMP, Bytes]:
        """The best decoder found, and error patterns for the contest that it has never seen."""
        work_per_word = (self.code.H.nnz + self.code.n) * self.code.q
        affordable = _WORK_PER_TRIAL / max(work_per_word, _LEAST_WORK_PER_WORD)  # words in each trial
        pool_size = max(_LANES, int(affordable))
        probe_size = max(_LANES, int(3 * affordable))
        trials = max(_FEWEST_TRIALS, int(_TRIALS * min(affordable / pool_size, 1)))

        ramps = _ramps(self.channel)
        scout = self._decoder(ramps[0])
        level, failing = self._level_with_failures(scout, probe_size)
        # The pool holds four words for each failure, so that it shows what a change loses as well as what it wins.
        share_kept = np.clip(4 * failing, 1 / 30, 1)
        drawn = max(pool_size, int(affordable / share_kept))
        errors = self._errors(level, drawn)
        hardest_first = np.argsort(-self._costs(scout, errors), kind="stable")
        pool = errors[hardest_first[:pool_size]]

        starts = [_worth_of(rival, self.code.q) for rival in rivals] + ramps
        best = self._climb(starts, pool, trials)
        fresh = [self._errors(each, max(drawn, probe_size)) for each in sorted({0, level})]
        return self._decoder(best), np.concatenate(fresh)

    def count_lost(self, decoder: SMP, errors: Bytes) -> int:
        return int(np.sum(self._costs(decoder, errors) == _LOST))

    def _level_with_failures(self, scout: SMP, words: int) -> tuple[int, float]:
        """The lowest level of noise at which enough words fail, and the share that do."""

        @functools.cache
        def failing(level: int) -> float:
            return self.count_lost(scout, self._errors(level, words)) / words

        level = 0
        if failing(0) < _FAILING:
            level = bisect.bisect_left(range(_LEVELS - 1), _FAILING, lo=1, key=failing)
        return level, failing(level)

    def _climb(self, starts: list[Floats], pool: Bytes, trials: int) -> Floats:
        """Try each start, and then small changes to the best so far."""
        best = starts[0]
        lowest_cost = np.inf
        for trial in range(trials):
            self.supervisor.report(0.1 + 0.7 * trial / trials, f"schedule {trial + 1} of {trials}")
            worth = starts[trial] if trial < len(starts) else _changed(best, self.rng)
            cost = self._costs(self._decoder(worth), pool).sum()
            if cost < lowest_cost:
                best = worth
                lowest_cost = cost
        return best

    def _decoder(self, worth: Floats) -> SMP:
        """The decoder whose votes have this worth, with each ξ cut to three digits."""
        others = self.code.q - 1
        xi = others / (others + np.exp(np.minimum(worth, _LARGEST_WORTH)))
        return SMP(model=self.model, schedule=tuple(float(f"{value:.3g}") for value in xi))

    def _costs(self, decoder: SMP, errors: Bytes) -> Ints:
        """The iterations that each word takes, or `_LOST`."""
        decoded = self.supervisor.decode(decoder, self.code, self.channel, errors, _LANES)
        return np.where(decoded.words.any(axis=1), _LOST, decoded.iterations)

    def _errors(self, level: int, count: int) -> Bytes:
        """Error patterns at one of the `_LEVELS`, drawn a part at a time to bound the memory."""
        errors = np.zeros((count, self.code.n), np.uint8)
        parts = max(1, min(errors.size // _SYMBOLS_PER_DRAW, count // _LANES))
        for part in np.array_split(errors, parts):
            if level == 0:
                part[:] = self.channel.transmit(part, self.rng)
            else:
                law = self.channel.pmf ** (_FLATTENING ** (level - 1))
                part[:] = self.rng.choice(len(law), part.shape, p=law / law.sum())
        return errors


def _with_schedule(model: str, xi: Floats) -> SMP:
    return SMP(model=model, schedule=tuple(xi.tolist()))


def _imitation_of(default: SMP, code: Code, channel: Additive) -> SMP | None:
    """The default decoder's mean ξ as a schedule, or None if its density evolution is out of reach."""
    try:
        laws = default.assumed_laws(code, channel)
    except TooLarge:
        return None
    xi = 1 - laws[:, :, 0].mean(axis=1)
    return _with_schedule(default.model, xi.take(np.arange(_ITERATIONS), mode="clip"))


def _has_several_weights(default: SMP, code: Code) -> bool:
    """Whether the default weighs votes by their orbit or their place, which a schedule may fail to imitate."""
    is_lifted = code.ensemble is not None and code.ensemble.base is not None
    return default.model == "ring" or is_lifted


def _worth_of(decoder: SMP, q: int) -> Floats:
    odds = 1 / np.array(decoder.schedule) - 1
    return np.log((q - 1) * odds)


def _ramps(channel: Additive) -> list[Floats]:
    """Worths to start from. They rise geometrically, and are half as large again once in each period."""
    second, first = np.log(np.sort(channel.pmf)[-2:] + 1e-26)
    unit = max(first - second, 0.5)  # what the channel charges for its likeliest rival value
    first_worths = 0.6, 0.4, 0.85
    last_worths = 1.7, 1.1
    periods = 3, 2, 5, 2 * _ITERATIONS  # the last never comes round
    ramps = []
    for start, end, period in itertools.product(first_worths, last_worths, periods):
        ramp = unit * np.geomspace(start, end, _ITERATIONS)
        ramp[period - 1 :: period] *= 1.5
        ramps.append(ramp)
    return ramps


def _changed(worth: Floats, rng: np.random.Generator) -> Floats:
    """A copy with a few evenly spaced iterations made bolder or more cautious. Early ones matter most."""
    first = int(len(worth) * rng.random() ** 2)
    count = 2 ** rng.integers(5)
    stride = rng.integers(1, 5)
    factor = rng.choice([0.55, 0.75, 1.35, 1.8])
    changed = worth.copy()
    changed[first : first + count * stride : stride] *= factor
    return changed
