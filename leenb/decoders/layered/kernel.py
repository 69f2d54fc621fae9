"""Layered BP in float32. Each variable holds its posterior, and each edge the last message of its check.

A check divides its own message out of each posterior, and multiplies the new one in. In between, the quotient is
brought to a sum of 2⁸⁸ with entries of at least 2⁻⁵⁵, so nothing overflows or turns denormal. That range holds
four messages at their floor of 2⁻³⁵, so up to degree 4 the division is undone without loss.

A frame starts at iteration 1 unless it is a codeword or is traced. Its messages then count as uniform.
"""

from typing import Any, NamedTuple

import numpy as np

from leenb._compiled.jit import by_class, helper, inlined, lean_kernel
from leenb._compiled.simd import Buffer, convolve, local, maximum, modulo, ring_size, rotate, where
from leenb.decoders.bp.beliefs import FLOOR, LIMITS, Beliefs, exchange
from leenb.decoders.bp.fourier import FourierPlan
from leenb.decoders.bp.hartley import HartleyPlan
from leenb.decoders.bp.kernel import likeliest_error, transform_check
from leenb.decoders.lanes import FrameQueue, Graph, Lanes, subtract, test_checks

_TOP = LIMITS[np.float32].top
_BOTTOM = 2.0**-55


class PlacesPlan(NamedTuple):
    """The plan for direct convolution, which needs unit labels and check degrees of 2 or more."""

    place: Buffer  # int32 [edges · q], in one lane: at e · q + z, where `posterior` has the x with h_e x = z


@helper
def begin(graph: Graph, queue: FrameQueue, lanes: Lanes, tracing: bool) -> bool:
    """Find the frames' syndromes, and move the new frames with errors to iteration 1. True if any stays at 0."""
    start = graph.check_start
    failed = where(lanes.iteration[0] == 0, 0, 0)  # a vector of zeros
    for c in range(len(start) - 1):
        total = graph.q - lanes.wanted[c]
        for e in range(start[c], start[c + 1]):
            total += lanes.received[graph.variable_of[e]] * graph.label[e]
        syndrome = modulo(total, graph.q)
        lanes.syndrome[c] = syndrome
        failed += syndrome
    if not tracing and queue.max_iterations:
        lanes.iteration[0] = maximum(lanes.iteration[0], where(failed == 0, 0, 1))
    stays = False
    for lane in range(len(queue.frame_in)):
        stays |= queue.frame_in[lane] >= 0 and lanes.iteration[0, lane] == 0
    return stays


