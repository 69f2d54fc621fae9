"""What every channel does: send words, and say how likely each symbol makes what was received."""

import dataclasses
import math
import numbers
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, _plugins
from leenb._checks import Floats, Ints, Seed


class Description(NamedTuple):
    """A channel's place in a figure. Channels of one family form one curve."""

    family: str
    axis: str  # the name of the noise level
    level: float


class Channel(_plugins.Plugin, ABC):
    """A channel for symbols of Z_q. To make your own, give it a field `q`, `sample` and `likelihoods`.

    Simulations send it random codewords. Set `symmetric = True` if the zero word is as good a test.

    >>> @dataclasses.dataclass(frozen=True)
    ... class Erasure(Channel):
    ...     q: int
    ...     p: float
    ...     def sample(self, words, rng):
    ...         return np.where(rng.random(words.shape) < self.p, -1, words)
    ...     def likelihoods(self, received):
    ...         return (received[..., None] == np.arange(self.q)) | (received[..., None] == -1)
    >>> Erasure(q=3, p=1.0).transmit([0, 1, 2])
    array([-1, -1, -1])
    >>> Erasure(q=3, p=0.4).describe()
    Description(family='Erasure', axis='p', level=0.4)
    """

    q: int
    _hooks: ClassVar[tuple[str, ...]] = "sample", "likelihoods"

    @abstractmethod
    def sample(self, words: Ints, rng: np.random.Generator) -> Any:
        """What is received for the words [frames, n]: numbers [frames, n, ...], drawn from `rng` alone."""

    @abstractmethod
    def likelihoods(self, received: Any) -> Any:
        """P(y | x) for each received y and each x in Z_q, as [..., n, q], up to a factor for each symbol."""

    def transmit(self, words: ArrayLike, seed: Seed = None) -> Any:
        """Send each word through the channel. Symbols lie on the last axis, after any batch axes."""
        sent = _checks.symbols("words", words, self._modulus(), self.fixed_length)
        if not sent.size:
            return sent
        received = self.sample_frames(
            sent.reshape(-1, sent.shape[-1] if sent.ndim else 1), _checks.generator(seed)
        )
        return received.reshape(sent.shape + received.shape[2:])

    def describe(self) -> Description:
        """The family and the noise level: by default the class's name, and its first field that is a float."""
        fields = [(k, v) for k, v in _plugins.state(self).items() if k != "q" and isinstance(v, numbers.Real)]
        axis, level = min(fields, key=lambda f: isinstance(f[1], numbers.Integral), default=("channel", 0))
        return Description(type(self).__name__, axis, float(level))

    @property
    def fixed_length(self) -> int | None:
        """The one length of word that the channel takes, if there is one."""
        return None

    @property
    def error_law(self) -> Floats | None:
        """The law of the error, if the channel adds one to each symbol. The kernels have a shortcut for that."""
        return None

    @property
    def noisiness(self) -> float | None:
        """A number such that a channel of the same family with a smaller one is better; None if unknown."""
        return None

    @property
    def memoryless_limit(self) -> "Channel":
        """What the channel looks like to a bounded neighbourhood in an endlessly long word."""
        return self

    @classmethod
    def threshold_bracket(cls, q: int, rate: float) -> tuple[float, float] | None:
        """A quiet and a noisy level, between which the threshold of any code of this rate lies."""
        return None

    def _modulus(self) -> int:
        return _checks.integer(f"q of {type(self).__name__}", getattr(self, "q", None), 2, _checks.MAX_Q)

    def with_rounded_levels(self) -> Self:
        """With its levels cut to 12 digits, as a grid of them can differ in its last bits between machines."""
        if self._users:
            return self
        levels = {k: float(f"{v:.12g}") for k, v in _plugins.state(self).items() if isinstance(v, float)}
        return dataclasses.replace(self, **levels)  # type: ignore[type-var]

    def sample_frames(self, words: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
        """`sample`, with its output checked."""
        with _plugins.blaming(self, "sample"):
            received = np.asarray(self.sample(words.astype(np.int64), rng))
        if received.shape[:2] != words.shape or received.dtype.kind not in "biufc":
            raise ValueError(
                f"{type(self).__name__}.sample must return numbers in the shape of the words, {words.shape}, "
                f"got {received.dtype} in shape {received.shape}"
            )
        return received

    def likelihood_table(self, received: NDArray[Any]) -> Floats:
        """`likelihoods` of [frames, n, ...], with its output checked."""
        given = received.astype(np.int64 if received.dtype == np.uint8 else received.dtype)
        with _plugins.blaming(self, "likelihoods"):
            found = self.likelihoods(given)
        name = f"the output of {type(self).__name__}.likelihoods"
        return checked_likelihoods(name, found, (*received.shape[:2], self.q))

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        """A caller's received words as [frames, n, ...], and their batch axes."""
        array = np.asarray(received)
        each = self.sample_frames(np.zeros((1, n), np.int64), np.random.default_rng(0)).shape[1:]
        if array.shape[-len(each) :] != each or array.dtype.kind not in "biufc":
            raise ValueError(
                f"received must hold numbers, in shape {each} for each word, got {array.dtype} in {array.shape}"
            )
        return array.reshape(-1, *each), array.shape[: -len(each)]

    def as_symbols(self, received: NDArray[Any], reader: str) -> _checks.Bytes:
        """What was received as symbols of Z_q, for a decoder that takes nothing else."""
        if self.error_law is not None:
            return received
        return checked_symbols(f"for {reader}, the output of {type(self).__name__}", received, self.q)

    def is_likelier(
        self, received: NDArray[Any], words: NDArray[Any], than: NDArray[Any]
    ) -> NDArray[np.bool_]:
        """Whether each word makes what was received strictly likelier than its rival does."""
        table = self.likelihood_table(received)
        with np.errstate(divide="ignore", invalid="ignore"):
            a, b = (np.log(np.take_along_axis(table, x[..., None], 2)[..., 0]) for x in (words, than))
            return np.where(words == than, 0, a - b).sum(axis=1) > 1e-9


def checked_symbols(name: str, values: NDArray[Any], q: int) -> _checks.Bytes:
    """Words [frames, n] that must lie in 0 to q − 1 as they are. Reducing them would hide a mistake."""
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must be symbols from 0 to {q - 1}, got {values.dtype} in shape {values.shape}"
        )
    if (bad := ~((values >= 0) & (values < q) & (values == np.floor(values)))).any():
        raise ValueError(f"{name} must be symbols from 0 to {q - 1}, got {values[bad][0]}")
    return values.astype(np.uint8)


