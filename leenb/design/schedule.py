"""A search for the schedule with which SMP loses the fewest words of one code on one channel."""

import bisect
import contextlib
import functools
import itertools

import numpy as np

from leenb import _checks
from leenb._checks import Bytes, Floats, Ints, Seed
from leenb.channels import Channel
from leenb.channels.additive import Additive, additive
from leenb.codes import Code
from leenb.decoders import SMP

_TIME = np.arange(1, 51)  # the iterations
_LOST = 200  # what a lost word costs, in iterations
_FAILING = 0.006  # the share of words that must fail for a search to have something to learn from
_LEVELS = 61  # of noise: the channel's own, then its law to the powers 1, 0.96, 0.96², ...


def tune_smp(code: Code, channel: Channel, model: str = "qsc", seed: Seed = 1) -> SMP:
    """An SMP with a schedule of 50 iterations that suits this code and channel. It takes a few seconds.

    The search starts from schedules that trust the checks more and more, most with a bolder iteration at
    regular intervals. It then changes a few iterations at a time, and keeps whatever decodes a pool of hard
    words better. Its result meets two rivals on fresh noise: `SMP(model=model)`, and the geometric schedule
    `np.geomspace(0.35, 0.03, 50)`. Whichever loses the fewest words is returned. So `schedule` is None if
    the default wins clearly and no single ξ for each iteration can match it, as on a coupled chain.

    Where failures are too rare to count, the search and half of the contest use heavier noise of the same
    shape, while the decoders still assume `channel`. The seed fixes the result on any number of cores.
    `simulate` draws other noise from the same seed, so it measures the result fairly.

    >>> import leenb
    >>> code, channel = leenb.peg_code(5, 24, leenb.Ensemble.regular(3, 6), seed=1), leenb.LeeChannel(5, 0.05)
    >>> len(tune_smp(code, channel).schedule)
    50
    """
    default, rng = SMP(model=model), _checks.generator(seed)
    rivals = [SMP(model=model, schedule=tuple(np.geomspace(0.35, 0.03, len(_TIME)).tolist()))]
    _checks.instance("code", code, Code)
    channel = additive(channel, "tune_smp")
    rivals[0].decode(code, channel, np.zeros(code.n, int))  # refuses whatever SMP does not take
    with contextlib.suppress(ValueError):  # the default needs density evolution, which can be out of reach
        xi = 1 - default.assumed_laws(code, channel)[:, :, 0].mean(axis=1)
        rivals.insert(0, SMP(model=model, schedule=tuple(xi.take(_TIME - 1, mode="clip").tolist())))
    q, draw = code.q, functools.partial(_errors, channel, code.n, rng)
    budget = 5e6 / max((code.H.nnz + code.n) * q, 7000)  # words in the pool: about 700 for the paper's codes
    size, probe = max(32, int(budget)), max(32, int(3 * budget))

    def weighing(worth: Floats) -> SMP:
        """The decoder in which a vote adds `worth` to the log-likelihood of the value that it names."""
        xi = (q - 1) / (q - 1 + np.exp(np.minimum(worth, 40)))
        return SMP(model=model, schedule=tuple(float(f"{value:.3g}") for value in xi))

    def costs(decoder: SMP, errors: Bytes) -> Ints:
        parts = (decoder.decode(code, channel, part) for part in _parts(errors))
        return np.concatenate([np.where(part.words.any(axis=1), _LOST, part.iterations) for part in parts])

    starts = [np.log((q - 1) * (1 / np.array(rival.schedule) - 1)) for rival in rivals] + _ramps(channel)
    scout = weighing(starts[len(rivals)])
    failing = functools.cache(lambda level: np.mean(costs(scout, draw(level, probe)) == _LOST))
    level = 0
    if failing(0) < _FAILING:
        level = bisect.bisect_left(range(_LEVELS - 1), _FAILING, lo=1, key=failing)

    # The pool holds four words for each failure, so that it shows what a change loses as well as what it wins.
    count = max(size, int(budget / np.clip(4 * failing(level), 1 / 30, 1)))
    pool = draw(level, count)
    pool = pool[np.argsort(-costs(scout, pool), kind="stable")[:size]]
    best, least = starts[0], np.inf
    for trial in range(max(4, int(106 * min(budget / size, 1)))):
        worth = starts[trial] if trial < len(starts) else _changed(best, rng)
        if (total := costs(weighing(worth), pool).sum()) < least:
            best, least = worth, total

    fresh = np.concatenate([draw(each, max(count, probe)) for each in sorted({0, level})])
    lost = {each: np.sum(costs(each, fresh) == _LOST) for each in (weighing(best), *rivals)}
    winner = min(lost, key=lambda each: lost[each])
    if len(rivals) > 1 and (model == "ring" or (code.ensemble and code.ensemble.base)):
        by_default = np.sum(costs(default, fresh) == _LOST)
        if lost[winner] - by_default > np.sqrt(lost[winner] + by_default):
            return default
    return winner


def _ramps(channel: Additive) -> list[Floats]:
    """Worths of a vote to start from, in units of what the channel charges for its likeliest rival value."""
    second, first = np.log(np.sort(channel.pmf)[-2:] + 1e-26)
    return [
        max(first - second, 0.5) * np.geomspace(start, end, len(_TIME)) * np.where(_TIME % period, 1, 1.5)
        for start, end, period in itertools.product((0.6, 0.4, 0.85), (1.7, 1.1), (3, 2, 5, 99))
    ]


def _changed(worth: Floats, rng: np.random.Generator) -> Floats:
    """A copy with a few evenly spaced iterations made bolder or more cautious. Early ones matter most."""
    first, count, stride = int(len(worth) * rng.random() ** 2), 2 ** rng.integers(5), rng.integers(1, 5)
    worth = worth.copy()
    worth[first : first + count * stride : stride] *= rng.choice([0.55, 0.75, 1.35, 1.8])
    return worth


def _errors(channel: Additive, n: int, rng: np.random.Generator, level: int, count: int) -> Bytes:
    """Error patterns at one of the `_LEVELS`."""
    errors, law = np.zeros((count, n), np.uint8), channel.pmf ** (0.96 ** (level - 1))
    for part in _parts(errors):
        part[:] = (
            rng.choice(len(law), part.shape, p=law / law.sum()) if level else channel.transmit(part, rng)
        )
    return errors


def _parts(words: Bytes) -> list[Bytes]:
    """Views of about a million symbols each, which bounds the memory."""
    return np.array_split(words, max(1, min(words.size // 2**20, len(words) // 32)))
