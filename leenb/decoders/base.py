"""What a decoder offers its user, and the decoders that are built on another one.

Each public call adapts the decoder and the channel, checks its input, and hands frames to `decode_frames`.
contract.py lists what a decoder offers the rest of the package.
"""

import threading
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, _plugins, channels
from leenb._checks import Seed
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.channels.base import Soft, class_name, description_of
from leenb.channels.checks import checked_likelihoods
from leenb.codes import Code
from leenb.decoders.contract import NO_EXTRAS, DecoderContract, Extras
from leenb.decoders.outcomes import Decoded, Evolution, Search, Setting, Threshold, Trace
from leenb.decoders.sharing import decode_shared, with_batch_axes
from leenb.decoders.users import adapted
from leenb.refusals import Refusal


class Decoder(DecoderContract):
    """The settings of a decoder. To make your own, write `decode_batch` in a frozen dataclass.

    Simulations send it random codewords. Set `symmetric = True` if it treats all codewords alike, which
    `argmax` does not when there is a tie.

    >>> import dataclasses, leenb
    >>> @dataclasses.dataclass(frozen=True)
    ... class Trusting(Decoder):
    ...     def decode_batch(self, code, channel, received):
    ...         return channel.likelihoods(received).argmax(axis=-1)
    >>> Trusting().decode(leenb.Code([[1, 4]], q=5), leenb.LeeChannel(5, 0.2), [[3, 3], [3, 4]]).converged
    array([ True, False])
    """

    hook_names = ("decode_batch",)

    def __init_subclass__(cls) -> None:
        """A user's own way of decoding goes by the name of its class, even if that class inherits from `BP`."""
        super().__init_subclass__()
        named_by = _plugins.definer(cls, "name")
        if _plugins.brings_own_code(cls) and _plugins.is_ours(named_by):
            cls.name = vars(DecoderContract)["name"]  # type: ignore[method-assign]

    @abstractmethod
    def decode_batch(self, code: Code, channel: Channel, received: Any) -> Any:
        """Decode what was received, [frames, n], on this thread. Returns the words, or a `Decoded`."""

    def decode(
        self,
        code: Code,
        channel: Channel,
        received: ArrayLike,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Decode one word, or a batch with the symbols on the last axis, on `workers` cores (default: all).

        A word's outcome depends on that word alone. For a constant-weight channel, the decoder assumes the
        memoryless channel of the same δ. `beliefs=True` asks BP for each symbol's final law.
        """
        decoder, channel = checked_pair(code, channel, self)
        frames, batch = channel.as_frames(received, code.n)
        decoded = decode_shared(decoder, code, channel, frames, _extras(code, None, beliefs), workers)
        return with_batch_axes(decoded, batch)

    def decode_likelihoods(
        self,
        code: Code,
        likelihoods: ArrayLike,
        syndrome: ArrayLike | None = None,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Find a likely x with H x = `syndrome` (default 0), from P(y | x) as [..., n, q].

        Each symbol's likelihoods may be off by a factor. They are not logarithms. The batch axes of the
        likelihoods and of the syndrome [..., m] are broadcast.

        >>> import leenb
        >>> soft = [[0.9, 0.1], [0.4, 0.6], [0.8, 0.2]]
        >>> leenb.BP().decode_likelihoods(leenb.Code([[1, 1, 1]], q=2), soft).words
        array([0, 0, 0])
        """
        _checks.instance("code", code, Code)
        decoder, channel = checked_pair(code, Soft(code.q), self)
        table = checked_likelihoods("likelihoods", likelihoods, (code.n, code.q))
        syndromes = None
        if syndrome is not None:
            table, syndromes = _broadcast(table, _checks.symbols("syndrome", syndrome, code.q, code.m))
        frames = table.reshape(-1, code.n, code.q)
        decoded = decode_shared(decoder, code, channel, frames, _extras(code, syndromes, beliefs), workers)
        return with_batch_axes(decoded, table.shape[:-2])

    def decode_syndrome(
        self,
        code: Code,
        channel: Channel,
        syndrome: ArrayLike,
        workers: int | None = None,
        *,
        beliefs: bool = False,
    ) -> Decoded:
        """Find a likely error pattern e with H e = `syndrome` [..., m]. It is the result's `.words`.

        >>> import leenb
        >>> code = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)
        >>> leenb.BP().decode_syndrome(code, leenb.LeeChannel(5, 0.2), code.syndrome([0, 4, 0])).words
        array([0, 4, 0])
        """
        decoder, channel = checked_pair(code, additive(channel, "decode_syndrome"), self)
        syndromes = _checks.symbols("syndrome", syndrome, code.q, code.m)
        # Had the zero word been received, the word sent would be x = −e, with H x = −syndrome.
        zero_words = np.zeros((syndromes.size // code.m, code.n), np.uint8)
        extras = _extras(code, -syndromes % code.q, beliefs)
        decoded = decode_shared(decoder, code, channel, zero_words, extras, workers)
        sent = with_batch_axes(decoded, syndromes.shape[:-1])
        error_beliefs = sent.beliefs[..., -np.arange(code.q)] if beliefs else None
        return Decoded(-sent.words % code.q, sent.iterations, sent.converged, error_beliefs)

    def trace(self, code: Code, channel: Channel, received: ArrayLike) -> Trace:
        """Decode one word as `decode` does, and keep the state after every iteration.

        A user's decoder shows only its first and last state: the likeliest symbols, and its answer.
        """
        decoder, channel = checked_pair(code, channel, self)
        words, batch = channel.as_frames(received, code.n)
        if batch:
            raise Refusal(
                f"received must be a single word of {code.n} symbols, got shape {np.shape(received)}"
            )
        return decoder.trace_frame(code, channel, words, 0)

    def assuming(self, model: Channel | type[Channel]) -> "Decoder":
        """This decoder, told that the channel is `model` whatever it really is.

        Given the class `LeeChannel` or `SymmetricChannel`, it assumes the one `fitted` to each true channel.

        >>> import leenb
        >>> leenb.BP().assuming(leenb.SymmetricChannel).name
        'BP assuming SymmetricChannel'
        """
        return Assuming(self, model)


def checked_pair(code: Code, channel: Channel, decoder: DecoderContract) -> tuple[DecoderContract, Channel]:
    """A caller's decoder and channel, adapted, once they are known to fit the code and each other."""
    decoder = adapted(decoder)
    _checks.instance("code", code, Code)
    channel = channels.adapted(channel)
    decoder.check_inputs(code, channel)
    return decoder, channel


def _extras(code: Code, syndromes: NDArray[Any] | None, beliefs: bool) -> Extras:
    if syndromes is not None:
        syndromes = syndromes.reshape(-1, code.m).astype(np.uint8)
    return Extras(syndromes, _checks.flag("beliefs", beliefs))


def _broadcast(table: NDArray[Any], syndromes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Likelihoods [..., n, q] and syndromes [..., m], with the same batch axes."""
    table_batch = table.shape[:-2]
    syndrome_batch = syndromes.shape[:-1]
    try:
        batch = np.broadcast_shapes(table_batch, syndrome_batch)
    except ValueError:
        raise Refusal(
            f"likelihoods and syndrome must have the same batch axes, got {table_batch} and {syndrome_batch}"
        ) from None
    table = np.broadcast_to(table, batch + table.shape[-2:])
    return table, np.broadcast_to(syndromes, batch + syndromes.shape[-1:])


class BuiltIn(Decoder):
    """One of our decoders. It has `decode_frames`, and `decode_batch` is there for a user's subclass to call."""

    def decode_batch(self, code: Code, channel: Channel, received: Any) -> Decoded:
        """Decode what was received, [frames, n], on this thread."""
        channel = channels.adapted(channel)
        self.check_inputs(code, channel)
        frames, _ = channel.as_frames(received, code.n)
        return with_batch_axes(self.decode_frames(code, channel, frames), frames.shape[:1])


@dataclass(frozen=True)
class Wrapper(BuiltIn):
    """A decoder that is as symmetric as the one inside it, and whose counts age with that one's."""

    decoder: Decoder

    def __post_init__(self) -> None:
        _checks.instance("decoder", self.decoder, Decoder)

    @property
    def checked_decoder(self) -> DecoderContract:
        """The decoder inside, adapted."""
        return adapted(self.decoder)

    @property
    def symmetric(self) -> bool:
        return self.checked_decoder.symmetric

    @property
    def independent_frames(self) -> bool:
        return self.checked_decoder.independent_frames

    @property
    def takes_likelihoods(self) -> bool:
        return self.checked_decoder.takes_likelihoods

    def require_beliefs(self) -> None:
        self.checked_decoder.require_beliefs()

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return self.checked_decoder.ensemble_dependence(code)

    def full_revision(self, channel: Channel) -> str:
        return f"{self.revision}.{self.checked_decoder.full_revision(channel)}"


@dataclass(frozen=True, repr=False)
class Assuming(Wrapper):
    """What `decoder.assuming(model)` returns. The model is a channel, or a class that is `fitted` to each."""

    model: Any

    takes_likelihoods = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.model, Channel):
            vars(self)["model"] = channels.adapted(self.model).with_rounded_levels().as_given
        elif not (isinstance(self.model, type) and hasattr(self.model, "fitted")):
            raise TypeError(
                f"model must be a channel, or the class LeeChannel or SymmetricChannel, got {self.model!r}"
            )

    @property
    def name(self) -> str:
        if isinstance(self.model, type):
            return f"{self.decoder.name} assuming {self.model.__name__}"
        family, _, level = description_of(self.model)
        return f"{self.decoder.name} assuming {family} {level:g}"

    def __repr__(self) -> str:
        model = self.model.__name__ if isinstance(self.model, type) else repr(self.model)
        return f"{self.decoder!r}.assuming({model})"

    @property
    def symmetric(self) -> bool:
        return super().symmetric and getattr(self.model, "symmetric", False)

    @property
    def independent_frames(self) -> bool:
        if isinstance(self.model, type):
            return super().independent_frames and not _plugins.brings_own_code(self.model)
        return super().independent_frames and channels.adapted(self.model).independent_frames

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        self.checked_decoder.check_inputs(code, self._model_of(channel))

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        model, received = self._as_if_from_model(channel, received)
        return self.checked_decoder.decode_frames(code, model, received, cancel, extras)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        model, received = self._as_if_from_model(channel, received)
        return self.checked_decoder.trace_frame(code, model, received, frame)

    def as_told(
        self, channel: Channel, received: NDArray[Any]
    ) -> tuple[DecoderContract, Channel, NDArray[Any]]:
        return self.checked_decoder.as_told(*self._as_if_from_model(channel, received))

    def full_revision(self, channel: Channel) -> str:
        return super().full_revision(self._model_of(channel))

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        return self.checked_decoder.evolve_density(channel, self._with_model(setting), population, seed)

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        return self.checked_decoder.find_threshold(q, search, self._with_model(setting))

    def _model_of(self, channel: Channel) -> Channel:
        """The adapted channel that is assumed in place of this one, if it can read this one's outputs."""
        given = self.model if isinstance(self.model, Channel) else self.model.fitted(channel.as_given)
        model = channels.adapted(given, "the fitted model")
        if model.q != channel.q:
            raise Refusal(f"the assumed channel has q={model.q} but the true one has q={channel.q}")
        if isinstance(channel, Soft):
            raise Refusal("likelihoods leave no channel to assume: use the decoder without .assuming")
        if {channel.output_kind, model.output_kind} == {"symbols", "points"}:
            raise Refusal(
                f"{class_name(model)} cannot stand for {class_name(channel)}, as only one of them puts out "
                "symbols: use .hard() of the other"
            )
        if model.unsent != channel.unsent and channel.unsent:
            raise Refusal(
                "the channel is punctured, so the assumed one must be too: use model.punctured(...)"
            )
        return model

    def _as_if_from_model(self, channel: Channel, received: NDArray[Any]) -> tuple[Channel, NDArray[Any]]:
        model = self._model_of(channel)
        if model.output_kind == "symbols":
            return model, channel.as_symbols(received, self.name)
        if model.output_kind == "points":
            received, _ = model.as_frames(received, received.shape[1])
        return model, received

    def _with_model(self, setting: Setting) -> Setting:
        def assumed(channel: Channel) -> Channel:
            return self._model_of(setting.model(channel)).memoryless_limit

        return setting._replace(model=assumed)
