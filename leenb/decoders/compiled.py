"""What our iterative decoders share: a kernel that frames pass through, one to each SIMD lane."""

import functools
import math
import threading
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb import _checks
from leenb._checks import MAX_DEGREE, Bytes, Floats, Ints
from leenb._compiled.simd import Buffer
from leenb._threads import check_cancel
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.base import BuiltIn
from leenb.decoders.contract import NO_EXTRAS, Extras
from leenb.decoders.lanes import AHEAD, IDLE, FrameQueue, Graph, Lanes
from leenb.decoders.outcomes import Decoded, Trace, joined
from leenb.decoders.sharing import equal_slices
from leenb.refusals import Refusal, TooLarge

MAX_ITERATIONS = 100_000
MAX_MEMORY = 8 * 2**30  # bytes for one word's messages, or for one trace
_LANE_MEMORY = 2**29  # past this, words are decoded one at a time
_NARROW_MEMORY = 2**25  # past this, idle lanes cost more than compiling a kernel for eight
_EXACT_SUM = 2**24  # how large the sum of a check may get, for `simd.modulo` to be exact
_SOFT_CHUNK = 2**22  # how many likelihoods or beliefs are held at once
_WORK_PER_CALL = 10**8  # bytes of messages that one kernel call visits, so that it ends in a heartbeat or two


class Engine(NamedTuple):
    """A kernel with its state, set up for some frames."""

    run: Callable[..., bool]  # (graph, queue, lanes, passes, *state)
    state: tuple[Any, ...]
    received: Bytes  # [frames, n] the symbols that the kernel starts from, with the likeliest error taken off
    beliefs: Callable[[], Floats] | None = None  # of all frames, once they have ended
    detail: Callable[[], Any] = lambda: None  # what a trace keeps of lane 0 besides its decision


