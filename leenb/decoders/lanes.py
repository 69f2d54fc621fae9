"""What all decoders share: the graph as index tables, and a pool of lanes that frames pass through.

The kernels estimate the error e = y − x, not the codeword x. On an additive channel every symbol then has the
same prior, and check c asks that its sum equal the syndrome (H y)_c, less the value wanted for it. This is the
textbook decoder with each message shifted by y. For soft input, y is the likeliest symbol.

One pass is: `refill`, a check step, a variable step, `test_checks`. A lane that has just taken a frame is at
iteration 0. It ignores its check messages and estimates e = 0, so its first `test_checks` finds the syndrome.
"""

from typing import Any, NamedTuple

from leenb._compiled.jit import helper
from leenb._compiled.simd import Buffer, Vector, modulo, where


class Graph(NamedTuple):
    """A Tanner graph in int32 arrays. Edges are numbered as the entries of H, row by row."""

    q: int
    check_start: Any  # [m + 1] check c has edges check_start[c] to check_start[c + 1] − 1
    variable_of: Any  # [edges]
    label: Any  # [edges]
    variable_start: Any  # [n + 1] variable v has the edges edge_of[variable_start[v] : variable_start[v + 1]]
    edge_of: Any  # [edges + AHEAD], padded so that kernels can look ahead


AHEAD = 8  # how many edges ahead a variable step asks for messages from memory
IDLE = -1  # in place of a frame's number


class FrameQueue(NamedTuple):
    """The frames to decode, and where their results go."""

    received: Any  # uint8 [frames, n]
    syndromes: Any  # uint8 [frames, m] what H times each decision should be; with no rows, 0
    words: Any  # uint8 [frames, n]
    iterations: Any  # int64 [frames]
    converged: Any  # bool [frames]
    max_iterations: int
    taken: Any  # int64 [1] how many frames have entered a lane
    frame_in: Any  # int64 [lanes] the frame in each lane, or IDLE
    frame_out: Any  # int64 [lanes] the frame that the last `refill` took out of each lane, or IDLE


class Lanes(NamedTuple):
    """The frames in progress, in int32."""

    received: Buffer  # [n]
    word: Buffer  # [n] the current decision
    wanted: Buffer  # [m] H times the right decision
    syndrome: Buffer  # [m] H times the error
    iteration: Buffer  # [1]
    unsatisfied: Buffer  # [1] how many checks the decision fails


@helper
def refill(queue: FrameQueue, lanes: Lanes, stop_early: bool = True) -> bool:
    """Hand in the frames that have ended and give their lanes new ones. False once all are done.

    A frame ends after its last iteration or, with `stop_early`, as soon as it satisfies every check.
    """
    frames, n = queue.received.shape
    received = lanes.received
    word = lanes.word
    busy = False
    for lane in range(len(queue.frame_in)):
        frame = queue.frame_in[lane]
        queue.frame_out[lane] = IDLE
        if frame != IDLE:
            iteration = lanes.iteration[0, lane]
            solved = lanes.unsatisfied[0, lane] == 0
            if iteration < queue.max_iterations and not (solved and stop_early):
                lanes.iteration[0, lane] = iteration + 1
                busy = True
                continue
            queue.iterations[frame] = iteration
            queue.converged[frame] = solved
            queue.frame_out[lane] = frame
            for v in range(n):
                queue.words[frame, v] = word[v, lane]

        lanes.iteration[0, lane] = 0
        frame = queue.taken[0]
        if frame == frames:
            queue.frame_in[lane] = IDLE
            continue
        queue.frame_in[lane] = frame
        queue.taken[0] = frame + 1
        busy = True
        for v in range(n):
            received[v, lane] = queue.received[frame, v]
        if len(queue.syndromes):
            for c in range(queue.syndromes.shape[1]):
                lanes.wanted[c, lane] = queue.syndromes[frame, c]
    return busy


@helper
def subtract(a: Vector, b: Vector, q: int) -> Vector:
    """a − b mod q, for symbols a and b."""
    return a - b + where(b > a, q, 0)


@helper
def test_checks(graph: Graph, lanes: Lanes) -> None:
    """Count the checks that the decision fails, and note the syndrome of lanes at iteration 0."""
    start = graph.check_start
    fresh = lanes.iteration[0] == 0
    failed = where(fresh, 0, 0)
    for c in range(len(start) - 1):
        total = graph.q - lanes.wanted[c]
        for e in range(start[c], start[c + 1]):
            total += lanes.word[graph.variable_of[e]] * graph.label[e]
        total = modulo(total, graph.q)
        lanes.syndrome[c] = where(fresh, total, lanes.syndrome[c])
        failed += where(total == 0, 0, 1)
    lanes.unsatisfied[0] = failed
