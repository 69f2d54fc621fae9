"""What the rest of the package asks of a decoder. Nothing else is reached for.

A channel here is always `adapted`, and received words are checked frames [frames, n, ...].
"""

import threading
from abc import ABC
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb import _checks, _plugins
from leenb._checks import MAX_DECODER_Q, Bytes, Seed
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.outcomes import Decoded, Evolution, Search, Setting, Threshold, Trace
from leenb.refusals import Refusal, TooLarge


class Extras(NamedTuple):
    """What a caller asks for beyond the decoding of received words to codewords."""

    syndromes: Bytes | None = None  # [frames, m] what H times each decision should be, if not 0
    beliefs: bool = False

    def of(self, frames: Any) -> "Extras":
        """The same for some of the frames."""
        return self if self.syndromes is None else Extras(self.syndromes[frames], self.beliefs)


NO_EXTRAS = Extras()


class DecoderContract(_plugins.Plugin, ABC):
    """The base of `Decoder`, and of the adapter that a user's decoder is put in.

    Attributes:
        revision: in the key of stored counts. Raise it if any word would decode otherwise.
        takes_likelihoods: whether it decodes the same from a channel's likelihoods alone as from its outputs.
    """

    revision: Any = 1
    takes_likelihoods: Any = True

    @property
    def name(self) -> str:
        """A short label for figures and tables."""
        return type(self).__name__

    @property
    def as_given(self) -> Any:
        """The object that the caller passed."""
        return self

    def check_inputs(self, code: Code, channel: Channel) -> None:
        """Refuse what this decoder cannot take."""
        _checks.instance("code", code, Code)
        if channel.q != code.q:
            raise Refusal(f"channel has q={channel.q} but code has q={code.q}: they must be equal")
        channel.check_length(code.n)
        if code.q > MAX_DECODER_Q:
            raise TooLarge(f"decoders take q up to {MAX_DECODER_Q}, got q={code.q}")

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        """Decode on this thread, and look at `cancel` every second or so. The words come back as uint8."""
        raise NotImplementedError(f"{type(self).__name__} must define decode_frames")

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        """The course of one frame of a batch: by default just the likeliest symbols, and then the answer."""
        table = channel.likelihood_table(received[frame : frame + 1])
        answer = self.decode_frames(code, channel, received).words[frame]
        words = np.array([table[0].argmax(axis=1), answer])
        return Trace(words, np.count_nonzero(code.syndrome(words), axis=1))

    def require_beliefs(self) -> None:
        """Refuse, if it is known beforehand that this decoder gives no beliefs."""

    def as_told(
        self, channel: Channel, received: NDArray[Any]
    ) -> tuple["DecoderContract", Channel, NDArray[Any]]:
        """The decoder that does the work, what it takes the channel to be, and what it is handed."""
        return self, channel, received

    def ensemble_dependence(self, code: Code) -> tuple[Any, Any]:
        """For the key of stored counts: the ensemble's protograph and labels, if they can change a decision."""
        if code.ensemble is None:
            return None, None
        return code.ensemble.base, code.ensemble.labels

    def full_revision(self, channel: Channel) -> str:
        """For the key of stored counts: the revisions of all that decodes this channel's words."""
        return str(self.revision)

    def evolve_density(
        self, channel: Channel, setting: Setting, population: int | None, seed: Seed
    ) -> Evolution:
        """Density evolution, for a decoder that offers one."""
        raise self._no_evolution()

    def find_threshold(self, q: int, search: Search, setting: Setting) -> Threshold:
        """The threshold of that density evolution."""
        raise self._no_evolution()

    def _no_evolution(self) -> Refusal:
        return Refusal(f"{self.name} has no density evolution: simulate it on a long code instead")
