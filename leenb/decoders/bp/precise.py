"""Belief propagation in float64."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from leenb import _checks
from leenb.codes import Code
from leenb.decoders.bp import convolution
from leenb.decoders.bp.flooding import BP


@dataclass(frozen=True)
class PreciseBP(BP):
    """`BP` in float64, by direct convolution for every q, so that small probabilities keep their digits.

    Likelihoods and messages are held above 2⁻⁵⁰⁰, about 10⁻¹⁵⁰, of their sum. Use it where `BP`'s clip could
    matter: deep in an error floor, or for exact beliefs. Its density evolution is that of `BP`.

    Attributes:
        stop_early: whether to stop once the decision satisfies every check. If not, all iterations run, and
            the last decides. On a tree the beliefs are then the true posteriors, given enough iterations.

    >>> import leenb
    >>> code = leenb.Code([[1, 1, 1]], q=2)
    >>> soft = [[0.9, 0.1], [0.6, 0.4], [0.8, 0.2]]
    >>> PreciseBP(stop_early=False).decode_likelihoods(code, soft, beliefs=True).beliefs[:, 0].round(3)
    array([0.92 , 0.81 , 0.847])
    """

    stop_early: bool = True

    _dtype: ClassVar[type] = np.float64

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "stop_early", _checks.flag("stop_early", self.stop_early))

    @property
    def name(self) -> str:
        return "precise BP" if self.stop_early else "precise BP, every iteration"

    def _lanes(self, q: int) -> int:
        return super()._lanes(q) // 2

    def _plan(self, q: int, check_degree: int, lanes: int) -> Any:
        return convolution.make_plan(q, lanes, self._dtype)

    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        run, (state, plan) = super()._kernel(code, lanes, soft, beliefs, tracing)
        return run, (state._replace(stop_early=self.stop_early), plan)
