"""Belief propagation with a flooding schedule: all checks, then all variables.

The same source serves float32 and float64. `beliefs.py` says how its numbers are kept in range.
"""

from typing import Any

from leenb._compiled.jit import by_class, helper, inlined, lean_kernel
from leenb._compiled.simd import Buffer, Vector, maximum, prefetch, ring_size, where
from leenb.decoders.bp.beliefs import Beliefs, exchange
from leenb.decoders.bp.convolution import ConvolutionPlan, convolve_checks
from leenb.decoders.bp.fourier import FourierPlan, fourier_check
from leenb.decoders.bp.hartley import HartleyPlan, hartley_check
from leenb.decoders.lanes import AHEAD, FrameQueue, Graph, Lanes, subtract, test_checks

transform_check = by_class({FourierPlan: fourier_check, HartleyPlan: hartley_check})


@helper
def _transform_checks(plan: Any, graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    for c in range(len(graph.check_start) - 1):
        transform_check(plan, graph, lanes, state, c)


check_step = by_class(
    {ConvolutionPlan: convolve_checks, FourierPlan: _transform_checks, HartleyPlan: _transform_checks}
)


@inlined
def likeliest_error(posterior: Buffer, at: int, q: int) -> Vector:
    """Where the law at posterior[at] is largest. A tie goes to the lower error, which favours no codeword."""
    best = posterior[at]
    error = where(best > best, 0, 0)  # a vector of zeros
    for x in range(1, q):
        error = where(posterior[at + x] > best, x, error)
        best = maximum(posterior[at + x], best)
    return error


@helper
def variable_step(graph: Graph, lanes: Lanes, state: Beliefs) -> None:
    """Multiply the prior by all check messages, decide, and send each check the product without its own."""
    messages = state.messages
    posterior = state.posterior
    work = state.scratch
    limits = state.limits
    edge_of = graph.edge_of
    q = ring_size(messages, graph.q)
    for v in range(len(graph.variable_start) - 1):
        first = graph.variable_start[v]
        last = graph.variable_start[v + 1]
        at = v * state.posterior_stride
        for x in range(q):
            posterior[at + x] = state.prior[v * state.prior_stride + x]

        factors = 0
        for k in range(first, last):
            prefetch(messages, edge_of[k + AHEAD] * q)
            if factors == limits.factors:  # bring the product back into range
                total = posterior[at]
                for x in range(1, q):
                    total += posterior[at + x]
                scale = limits.top / total
                for x in range(q):
                    posterior[at + x] = maximum(posterior[at + x] * scale, limits.bottom)
                factors = 0
            message = edge_of[k] * q
            for x in range(q):
                posterior[at + x] *= messages[message + x]
            factors += 1
        lanes.word[v] = subtract(lanes.received[v], likeliest_error(posterior, at, q), q)

        for k in range(first, last):
            message = edge_of[k] * q
            work[0] = total = posterior[at] / messages[message]
            for x in range(1, q):
                work[x] = share = posterior[at + x] / messages[message + x]
                total += share
            floor = total * limits.floor
            scale = 1.0 / total
            for x in range(q):
                messages[message + x] = maximum(work[x], floor) * scale


@lean_kernel
def run(graph: Graph, queue: FrameQueue, lanes: Lanes, passes: int, state: Beliefs, plan: Any) -> bool:
    """Make up to `passes` passes, with the check step that `plan` is for. False once all frames are done."""
    for _ in range(passes):
        if not exchange(queue, lanes, state):
            return False
        check_step(plan, graph, lanes, state)
        variable_step(graph, lanes, state)
        test_checks(graph, lanes)
    return True
