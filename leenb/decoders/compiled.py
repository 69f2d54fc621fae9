"""What our iterative decoders share: a kernel that frames pass through, one to each SIMD lane."""

import functools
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
from leenb.decoders.base import NO_EXTRAS, Decoder, Extras
from leenb.decoders.lanes import AHEAD, IDLE, Batch, Graph, Lanes
from leenb.decoders.outcomes import Decoded, Trace, joined

MAX_ITERATIONS = 100_000
MAX_MEMORY = 8 * 2**30  # bytes for one word's messages, or for one trace
_LANE_MEMORY = 2**29  # past this, words are decoded one at a time
_NARROW_MEMORY = 2**25  # past this, idle lanes cost more than compiling a kernel for eight
_SOFT_CHUNK = 2**22  # how many likelihoods or beliefs are held at once


class Engine(NamedTuple):
    """A kernel with its state, set up for some frames."""

    run: Callable[..., bool]  # (graph, batch, lanes, passes, *state)
    state: tuple[Any, ...]
    received: Bytes  # [frames, n] the symbols that the kernel starts from, with the likeliest error taken off
    beliefs: Callable[[], Floats] | None = None  # of all frames, once they have ended
    detail: Callable[[], Any] = lambda: None  # what a trace keeps of lane 0 besides its decision


