"""What names an experiment: the key of its counts in a store, and the keys of its random streams.

Our own channels and decoders go by their `repr`. One that holds a user's code goes by its fingerprint.
Users have stored counts under these keys, so nothing that is digested here may change its form.
"""

import hashlib
import re
from dataclasses import dataclass, replace
from typing import Any

from leenb import _plugins
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.contract import DecoderContract

REVISION = 1  # part of every key: raise it if any frame's noise or codeword would change


class _Text(str):
    """Text that is its own `repr`."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Identity:
    """All that the keys are made of, as it stood when the experiment began.

    Attributes:
        recount: how many stored rows, with this identity otherwise, have turned out to be of something else.
    """

    code: str
    ensemble: tuple[Any, Any]
    channel: _plugins.Fingerprint
    decoder: _plugins.Fingerprint
    decoder_revision: str
    seed: int
    codewords: str
    recount: int = 0

    @classmethod
    def of(
        cls, code: Code, channel: Channel, decoder: DecoderContract, seed: int, codewords: str
    ) -> "Identity":
        """For an adapted channel and decoder."""
        return cls(
            code=code.digest,
            ensemble=decoder.ensemble_dependence(code),
            channel=_fingerprint(channel),
            decoder=_fingerprint(decoder),
            decoder_revision=decoder.full_revision(channel),
            seed=seed,
            codewords=codewords,
        )

    @property
    def revision(self) -> str:
        """What the points of one curve share: the revisions of the noise and the decoder, and a user's digests."""
        recount = f"recount{self.recount}" if self.recount else ""
        parts = f"{REVISION}.{self.decoder_revision}", self.channel.code, self.decoder.code, self.decoder.rest
        return "+".join(part for part in (*parts, recount) if part)

    @property
    def key(self) -> str:
        """The key of the counts in a store."""
        parts = [
            self.code,
            self.ensemble,
            self.channel.values,
            self.decoder.values,
            self.seed,
            self.codewords,
        ]
        parts.append(self.revision)
        if self.channel.rest:
            parts.append(self.channel.rest)
        return _digest(*parts).hex()[:32]

    @property
    def public_key(self) -> str:
        """The key by a user's public state alone. Stores of earlier releases hold counts under it."""
        public = replace(self, channel=self.channel._replace(rest=""), decoder=self.decoder._replace(rest=""))
        return public.key

    def has_key(self, key: str, revision: str) -> bool:
        """Whether a result with this key and revision is of this experiment, or of a recount of it."""
        recount = re.search(r"\+recount(\d+)$", revision)
        counted = replace(self, recount=int(recount[1]) if recount else 0)
        return key in (counted.key, counted.public_key)

    def stream_key(self, purpose: str) -> int:
        """The key of a stream of random numbers. It does not depend on the code or the decoder."""
        return int.from_bytes(_digest(purpose, self.seed, self.channel.values)[:8], "little")


def _fingerprint(plugin: Channel | DecoderContract) -> _plugins.Fingerprint:
    if plugin.independent_frames:  # so no user's code runs in it
        return _plugins.Fingerprint(code="", values=_Text(repr(plugin)), rest="")
    return _plugins.fingerprint(plugin.as_given)


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()
