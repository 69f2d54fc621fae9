"""Decoders that are built on another one."""

import threading
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from leenb import _checks
from leenb._checks import Seed
from leenb.channels import Channel
from leenb.channels.base import Soft
from leenb.codes import Code
from leenb.decoders.base import NO_EXTRAS, Decoder, Extras
from leenb.decoders.outcomes import Decoded, Evolution, Search, Setting, Threshold, Trace


@dataclass(frozen=True)
class Wrapper(Decoder):
    """A decoder that is as symmetric as the one inside it, and whose counts age with that one's."""

    decoder: Decoder

    def __post_init__(self) -> None:
        _checks.instance("decoder", self.decoder, Decoder)
        vars(self)["symmetric"] = self.decoder.symmetric

    def decode_batch(self, code: Code, channel: Channel, received: Any) -> Decoded:
        return self.decode(code, channel, received, workers=1)

    def require_beliefs(self) -> None:
        self.decoder.require_beliefs()

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        return self.decoder.ensemble_dependence(code)

    @property
    def full_revision(self) -> str:
        return f"{self.revision}.{self.decoder.full_revision}"


@dataclass(frozen=True, repr=False)
class Assuming(Wrapper):
    """What `decoder.assuming(model)` returns."""

    model: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.model, Channel):
            vars(self)["model"] = self.model.with_rounded_levels()
        elif not (isinstance(self.model, type) and hasattr(self.model, "fitted")):
            raise TypeError(
                f"model must be a channel, or the class LeeChannel or SymmetricChannel, got {self.model!r}"
            )
        vars(self)["symmetric"] = self.symmetric and getattr(self.model, "symmetric", False)

    @property
    def name(self) -> str:
        if isinstance(self.model, type):
            return f"{self.decoder.name} assuming {self.model.__name__}"
        family, _, level = self.model.describe()
        return f"{self.decoder.name} assuming {family} {level:g}"

    def __repr__(self) -> str:
        return f"{self.decoder!r}.assuming({self.model.__name__ if isinstance(self.model, type) else repr(self.model)})"

    def _model(self, channel: Channel) -> Channel:
        model = self.model if isinstance(self.model, Channel) else self.model.fitted(channel)
        if model._modulus() != channel.q:
            raise ValueError(f"the assumed channel has q={model.q} but the true one has q={channel.q}")
        if isinstance(channel, Soft):
            raise ValueError("likelihoods leave no channel to assume: use the decoder without .assuming")
        if (
            not channel._users
            and not model._users
            and (channel.error_law is None) != (model.error_law is None)
        ):
            raise ValueError(
                f"{type(model).__name__} cannot stand for {type(channel).__name__}, as only one of them puts out "
                "symbols: use .hard() of the other"
            )
        return model

    def _read(self, channel: Channel, received: NDArray[Any]) -> tuple[Channel, NDArray[Any]]:
        model = self._model(channel)
        return model, received if model.error_law is None else channel.as_symbols(received, self.name)

    def check_inputs(self, code: Code, channel: Channel) -> None:
        super().check_inputs(code, channel)
        self.decoder.check_inputs(code, self._model(channel))

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        return self.decoder.decode_frames(code, *self._read(channel, received), cancel, extras)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        return self.decoder.trace_frame(code, *self._read(channel, received), frame)

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        return self.decoder.evolve_density(channel, self._mistaken(setting), population, seed)

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        return self.decoder.find_threshold(q, search, self._mistaken(setting))

    def _mistaken(self, setting: Setting) -> Setting:
        return setting._replace(model=lambda channel: self._model(setting.model(channel)).memoryless_limit)
