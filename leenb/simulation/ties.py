"""Keeping the zero word a fair test where likelihoods tie.

Our decoders work on the error, so they treat all codewords alike, with one exception: where a symbol has several
likeliest values, some rule must pick one. A rule that sees only the frame repeats itself on every zero word. So
such a frame is moved by a random codeword c: its likelihoods become those that sending c would have given, and c
is taken off the decision again. The other frames are left as they are.
"""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Bytes, Floats
from leenb.channels import Channel
from leenb.channels.base import Soft, class_name
from leenb.codes import Code
from leenb.decoders.contract import DecoderContract
from leenb.decoders.outcomes import Decoded, Trace


@dataclass(frozen=True, eq=False)
class MovedFrames:
    """Frames of the zero word as likelihoods [frames, n, q], each moved by its row of `offsets` [frames, n]."""

    code: Code
    decoder: DecoderContract
    table: Floats
    offsets: Bytes

    def decode(self, cancel: threading.Event | None) -> Decoded:
        """The decisions, moved back."""
        decoded = self.decoder.decode_frames(self.code, Soft(self.code.q), self.table, cancel)
        words = (decoded.words.astype(np.int16) - self.offsets) % self.code.q
        return Decoded(words.astype(np.uint8), decoded.iterations, decoded.converged)

    def trace(self, frame: int) -> Trace:
        """One frame's trace, moved back."""
        trace = self.decoder.trace_frame(self.code, Soft(self.code.q), self.table, frame)
        offset = self.offsets[frame].astype(np.int64)
        beliefs = None if trace.beliefs is None else _moved(trace.beliefs, -offset[None])
        return Trace((trace.words - offset) % self.code.q, trace.unsatisfied, beliefs)


def moved_off_ties(
    code: Code,
    channel: Channel,
    decoder: DecoderContract,
    received: NDArray[Any],
    random_codewords: Callable[[], Bytes],
) -> MovedFrames | None:
    """Received zero words, ready for a fair decoding; or None if they need no moving, or cannot be moved.

    What counts are the ties of the channel that the decoder is told of, which `assuming` makes another one.
    """
    if not channel.may_tie and decoder.independent_frames:
        return None
    inner_decoder, told, heard = decoder.as_told(channel, received)
    if told.error_law is not None or not (channel.may_tie or told.may_tie):
        return None
    table = told.likelihood_table(heard)
    tied = _has_tie(table)
    if not inner_decoder.takes_likelihoods:
        if tied.any():
            warnings.warn(
                f"{class_name(told)} leaves some symbols with several likeliest values, and {decoder.name} may "
                "favour the zero word there although it is symmetric: pass codewords='random'",
                stacklevel=1,
            )
        return None
    offsets = np.zeros(table.shape[:2], np.uint8)
    if tied.any():
        offsets[tied] = random_codewords()[tied]
        table = _moved(table, offsets)
    return MovedFrames(code, inner_decoder, table, offsets)


def _has_tie(table: Floats) -> NDArray[np.bool_]:
    """For each frame, whether some symbol has several likeliest values."""
    by_value = np.moveaxis(table, -1, 0)  # NumPy is slow along a short last axis
    highest = by_value[0].copy()
    for likelihoods in by_value[1:]:
        np.maximum(highest, likelihoods, out=highest)
    likeliest_values = np.count_nonzero(table == highest[..., None], axis=(1, 2))
    return likeliest_values > table.shape[1]


def _moved(laws: Floats, offsets: NDArray[Any]) -> Floats:
    """The laws of x + offset, from laws [..., n, q] of x."""
    q = laws.shape[-1]
    origins = (np.arange(q) - offsets[..., None]) % q
    return np.take_along_axis(laws, origins, axis=-1)
