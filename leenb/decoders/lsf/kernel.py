"""Lee Symbol Flipping, as reconstructed in `leenb.LSF`, in int32.

A proposal's rank is 256 for each of its votes, plus 255 less its Lee weight. So one comparison finds the most
votes, and among equals the lighter change.
"""

from typing import Any, NamedTuple

from leenb._compiled.jit import helper, lean_kernel
from leenb._compiled.simd import Buffer, maximum, modulo, where
from leenb.decoders.lanes import FrameQueue, Graph, Lanes, refill, subtract, test_checks

_VOTE = 256


class Proposals(NamedTuple):
    """The state of LSF."""

    needed: Any  # int32 [n] the votes that it takes to change each symbol
    inverse: Any  # int32 [edges] of each label
    steps: Buffer  # [edges] what each check asks its variable to subtract


@helper
def propose(graph: Graph, lanes: Lanes, state: Proposals) -> None:
    """Let every check propose to each of its symbols the change that would satisfy it."""
    q = graph.q
    start = graph.check_start
    for c in range(len(start) - 1):
        total = q - lanes.wanted[c]
        for e in range(start[c], start[c + 1]):
            total += lanes.word[graph.variable_of[e]] * graph.label[e]
        syndrome = modulo(total, q)
        for e in range(start[c], start[c + 1]):
            state.steps[e] = modulo(syndrome * state.inverse[e], q)


@helper
def flip(graph: Graph, lanes: Lanes, state: Proposals) -> None:
    """Make each symbol's best change, if it has enough votes. A lane at iteration 0 takes the received word."""
    q = graph.q
    start = graph.variable_start
    fresh = lanes.iteration[0] == 0
    zero = where(fresh, 0, 0)  # that number in every lane
    for v in range(len(start) - 1):
        change = zero
        best = zero + _VOTE * state.needed[v]
        for k in range(start[v], start[v + 1]):
            proposal = state.steps[graph.edge_of[k]]
            weight = q - maximum(proposal, q - proposal)
            rank = _VOTE - 1 - weight
            for other in range(start[v], start[v + 1]):
                rank += where(state.steps[graph.edge_of[other]] == proposal, _VOTE, 0)
            rank = where(proposal == 0, 0, rank)
            change = where(rank > best, proposal, change)
            best = maximum(rank, best)
        flipped = subtract(lanes.word[v], change, q)
        lanes.word[v] = where(fresh, lanes.received[v], flipped)


@lean_kernel
def run(graph: Graph, queue: FrameQueue, lanes: Lanes, passes: int, state: Proposals) -> bool:
    """Make up to `passes` passes. False once all frames are done."""
    for _ in range(passes):
        if not refill(queue, lanes):
            return False
        propose(graph, lanes, state)
        flip(graph, lanes, state)
        test_checks(graph, lanes)
    return True
