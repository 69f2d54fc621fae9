"""Belief propagation with a layered schedule: the settings, and restarts."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks, _streams
from leenb._checks import Floats, Ints
from leenb._compiled.simd import Buffer
from leenb.channels import Channel
from leenb.channels.base import Soft
from leenb.codes import Code
from leenb.decoders.bp import fourier, priors
from leenb.decoders.bp.convolution import MAX_UNROLLED_Q
from leenb.decoders.bp.state import Propagation, make_plan, make_state
from leenb.decoders.compiled import check_memory, inverse_labels
from leenb.decoders.contract import NO_EXTRAS, Extras
from leenb.decoders.layered import kernel
from leenb.decoders.outcomes import Decoded, Trace

MAX_RESTARTS = 100_000
_ROUND = 2**21  # likelihoods in one round of restarts
_LOWEST_POWER = 0.62  # stored counts rest on this and on the range
_POWER_RANGE = 0.66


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
        if self.restarts == 0:
            return "layered BP"
        if self.restarts == 1:
            return "layered BP, 1 restart"
        return f"layered BP, {self.restarts} restarts"

    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        degree = int(code.check_degrees.max())
        plan = _plan(code, degree, lanes)
        state = make_state(plan, code.q, code.H.nnz, degree, lanes, code.n if soft else 1, code.n)
        return kernel.run, (state, plan, tracing)

    def _run(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None,
        extras: Extras,
    ) -> Decoded:
        found = super()._run(code, channel, received, cancel, extras)
        if self.restarts and self.max_iterations:
            failed = np.flatnonzero(~found.converged)
            most = _attempts_per_round(code)
            for first in range(0, len(failed), most):
                frames = failed[first : first + most]
                self._restart(code, channel, received, cancel, extras, frames, found)
        return found

    def _restart(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None,
        extras: Extras,
        frames: Ints,
        found: Decoded,
    ) -> None:
        """Try these frames again, in rounds of several attempts each, and put their outcomes into `found`.

        Attempts do not depend on one another, so those of one word can fill all lanes. They decode the error,
        so that they are the same whatever was sent. The outcome is that of trying them one by one: any after
        the first that converges are dropped, and their iterations are not counted.
        """
        words, log_laws, syndromes = priors.error_problem(code, channel, received[frames], extras.of(frames))
        unsolved = np.arange(len(frames))
        done = 0
        while len(unsolved) and done < self.restarts:
            attempts = self._round_size(code, len(unsolved), done)
            laws = np.exp(log_laws[unsolved, None] * powers(code.n, done, attempts))
            wanted = Extras(syndromes[unsolved].repeat(attempts, axis=0), extras.beliefs)
            errors = super()._run(code, Soft(code.q), laws.reshape(-1, code.n, code.q), cancel, wanted)

            converged = errors.converged.reshape(-1, attempts)
            solved = converged.any(axis=1)
            answering = np.where(solved, converged.argmax(axis=1), attempts - 1)
            picked = np.arange(len(unsolved)) * attempts + answering  # their rows in `errors`
            decisions = (words[unsolved].astype(int) - errors.words[picked]) % code.q
            # Each attempt before the answering one failed, and so used all its iterations.
            this_round = answering * self.max_iterations + errors.iterations[picked]
            iterations = found.iterations[frames[unsolved]] + this_round
            beliefs = priors.of_symbols(errors.beliefs[picked], words[unsolved]) if extras.beliefs else None
            found.overwrite(frames[unsolved], Decoded(decisions, iterations, solved, beliefs))

            unsolved = unsolved[~solved]
            done += attempts

    def _round_size(self, code: Code, words: int, done: int) -> int:
        """How many attempts each word gets next: enough to fill the lanes, and more as it proves stubborn."""
        wanted = max(math.ceil(self._lanes(code.q) / words), done // 3)
        return min(wanted, _attempts_per_round(code) // words, self.restarts - done)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        """The iterations of all attempts, one after another. A restart's iteration 0 gets no row of its own."""
        trace = super().trace_frame(code, channel, received, frame)
        if trace.converged or not self.max_iterations:
            return trace
        rows = list(zip(trace.words, trace.unsatisfied, np.asarray(trace.beliefs), strict=True))
        row_bytes = 8 * code.n * (code.q + 1)  # a word and its beliefs; stacking the rows doubles it
        one_frame = received[frame : frame + 1]
        word, log_laws, syndromes = priors.error_problem(code, channel, one_frame, NO_EXTRAS)
        for attempt in range(self.restarts):
            check_memory(f"a trace with restarts={self.restarts}", code, 2 * len(rows) * row_bytes)
            laws = np.exp(log_laws * powers(code.n, attempt, 1))
            errors = self._follow(code, Soft(code.q), laws, Extras(syndromes))
            decisions = (word - errors.words) % code.q
            beliefs = priors.of_symbols(np.asarray(errors.beliefs), word)
            start, *iterations = zip(decisions, errors.unsatisfied, beliefs, strict=True)
            if iterations:
                rows += iterations
            else:  # solved at its start, which takes no iteration
                rows[-1] = start
            if errors.converged:
                break
        words, unsatisfied, laws = (np.array(column) for column in zip(*rows, strict=True))
        return Trace(words, unsatisfied, beliefs=laws)


def powers(n: int, first: int, count: int) -> Floats:
    """The exponents of `count` restarts from number `first` on, as [count, n, 1]."""
    attempts = range(first, first + count)
    numbers = [_streams.numbers(_streams.state(attempt, "restart"), n) for attempt in attempts]
    uniform = 2.0**-64 * np.array(numbers, float)
    return _LOWEST_POWER + _POWER_RANGE * uniform[..., None]


def _attempts_per_round(code: Code) -> int:
    return _ROUND // (code.n * code.q) + 1


def _plan(code: Code, check_degree: int, lanes: int) -> Any:
    """How the check step is done."""
    if code.q > MAX_UNROLLED_Q:
        return make_plan(code.q, check_degree, lanes)
    if inverse_labels(code).all() and 1 not in code.check_degrees:
        return _places(code)
    return fourier.make_plan(code.q, check_degree, lanes)


@functools.lru_cache(maxsize=4)
def _places(code: Code) -> kernel.PlacesPlan:
    q = code.q
    symbols = np.outer(inverse_labels(code), np.arange(q)) % q
    place = Buffer(code.H.nnz * q, 1, np.int32)
    place[:, 0] = (code.H.indices[:, None] * q + symbols).ravel()
    return kernel.PlacesPlan(place)
