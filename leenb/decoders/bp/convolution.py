"""BP's check step by direct convolution.

That adds only positive numbers, so the smallest probabilities are as precise as the largest. It takes 3 q²
multiply-adds for an edge, or a little less.
"""

from typing import NamedTuple

import numpy as np

from leenb._compiled.jit import helper, inlined
from leenb._compiled.simd import Buffer, convolve, maximum, multiply_add, ring_size, where
from leenb.decoders.bp.beliefs import Beliefs
from leenb.decoders.lanes import Graph, Lanes

MAX_UNROLLED_Q = 16  # up to here q is fixed at compile time, and a convolution stays in the registers


class ConvolutionPlan(NamedTuple):
    """Room for convolutions that do not stay in the registers."""

    spare: Buffer | None  # [3 · q]


def make_plan(q: int, lanes: int, dtype: type) -> ConvolutionPlan:
    """The plan for messages over Z_q."""
    return ConvolutionPlan(None if q <= MAX_UNROLLED_Q else Buffer(3 * q, lanes, dtype))


@inlined
def _convolve(work: Buffer, out: int, a: int, b: int, q: int, spare: Buffer | None) -> None:
    """Write the convolution of the laws at work[a] and work[b] to work[out], which may be either."""
    if spare is None:
        convolve(work, out, work, a, work, b)
    if spare is not None:  # numba drops either branch by the type of `spare`, but not an `else`
        twice = q  # where b stands twice over, so that any shift of it is a slice
        for x in range(q):
            spare[x] = work[a] * work[b + x]
            spare[twice + x] = spare[twice + q + x] = work[b + x]
        for shift in range(1, q):
            weight = work[a + shift]
            for x in range(q):
                spare[x] = multiply_add(weight, spare[twice + q - shift + x], spare[x])
        for x in range(q):
            work[out + x] = spare[x]


@inlined
def _relabel(state: Beliefs, e: int, h: int, term: int, q: int) -> None:
    """Write the law of h times edge e's error to scratch[term]."""
    work = state.scratch
    if state.all_units:
        for x in range(q):
            work[term + state.times[h, x]] = state.messages[e * q + x]
    else:
        for x in range(q):
            work[term + x] = 0.0
        for x in range(q):
            work[term + state.times[h, x]] += state.messages[e * q + x]


@helper
def convolve_checks(plan: ConvolutionPlan, graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    """Send each variable the law of the value that satisfies the check, by forward and backward convolution.

    `scratch` is a row of slots, each a law. Slot 2j + 1 holds that of term j, h_j e_j. Slot 2j holds that of
    the sum of the terms before j, less the syndrome; and after the backward sweep, of all terms but j.
    """
    messages = state.messages
    work = state.scratch
    spare = plan.spare
    start = graph.check_start
    q = ring_size(messages, graph.q)
    fresh = lanes.iteration[0] == 0
    for c in range(len(start) - 1):
        first = start[c]
        degree = start[c + 1] - first
        for x in range(q):
            work[x] = where(lanes.syndrome[c] == (q - x) % q, 1.0, 0.0)
        for j in range(degree):
            h = np.uint8(graph.label[first + j])  # unsigned, or numba would test it for a negative index
            _relabel(state, first + j, h, (2 * j + 1) * q, q)

        for j in range(degree - 1):
            _convolve(work, (2 * j + 2) * q, 2 * j * q, (2 * j + 1) * q, q, spare)
        after = (2 * degree - 1) * q  # the last term's slot gathers the sum of the terms after j
        for j in range(degree - 2, -1, -1):
            _convolve(work, 2 * j * q, 2 * j * q, after, q, spare)
            if j > 0:
                _convolve(work, after, after, (2 * j + 1) * q, q, spare)

        for j in range(degree):
            e = first + j
            minus_h = np.uint8(q - graph.label[e])
            for x in range(q):
                message = maximum(work[2 * j * q + state.times[minus_h, x]], state.limits.floor)
                messages[e * q + x] = where(fresh, 1.0, message)
