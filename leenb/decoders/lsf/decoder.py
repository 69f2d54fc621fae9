"""The rule of Lee Symbol Flipping, as we have reconstructed it, and its settings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks
from leenb._compiled.simd import Buffer
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders.compiled import Compiled, Engine, inverse_labels, require_units
from leenb.decoders.lsf import kernel


@dataclass(frozen=True)
class LSF(Compiled):
    """A reconstruction of Lee Symbol Flipping, from its name and its threshold τ alone.

    We did not have the text of the algorithm (Santini et al., "Low-Lee-Density Parity-Check Codes", 2020), so
    results from this class are not results about theirs. The rule of one iteration is:

    1. Each check c with syndrome s_c ≠ 0 votes, at each of its symbols v, for the change −s_c / h_{c,v} that
       would satisfy it.
    2. All symbols at once make the change with the most votes, if it has more than τ. Among equals the smaller
       Lee weight wins, and then the earlier check.

    It makes no use of δ. For q = 2 it is parallel bit flipping.

    Attributes:
        tau: the threshold τ. None stands for half of each symbol's degree.

    >>> import leenb
    >>> code = leenb.Code([[1, 2, 0], [0, 1, 2], [1, 0, 1]], q=5)
    >>> LSF().decode(code, leenb.LeeChannel(q=5, delta=0.2), [4, 3, 2]).words
    array([4, 3, 1])
    """

    tau: float | None = None

    takes_likelihoods = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tau is not None:
            object.__setattr__(self, "tau", _checks.real("tau", self.tau, 0, _checks.MAX_DEGREE))

    @property
    def name(self) -> str:
        return "LSF (reconstruction)"

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        if channel.output_kind or channel.unsent:  # any other will do, if its outputs turn out to be symbols
            additive(channel, "LSF")
        require_units(code, "LSF")

    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        tau = code.variable_degrees / 2 if self.tau is None else np.full(code.n, self.tau)
        state = kernel.Proposals(
            needed=tau.astype(np.int32) + 1,
            inverse=inverse_labels(code),
            steps=Buffer(code.H.nnz, lanes, np.int32),
        )
        return Engine(kernel.run, (state,), channel.as_symbols(received, "LSF"))
