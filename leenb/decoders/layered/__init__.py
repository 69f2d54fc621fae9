"""Belief propagation with a layered schedule, and restarts."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks, _streams
from leenb._checks import Floats
from leenb._compiled.simd import Buffer
from leenb.channels import Channel
from leenb.channels.base import Soft
from leenb.codes import Code
from leenb.decoders.base import NO_EXTRAS, Extras
from leenb.decoders.bp import fourier, priors
from leenb.decoders.bp.convolution import MAX_UNROLLED_Q
from leenb.decoders.bp.state import Propagation, make_plan, make_state
from leenb.decoders.compiled import check_memory, inverse_labels
from leenb.decoders.layered import kernel
from leenb.decoders.outcomes import Decoded, Trace

MAX_RESTARTS = 100_000
_ROUND = 2**21  # likelihoods in one round of restarts


@dataclass(frozen=True)
class LayeredBP(Propagation):
    """Belief propagation that visits the checks in the order of the rows of H, each seeing the news of those before.

    The messages are those of `BP`, but news crosses the graph in about half as many iterations.

    Attributes:
        max_iterations: for each attempt. The result counts the iterations of all attempts.
        restarts: how often a word that does not reach a codeword is tried again from the start. Each restart
            raises each symbol's likelihoods to a power of its own between 0.62 and 1.28, from a fixed table.
            The first attempt that reaches a codeword gives the answer, or else the last.

    >>> import leenb
    >>> code = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)
    >>> LayeredBP(restarts=10).decode(code, leenb.LeeChannel(q=5, delta=0.2), [4, 3, 2]).words
    array([4, 3, 1])
    """

    restarts: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "restarts", _checks.integer("restarts", self.restarts, 0, MAX_RESTARTS))

    @property
    def name(self) -> str:
        return "layered BP" + f", {self.restarts} restart{'s' * (self.restarts > 1)}" * (self.restarts > 0)

    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        q = code.q
        degree = int(code.check_degrees.max())
        plan = make_plan(q, degree, lanes)
        if q <= MAX_UNROLLED_Q:
            if inverse_labels(code).all() and 1 not in code.check_degrees:
                plan = kernel.PlacesPlan(_places(code))
            else:
                plan = fourier.make_plan(q, degree, lanes)
        state = make_state(plan, q, code.H.nnz, degree, lanes, code.n if soft else 1, code.n)
        return kernel.run, (state, plan, tracing)

    def _run(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None,
        extras: Extras,
    ) -> Decoded:
        """Attempts do not depend on one another, so those of one word can fill all lanes."""
        found, room = super()._run(code, channel, received, cancel, extras), _ROUND // (code.n * code.q) + 1
        failed = np.flatnonzero(~found.converged & bool(self.restarts and self.max_iterations))
        for frames in (failed[i : i + room] for i in range(0, len(failed), room)):
            words, logs, syndromes = priors.error_problem(code, channel, received[frames], extras.of(frames))
            left, done = np.arange(len(frames)), 0
            while len(left) and done < self.restarts:
                count = min(
                    max(-(-self._lanes(code.q) // len(left)), done // 3),
                    room // len(left),
                    self.restarts - done,
                )
                laws = np.exp(logs[left, None] * _powers(code.n, done, count)).reshape(-1, code.n, code.q)
                tried = super()._run(
                    code, Soft(code.q), laws, cancel, Extras(syndromes[left].repeat(count, 0), extras.beliefs)
                )
                solved = tried.converged.reshape(-1, count)
                last = np.where(solved.any(axis=1), solved.argmax(axis=1), count - 1)
                picked = np.arange(len(left)) * count + last
                spent = found.iterations[frames[left]] + last * self.max_iterations + tried.iterations[picked]
                beliefs = priors.of_symbols(tried.beliefs[picked], words[left]) if extras.beliefs else None
                decisions = (words[left].astype(int) - tried.words[picked]) % code.q
                found.overwrite(frames[left], Decoded(decisions, spent, tried.converged[picked], beliefs))
                left, done = left[~solved.any(axis=1)], done + count
        return found

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        trace = super().trace_frame(code, channel, received, frame)
        if trace.converged or not self.max_iterations:
            return trace
        rows = list(zip(trace.words, trace.unsatisfied, np.asarray(trace.beliefs), strict=True))
        words, logs, syndromes = priors.error_problem(code, channel, received[frame : frame + 1], NO_EXTRAS)
        for attempt in range(self.restarts):
            check_memory(
                f"a trace with restarts={self.restarts}", code, 16 * len(rows) * code.n * (code.q + 1)
            )
            trace = self._follow(
                code, Soft(code.q), np.exp(logs * _powers(code.n, attempt, 1)), Extras(syndromes)
            )
            beliefs = priors.of_symbols(np.asarray(trace.beliefs), words)
            more = list(zip((words - trace.words) % code.q, trace.unsatisfied, beliefs, strict=True))
            rows = rows + more[1:] if trace.iterations else rows[:-1] + more
            if trace.converged:
                break
        return self._traced(*map(np.array, zip(*rows, strict=True)))


def _powers(n: int, first: int, count: int) -> Floats:
    """The exponents of some restarts, as [count, n, 1]."""
    streams = [
        _streams.numbers(_streams.state(attempt, "restart"), n) for attempt in range(first, first + count)
    ]
    return 0.62 + 0.66 * 2.0**-64 * np.array(streams, float)[..., None]


@functools.lru_cache(maxsize=4)
def _places(code: Code) -> Buffer:
    q, place = code.q, Buffer(code.H.nnz * code.q, 1, np.int32)
    place[:, 0] = (code.H.indices[:, None] * q + np.outer(inverse_labels(code), np.arange(q)) % q).ravel()
    return place
