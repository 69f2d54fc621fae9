"""The settings of symbol message passing, and how they reach its kernel and its density evolution."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks
from leenb._checks import Floats, Ints, Seed
from leenb._compiled.simd import Buffer
from leenb.channels import Additive, Channel
from leenb.channels.additive import additive
from leenb.channels.base import adapted, class_name
from leenb.codes import Code
from leenb.decoders import nodes
from leenb.decoders.base import Decoder
from leenb.decoders.compiled import Compiled, Engine, graph_of, inverse_labels, require_units, shifted
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold, Trace
from leenb.decoders.smp import evolution, kernel, recursion, weights
from leenb.ensembles import Ensemble, edge_fractions, ensemble_of_any_rate
from leenb.refusals import Refusal


@dataclass(frozen=True)
class SMP(Compiled):
    """Symbol message passing. Each message is one symbol of Z_q.

    A variable first sends its channel output y. A check sends the symbol that would satisfy it,

        m_{c→v} = −h_{c,v}⁻¹ Σ_{v' ≠ v} h_{c,v'} m_{v'→c},

    and in iteration ℓ the variable answers with

        m_{v→c} = argmax_x  log P(y | x) + Σ_{c' ≠ c} log W_ℓ(m_{c'→v} − x).

    Its decision sums over all its checks. A fair coin, drawn from a hash of the syndrome, breaks ties.
    On an additive channel other than Lee's, y is first corrected by the likeliest error.
    W_ℓ is the law that it assumes for the error in a check message, and ξ_ℓ = 1 − W_ℓ(0).

    Attributes:
        model: "qsc" spreads ξ evenly over the wrong symbols, as the paper does. "ring" goes beyond the paper:
            it takes the law from exact density evolution, with one value on each orbit of the unit group.
            For prime q the two are the same.
        xi_floor: a short word still has errors when density evolution has none left, so ξ is held at least
            this high. Ten iterations after ξ has reached it, the floor starts to shrink by a fifth each
            iteration; else no number of votes could outweigh the channel against an error of large weight.
        schedule: your own ξ_1, ξ_2, ..., used as given, with the last one repeating.

    >>> import leenb
    >>> code = leenb.Code([[1, 2, 0], [0, 1, 2], [1, 0, 1]], q=5)
    >>> SMP(schedule=[0.1]).decode(code, leenb.LeeChannel(q=5, delta=0.2), [4, 3, 2]).words
    array([4, 3, 1])
    """

    model: str = "qsc"
    xi_floor: float = 0.07
    schedule: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.choice("model", self.model, ("qsc", "ring"))
        object.__setattr__(self, "xi_floor", _checks.real("xi_floor", self.xi_floor, 0, 0.5))
        if self.schedule is not None:
            object.__setattr__(self, "schedule", _checked_schedule(self.schedule))

    @property
    def name(self) -> str:
        return "ring-aware SMP" if self.model == "ring" else "SMP"

    def assumed_laws(self, code: Code, channel: Channel) -> Floats:
        """The laws W_ℓ that this decoder uses, as [iterations, edge types, q]. The last one repeats.

        They come from exact density evolution for the code's degree distribution, or for its protograph if it
        was lifted from one. It runs at 1.04 δ: a long word with slightly more errors than average falls behind
        the recursion for δ itself, trusts its messages too early, and diverges.

        Above the threshold the recursion sticks at a large ξ, which would never overrule the channel though a
        lucky word could be decoded. So δ is lowered, in steps of 1%, until the errors clear within
        `max_iterations`. On other channels the probabilities of the errors are scaled in the same way.
        """
        self.check_inputs(code, adapted(channel))
        return weights.assumed_laws(self._trust, self._ensemble(code), _memoryless(channel))

    @property
    def _trust(self) -> weights.Trust:
        return weights.Trust(self.model, self.xi_floor, self.schedule, max(self.max_iterations, 1))

    def _ensemble(self, code: Code) -> Ensemble | None:
        """The ensemble whose density evolution sets the weights, if they need one."""
        if self.schedule is not None and self.model == "qsc":
            return None
        drawn = code.ensemble
        if drawn is not None and drawn.base is not None:
            return drawn
        return _measured(code, drawn.labels if drawn else None)

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        if channel.output_kind is None and not channel.unsent:
            raise Refusal(
                f"SMP needs the law of the error, which {class_name(channel)} does not give: "
                "if it puts out symbols, use SMP().assuming(an additive channel)"
            )
        law = _memoryless(channel)
        require_units(code, "SMP")
        ensemble = self._ensemble(code)
        if ensemble is not None:
            recursion.work(code.q, ensemble, self.model, recursion.noise_of(law, law).tied)

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return Decoder.ensemble_dependence(self, code)

    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        q = code.q
        ensemble = self._ensemble(code)
        law = _memoryless(channel)
        degree = int(code.variable_degrees.max())
        divisors, prior, schedule = weights.scores(self._trust, ensemble, law, degree)

        def buffer(count: int) -> Buffer:
            return Buffer(count, lanes, np.int32)

        state = kernel.Votes(
            divisors,
            remainder=(np.arange(q)[:, None] % divisors).astype(np.int32),
            prior=prior,
            schedule=schedule,
            edge_type=_edge_types(code, ensemble),
            inverse=inverse_labels(code),
            messages=buffer(code.H.nnz),
            weights=buffer(schedule.shape[1]),
            named=buffer(degree * len(divisors)),
            worth=buffer(degree * len(divisors)),
            scores=buffer(q),
            record=buffer(code.H.nnz if tracing else 0),
            tracing=tracing,
        )
        likeliest_error, _, _ = law.centred_law
        words = shifted(received, likeliest_error, q)

        def check_messages() -> Ints:
            """Those of lane 0, as guesses at the symbol and not at its error."""
            return (words[0, code.H.indices] - state.record[:, 0]) % q

        return Engine(kernel.run, (state,), words, detail=check_messages)

    def _detail_size(self, code: Code) -> int:
        return code.H.nnz

    def _traced(self, words: Ints, unsatisfied: Ints, details: Any) -> Trace:
        return Trace(words, unsatisfied, check_messages=details[1:].astype(np.int64))

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        return evolution.evolve(channel, setting, self.model, self.schedule, self.max_iterations)

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        recursion.work(q, setting.ensemble, self.model)
        return evolution.threshold(search, setting, self.model, self.schedule)


def _checked_schedule(schedule: Any) -> tuple[float, ...]:
    _checks.instance("schedule", schedule, Iterable)
    values = [_checks.real("each ξ in schedule", xi, 0, 1) for xi in schedule]
    if not values:
        raise Refusal("schedule must hold at least one ξ, got none")
    return tuple(max(xi, weights.LOWEST_XI) for xi in values)


def _memoryless(channel: Channel) -> Additive:
    limit = additive(channel, "SMP").memoryless_limit
    return additive(limit, "SMP")


@functools.lru_cache(maxsize=4)
def _measured(code: Code, labels: tuple[int, ...] | None) -> Ensemble | None:
    """The ensemble with the degrees that the code really has, if it has any edge."""
    if not code.H.nnz:
        return None
    variables = edge_fractions(code.variable_degrees)
    checks = edge_fractions(code.check_degrees)
    return ensemble_of_any_rate(variables, checks, labels)


@functools.lru_cache(maxsize=4)
def _edge_types(code: Code, ensemble: Ensemble | None) -> Any:
    """The entry of the base matrix that each edge was lifted from, variable by variable. With no base, all are 0."""
    if ensemble is None or ensemble.base is None:
        return np.zeros(code.H.nnz, np.int32)
    copies = code.m // len(ensemble.base)
    rows = np.repeat(np.arange(code.m), code.check_degrees)
    types = nodes.edge_types(ensemble)[rows // copies, code.H.indices // copies]
    by_variable = graph_of(code).edge_of[: code.H.nnz]
    return types[by_variable].astype(np.int32)
