"""What decoders return: decisions and traces, and the course of their density evolution."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb.channels import Channel
from leenb.channels.base import ascii_name, description_of
from leenb.ensembles import Ensemble


@dataclass(frozen=True, eq=False, repr=False)
class Decoded:
    """The outcome for each word, with the batch axes of the input.

    Attributes:
        words: the decision when the decoder stopped, [..., n].
        iterations: how many it took; 0 if the received word was a codeword.
        converged: whether the decision is a codeword. It need not be the one that was sent.
        beliefs: if asked for, each symbol's law when the decoder stopped, [..., n, q].
    """

    words: Any
    iterations: Any = 0
    converged: Any = None
    beliefs: Any = None

    def __repr__(self) -> str:
        shape = np.shape(self.words)
        if self.converged is None or not np.size(self.converged):
            return f"<decoded words of shape {shape}>"
        if len(shape) == 1:
            word = np.array2string(np.asarray(self.words), threshold=24, edgeitems=6)
            return f"<decoded word {word}: {_verdict(self.converged)} after {_iterations(self.iterations)}>"
        return (
            f"<decoded words of shape {shape}: {np.count_nonzero(self.converged)} of {np.size(self.converged)} "
            f"are codewords, after {np.mean(self.iterations):.1f} iterations on average>"
        )

    def overwrite(self, frames: Any, others: "Decoded") -> None:
        """Take over the outcomes of some frames."""
        self.words[frames] = others.words
        self.iterations[frames] = others.iterations
        self.converged[frames] = others.converged
        if self.beliefs is not None:
            self.beliefs[frames] = others.beliefs


def joined(parts: Sequence[Decoded]) -> Decoded:
    """The outcomes of several batches as one."""
    if len(parts) == 1:
        return parts[0]
    words = np.concatenate([part.words for part in parts])
    iterations = np.concatenate([part.iterations for part in parts])
    converged = np.concatenate([part.converged for part in parts])
    beliefs = None if parts[0].beliefs is None else np.concatenate([part.beliefs for part in parts])
    return Decoded(words, iterations, converged, beliefs)


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One word's decoding. Row ℓ is the state after ℓ iterations, and row 0 goes by the channel alone.

    Attributes:
        words: the decisions, [iterations + 1, n].
        unsatisfied: how many checks each decision fails, [iterations + 1].
        beliefs: for BP, each symbol's posterior law, [iterations + 1, n, q].
        check_messages: for SMP, the symbol that each check sent along each edge in iterations 1, 2, ...,
            [iterations, edges]. Edges are in the order of `code.H.data`; `code.H.indices` gives their variables.
    """

    words: Ints
    unsatisfied: Ints
    beliefs: Floats | None = None
    check_messages: Ints | None = None

    @property
    def iterations(self) -> int:
        """How many iterations ran."""
        return len(self.words) - 1

    @property
    def converged(self) -> bool:
        """Whether the last decision is a codeword."""
        return bool(self.unsatisfied[-1] == 0)

    def __repr__(self) -> str:
        first, last = self.unsatisfied[[0, -1]]
        return f"<trace of {_iterations(self.iterations)}: from {first} failed checks to {last}>"


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """The course of density evolution. Entry 0 of each array belongs to iteration 1.

    Attributes:
        channel: the memoryless channel.
        error_probability: of a message from a variable to a check, at the end of each iteration.
        error_by_node: the same for each kind of variable node, [iterations, kinds]. A kind is a degree, in
            increasing order, or a column of the base matrix.
        converged: whether the errors died out, which ends the arrays before the decoder's `max_iterations`.
        uncertainty: for BP, half the width of a 95% interval around `error_probability`, from 8 runs.
        check_law: for SMP, the law of (check message − true symbol), averaged over the edges, [iterations, q].
        start: the error probability before iteration 1.
    """

    channel: Any
    error_probability: Floats
    error_by_node: Floats
    converged: bool
    uncertainty: Floats | None = None
    check_law: Floats | None = None
    start: float = math.nan

    @property
    def xi(self) -> Floats | None:
        """For SMP, the error probability of a message from a check to a variable."""
        return None if self.check_law is None else self.check_law[:, 1:].sum(axis=1)

    @property
    def tv_distance(self) -> Floats | None:
        """For SMP, the total variation distance from `check_law` to the q-SC with the same ξ."""
        return None if self.check_law is None else tv_to_qsc(self.check_law)

    def __repr__(self) -> str:
        family, axis, level = description_of(self.channel)
        verdict = "converged" if self.converged else "not converged"
        return (
            f"<evolution on {family}, {ascii_name(axis)}={level:g}: error probability {self.error_probability[-1]:.3g} "
            f"after {_iterations(len(self.error_probability))}, {verdict}>"
        )


@dataclass(frozen=True, repr=False)
class Threshold:
    """The most noise at which density evolution clears all errors: a δ, or another family's own `level`.

    For SMP, the recursion succeeds at one end of [low, high], and at the other comes to rest, or wanders for
    1500 iterations.
    For BP, `delta` is the mean of 16 Monte Carlo runs with `population` messages each, and [low, high] is
    Student's 95% interval widened by 0.15 times the tolerance for the bias of a finite population.
    `axis` is the name of the level.
    """

    delta: float
    low: float
    high: float
    population: int | None = None
    seed: int | None = None
    axis: str = field(default="δ", compare=False)

    @property
    def level(self) -> float:
        """The same as `delta`, under a name that suits any family of channels."""
        return self.delta

    def __repr__(self) -> str:
        sampling = "" if self.population is None else f", population {self.population}, seed {self.seed}"
        axis = ascii_name(self.axis)
        return f"<threshold at {axis}={self.delta:.6g} [{self.low:.6g}, {self.high:.6g}]{sampling}>"


class Search(NamedTuple):
    """A checked request for a threshold."""

    channel: Callable[[float], Channel]  # of each noise level
    quiet: float
    noisy: float
    tolerance: float | None
    unit: float  # how much larger than δ's this level's steps are, for the default tolerance
    seed: int


class Setting(NamedTuple):
    """What density evolution needs besides the channel, checked."""

    ensemble: Ensemble
    assume_qsc: bool
    cancel: threading.Event | None
    model: Callable[[Channel], Channel]  # the channel that the decoder assumes, given the true one


def tv_to_qsc(laws: Floats) -> Floats:
    """The total variation distance from each law [count, q] to the q-SC with the same error probability."""
    wrong = laws[:, 1:]
    return np.abs(wrong - wrong.mean(axis=1, keepdims=True)).sum(axis=1) / 2


def _iterations(count: int) -> str:
    return "1 iteration" if count == 1 else f"{count} iterations"


def _verdict(converged: bool) -> str:
    return "a codeword" if converged else "no codeword"
