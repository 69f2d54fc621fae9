"""What BP's kernels keep, and the range of numbers that they keep it in.

No number ever overflows or turns denormal. In float32, a message sums to 1 and its entries are at least 2⁻³⁵.
A product at a variable starts at 2⁸⁸ and is brought back there, with entries of at least 2⁻¹⁷, after every
third factor. So it stays above 2⁻¹²², and below 2¹²³ when one factor is divided out again.

In float64 the entries of a message are at least 2⁻⁵⁰⁰, which is about as low as a convolution can multiply two
of them. A product is brought back after every factor, and so stays between 2⁻¹⁰²⁰ and 2¹⁰¹⁰.
"""

from typing import Any, NamedTuple

import numpy as np

from leenb._compiled.jit import helper
from leenb._compiled.simd import Buffer
from leenb.decoders.lanes import FrameQueue, Lanes, refill

_BLOCK = 256  # vectors that stay in the nearest cache while one lane after another is copied


class Limits(NamedTuple):
    """The range that probabilities are kept in."""

    floor: float  # the least entry of a message: the clip
    top: float  # the sum that a product at a variable starts with, and is brought back to
    bottom: float  # its least entry just after that
    factors: int  # how many messages it takes in between


LIMITS: dict[type, Limits] = {
    np.float32: Limits(floor=2.0**-35, top=2.0**88, bottom=2.0**-17, factors=3),
    np.float64: Limits(floor=2.0**-500, top=2.0**510, bottom=2.0**-520, factors=1),
}
FLOOR = LIMITS[np.float32].floor  # the clip of `BP` and `LayeredBP`


class Beliefs(NamedTuple):
    """The state of BP. Edge e holds one message at a time, in messages[e·q : (e + 1)·q].

    A stride is q, or else 0, which makes all variables share one place.
    """

    messages: Buffer  # [edges · q]
    prior: Buffer  # [q] or [n · q] the law of the error, scaled to a sum of `limits.top`
    prior_stride: int
    posterior: Buffer  # [q] or [n · q] not normalised
    posterior_stride: int
    scratch: Buffer  # [q], or for convolutions [2 · (largest check degree + 1) · q]
    times: Any  # uint8 [q, q] the multiplication table
    all_units: bool  # whether every label is known to be a unit
    limits: Limits
    stop_early: bool
    frame_priors: Any  # [frames, n · q] for soft input, each frame's `prior`; else no rows
    frame_posteriors: (
        Any  # [frames, n · q] if beliefs are asked for, each frame's last `posterior`; else no rows
    )


@helper
def exchange(queue: FrameQueue, lanes: Lanes, state: Beliefs) -> bool:
    """`refill`, and with it take out the beliefs of the frames that ended, and put in the new ones' priors."""
    busy = refill(queue, lanes, state.stop_early)
    priors = state.frame_priors
    posteriors = state.frame_posteriors
    size = max(priors.shape[1], posteriors.shape[1])
    for first in range(0, size, _BLOCK):
        last = min(first + _BLOCK, size)
        for lane in range(len(queue.frame_in)):
            ended = queue.frame_out[lane]
            if ended >= 0 and len(posteriors):
                for i in range(first, last):
                    posteriors[ended, i] = state.posterior[i, lane]
            frame = queue.frame_in[lane]
            if frame >= 0 and len(priors) and lanes.iteration[0, lane] == 0:
                for i in range(first, last):
                    state.prior[i, lane] = priors[frame, i]
    return busy
