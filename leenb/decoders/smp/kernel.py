"""Symbol message passing in int32. Edge e holds one message at a time: a guess at its variable's error.

A candidate error b scores prior[b] plus, for each check message u and each divisor d of q with u ≡ b mod d,
the weight of that divisor. The plain decoder has the one divisor q. Scores are multiples of 256. The low byte
holds b XOR a random byte, so one `maximum` finds the best score, tosses a coin on a tie, and keeps its b.
"""

from typing import Any, NamedTuple

from leenb._compiled.jit import helper, inlined, lean_kernel
from leenb._compiled.simd import Buffer, Vector, maximum, modulo, prefetch, where
from leenb.decoders.lanes import AHEAD, FrameQueue, Graph, Lanes, refill, subtract, test_checks

SCORE_STEP = 256
_MIX = 0x2C1B3C6D  # the multiplier of the hash
_LOWEST = -(2**31)


class Votes(NamedTuple):
    """The state of SMP."""

    divisors: tuple[int, ...]  # q first
    remainder: Any  # int32 [q, divisors] b mod d
    prior: Any  # int32 [q]
    schedule: Any  # int32 [iterations, edge types · divisors] the weights; the last row repeats
    edge_type: Any  # int32 [edges] in the order of `edge_of`
    inverse: Any  # int32 [edges] of each label
    messages: Buffer  # [edges]
    weights: Buffer  # [edge types · divisors] at each lane's iteration
    named: Buffer  # [largest variable degree · divisors] the remainder that each vote of one variable is for
    worth: Buffer  # [largest variable degree · divisors] and its weight
    scores: Buffer  # [q]
    record: Buffer  # [edges] the check messages, if `tracing`
    tracing: bool


@helper
def check_step(graph: Graph, lanes: Lanes, state: Votes) -> Vector:
    """Send each variable the value that satisfies the check. Returns the seed of the coins.

    It is a hash of the syndrome and the iteration, so a word decodes the same way wherever it is decoded.
    """
    q = graph.q
    start = graph.check_start
    messages = state.messages
    seed = lanes.iteration[0]
    for c in range(len(start) - 1):
        seed = seed * _MIX + lanes.syndrome[c]
        seed = seed ^ (seed >> 15)
        total = q - lanes.syndrome[c]
        for e in range(start[c], start[c + 1]):
            total += messages[e] * graph.label[e]
        missing = q - modulo(total, q)
        for e in range(start[c], start[c + 1]):
            messages[e] = modulo(messages[e] + missing * state.inverse[e], q)
    return seed


@helper
def variable_step(graph: Graph, lanes: Lanes, state: Votes, seed: Vector) -> None:
    """Decide on the best score, and send each check the best score without its own vote."""
    q = graph.q
    start = graph.variable_start
    count = len(state.divisors)
    fresh = lanes.iteration[0] == 0
    lowest = where(fresh, _LOWEST, _LOWEST)  # that number in every lane
    for v in range(len(start) - 1):
        first = start[v]
        degree = start[v + 1] - first
        coin = (seed + v) * _MIX
        coin = ((coin ^ (coin >> 15)) * _MIX) >> 24
        for j in range(degree):
            prefetch(state.messages, graph.edge_of[first + j + AHEAD])
            message = state.messages[graph.edge_of[first + j]]
            for d in range(count):
                state.named[j * count + d] = modulo(message, state.divisors[d]) if d else message
                state.worth[j * count + d] = state.weights[state.edge_type[first + j] * count + d]

        best = lowest
        for b in range(q):
            score = (coin ^ b) + state.prior[b]
            for j in range(degree):
                for d in range(count):
                    score += _vote(state.named, state.worth, j * count + d, state.remainder[b, d])
            state.scores[b] = score
            best = maximum(best, score)
        lanes.word[v] = subtract(lanes.received[v], _winner(best, coin, fresh), q)

        for j in range(degree):
            best = lowest
            for b in range(q):
                score = state.scores[b]
                for d in range(count):
                    score -= _vote(state.named, state.worth, j * count + d, state.remainder[b, d])
                best = maximum(best, score)
            state.messages[graph.edge_of[first + j]] = _winner(best, coin, fresh)


@inlined
def _vote(named: Buffer, worth: Buffer, i: int, remainder: int) -> Vector:
    """What vote i adds to a candidate with this remainder."""
    return where(named[i] == remainder, worth[i], 0)


@inlined
def _winner(best: Vector, coin: Vector, fresh: Vector) -> Vector:
    """The candidate in the low byte of the best score. A lane at iteration 0 has no votes, and guesses 0."""
    return where(fresh, 0, (best ^ coin) & (SCORE_STEP - 1))


@lean_kernel
def run(graph: Graph, queue: FrameQueue, lanes: Lanes, passes: int, state: Votes) -> bool:
    """Make up to `passes` passes. False once all frames are done."""
    rows, columns = state.schedule.shape
    for _ in range(passes):
        if not refill(queue, lanes):
            return False
        for lane in range(len(queue.frame_in)):
            row = min(max(lanes.iteration[0, lane], 1), rows) - 1
            for i in range(columns):
                state.weights[i, lane] = state.schedule[row, i]
        seed = check_step(graph, lanes, state)
        if state.tracing:
            for e in range(len(graph.label)):
                state.record[e] = state.messages[e]
        variable_step(graph, lanes, state, seed)
        test_checks(graph, lanes)
    return True
