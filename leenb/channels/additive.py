"""Channels that add an error to each symbol: y = x + e modulo q."""

import functools
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, metric
from leenb._checks import Floats, Ints
from leenb.channels import noise
from leenb.channels.base import Channel, Description, Soft, adapted, class_name
from leenb.refusals import Refusal

LOG_NEVER = -69.0  # stands for the logarithm of a probability of 0


class Additive(Channel):
    """What follows from the law of the error.

    Attributes:
        delta: the mean Lee weight of an error symbol.
    """

    symmetric = True
    output_kind = "symbols"
    delta: float
    hook_names = *Channel.hook_names, "pmf"

    @property
    @abstractmethod
    def pmf(self) -> Floats:
        """The probability of each error, from 0 to q − 1."""

    @property
    def entropy(self) -> float:
        """The entropy of `pmf`, in nats."""
        law = self.pmf[self.pmf > 0]
        return float(-law @ np.log(law))

    @property
    def capacity(self) -> float:
        """log q − entropy, in nats per symbol."""
        return math.log(self.q) - self.entropy

    @property
    def dispersion(self) -> float:
        """The variance of the information in one symbol, in nats²."""
        law = self.pmf[self.pmf > 0]
        if law.min() == law.max():
            return 0.0
        deviations = np.log(law) + self.entropy
        return float(law @ deviations**2)

    def sample(self, words: Ints, rng: np.random.Generator) -> Ints:
        sent = _checks.symbols("words", words, self.q, self.fixed_length)
        n = sent.shape[-1] if sent.ndim else 1
        key = int(rng.integers(2**64, dtype=np.uint64))
        errors = self.error_patterns(n, key, 0, sent.size // max(n, 1))
        return (sent + errors.reshape(sent.shape)) % self.q

    def likelihoods(self, received: ArrayLike) -> Floats:
        """P(y | x) = pmf[y − x] for each received y and each x in Z_q, as [..., n, q]."""
        outputs = _checks.symbols("received", received, self.q)
        return self.pmf[outputs[..., None] - np.arange(self.q)]

    @property
    def error_law(self) -> Floats:
        return self.pmf

    def log_likelihood_table(self, received: NDArray[Any]) -> Floats:
        errors = received[..., None].astype(np.int64) - np.arange(self.q)
        return self.log_error_law[errors]

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        words = _checks.symbols("received", received, self.q, n).astype(np.uint8)
        return words.reshape(-1, n), words.shape[:-1]

    # What the package asks of an additive channel, besides what it asks of any.

    @property
    def log_error_law(self) -> Floats:
        """The logarithms of `pmf`: −∞ for an error that cannot occur."""
        with np.errstate(divide="ignore"):
            return np.log(self.pmf)

    @property
    def likeliest_error(self) -> int:
        """The error that a decoder takes off the received word before it starts."""
        return int(self.pmf.argmax())

    @property
    def centred_law(self) -> tuple[int, Floats, Floats]:
        """For SMP: what it takes off the received word, and the law and log-likelihoods of what is left."""
        pmf = np.roll(self.pmf, -self.likeliest_error)
        ratios = np.maximum(pmf / pmf[0], math.exp(LOG_NEVER))
        return self.likeliest_error, pmf, np.log(ratios)

    def with_scaled_noise(self, margin: float, step: float) -> "Additive":
        """The channel with margin · step times the noise, as long as the likeliest error stays so."""
        _, pmf, _ = self.centred_law
        others = pmf[1:]
        largest_factor = 1 / (others.sum() + others.max() * (1 + 1e-9) + 1e-300)  # just short of a tie
        scaled = others * min(margin * step, largest_factor)
        return AdditiveChannel([1 - scaled.sum(), *scaled])

    def error_patterns(self, n: int, key: int, first: int, count: int) -> NDArray[Any]:
        """The error patterns of `count` frames from number `first`, each a pure function of key and number.

        The shape is [count, n], and the dtype uint8 if q ≤ 256.
        """
        out = np.empty((count, n), np.uint8 if self.q <= 256 else np.int64)
        self._fill(out, np.uint64(key), first)
        return out

    def _fill(self, out: NDArray[Any], key: np.uint64, first: int) -> None:
        noise.independent(out, key, first, *inverse_table(self))

    def _settle(self, **fields: Any) -> None:
        """Set the checked fields of a frozen instance, and the δ that follows from them."""
        vars(self).update(fields)
        mean_weight = self.pmf @ metric.symbol_weights(self.q)
        vars(self).setdefault("delta", float(mean_weight))


@dataclass(frozen=True, init=False, repr=False)
class AdditiveChannel(Additive):
    """The memoryless channel with any law of the error, even or not. q is the length of `pmf`.

    >>> drift = AdditiveChannel([0.9, 0.1, 0, 0])
    >>> drift.q, drift.delta, round(drift.capacity, 4)
    (4, 0.1, 1.0612)
    """

    probabilities: tuple[float, ...]

    def __init__(self, pmf: ArrayLike) -> None:
        law = _checked_law("pmf", pmf)
        self._settle(probabilities=tuple(float(f"{p + 0.0:.12g}") for p in law), q=len(law))

    @property
    def pmf(self) -> Floats:
        """The probability of each error, from 0 to q − 1."""
        return np.array(self.probabilities) / math.fsum(self.probabilities)

    def describe(self) -> Description:
        return Description("additive channel", "δ", self.delta)

    def with_rounded_levels(self) -> "AdditiveChannel":
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.probabilities)})"


