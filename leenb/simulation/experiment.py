"""An experiment: an endless, numbered sequence of frames, any stretch of which can be run on its own."""

import copy
import dataclasses
import functools
import math
import threading
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb import _plugins
from leenb._checks import Bytes, Ints
from leenb._threads import check_cancel
from leenb.channels import Channel, LeeChannel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders.base import checked_pair
from leenb.decoders.contract import DecoderContract
from leenb.decoders.outcomes import Decoded, Trace
from leenb.metric import uniform_delta
from leenb.simulation import ties
from leenb.simulation.identity import Identity

_CHUNK_SYMBOLS = 2**21  # how much is decoded at once, which bounds a worker's memory
_BLOCK_FRAMES = 64  # these two set the size of a block, and so the noise of a soft channel: never change them
_BLOCK_SYMBOLS = 2**19
_LANES = 32  # the most frames that a kernel decodes side by side
_LONG_FRAME = 2**22  # numbers in its messages, past which even one frame is a long job


class Batch(NamedTuple):
    """The outcome of a stretch of frames.

    `failures` has a row for each failed frame: its number, its wrong symbols, 1 if the decoder stopped at another
    codeword, and 1 if that codeword is likelier than the one sent.
    """

    stop: int  # the first frame after it
    failures: Ints
    seconds: float
    fault: Exception | None = None  # what cut it short


