"""Where a user's decoder comes in. Behind `adapted`, every decoder keeps the whole contract."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _plugins
from leenb._checks import Floats, Ints
from leenb.channels import Channel
from leenb.channels.base import copy_for_user
from leenb.channels.checks import checked_likelihoods, checked_symbols
from leenb.codes import Code
from leenb.decoders.contract import NO_EXTRAS, DecoderContract, Extras
from leenb.decoders.outcomes import Decoded
from leenb.refusals import Refusal


def adapted(decoder: Any, name: str = "decoder") -> DecoderContract:
    """One of our decoders as it is, or a user's in a `UserDecoder`."""
    if not isinstance(decoder, DecoderContract):
        raise TypeError(f"{name} must be of type Decoder, got {decoder!r:.80}")
    kind = type(decoder)
    has_only_decode_batch = _plugins.definer(kind, "decode_frames") is DecoderContract
    return UserDecoder(decoder) if _plugins.brings_own_code(kind) or has_only_decode_batch else decoder


class UserDecoder(DecoderContract):
    """A user's `decode_batch`, with its output checked. Nothing else of the class is called, whatever its base."""

    independent_frames = False
    takes_likelihoods = False

    def __init__(self, decoder: Any) -> None:
        self._decoder = decoder
        self._method = f"{type(decoder).__name__}.decode_batch"
        self.symmetric = _plugins.vouches_for_symmetry(decoder)
        self.revision = decoder.revision

    @property
    def name(self) -> str:
        return str(self._decoder.name)

    @property
    def as_given(self) -> Any:
        return self._decoder

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        if extras.syndromes is not None:
            raise Refusal(f"{self._method} decodes received words to codewords, so it cannot take a syndrome")
        with _plugins.blaming(self._decoder, "decode_batch"):
            answer = self._decoder.decode_batch(code, channel.as_given, copy_for_user(received))
            decoded = answer if isinstance(answer, Decoded) else Decoded(answer)
            words = np.asarray(decoded.words)
            iterations = np.asarray(decoded.iterations)

        shape = len(received), code.n
        if words.shape != shape:
            got = "None" if answer is None else f"shape {words.shape}"
            raise Refusal(f"{self._method} must return words of shape {shape}, got {got}")
        words = checked_symbols(f"the output of {self._method}", words, code.q)
        converged = ~code.syndrome(words).any(axis=1)
        beliefs = self._checked_beliefs(decoded.beliefs, (*shape, code.q)) if extras.beliefs else None
        return Decoded(words, self._checked_iterations(iterations, len(received)), converged, beliefs)

    def __repr__(self) -> str:
        return repr(self._decoder)

    def _checked_iterations(self, iterations: NDArray[Any], frames: int) -> Ints:
        if iterations.shape not in ((), (frames,)) or iterations.dtype.kind not in "iu":
            raise Refusal(
                f"{self._method} must return a whole number of iterations for each word, got {iterations}"
            )
        return np.broadcast_to(iterations, frames).astype(np.int64)

    def _checked_beliefs(self, beliefs: Any, shape: tuple[int, ...]) -> Floats:
        if beliefs is None:
            raise Refusal(f"{self._method} gives no beliefs: return Decoded(words, beliefs=...)")
        laws = checked_likelihoods(f"the beliefs of {self._method}", beliefs, shape)
        return laws / laws.sum(axis=-1, keepdims=True)
