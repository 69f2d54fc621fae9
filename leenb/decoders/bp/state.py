"""What BP shares between its schedules: the kernels' state, and how frames get in and out of it."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Floats, Ints
from leenb._compiled.simd import Buffer, float_lanes
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.bp import fourier, priors
from leenb.decoders.bp.kernel import MAX_DIRECT_Q, TOP, Beliefs
from leenb.decoders.compiled import Compiled, Engine
from leenb.decoders.outcomes import Trace


@dataclass(frozen=True)
class Propagation(Compiled):
    """A decoder whose messages are laws on Z_q."""

    @abstractmethod
    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        """The kernel, and its state from `make_state`."""

    def require_beliefs(self) -> None:
        pass

    def _lanes(self, q: int) -> int:
        return 32 if q == 2 else 16 if q <= 4 else float_lanes()

    def _word_bytes(self, code: Code) -> int:
        return super()._word_bytes(code) + 4 * code.H.nnz * (code.q - 1)

    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        n, q = code.n, code.q
        words, laws = priors.centred(channel, received)
        run, (state, *rest) = self._kernel(code, lanes, laws.ndim > 1, beliefs, tracing)
        if laws.ndim > 1:
            state = state._replace(priors=laws.reshape(-1, n * q))
        else:
            state.prior[:] = laws[:, None]
        if beliefs:
            state = state._replace(posteriors=np.empty((len(words), n * q), np.float32))

        def last() -> Floats:
            return priors.of_symbols(state.posteriors.reshape(-1, n, q), words)

        def present() -> Floats:
            return priors.of_symbols(state.posterior[:, 0].reshape(n, q), words[0])

        return Engine(run, (state, *rest), words, last, present)

    def _detail_size(self, code: Code) -> int:
        return code.n * code.q

    def _traced(self, words: Ints, unsatisfied: Ints, details: Any) -> Trace:
        return Trace(words, unsatisfied, beliefs=details)


def make_state(
    q: int,
    edges: int,
    check_degree: int,
    lanes: int,
    priors: int = 1,
    posteriors: int = 1,
    all_units: bool = True,
    direct: bool = True,
) -> tuple[Any, ...]:
    """The kernel's messages and tables, followed unless it convolves `direct`ly by the plan of its transform."""
    direct = direct and q <= MAX_DIRECT_Q
    counts = edges, priors, posteriors, 2 * check_degree + 2 if direct else 1
    messages, prior, posterior, scratch = (
        Buffer(count * q, lanes, np.float32, q * direct) for count in counts
    )
    messages[:], prior[:] = 1 / q, TOP / q
    times = (np.outer(np.arange(q), np.arange(q)) % q).astype(np.uint8)
    strides, none = (q * (priors > 1), q * (posteriors > 1)), np.empty((0, 0), np.float32)
    state = Beliefs(messages, prior, strides[0], posterior, strides[1], scratch, times, all_units, none, none)
    return (state,) if direct else (state, fourier.make_plan(q, check_degree, lanes))
