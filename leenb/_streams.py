"""Random numbers for graphs and labels that depend on nothing but the seed.

NumPy may change what its generators return from one version to the next, but a code must stay the same,
because stored results are keyed by its digest. So these come from SplitMix64.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from leenb import _checks
from leenb._checks import Seed

# SplitMix64 counts in steps of 2^64 divided by the golden ratio, and scrambles each count.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_SHIFTS_AND_FACTORS = [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]
_LAST_SHIFT = 31


def state(seed: Seed, purpose: str) -> NDArray[np.uint64]:
    """The starting state, as an array of one number. Different purposes get unrelated streams."""
    if seed is None or isinstance(seed, np.random.Generator):
        seed = int(_checks.generator(seed).integers(2**63))
    seed = _checks.integer("seed", seed, 0)
    digest = hashlib.sha256(f"{purpose} {seed}".encode()).digest()
    start = int.from_bytes(digest[:8], "little")
    return np.array([start], np.uint64)


def numbers(start: NDArray[np.uint64], count: int) -> NDArray[np.uint64]:
    """The first numbers of the stream, all different.

    >>> hex(numbers(np.zeros(1, np.uint64), 1)[0])
    '0xe220a8397b1dcdaf'
    """
    z = start + np.arange(1, count + 1, dtype=np.uint64) * _STEP
    for shift, factor in _SHIFTS_AND_FACTORS:
        z ^= z >> np.uint64(shift)
        z *= np.uint64(factor)
    return z ^ (z >> np.uint64(_LAST_SHIFT))
