"""Finding what a store holds of an experiment, and making sure that it is of that experiment.

The key of a user's class comes from reading its code and state, which cannot see everything: a file, say, or a
library that has changed. So before such results are trusted, a few of their frames are run again.
"""

import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from leenb._checks import Ints
from leenb._jobs import Jobs
from leenb.simulation.experiment import Batch, Experiment
from leenb.simulation.tally import Tally

Stored = TypeVar("Stored")
FAILURES_CHECKED = 3  # each with the block around it, besides the first block


def trusted(
    experiment: Experiment, load: Callable[[str], Stored], agrees: Callable[[Stored], bool]
) -> tuple[Experiment, Stored | None]:
    """The stored results that this experiment gives, if any, and the experiment with the key to save under.

    Results that it does not give are left alone, and it moves on to the key of a recount.

    Args:
        load: what is stored under a key; something false if nothing is.
        agrees: whether a sample of that comes out the same again.
    """
    if not experiment.holds_users_class:
        return experiment, load(experiment.key) or None

    disagreed = False
    while True:
        stored = load(experiment.key)
        if not stored:
            break
        if agrees(stored):
            return experiment, stored
        disagreed = True
        experiment = experiment.recounted()

    # Nothing is under this key. An earlier release may have counted it under one that ignores private state.
    public_key = experiment.identity.public_key
    stored = load(public_key)
    if stored and agrees(stored):
        return experiment, stored
    if stored or disagreed:
        warnings.warn(
            f"The store has results for {experiment.decoder!r} on {experiment.channel!r}, but some of their "
            "frames now come out otherwise. They stay in the store, and this run starts afresh.",
            stacklevel=2,
        )
    return experiment, None


def sample_agrees(tally: Tally, block_size: int, jobs: Jobs[Batch]) -> bool:
    """Whether some blocks, run again, have the listed failures and no others, with as many wrong symbols each."""
    listed = tally.listed_failures
    stretches = _sample(listed[:, 0], tally.listed_frames, block_size)
    for (first, stop), batch in zip(stretches, jobs.all_results(stretches), strict=True):
        expected = listed[(first <= listed[:, 0]) & (listed[:, 0] < stop)]
        if not np.array_equal(batch.failures[:, :3], expected):
            return False
    return True


def _sample(failed_frames: Ints, frames: int, block_size: int) -> list[tuple[int, int]]:
    """The first block, which shows a decoder that got worse, and some with failures, which show a better one."""
    spread = np.linspace(0, len(failed_frames) - 1, min(FAILURES_CHECKED, len(failed_frames))).astype(int)
    blocks = {0, *(failed_frames[spread] // block_size).tolist()}
    return [(block * block_size, min((block + 1) * block_size, frames)) for block in sorted(blocks)]
