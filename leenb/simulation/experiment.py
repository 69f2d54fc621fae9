"""An experiment: an endless, numbered sequence of frames, any stretch of which can be run on its own."""

import functools
import hashlib
import threading
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb import _plugins
from leenb._checks import Bytes, Ints
from leenb._threads import check_cancel
from leenb.channels import Channel, LeeChannel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders import Decoder, Trace
from leenb.metric import uniform_delta

REVISION = 1  # part of the key of stored counts: raise it if any frame's noise or codeword would change
_CHUNK_SYMBOLS = 2**21  # how much is decoded at once, which bounds a worker's memory


class Batch(NamedTuple):
    """The outcome of a stretch of frames.

    `failures` has a row for each failed frame: its number, its wrong symbols, 1 if the decoder stopped at another
    codeword, and 1 if that codeword is likelier than the one sent.
    """

    stop: int  # the first frame after it
    failures: Ints
    seconds: float
    fault: Exception | None = None  # what cut it short


@dataclass(frozen=True, eq=False)
class Experiment:
    """Everything that decides the outcome of each frame. Its fields are already checked.

    A user's code always meets the same blocks of frames, so it is reproducible even if it lets them interact.
    """

    code: Code
    channel: Channel
    decoder: Decoder
    seed: int
    codewords: str

    def __post_init__(self) -> None:
        fair = self.channel.symmetric and self.decoder.symmetric
        vars(self).update(
            channel=self.channel.with_rounded_levels(), codewords=self.codewords if fair else "random"
        )
        _ = self.key  # settles the digests of a user's code now, and sends them along to the workers

    @functools.cached_property
    def _prints(self) -> tuple[tuple[str, Any], ...]:
        """For the channel and the decoder: a digest of the user's code in it, and what names its values."""
        return tuple(_plugins.fingerprint(p) if p._foreign else ("", p) for p in (self.channel, self.decoder))

    @property
    def revision(self) -> str:
        """The revisions of the noise and of the decoder's algorithm, and the digests of a user's code."""
        return "+".join(
            [f"{REVISION}.{self.decoder.full_revision}", *(code for code, _ in self._prints if code)]
        )

    @functools.cached_property
    def key(self) -> str:
        """A digest of the content of the experiment."""
        (_, channel), (_, decoder) = self._prints
        parts = (
            self.code.digest,
            self.decoder.ensemble_dependence(self.code),
            channel,
            decoder,
            self.seed,
            self.codewords,
        )
        return _digest(*parts, self.revision).hex()[:32]

    @property
    def smallest_batch(self) -> int:
        """Enough frames to fill the decoder's lanes, unless even one frame is a long job."""
        if self.decoder._foreign or self.channel.error_law is None:
            return self._block
        return 32 if (self.code.H.nnz + self.code.n) * self.code.q <= 2**22 else 1

    @property
    def _block(self) -> int:
        return max(1, min(64, 2**19 // self.code.n))

    def transmit(self, first: int, count: int) -> tuple[Bytes, NDArray[Any]]:
        """The words sent and received in some frames. The noise does not depend on the code or decoder."""
        channel, size, stream = self.channel, self._block, self.stream_key("noise")
        if channel.error_law is not None:
            errors, sent = (
                additive(channel, "").error_patterns(self.code.n, stream, first, count),
                self._sent(first, count),
            )
            if self.codewords == "zero":
                return sent, errors
            return sent, ((sent.astype(np.int16) + errors) % channel.q).astype(np.uint8)
        start, stop = first // size, -(-(first + count) // size)
        sent = self._sent(start * size, (stop - start) * size)
        blocks = enumerate(np.split(sent, stop - start), start)
        received = np.concatenate(
            [channel.sample_frames(x, np.random.default_rng([stream, i])) for i, x in blocks]
        )
        return sent[first % size :][:count], received[first % size :][:count]

    def run(self, first: int, stop: int, cancel: threading.Event | None = None, tag: str = "") -> Batch:
        """Send and decode frames `first` to `stop` − 1.

        Dask merges calls whose arguments are equal, so that cancelling one would cancel both. A fresh `tag`
        keeps them apart.
        """
        began, parts = time.perf_counter(), []
        if self.decoder._foreign:
            stretches = [
                (start, self._block) for start in range(first - first % self._block, stop, self._block)
            ]
        else:
            room = _CHUNK_SYMBOLS // (self.code.n * (1 if self.channel.error_law is not None else 4))
            chunks = -(-(stop - first) // max(self.smallest_batch, room))
            step = -(-(stop - first) // chunks)
            stretches = [(start, min(step, stop - start)) for start in range(first, stop, step)]
        fault = None
        for start, count in stretches:
            check_cancel(cancel)
            try:
                parts.append(self._failures(start, count, cancel))
            except Exception as error:
                if not parts:
                    raise
                stop, fault = start, error  # the frames before it still count
                break
        failures = np.concatenate(parts)
        failures = failures[(first <= failures[:, 0]) & (failures[:, 0] < stop)]
        return Batch(stop, failures, time.perf_counter() - began, fault)

    def _failures(self, first: int, count: int, cancel: threading.Event | None) -> Ints:
        sent, received = self.transmit(first, count)
        decoded = self.decoder.decode_frames(self.code, self.channel, received, cancel)
        wrong = decoded.words != sent
        failed, likelier = wrong.any(axis=1), np.zeros(count, bool)
        others, step = (
            np.flatnonzero(failed & decoded.converged),
            _CHUNK_SYMBOLS // (self.code.n * self.code.q) + 1,
        )
        for some in (others[i : i + step] for i in range(0, len(others), step)):
            likelier[some] = self.channel.is_likelier(received[some], decoded.words[some], sent[some])
        columns = (
            first + np.flatnonzero(failed),
            wrong[failed].sum(axis=1),
            decoded.converged[failed],
            likelier[failed],
        )
        return np.stack(columns, axis=1)

    def replay(self, frame: int) -> tuple[Ints, NDArray[Any], Trace]:
        """What was sent and received in one frame, and how it was decoded."""
        size = self._block if self.decoder._foreign else 1
        sent, received = self.transmit(frame - frame % size, size)
        word, trace = (
            received[frame % size],
            self.decoder.trace_frame(self.code, self.channel, received, frame % size),
        )
        return sent[frame % size].astype(int), word.astype(int) if word.dtype == np.uint8 else word, trace

    def _sent(self, first: int, count: int) -> Bytes:
        if self.codewords == "zero":
            return np.broadcast_to(np.zeros(self.code.n, np.uint8), (count, self.code.n))
        code, q = _with_encoder(self.code), self.code.q
        digits = LeeChannel(q, uniform_delta(q)).error_patterns(
            code.k, self.stream_key("messages"), first, count
        )
        return code.encode(digits % code.message_radices).astype(np.uint8)  # each radix divides q

    def stream_key(self, purpose: str) -> int:
        return int.from_bytes(_digest(purpose, self.seed, self._prints[0][1])[:8], "little")


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()


@functools.lru_cache(maxsize=2)
def _with_encoder(code: Code) -> Code:
    """The first copy seen of this code, as each batch brings a worker process one without its encoder."""
    return code
