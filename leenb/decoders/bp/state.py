"""What BP shares between its schedules: the kernels' state, and how frames get in and out of it."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Floats, Ints
from leenb._compiled.simd import Buffer, float_lanes
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.bp import convolution, fourier, hartley, priors
from leenb.decoders.bp.beliefs import LIMITS, Beliefs
from leenb.decoders.bp.convolution import MAX_UNROLLED_Q
from leenb.decoders.compiled import Compiled, Engine
from leenb.decoders.outcomes import Trace


@dataclass(frozen=True)
class Propagation(Compiled):
    """A decoder whose messages are laws on Z_q."""

    _dtype: ClassVar[type] = np.float32

    @abstractmethod
    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        """The kernel, and its last arguments. The first of those is from `make_state`."""

    def require_beliefs(self) -> None:
        pass

    def _lanes(self, q: int) -> int:
        if q == 2:
            return 32
        return 16 if q <= 4 else float_lanes()

    def _word_bytes(self, code: Code) -> int:
        message = np.dtype(self._dtype).itemsize * code.q
        return super()._word_bytes(code) + code.H.nnz * (message - 4)  # the base has counted one int32

    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        n, q = code.n, code.q
        words, laws = priors.centred(channel, received, self._dtype)
        soft = laws.ndim > 1
        run, (state, *rest) = self._kernel(code, lanes, soft, beliefs, tracing)
        if soft:
            state = state._replace(frame_priors=laws.reshape(-1, n * q))
        else:
            state.prior[:] = laws[:, None]
        if beliefs:
            state = state._replace(frame_posteriors=np.empty((len(words), n * q), self._dtype))

        def last() -> Floats:
            return priors.of_symbols(state.frame_posteriors.reshape(-1, n, q), words)

        def present() -> Floats:
            return priors.of_symbols(state.posterior[:, 0].reshape(n, q), words[0])

        return Engine(run, (state, *rest), words, last, present)

    def _detail_size(self, code: Code) -> int:
        return code.n * code.q

    def _traced(self, words: Ints, unsatisfied: Ints, details: Any) -> Trace:
        return Trace(words, unsatisfied, beliefs=details)


def make_plan(q: int, check_degree: int, lanes: int) -> Any:
    """The plan of the fastest check step for float32 messages over Z_q."""
    if q <= MAX_UNROLLED_Q:
        return convolution.make_plan(q, lanes, np.float32)
    if fourier.is_power_of_two(q) or q > hartley.MAX_Q:
        return fourier.make_plan(q, check_degree, lanes)
    return hartley.make_plan(q, check_degree, lanes)


def make_state(
    plan: Any,
    q: int,
    edges: int,
    check_degree: int,
    lanes: int,
    priors: int = 1,
    posteriors: int = 1,
    dtype: type = np.float32,
) -> Beliefs:
    """Uniform messages, and room for so many `priors` and `posteriors`: one for each variable, or one for all."""
    convolves = not isinstance(plan, fourier.FourierPlan | hartley.HartleyPlan)
    fixed_q = q if convolves and q <= MAX_UNROLLED_Q else 0

    def laws(count: int) -> Buffer:
        return Buffer(count * q, lanes, dtype, fixed_q)

    state = Beliefs(
        messages=laws(edges),
        prior=laws(priors),
        prior_stride=q if priors > 1 else 0,
        posterior=laws(posteriors),
        posterior_stride=q if posteriors > 1 else 0,
        scratch=laws(2 * check_degree + 2 if convolves else 1),
        times=(np.outer(np.arange(q), np.arange(q)) % q).astype(np.uint8),
        all_units=True,
        limits=LIMITS[dtype],
        stop_early=True,
        frame_priors=np.empty((0, 0), dtype),
        frame_posteriors=np.empty((0, 0), dtype),
    )
    state.messages[:] = 1 / q
    state.prior[:] = state.limits.top / q
    return state