@dataclass(frozen=True)
class SymmetricChannel(Additive):
    """The q-ary symmetric channel, or q-SC: a symbol is wrong with probability ε, and then any other alike.

    >>> SymmetricChannel(q=5, epsilon=0.2).pmf
    array([0.8 , 0.05, 0.05, 0.05, 0.05])
    """

    q: int
    epsilon: float

    def __post_init__(self) -> None:
        self._settle(q=_checks.modulus(self.q), epsilon=_checks.real("epsilon", self.epsilon, 0, 1))

    @classmethod
    def fitted(cls, channel: Channel) -> "SymmetricChannel":
        """The q-SC that gets as many symbols wrong as an additive channel."""
        pmf = additive(channel, "a fitted q-SC").pmf
        return cls(channel.q, min(float(pmf[1:].sum()), 1.0))

    @property
    def pmf(self) -> Floats:
        """The probability of each error, from 0 to q − 1."""
        return np.r_[1 - self.epsilon, np.full(self.q - 1, self.epsilon / (self.q - 1))]

    def describe(self) -> Description:
        return Description("q-SC", "ε", self.epsilon)

    @property
    def noisiness(self) -> float | None:
        return self.epsilon if self.epsilon <= 1 - 1 / self.q else None

    @classmethod
    def threshold_bracket(cls, q: int, rate: float) -> tuple[float, float]:
        return 0.0, (1 - 1 / q) * (1 - rate)


def additive(channel: Channel, purpose: str) -> Additive:
    """The channel itself, or a refusal if it has no law of the error."""
    channel = adapted(channel)
    if isinstance(channel, Additive):
        return channel
    kind = "a table of likelihoods" if isinstance(channel, Soft) else class_name(channel)
    advice = ": use its .hard()" if hasattr(channel, "hard") else ""
    raise Refusal(
        f"{purpose} needs a channel that adds an error of a known law to each symbol, "
        f"and {kind} is not one{advice}"
    )


def _checked_law(name: str, pmf: ArrayLike) -> NDArray[Any]:
    law = np.asarray(pmf)
    if law.ndim != 1 or law.dtype.kind not in "iuf" or not 2 <= len(law) <= _checks.MAX_Q:
        raise Refusal(f"{name} must list the probabilities of 2 to 2^20 errors, got {law!r}")
    if not (law >= 0).all() or not abs(law.sum() - 1) < 1e-5:
        raise Refusal(f"{name} must have no negative entry and sum to 1, got {law} with sum {law.sum()}")
    return law


class InverseTable(NamedTuple):
    """The inverse of a distribution function, in the form that the kernels of noise.py draw from."""

    limits: NDArray[np.uint64]
    guide: NDArray[np.uint32]
    shift: np.uint64


def inverse_table(channel: Additive) -> InverseTable:
    """That of `channel.pmf`. It is cached by the law, as two channels of a user's may compare equal and differ."""
    return _inverse_table(np.asarray(channel.pmf, np.float64).tobytes())


@functools.lru_cache(maxsize=8)
def _inverse_table(pmf_bytes: bytes) -> InverseTable:
    pmf = _checked_law("the channel's pmf", np.frombuffer(pmf_bytes))
    masses = np.round(pmf * 2.0**63).astype(np.uint64)
    rounding_error = 2**63 - int(masses.sum())
    likeliest = masses.argmax()
    masses[likeliest] = int(masses[likeliest]) + rounding_error
    limits = masses.cumsum()
    guide_bits = max(11, len(pmf).bit_length() + 1)
    shift = np.uint64(63 - guide_bits)
    guide_starts = np.arange(2**guide_bits, dtype=np.uint64) << shift
    guide = np.searchsorted(limits, guide_starts, side="right")
    return InverseTable(limits, guide.astype(np.uint32), shift)