@helper
def from_priors(graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    """Set the posteriors of the lanes at iteration 0 to their priors."""
    posterior = state.posterior
    fresh = lanes.iteration[0] == 0
    q = ring_size(posterior, graph.q)
    for v in range(len(graph.variable_start) - 1):
        for x in range(q):
            prior = state.prior[v * state.prior_stride + x]
            posterior[v * q + x] = where(fresh, prior, posterior[v * q + x])


@inlined
def send(posterior: Buffer, messages: Buffer, place: Buffer, e: int, others: Buffer) -> None:
    """Multiply edge e's new message into its posterior, given the law of the sum of the check's other terms.

    Until then the edge holds the posterior without its message.
    """
    q = ring_size(messages, 0)
    for z in range(q):
        message = others[(q - z) % q]
        posterior[place[e * q + z, 0]] = messages[e * q + z] * message
        messages[e * q + z] = message


@helper
def convolving_step(plan: PlacesPlan, graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    """All checks in turn, by direct convolution. Messages are laws of h e.

    `scratch` is a row of slots, each a law. Slot 2j holds that of term j, h_j e_j. Slot 2j + 1 holds that of the
    sum of the terms before j, less the syndrome. The divisions of a check come before all its convolutions, so
    that they need not wait for one another.
    """
    messages = state.messages
    posterior = state.posterior
    work = state.scratch
    place = plan.place
    start = graph.check_start
    q = ring_size(messages, graph.q)
    has_messages = lanes.iteration[0] > 1
    running = local(work)
    law = local(work)
    for c in range(len(start) - 1):
        first = start[c]
        last = start[c + 1] - first - 1
        if last < 0:  # a row of zeros
            continue
        for j in range(last + 1):  # divide the old messages out
            at = (first + j) * q
            for z in range(q):
                law[z] = posterior[place[at + z, 0]] / where(has_messages, messages[at + z], 1.0)
            total = law[0]
            for z in range(1, q):
                total += law[z]
            scale = _TOP / total
            for z in range(q):
                messages[at + z] = kept = maximum(law[z] * scale, _BOTTOM)
                work[2 * j * q + z] = maximum(kept, FLOOR * _TOP) * (1 / _TOP)

        for z in range(q):  # forward: `running` is the law of the sum before j, less the syndrome
            running[z] = work[z]
        rotate(running, lanes.syndrome[c])
        for j in range(1, last):
            for z in range(q):
                work[(2 * j + 1) * q + z] = running[z]
            convolve(running, 0, running, 0, work, 2 * j * q)
        send(posterior, messages, place, first + last, running)

        for z in range(q):  # backward: `running` is the law of the sum after j
            running[z] = work[2 * last * q + z]
        for j in range(last - 1, 0, -1):
            convolve(law, 0, running, 0, work, (2 * j + 1) * q)
            send(posterior, messages, place, first + j, law)
            convolve(running, 0, running, 0, work, 2 * j * q)
        rotate(running, lanes.syndrome[c])
        send(posterior, messages, place, first, running)


@helper
def transforming_step(plan: Any, graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    """All checks in turn, by a transform, for any code. Messages are laws of e."""
    messages = state.messages
    posterior = state.posterior
    start = graph.check_start
    q = graph.q
    has_messages = lanes.iteration[0] > 1
    for c in range(len(start) - 1):
        for e in range(start[c], start[c + 1]):  # divide the old messages out
            at = graph.variable_of[e] * q
            total = where(has_messages, 0.0, 0.0)
            for x in range(q):
                posterior[at + x] = share = posterior[at + x] / where(has_messages, messages[e * q + x], 1.0)
                total += share
            scale = _TOP / total
            for x in range(q):
                posterior[at + x] = kept = maximum(posterior[at + x] * scale, _BOTTOM)
                messages[e * q + x] = maximum(kept, FLOOR * _TOP) * (1 / _TOP)
        transform_check(plan, graph, lanes, state, c)
        for e in range(start[c], start[c + 1]):
            at = graph.variable_of[e] * q
            for x in range(q):
                posterior[at + x] *= messages[e * q + x]


visit_checks = by_class(
    {PlacesPlan: convolving_step, FourierPlan: transforming_step, HartleyPlan: transforming_step}
)


@helper
def decide(graph: Graph, lanes: Lanes, posterior: Buffer) -> None:
    """Take each symbol's likeliest error off it."""
    q = ring_size(posterior, graph.q)
    for v in range(len(graph.variable_start) - 1):
        lanes.word[v] = subtract(lanes.received[v], likeliest_error(posterior, v * q, q), q)


@lean_kernel
def run(
    graph: Graph, queue: FrameQueue, lanes: Lanes, passes: int, state: Beliefs, plan: Any, tracing: bool
) -> bool:
    """Make up to `passes` passes, with the check step that `plan` is for. False once all frames are done."""
    for _ in range(passes):
        if not exchange(queue, lanes, state):
            return False
        from_priors(graph, lanes, state)
        stays = begin(graph, queue, lanes, tracing)
        visit_checks(plan, graph, lanes, state)
        if stays:  # undo that for the lanes at iteration 0
            from_priors(graph, lanes, state)
        decide(graph, lanes, state.posterior)
        test_checks(graph, lanes)
    return True