class Experiment:
    """Everything that decides the outcome of each frame.

    A user's `sample` and `decode_batch` always meet the same blocks of frames, so they are reproducible even if
    they let frames interact. `likelihoods` may be asked about any frames together.

    Attributes:
        channel, decoder: adapted, and checked against the code.
        codewords: "zero" if that was asked for and is a fair test, and else "random".
    """

    def __init__(self, code: Code, channel: Channel, decoder: DecoderContract, seed: int, codewords: str):
        decoder, channel = checked_pair(code, channel, decoder)
        self.code = code
        self.channel = channel.with_rounded_levels()
        self.decoder = decoder
        self.seed = seed
        self.codewords = codewords if channel.symmetric and decoder.symmetric else "random"
        self.identity = Identity.of(code, self.channel, decoder, seed, self.codewords)

    @property
    def key(self) -> str:
        """The key of its counts in a store."""
        return self.identity.key

    @property
    def holds_users_class(self) -> bool:
        """Whether its key may miss something that decides the counts."""
        return any(_plugins.holds_users_class(part.as_given) for part in (self.channel, self.decoder))

    def recounted(self) -> "Experiment":
        """The same frames under the next key."""
        again = copy.copy(self)
        again.identity = dataclasses.replace(self.identity, recount=self.identity.recount + 1)
        return again

    def stream_key(self, purpose: str) -> int:
        """The key of one of its streams of random numbers."""
        return self.identity.stream_key(purpose)

    @property
    def block_size(self) -> int:
        """How many frames a soft channel draws from one generator, and a user's decoder gets at once."""
        return max(1, min(_BLOCK_FRAMES, _BLOCK_SYMBOLS // self.code.n))

    @property
    def smallest_batch(self) -> int:
        """Enough frames to fill the decoder's lanes, unless even one frame is a long job."""
        if not self.decoder.independent_frames or self.channel.error_law is None:
            return self.block_size
        numbers_in_messages = (self.code.H.nnz + self.code.n) * self.code.q
        return _LANES if numbers_in_messages <= _LONG_FRAME else 1

    def run(self, first: int, stop: int, cancel: threading.Event | None = None) -> Batch:
        """Send and decode frames `first` to `stop` − 1."""
        began = time.perf_counter()
        parts = []
        fault = None
        for start, count in self._chunks(first, stop):
            check_cancel(cancel)
            try:
                parts.append(self._failures(start, count, cancel))
            except Exception as error:
                if not parts:
                    raise
                fault = error
                stop = start  # the frames before it still count
                break
        failures = np.concatenate(parts)
        frames = failures[:, 0]
        wanted = (first <= frames) & (frames < stop)
        return Batch(stop, failures[wanted], time.perf_counter() - began, fault)

    def transmit(self, first: int, count: int) -> tuple[Bytes, NDArray[Any]]:
        """The words sent and received in some frames. The noise does not depend on the code or decoder."""
        if self.channel.error_law is None:
            return self._transmit_in_blocks(first, count)
        channel = additive(self.channel, "a simulation")
        sent = self._sent(first, count)
        errors = channel.error_patterns(self.code.n, self.stream_key("noise"), first, count)
        if self.codewords == "zero":
            return sent, errors
        received = (sent.astype(np.int16) + errors) % channel.q
        return sent, received.astype(np.uint8)

    def replay(self, frame: int) -> tuple[Ints, NDArray[Any], Trace]:
        """What was sent and received in one frame, and how it was decoded."""
        count = 1 if self.decoder.independent_frames else self.block_size
        place = frame % count
        first = frame - place
        sent, received = self.transmit(first, count)
        moved = self._moved_off_ties(first, received)
        if moved is None:
            trace = self.decoder.trace_frame(self.code, self.channel, received, place)
        else:
            trace = moved.trace(place)
        word = received[place]
        if word.dtype == np.uint8:
            word = word.astype(int)
        return sent[place].astype(int), word, trace

    def _chunks(self, first: int, stop: int) -> list[tuple[int, int]]:
        """The first frame and the count of each part that is decoded at once. Whole blocks may overhang."""
        if not self.decoder.independent_frames:
            size = self.block_size
            return [(start, size) for start in range(first - first % size, stop, size)]
        most_frames = max(self.smallest_batch, _CHUNK_SYMBOLS // self._numbers_in_a_frame)
        chunk_count = math.ceil((stop - first) / most_frames)
        size = math.ceil((stop - first) / chunk_count)
        return [(start, min(size, stop - start)) for start in range(first, stop, size)]

    @property
    def _numbers_in_a_frame(self) -> int:
        """A rough measure of the memory that a received word takes."""
        if self.channel.error_law is not None:
            return self.code.n
        whole_table_is_held = self.channel.may_tie and self.codewords == "zero"
        return self.code.n * (max(self.code.q, 4) if whole_table_is_held else 4)

    def _failures(self, first: int, count: int, cancel: threading.Event | None) -> Ints:
        """The rows of `Batch.failures` for one chunk."""
        sent, received = self.transmit(first, count)
        decoded = self._decode(first, received, cancel)
        wrong = decoded.words != sent
        failed = np.flatnonzero(wrong.any(axis=1))
        undetected = failed[decoded.converged[failed]]

        likelier = np.zeros(count, bool)
        at_once = _CHUNK_SYMBOLS // (self.code.n * self.code.q) + 1
        for start in range(0, len(undetected), at_once):
            some = undetected[start : start + at_once]
            likelier[some] = self.channel.is_likelier(received[some], decoded.words[some], sent[some])

        wrong_symbols = wrong[failed].sum(axis=1)
        return np.stack([first + failed, wrong_symbols, decoded.converged[failed], likelier[failed]], axis=1)

    def _decode(self, first: int, received: NDArray[Any], cancel: threading.Event | None) -> Decoded:
        moved = self._moved_off_ties(first, received)
        if moved is None:
            return self.decoder.decode_frames(self.code, self.channel, received, cancel)
        return moved.decode(cancel)

    def _moved_off_ties(self, first: int, received: NDArray[Any]) -> ties.MovedFrames | None:
        if self.codewords == "random":
            return None
        codewords = functools.partial(self._random_codewords, first, len(received))
        return ties.moved_off_ties(self.code, self.channel, self.decoder, received, codewords)

    def _transmit_in_blocks(self, first: int, count: int) -> tuple[Bytes, NDArray[Any]]:
        """Each block has a generator of its own, so whole blocks are drawn and then trimmed."""
        size = self.block_size
        last_frame = first + count - 1
        blocks = range(first // size, last_frame // size + 1)
        sent = self._sent(blocks.start * size, len(blocks) * size)
        noise_key = self.stream_key("noise")
        received = []
        for block, words in zip(blocks, np.split(sent, len(blocks)), strict=True):
            rng = np.random.default_rng([noise_key, block])
            received.append(self.channel.sample_frames(words, rng))
        wanted = slice(first % size, first % size + count)
        return sent[wanted], np.concatenate(received)[wanted]

    def _sent(self, first: int, count: int) -> Bytes:
        if self.codewords == "random":
            return self._random_codewords(first, count)
        zero_word = np.zeros(self.code.n, np.uint8)
        return np.broadcast_to(zero_word, (count, self.code.n))

    def _random_codewords(self, first: int, count: int) -> Bytes:
        code = _with_encoder(self.code)
        uniform = LeeChannel(code.q, uniform_delta(code.q))
        digits = uniform.error_patterns(code.k, self.stream_key("messages"), first, count)
        messages = digits % code.message_radices  # still uniform, as each radix divides q
        return code.encode(messages).astype(np.uint8)


@functools.lru_cache(maxsize=2)
def _with_encoder(code: Code) -> Code:
    """The first copy seen of this code, as each batch brings a worker process one without its encoder."""
    return code