def checked_likelihoods(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Likelihoods whose last axes have this shape, as C-ordered float64."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    if array.shape[-len(shape) :] != shape:
        hint = ": swap the last two axes" if array.shape[-2:] == shape[:-3:-1] else ""
        raise ValueError(f"{name} must end in the axes {shape}, with q last, got shape {array.shape}{hint}")
    array = np.require(array, np.float64, ["C", "W"])
    lowest, highest = array.min(initial=1), array.max(initial=0)
    if lowest < 0:
        raise ValueError(f"{name} must not be negative, got {lowest}: if these are logarithms, take np.exp")
    if not highest < math.inf:
        raise ValueError(f"{name} must be finite, got {highest}")
    if lowest == 0 and not (possible := (array > 0) @ np.ones(shape[-1], np.float32)).all():
        place = tuple(np.argwhere(possible == 0)[0].tolist())
        raise ValueError(f"{name} must leave each symbol some value, but all are 0 at {place}")
    return array


@dataclasses.dataclass(frozen=True)
class Soft(Channel):
    """The channel whose outputs are their own likelihoods. It carries them through `decode_likelihoods`."""

    q: int

    def sample(self, words: Ints, rng: np.random.Generator) -> Any:
        raise NotImplementedError("likelihoods alone do not say how to send a word")

    def likelihoods(self, received: Any) -> Any:
        return received

    def likelihood_table(self, received: NDArray[Any]) -> Floats:
        return received