@dataclass(frozen=True)
class Compiled(BuiltIn):
    """A decoder with a kernel. It stops as soon as its decision satisfies every check, unless told otherwise.

    A subclass writes `_engine`, and may override the four methods after it.
    """

    max_iterations: int = 50

    symmetric = True

    def __post_init__(self) -> None:
        limit = _checks.integer("max_iterations", self.max_iterations, 0, MAX_ITERATIONS)
        object.__setattr__(self, "max_iterations", limit)

    @abstractmethod
    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        """The kernel and its state, for these frames on so many lanes."""

    def _lanes(self, q: int) -> int:
        """How many frames the kernel decodes side by side."""
        return 32

    def _word_bytes(self, code: Code) -> int:
        """The memory that one lane takes."""
        return 4 * (code.H.nnz + 2 * code.n + 2 * code.m)

    def _detail_size(self, code: Code) -> int:
        """How many numbers `Engine.detail` gives."""
        return 0

    def _traced(self, words: Ints, unsatisfied: Ints, details: Any) -> Trace:
        """The trace, given the decision, the failed checks and the `Engine.detail` of each iteration."""
        return Trace(words, unsatisfied)

    def require_beliefs(self) -> None:
        raise Refusal(f"{self.name} keeps one symbol in each message, so it has no beliefs: use BP")

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return None, None

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        largest_term = (code.q - 1) ** 2  # a label times a symbol
        most_terms = (_EXACT_SUM - 2 * code.q) // largest_term
        _check_degrees(code, "check", code.check_degrees, min(most_terms, MAX_DEGREE))
        _check_degrees(code, "variable", code.variable_degrees, MAX_DEGREE)
        check_memory(self.name, code, self._word_bytes(code))

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        return self._run(code, channel, received, cancel, extras)

    def _run(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None,
        extras: Extras,
    ) -> Decoded:
        """Decode checked frames on this thread, in kernel calls short enough to interrupt."""
        holds_tables = extras.beliefs or channel.error_law is None
        numbers_held = len(received) * code.n * code.q if holds_tables else 0
        full_chunks = len(received) // self._lanes(code.q)  # any more, and lanes would idle
        chunk_count = max(1, min(numbers_held // _SOFT_CHUNK, full_chunks))
        chunks = equal_slices(len(received), chunk_count)
        return joined(
            [self._run_chunk(code, channel, received[chunk], cancel, extras.of(chunk)) for chunk in chunks]
        )

    def _run_chunk(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None,
        extras: Extras,
    ) -> Decoded:
        check_cancel(cancel)
        engine, queue, lanes = self._start(code, channel, received, extras, tracing=False)
        bytes_per_pass = len(queue.frame_in) * (code.H.nnz + code.n) * code.q * 4
        passes = max(1, _WORK_PER_CALL // bytes_per_pass)
        while engine.run(graph_of(code), queue, lanes, passes, *engine.state):
            check_cancel(cancel)
        beliefs = engine.beliefs() if engine.beliefs and extras.beliefs else None
        return Decoded(queue.words, queue.iterations, queue.converged, beliefs)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        return self._follow(code, channel, received[frame : frame + 1], NO_EXTRAS)

    def _follow(self, code: Code, channel: Channel, received: NDArray[Any], extras: Extras) -> Trace:
        """Run the kernel on one frame, a pass at a time."""
        size = 8 * (self.max_iterations + 1) * (code.n + self._detail_size(code))
        check_memory(f"a trace with max_iterations={self.max_iterations}", code, size)
        engine, queue, lanes = self._start(code, channel, received, extras, tracing=True)
        words = []
        unsatisfied = []
        details = []
        while engine.run(graph_of(code), queue, lanes, 1, *engine.state):
            words.append(lanes.word[:, 0].astype(np.int64))
            unsatisfied.append(int(lanes.unsatisfied[0, 0]))
            details.append(engine.detail())
        return self._traced(np.array(words), np.array(unsatisfied), np.array(details))

    def _start(
        self, code: Code, channel: Channel, received: NDArray[Any], extras: Extras, tracing: bool
    ) -> tuple[Engine, FrameQueue, Lanes]:
        """All that the kernel needs for these frames."""
        frames = len(received)
        width = self._width(code, frames)
        engine = self._engine(code, channel, received, width, extras.beliefs, tracing)
        syndromes = np.empty((0, code.m), np.uint8) if extras.syndromes is None else extras.syndromes
        queue = FrameQueue(
            received=np.require(engine.received, np.uint8, ["C", "W"]),
            syndromes=np.require(syndromes, np.uint8, ["C", "W"]),
            words=np.empty((frames, code.n), np.uint8),
            iterations=np.empty(frames, np.int64),
            converged=np.empty(frames, bool),
            max_iterations=self.max_iterations,
            taken=np.zeros(1, np.int64),
            frame_in=np.full(width, IDLE),
            frame_out=np.full(width, IDLE),
        )
        return engine, queue, make_lanes(code.n, code.m, width)

    def _width(self, code: Code, frames: int) -> int:
        """How many lanes to use. Short words take all, even if most idle: a narrow kernel would need compiling."""
        widest = self._lanes(code.q)
        memory = widest * self._word_bytes(code)
        allowed = _LANE_MEMORY if frames > 2 else _LANE_MEMORY // 8
        if memory > allowed:
            return 1
        if frames <= 8 and memory > _NARROW_MEMORY:
            return 8
        return widest


def _check_degrees(code: Code, kind: str, degrees: Ints, most: int) -> None:
    if degrees.max(initial=0) > most:
        raise TooLarge(
            f"decoders take {kind} degrees up to {most} at q={code.q}, "
            f"but {kind} {degrees.argmax()} has degree {degrees.max()}"
        )


def shifted(received: NDArray[Any], error: int, q: int) -> Bytes:
    """The words with one error taken off every symbol."""
    if not error:
        return received
    words = (received.astype(np.int16) - error) % q
    return words.astype(np.uint8)


def check_memory(what: str, code: Code, size: int) -> None:
    """Refuse a job of more than MAX_MEMORY bytes."""
    if size > MAX_MEMORY:
        raise TooLarge(
            f"{what} needs {size / 2**30:.1f} GiB at q={code.q}, n={code.n} and {code.H.nnz} edges; "
            f"the limit is {MAX_MEMORY // 2**30} GiB"
        )


def make_lanes(n: int, m: int, width: int) -> Lanes:
    """Empty lanes for a graph of n variables and m checks."""
    return Lanes(*(Buffer(count, width, np.int32) for count in (n, n, m, m, 1, 1)))


@functools.lru_cache(maxsize=4)
def graph_of(code: Code) -> Graph:
    """The code's index tables."""
    variable_start = np.concatenate([[0], np.cumsum(code.variable_degrees)])
    edges_by_variable = np.argsort(code.H.indices, kind="stable")
    edge_of = np.pad(edges_by_variable, (0, AHEAD))
    tables = code.H.indptr, code.H.indices, code.H.data, variable_start, edge_of
    return Graph(code.q, *(table.astype(np.int32) for table in tables))


@functools.lru_cache(maxsize=4)
def inverse_labels(code: Code) -> Any:
    """The inverse of each edge's label, as int32; 0 where there is none."""
    q = code.q
    inverses = [pow(label, -1, q) if math.gcd(label, q) == 1 else 0 for label in range(q)]
    return np.array(inverses, np.int32)[code.H.data]


def require_units(code: Code, name: str) -> None:
    """Refuse a code whose checks cannot be solved for each of their symbols."""
    inverses = inverse_labels(code)
    if not inverses.all():
        edge = inverses.argmin()
        row = np.searchsorted(code.H.indptr, edge, side="right") - 1
        raise Refusal(
            f"{name} needs every entry of H to be a unit modulo {code.q}, but H[{row}, {code.H.indices[edge]}] = "
            f"{code.H.data[edge]} is not. Use BP, or fresh labels from code.relabel"
        )
