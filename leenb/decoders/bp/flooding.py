"""Belief propagation with a flooding schedule: the settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from leenb._checks import Seed
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.bp import evolution, kernel, threshold
from leenb.decoders.bp.state import Propagation, make_plan, make_state
from leenb.decoders.compiled import inverse_labels
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold


@dataclass(frozen=True)
class BP(Propagation):
    """Belief propagation with a flooding schedule. Each message is a law on Z_q.

    A variable with channel output y sends check c

        m_{v→c}(x) ∝ P(y | x) · ∏_{c' ≠ c} m_{c'→v}(x),

    and decides on the largest such product over all its checks. A check sends variable v

        m_{c→v}(x) = Pr[ Σ_{v' ≠ v} h_{c,v'} X_{v'} = −h_{c,v} x ],   with independent X_{v'} ~ m_{v'→c}.

    The entries of H need not be units. Probabilities are float32 and held above 2⁻³⁵. For q above 16 the
    check step is a transform, and its messages are held above 2⁻²². `PreciseBP` clips far lower.

    >>> import leenb
    >>> code = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)
    >>> BP().decode(code, leenb.LeeChannel(q=5, delta=0.2), [4, 3, 2]).words
    array([4, 3, 1])
    """

    @property
    def name(self) -> str:
        return "BP"

    def _kernel(
        self, code: Code, lanes: int, soft: bool, beliefs: bool, tracing: bool
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        degree = int(code.check_degrees.max(initial=0))
        plan = self._plan(code.q, degree, lanes)
        priors = code.n if soft else 1
        posteriors = code.n if beliefs or tracing else 1
        state = make_state(plan, code.q, code.H.nnz, degree, lanes, priors, posteriors, self._dtype)
        all_units = bool(inverse_labels(code).all())
        return kernel.run, (state._replace(all_units=all_units), plan)

    def _plan(self, q: int, check_degree: int, lanes: int) -> Any:
        """How the check step is done."""
        return make_plan(q, check_degree, lanes)

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        return evolution.evolve(channel, setting, self.max_iterations, population, seed)

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        return threshold.threshold(q, search, setting)