@dataclass(frozen=True)
class Compiled(Decoder):
    """A decoder with a kernel. All stop as soon as their decision satisfies every check."""

    max_iterations: int = 50

    symmetric = True

    def __post_init__(self) -> None:
        limit = _checks.integer("max_iterations", self.max_iterations, 0, MAX_ITERATIONS)
        object.__setattr__(self, "max_iterations", limit)

    def decode_batch(self, code: Code, channel: Channel, received: Any) -> Decoded:
        """Decode what was received, [frames, n], on this thread."""
        self.check_inputs(code, channel)
        words, _ = channel.as_frames(received, code.n)
        found = self._run(code, channel, words, None, NO_EXTRAS)
        return Decoded(found.words.astype(np.int64), found.iterations, found.converged)

    @abstractmethod
    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine: ...

    def _lanes(self, q: int) -> int:
        """How many frames the kernel decodes side by side."""
        return 32

    def _word_bytes(self, code: Code) -> int:
        return 4 * (code.H.nnz + 2 * code.n + 2 * code.m)

    def _detail_size(self, code: Code) -> int:
        return 0

    def _traced(self, words: Ints, unsatisfied: Ints, details: Any) -> Trace:
        return Trace(words, unsatisfied)

    def require_beliefs(self) -> None:
        if not self._users:
            raise ValueError(f"{self.name} keeps one symbol in each message, so it has no beliefs: use BP")

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return super().ensemble_dependence(code) if self._users else (None, None)

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        summable = min(MAX_DEGREE, (2**24 - 2 * code.q) // (code.q - 1) ** 2)  # see `simd.modulo`
        for kind, degrees, most in (
            ("check", code.check_degrees, summable),
            ("variable", code.variable_degrees, MAX_DEGREE),
        ):
            if degrees.max(initial=0) > most:
                raise ValueError(
                    f"decoders take {kind} degrees up to {most} at q={code.q}, "
                    f"but {kind} {degrees.argmax()} has degree {degrees.max()}"
                )
        check_memory(self.name, code, self._word_bytes(code))

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        if self._users:
            return super().decode_frames(code, channel, received, cancel, extras)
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
        held = code.n * code.q if extras.beliefs or channel.error_law is None else 0
        count = max(1, min(len(received) * held // _SOFT_CHUNK, len(received) // self._lanes(code.q)))
        parts = []
        for part in range(count):
            some = slice(part * len(received) // count, (part + 1) * len(received) // count)
            engine, batch, lanes = self._start(code, channel, received[some], extras.of(some), tracing=False)
            passes = max(1, 10**8 // (len(batch.frame_in) * (code.H.nnz + code.n) * code.q * 4))
            while engine.run(graph_of(code), batch, lanes, passes, *engine.state):
                check_cancel(cancel)
            beliefs = engine.beliefs() if engine.beliefs and extras.beliefs else None
            parts.append(Decoded(batch.words, batch.iterations, batch.converged, beliefs))
        return joined(parts)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        if self._users:
            return super().trace_frame(code, channel, received, frame)
        return self._follow(code, channel, received[frame : frame + 1], NO_EXTRAS)

    def _follow(self, code: Code, channel: Channel, received: NDArray[Any], extras: Extras) -> Trace:
        """Run the kernel on one frame, a pass at a time."""
        size = 8 * (self.max_iterations + 1) * (code.n + self._detail_size(code))
        check_memory(f"a trace with max_iterations={self.max_iterations}", code, size)
        engine, batch, lanes = self._start(code, channel, received, extras, tracing=True)
        words, unsatisfied, details = [], [], []
        while engine.run(graph_of(code), batch, lanes, 1, *engine.state):
            words.append(lanes.word[:, 0].astype(np.int64))
            unsatisfied.append(int(lanes.unsatisfied[0, 0]))
            details.append(engine.detail())
        return self._traced(np.array(words), np.array(unsatisfied), np.array(details))

    def _start(
        self, code: Code, channel: Channel, received: NDArray[Any], extras: Extras, tracing: bool
    ) -> tuple[Engine, Batch, Lanes]:
        frames, width = len(received), self._lanes(code.q)
        # Short words always take the wide kernel, idle lanes and all: a narrow one would have to be compiled.
        if width * self._word_bytes(code) > (_LANE_MEMORY if frames > 2 else _LANE_MEMORY // 8):
            width = 1
        elif frames <= 8 and width * self._word_bytes(code) > _NARROW_MEMORY:
            width = 8
        engine = self._engine(code, channel, received, width, extras.beliefs, tracing)
        syndromes = np.empty((0, code.m), np.uint8) if extras.syndromes is None else extras.syndromes
        batch = Batch(
            np.require(engine.received, np.uint8, ["C", "W"]),
            np.require(syndromes, np.uint8, ["C", "W"]),
            np.empty((frames, code.n), np.uint8),
            np.empty(frames, np.int64),
            np.empty(frames, bool),
            self.max_iterations,
            np.zeros(1, np.int64),
            np.full(width, IDLE),
            np.full(width, IDLE),
        )
        return engine, batch, make_lanes(code.n, code.m, width)


def shifted(received: NDArray[Any], error: int, q: int) -> Bytes:
    """The words with one error taken off every symbol."""
    return ((received.astype(np.int16) - error) % q).astype(np.uint8) if error else received


def check_memory(what: str, code: Code, size: int) -> None:
    """Refuse a job of more than MAX_MEMORY bytes."""
    if size > MAX_MEMORY:
        raise ValueError(
            f"{what} needs {size / 2**30:.1f} GiB at q={code.q}, n={code.n} and {code.H.nnz} edges; "
            f"the limit is {MAX_MEMORY // 2**30} GiB"
        )


def make_lanes(n: int, m: int, width: int) -> Lanes:
    """Empty lanes for a graph of n variables and m checks."""
    return Lanes(*(Buffer(count, width, np.int32) for count in (n, n, m, m, 1, 1)))


@functools.lru_cache(maxsize=4)
def graph_of(code: Code) -> Graph:
    """The code's index tables."""
    tables = (
        code.H.indptr,
        code.H.indices,
        code.H.data,
        np.concatenate([[0], np.cumsum(code.variable_degrees)]),
        np.pad(np.argsort(code.H.indices, kind="stable"), (0, AHEAD)),
    )
    return Graph(code.q, *(table.astype(np.int32) for table in tables))


@functools.lru_cache(maxsize=4)
def inverse_labels(code: Code) -> Any:
    """The inverse of each edge's label, as int32; 0 where there is none."""
    q = code.q
    return np.array([pow(h, -1, q) if np.gcd(h, q) == 1 else 0 for h in range(q)], np.int32)[code.H.data]


def require_units(code: Code, name: str) -> None:
    """Refuse a code whose checks cannot be solved for each of their symbols."""
    inverses = inverse_labels(code)
    if not inverses.all():
        edge = inverses.argmin()
        row = np.searchsorted(code.H.indptr, edge, side="right") - 1
        raise ValueError(
            f"{name} needs every entry of H to be a unit modulo {code.q}, but H[{row}, {code.H.indices[edge]}] = "
            f"{code.H.data[edge]} is not. Use BP, or fresh labels from code.relabel"
        )
