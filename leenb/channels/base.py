"""What a channel is, and the channels that are made from another: a user's once adapted, and a punctured one.

A user writes `sample` and `likelihoods`. The rest of the package asks for more, and `Channel` lists all of it,
with answers that hold for any channel. `adapted` is where a user's class comes in. Behind that call every
channel is one of ours, and its outputs need no checking.
"""

import copy
import dataclasses
import hashlib
import math
import numbers
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, _plugins
from leenb._checks import Bytes, Floats, Ints, Seed
from leenb.channels.checks import checked_likelihoods, checked_positions, checked_symbols
from leenb.refusals import Refusal

_ROUNDING = 1e-9  # of a sum of log-likelihoods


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
    hook_names: ClassVar[tuple[str, ...]] = "sample", "likelihoods"

    @abstractmethod
    def sample(self, words: Ints, rng: np.random.Generator) -> Any:
        """What is received for the words [frames, n]: numbers [frames, n, ...], drawn from `rng` alone."""

    @abstractmethod
    def likelihoods(self, received: Any) -> Any:
        """P(y | x) for each received y and each x in Z_q, as [..., n, q], up to a factor for each symbol."""

    def transmit(self, words: ArrayLike, seed: Seed = None) -> Any:
        """Send each word through the channel. Symbols lie on the last axis, after any batch axes."""
        channel = adapted(self)
        sent = _checks.symbols("words", words, channel.q, channel.fixed_length)
        if not sent.size:
            return sent
        n = sent.shape[-1] if sent.ndim else 1
        received = channel.sample_frames(sent.reshape(-1, n), _checks.generator(seed))
        return received.reshape(sent.shape + received.shape[2:])

    def punctured(self, positions: Any) -> "Channel":
        """This channel with the symbols at these positions never sent, so that all their values are as likely.

        Words keep their length, and a 0 stands where nothing was received. The noise level keeps its meaning
        for each symbol that is sent: to work from Eb/N0, use the rate k / (n − len(positions)).

        >>> import leenb
        >>> channel = leenb.LeeChannel(q=3, delta=0.2).punctured([0])
        >>> channel.likelihoods([0, 0]).round(2)
        array([[1. , 1. , 1. ],
               [0.8, 0.1, 0.1]])
        """
        unsent = checked_positions(positions)
        return PuncturedChannel(self, unsent) if unsent else self

    def describe(self) -> Description:
        """The family and the noise level: by default the class's name, and its first field that is a float."""
        settings = _plugins.public_state(self)
        levels = [name for name in settings if name != "q" and isinstance(settings[name], numbers.Real)]
        floats_first = sorted(levels, key=lambda name: isinstance(settings[name], numbers.Integral))
        if not levels:
            return Description(type(self).__name__, "channel", 0.0)
        axis = floats_first[0]
        return Description(type(self).__name__, axis, float(settings[axis]))

    # What the rest of the package asks of an `adapted` channel. All arguments are already checked.

    fixed_length: Any = None
    """The one length of word that the channel takes, if there is one."""

    error_law: Any = None
    """The law of the error, if the channel adds one to each symbol. The kernels have a shortcut for that."""

    noisiness: Any = None
    """A number such that a channel of the same family with a smaller one is better; None if unknown."""

    may_tie: Any = False
    """Whether an output can leave several symbols equally likeliest, where there is no `error_law`."""

    output_kind: Any = None
    """What is received: "symbols" of Z_q, "points" of the plane, "likelihoods", or None if that is not known."""

    unsent: Any = ()
    """The punctured positions."""

    @property
    def as_given(self) -> "Channel":
        """The object that the caller passed, for a result to hold or a user's decoder to get."""
        return self

    @property
    def memoryless_limit(self) -> "Channel":
        """What the channel looks like to a bounded neighbourhood in an endlessly long word."""
        return self

    @classmethod
    def threshold_bracket(cls, q: int, rate: float) -> tuple[float, float] | None:
        """A quiet and a noisy level, between which the threshold of any code of this rate lies."""
        return None

    def with_rounded_levels(self) -> "Channel":
        """With its levels cut to 12 digits, as a grid of them can differ in its last bits between machines."""
        settings = _plugins.public_state(self)
        levels = {
            name: float(f"{value:.12g}") for name, value in settings.items() if isinstance(value, float)
        }
        if _plugins.is_ours(type(self)):
            return dataclasses.replace(self, **levels)  # type: ignore[type-var]
        rounded = copy.copy(self)  # a subclass's constructor may take other arguments, or convert them
        for name, level in levels.items():
            object.__setattr__(rounded, name, level)
        return rounded

    def check_length(self, n: int) -> None:
        """Refuse a length of word that the channel cannot carry."""
        if self.fixed_length not in (None, n):
            raise Refusal(f"channel has n={self.fixed_length} but code has n={n}: they must be equal")

    def sample_frames(self, words: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
        """What is received for [frames, n], as [frames, n, ...]."""
        return self.sample(words, rng)

    def likelihood_table(self, received: NDArray[Any]) -> Floats:
        """The likelihoods of [frames, n, ...], as C-ordered float64 [frames, n, q]."""
        return np.require(self.likelihoods(received), np.float64, ["C", "W"])

    def log_likelihood_table(self, received: NDArray[Any]) -> Floats:
        """Their logarithms: −∞ for what cannot be, and where possible not for what is only too small for a float."""
        with np.errstate(divide="ignore"):
            return np.log(self.likelihood_table(received))

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        """A caller's received words, checked, as [frames, n, ...], and their batch axes."""
        array = np.asarray(received)
        example = self.sample_frames(np.zeros((1, n), np.int64), np.random.default_rng(0))
        word_shape = example.shape[1:]
        word_axes = len(word_shape)
        if array.shape[-word_axes:] != word_shape or array.dtype.kind not in "biufc":
            raise Refusal(
                f"received must hold numbers, in shape {word_shape} for each word, "
                f"got {array.dtype} in {array.shape}"
            )
        return array.reshape(-1, *word_shape), array.shape[:-word_axes]

    def as_symbols(self, received: NDArray[Any], reader: str) -> Bytes:
        """What was received as symbols of Z_q, for a decoder that takes nothing else."""
        if self.output_kind == "symbols":
            return received.astype(np.uint8, copy=False)
        return checked_symbols(f"for {reader}, the output of {class_name(self)}", received, self.q)

    def is_likelier(
        self, received: NDArray[Any], words: NDArray[Any], than: NDArray[Any], unsent: tuple[int, ...] = ()
    ) -> NDArray[np.bool_]:
        """Whether each word makes what was received strictly likelier than its rival does."""
        logs = self.log_likelihood_table(received)
        logs[:, unsent] = 0
        of_words = np.take_along_axis(logs, words[..., None], axis=2)[..., 0]
        of_rivals = np.take_along_axis(logs, than[..., None], axis=2)[..., 0]
        with np.errstate(invalid="ignore"):  # ∞ − ∞, where neither word can be
            gains = np.where(words == than, 0, of_words - of_rivals)
            return gains.sum(axis=1) > _ROUNDING


def adapted(channel: Channel, name: str = "channel") -> Channel:
    """A channel that offers the package all that `Channel` lists: one of ours, or a user's in a `UserChannel`."""
    _checks.instance(name, channel, Channel)
    return UserChannel(channel) if _plugins.brings_own_code(type(channel)) else channel


def class_name(channel: Channel) -> str:
    """What to call the channel in a message."""
    return type(channel.as_given).__name__


def ascii_name(text: str) -> str:
    """With the names of noise levels spelled out, for a console that has no Greek."""
    return text.replace("δ", "delta").replace("ε", "epsilon")


def description_of(channel: Channel) -> Description:
    """`describe()`, checked. A user's may be a plain tuple, and hold NumPy's numbers."""
    owner = f"{type(channel).__name__}.describe"
    with _plugins.blaming(channel, "describe"):
        described: Any = channel.describe()
    if not isinstance(described, tuple | list) or len(described) != 3:
        raise TypeError(f"{owner} must return (family, axis, level), got {described!r}")
    family, axis, level = described
    if not isinstance(level, numbers.Real):
        raise TypeError(f"{owner} must return a number as its level, got {level!r}")
    return Description(str(family), str(axis), float(level))


class UserChannel(Channel):
    """A user's channel, with its outputs checked, and without the shortcuts of any class that it inherits from."""

    independent_frames = False
    may_tie = True

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.q = _checks.integer(f"q of {class_name(self)}", getattr(channel, "q", None), 2, _checks.MAX_Q)
        self.symmetric = _plugins.vouches_for_symmetry(channel)
        length_is_set_by = _plugins.definer(type(channel), "fixed_length")
        if length_is_set_by is not Channel and _plugins.is_ours(length_is_set_by):
            self.fixed_length = channel.fixed_length

    @property
    def as_given(self) -> Channel:
        return self._channel

    def sample(self, words: Ints, rng: np.random.Generator) -> NDArray[Any]:
        with _plugins.blaming(self._channel, "sample"):
            received = np.asarray(self._channel.sample(words.astype(np.int64), rng))
        if received.shape[:2] != words.shape or received.dtype.kind not in "biufc":
            raise Refusal(
                f"{class_name(self)}.sample must return numbers in the shape of the words, {words.shape}, "
                f"got {received.dtype} in shape {received.shape}"
            )
        return received

    def likelihoods(self, received: Any) -> Floats:
        with _plugins.blaming(self._channel, "likelihoods"):
            table = self._channel.likelihoods(copy_for_user(received))
        name = f"the output of {class_name(self)}.likelihoods"
        return checked_likelihoods(name, table, (*received.shape[:2], self.q))

    def describe(self) -> Description:
        return description_of(self._channel)

    def with_rounded_levels(self) -> Channel:
        return self

    def __repr__(self) -> str:
        return repr(self._channel)


def copy_for_user(received: NDArray[Any]) -> NDArray[Any]:
    """A copy that a user's code may overwrite, and whose symbols do not wrap round below 0."""
    return received.astype(np.int64 if received.dtype == np.uint8 else received.dtype)


@dataclasses.dataclass(frozen=True, repr=False)
class PuncturedChannel(Channel):
    """What `channel.punctured(positions)` returns.

    It is not `symmetric`, so simulations send it random codewords: at a symbol that was never sent all values
    tie, and any rule for ties would favour some word.
    """

    channel: Channel
    positions: tuple[int, ...]

    may_tie = True

    def __post_init__(self) -> None:
        whole = self._whole
        if whole.fixed_length is not None:
            self.check_length(whole.fixed_length)

    @property
    def _whole(self) -> Channel:
        return adapted(self.channel)

    @property
    def q(self) -> int:  # type: ignore[override]
        """The size of the ring."""
        return self._whole.q

    @property
    def delta(self) -> float:
        """That of the symbols which are sent, or NaN if their channel has none."""
        return getattr(self.channel, "delta", math.nan)

    def sample(self, words: Ints, rng: np.random.Generator) -> NDArray[Any]:
        sent = _checks.symbols("words", words, self.q)
        n = sent.shape[-1] if sent.ndim else 1
        self.check_length(n)
        received = np.array(self._whole.sample_frames(sent.reshape(-1, n), rng))
        received[:, self.positions] = 0
        return received.reshape(sent.shape + received.shape[2:])

    def likelihoods(self, received: Any) -> Floats:
        """Those of the whole channel, with 1 for every value of a symbol that was never sent."""
        array = np.asarray(received)
        example = self._whole.sample_frames(self._zero_word(), np.random.default_rng(0))
        symbol_shape = example.shape[2:]
        word_shape = array.shape[: array.ndim - len(symbol_shape)]  # with its batch axes
        n = word_shape[-1] if word_shape else 1
        self.check_length(n)
        table = self.likelihood_table(array.reshape(-1, n, *symbol_shape))
        return table.reshape(*word_shape, self.q)

    def punctured(self, positions: Any) -> Channel:
        return self.channel.punctured([*self.positions, *checked_positions(positions)])

    def describe(self) -> Description:
        family, axis, level = description_of(self.channel)
        return Description(f"{family}, {_in_short(self.positions)} punctured", axis, level)

    @property
    def independent_frames(self) -> bool:
        return self._whole.independent_frames

    @property
    def fixed_length(self) -> int | None:
        return self._whole.fixed_length

    @property
    def output_kind(self) -> str | None:
        return self._whole.output_kind

    @property
    def unsent(self) -> tuple[int, ...]:
        return self.positions

    @property
    def noisiness(self) -> float | None:
        return self._whole.noisiness

    @property
    def memoryless_limit(self) -> Channel:
        raise Refusal("a punctured channel belongs to one length of word, so it has no density evolution")

    def with_rounded_levels(self) -> Channel:
        return PuncturedChannel(self._whole.with_rounded_levels().as_given, self.positions)

    def check_length(self, n: int) -> None:
        self._whole.check_length(n)
        if self.positions[-1] >= n:
            raise Refusal(
                f"punctured positions must be from 0 to {n - 1} for n={n}, got {self.positions[-1]}"
            )

    def likelihood_table(self, received: NDArray[Any]) -> Floats:
        table = np.array(self._whole.likelihood_table(self._filled_in(received)))
        table[:, self.positions] = 1
        return table

    def log_likelihood_table(self, received: NDArray[Any]) -> Floats:
        logs = self._whole.log_likelihood_table(self._filled_in(received))
        logs[:, self.positions] = 0
        return logs

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        return self._whole.as_frames(received, n)

    def is_likelier(
        self, received: NDArray[Any], words: NDArray[Any], than: NDArray[Any], unsent: tuple[int, ...] = ()
    ) -> NDArray[np.bool_]:
        return self._whole.is_likelier(self._filled_in(received), words, than, self.positions)

    def __repr__(self) -> str:
        first = self.positions[0]
        stop = self.positions[-1] + 1
        is_a_run = len(self.positions) == stop - first > 2
        return f"{self.channel!r}.punctured({range(first, stop) if is_a_run else list(self.positions)})"

    def _zero_word(self) -> Ints:
        return np.zeros((1, self.fixed_length or self.positions[-1] + 1), np.int64)

    def _filled_in(self, received: NDArray[Any]) -> NDArray[Any]:
        """With a real output at each punctured place, since a user's channel may be unable to read a 0."""
        if self.independent_frames:
            return received
        zero_word = np.zeros((1, received.shape[1]), np.int64)
        example = self._whole.sample_frames(zero_word, np.random.default_rng(0))
        filled = received.astype(np.result_type(received, example))
        filled[:, self.positions] = example[:, self.positions]
        return filled


def _in_short(positions: tuple[int, ...]) -> str:
    """A few words that tell this set of positions from any other."""
    if len(positions) <= 3:
        return " and ".join(map(str, positions))
    if positions[-1] - positions[0] + 1 == len(positions):
        return f"{positions[0]} to {positions[-1]}"
    tag = hashlib.sha256(repr(positions).encode()).hexdigest()[:6]
    return f"{len(positions)} symbols (set {tag})"


@dataclasses.dataclass(frozen=True)
class Soft(Channel):
    """The channel whose outputs are their own likelihoods. It carries them through `decode_likelihoods`."""

    q: int

    output_kind = "likelihoods"

    def sample(self, words: Ints, rng: np.random.Generator) -> Any:
        raise NotImplementedError("likelihoods alone do not say how to send a word")

    def likelihoods(self, received: Any) -> Any:
        return received

    def likelihood_table(self, received: NDArray[Any]) -> Floats:
        return received

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        table = checked_likelihoods("likelihoods", received, (n, self.q))
        return table.reshape(-1, n, self.q), table.shape[:-2]
