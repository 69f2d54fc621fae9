"""Symbol message passing, and the schedule by which it weighs its messages."""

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
from leenb.codes import Code
from leenb.decoders import nodes
from leenb.decoders.base import Decoder
from leenb.decoders.compiled import Compiled, Engine, graph_of, inverse_labels, require_units, shifted
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold, Trace
from leenb.decoders.smp import evolution, kernel, recursion
from leenb.decoders.smp.recursion_kernel import TINY
from leenb.ensembles import Ensemble, edge_fractions, ensemble_of_any_rate

_HOLD, _FADE = 10, 0.8  # the floor on ξ stays this many iterations, then shrinks by this factor in each
_MARGIN, _STEP = 1.04, 0.99  # see `SMP.assumed_laws`
_LOWEST_XI = 1e-15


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
            _checks.instance("schedule", self.schedule, Iterable)
            values = tuple(_checks.real("each ξ in schedule", xi, 0, 1) for xi in self.schedule)
            if not values:
                raise ValueError("schedule must hold at least one ξ, got none")
            object.__setattr__(self, "schedule", tuple(max(xi, _LOWEST_XI) for xi in values))

    @property
    def name(self) -> str:
        if self._users:
            return type(self).__name__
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
        self.check_inputs(code, channel)
        return _laws(self, self._ensemble(code), _memoryless(channel)).copy()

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
        if channel._users:
            raise ValueError(
                f"SMP needs the law of the error, which {type(channel).__name__} does not give: "
                "if it puts out symbols, use SMP().assuming(an additive channel)"
            )
        law = _memoryless(channel)
        require_units(code, "SMP")
        if ensemble := self._ensemble(code):
            recursion.work(code.q, ensemble, self.model, recursion.noise_of(law, law).tied)

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return Decoder.ensemble_dependence(self, code)

    def _engine(
        self, code: Code, channel: Channel, received: NDArray[Any], lanes: int, beliefs: bool, tracing: bool
    ) -> Engine:
        q, edges, degree = code.q, code.H.nnz, int(code.variable_degrees.max())
        ensemble, law = self._ensemble(code), _memoryless(channel)
        divisors, prior, schedule = _scores(self, ensemble, law, degree)
        remainder = (np.arange(q)[:, None] % divisors).astype(np.int32)
        counts = edges, schedule.shape[1], 2 * degree * len(divisors), q, edges * tracing
        messages, weights, votes, scores, record = (Buffer(count, lanes, np.int32) for count in counts)
        tables = divisors, remainder, prior, schedule, _edge_types(code, ensemble), inverse_labels(code)
        state = kernel.Votes(*tables, messages, weights, votes, scores, record, tracing)
        words = shifted(received, law.centred_law[0], q)
        return Engine(
            kernel.run, (state,), words, detail=lambda: (words[0, code.H.indices] - record[:, 0]) % q
        )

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


def _memoryless(channel: Channel) -> Additive:
    return additive(channel.memoryless_limit, "SMP")


@functools.lru_cache(maxsize=4)
def _measured(code: Code, labels: tuple[int, ...] | None) -> Ensemble | None:
    if not code.H.nnz:
        return None
    return ensemble_of_any_rate(
        edge_fractions(code.variable_degrees), edge_fractions(code.check_degrees), labels
    )


@functools.lru_cache(maxsize=4)
def _edge_types(code: Code, ensemble: Ensemble | None) -> Any:
    if ensemble is None or ensemble.base is None:
        return np.zeros(code.H.nnz, np.int32)
    copies = code.m // len(ensemble.base)
    rows = np.repeat(np.arange(code.m), code.check_degrees)
    types = nodes.edge_types(ensemble)[rows // copies, code.H.indices // copies]
    return types[graph_of(code).edge_of[: code.H.nnz]].astype(np.int32)


@functools.lru_cache(maxsize=64)
def _scores(
    decoder: SMP, ensemble: Ensemble | None, channel: Additive, degree: int
) -> tuple[tuple[int, ...], Any, Any]:
    """The kernel's divisors, prior and schedule: log-likelihoods in the finest steps that fit in 22 bits."""
    q, weights = channel.q, np.log(_laws(decoder, ensemble, channel))
    weights -= weights[..., 1:2]
    prior = channel.centred_law[2]
    scale = 2.0 ** np.floor(np.log2(2**22 / (1 + np.abs(prior).max() + degree * np.abs(weights).max())))
    weights = np.round(weights * scale)
    divisors = tuple(d for d in range(q, 1, -1) if q % d == 0) if decoder.model == "ring" else (q,)
    parts: dict[int, Floats] = {}  # such that weights[x] is the sum of parts[d] over the d that divide x
    for d in reversed(divisors):
        parts[d] = weights[..., d % q] - sum(part for below, part in parts.items() if d % below == 0)
    schedule = np.stack([parts[d] for d in divisors], axis=-1).reshape(len(weights), -1)
    return divisors, 256 * np.round(prior * scale).astype(np.int32), 256 * schedule.astype(np.int32)


def _laws(decoder: SMP, ensemble: Ensemble | None, channel: Additive) -> Floats:
    q, length = channel.q, max(decoder.max_iterations, 1)
    true = np.ones((1, 1, q)) / (10 * q) if ensemble is None else _true_laws(decoder, ensemble, channel)
    orbit = recursion.orbits(q, decoder.model)[1:]
    same = orbit[:, None] == orbit
    wrong = (true[..., 1:] + TINY) @ (same / same.sum(axis=0))
    rows = min(length, max(len(wrong), len(decoder.schedule or ())) + 200)
    wrong = wrong.take(np.arange(rows), axis=0, mode="clip")
    xi = wrong.sum(axis=-1, keepdims=True)
    if decoder.schedule is not None:
        wrong *= np.take(decoder.schedule, np.arange(rows), mode="clip")[:, None, None] / xi
    else:
        held = np.cumsum(xi.max(axis=1, keepdims=True) < decoder.xi_floor, axis=0)
        floor = np.maximum(decoder.xi_floor * _FADE ** np.maximum(held - _HOLD, 0), _LOWEST_XI)
        wrong += np.maximum(floor - xi, 0) / (q - 1)
    wrong *= np.minimum(1, (1 - 1 / q) / wrong.sum(axis=-1, keepdims=True))  # never worse than a guess
    return np.concatenate([1 - wrong.sum(axis=-1, keepdims=True), wrong], axis=-1)


def _true_laws(decoder: SMP, ensemble: Ensemble, channel: Additive) -> Floats:
    """The check messages' laws at the largest δ · _MARGIN · _STEP^k where they clear up in time."""

    def attempt(k: int) -> tuple[bool, Floats]:
        scaled, parts, last = channel.with_scaled_noise(_MARGIN, _STEP**k), [], np.inf
        noise = recursion.noise_of(scaled, scaled)
        for laws, errors in recursion.iterate(noise, ensemble, decoder.model, max(decoder.max_iterations, 1)):
            parts.append(laws)
            if np.abs(errors[-1] - last).max() < 1e-12:
                break
            last = errors[-1]
        return bool(errors[-1].max() < 1e-4 * scaled.delta), np.concatenate(parts)

    cleared, own = attempt(0)
    if cleared or channel.with_scaled_noise(1, 1).delta == 0:
        return own
    failing, clearing = 0, 256
    cleared, best = attempt(clearing)
    if not cleared:  # no useful threshold, as with many nodes of degree 1 or 2
        return own
    while clearing - failing > 1:
        middle = (failing + clearing) // 2
        cleared, laws = attempt(middle)
        failing, clearing, best = (failing, middle, laws) if cleared else (middle, clearing, best)
    return best
