"""Channels that add an error to each symbol: y = x + e modulo q."""

import functools
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, metric
from leenb._checks import Floats, Ints
from leenb.channels import noise
from leenb.channels.base import Channel, Description, Soft

LOG_NEVER = -69.0  # stands for the logarithm of a probability of 0


class Additive(Channel):
    """What follows from the law of the error.

    Attributes:
        delta: the mean Lee weight of an error symbol.
    """

    symmetric = True
    delta: float
    _hooks = *Channel._hooks, "pmf"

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
        return float(law @ (np.log(law) + self.entropy) ** 2) if law.min() < law.max() else 0.0

    def sample(self, words: Ints, rng: np.random.Generator) -> Ints:
        sent = _checks.symbols("words", words, self.q, self.fixed_length)
        key, n = int(rng.integers(2**64, dtype=np.uint64)), sent.shape[-1] if sent.ndim else 1
        return (sent + self.error_patterns(n, key, 0, sent.size // max(n, 1)).reshape(sent.shape)) % self.q

    def likelihoods(self, received: ArrayLike) -> Floats:
        """P(y | x) = pmf[y − x] for each received y and each x in Z_q, as [..., n, q]."""
        return self.pmf[_checks.symbols("received", received, self.q)[..., None] - np.arange(self.q)]

    @property
    def error_law(self) -> Floats | None:
        return None if self._users else self.pmf

    @property
    def _likeliest(self) -> int:
        """The likeliest error, which a decoder takes off the received word before it starts."""
        return int(self.pmf.argmax())

    @property
    def centred_law(self) -> tuple[int, Floats, Floats]:
        """For SMP: what it takes off the received word, and the law and log-likelihoods of what is left."""
        pmf = np.roll(self.pmf, -self._likeliest)
        return self._likeliest, pmf, np.log(np.maximum(pmf / pmf[0], math.exp(LOG_NEVER)))

    def with_scaled_noise(self, margin: float, step: float) -> "Additive":
        """The channel with margin · step times the noise, as long as the likeliest error stays so."""
        pmf = self.centred_law[1]
        wrong = pmf[1:] * min(margin * step, 1 / (pmf[1:].sum() + pmf[1:].max() * (1 + 1e-9) + 1e-300))
        return AdditiveChannel([1 - wrong.sum(), *wrong])

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        if self._users:
            return super().as_frames(received, n)
        words = _checks.symbols("received", received, self.q, n).astype(np.uint8)
        return words.reshape(-1, n), words.shape[:-1]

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
        vars(self).setdefault("delta", float(self.pmf @ metric.symbol_weights(self.q)))


@dataclass(frozen=True, init=False, repr=False)
class AdditiveChannel(Additive):
    """The memoryless channel with any law of the error, even or not. q is the length of `pmf`.

    >>> drift = AdditiveChannel([0.9, 0.1, 0, 0])
    >>> drift.q, drift.delta, round(drift.capacity, 4)
    (4, 0.1, 1.0612)
    """

    probabilities: tuple[float, ...]

    def __init__(self, pmf: ArrayLike) -> None:
        law = np.asarray(pmf)
        if law.ndim != 1 or law.dtype.kind not in "iuf" or not 2 <= len(law) <= _checks.MAX_Q:
            raise ValueError(f"pmf must list the probabilities of 2 to 2^20 errors, got {law!r}")
        if not (law >= 0).all() or not abs(law.sum() - 1) < 1e-5:
            raise ValueError(f"pmf must have no negative entry and sum to 1, got {law} with sum {law.sum()}")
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
        return cls(channel.q, min(float(additive(channel, "a fitted q-SC").pmf[1:].sum()), 1.0))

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
    _checks.instance("channel", channel, Channel)
    if not isinstance(channel, Additive) or channel._users:
        advice = ": use its .hard()" if hasattr(channel, "hard") else ""
        raise ValueError(
            f"{purpose} needs a channel that adds an error of a known law to each symbol, "
            f"and {'a table of likelihoods' if isinstance(channel, Soft) else type(channel).__name__} "
            f"is not one{advice}"
        )
    return channel


@functools.lru_cache(maxsize=8)
def inverse_table(channel: Additive) -> tuple[NDArray[np.uint64], NDArray[np.uint32], np.uint64]:
    """The limits, guide and shift with which the kernels draw from `channel.pmf`."""
    masses = np.round(channel.pmf * 2.0**63).astype(np.uint64)
    likeliest = masses.argmax()
    masses[likeliest] = int(masses[likeliest]) + 2**63 - int(masses.sum())
    limits = masses.cumsum()
    bits = max(11, channel.q.bit_length() + 1)
    shift = np.uint64(63 - bits)
    guide = np.searchsorted(limits, np.arange(2**bits, dtype=np.uint64) << shift, side="right")
    return limits, guide.astype(np.uint32), shift
