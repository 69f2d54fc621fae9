"""Decoding a caller's batch of words on several cores."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._jobs import Jobs
from leenb._threads import worker_count
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.contract import DecoderContract, Extras
from leenb.decoders.outcomes import Decoded, joined

_FEWEST_FRAMES = 16  # for a thread to be worth starting
_FEWEST_EDGES = 10**5  # the same, over all its frames


def decode_shared(
    decoder: DecoderContract,
    code: Code,
    channel: Channel,
    received: NDArray[Any],
    extras: Extras,
    workers: int | None,
) -> Decoded:
    """Decode checked frames on as many of the workers as pay."""
    if extras.beliefs:
        decoder.require_beliefs()
    frames = len(received)
    threads = min(worker_count(workers), frames // _FEWEST_FRAMES, frames * code.H.nnz // _FEWEST_EDGES)
    if threads < 2 or not decoder.independent_frames:
        return decoder.decode_frames(code, channel, received, None, extras)

    def decode_share(words: NDArray[Any], share: slice, cancel: threading.Event | None) -> Decoded:
        return decoder.decode_frames(code, channel, words[share], cancel, extras.of(share))

    with Jobs(decode_share, received, workers=threads) as jobs:
        return joined(jobs.all_results((share,) for share in equal_slices(frames, threads)))


def equal_slices(length: int, count: int) -> list[slice]:
    """So many consecutive slices of about one size."""
    return [slice(part * length // count, (part + 1) * length // count) for part in range(count)]


def with_batch_axes(decoded: Decoded, batch: tuple[int, ...]) -> Decoded:
    """The outcome as a caller gets it: words of int64, and the caller's batch axes in place of the frames."""

    def folded(array: NDArray[Any]) -> Any:
        return array.reshape(batch + array.shape[1:])[()]  # a scalar, if there are no axes left

    words = folded(decoded.words.astype(np.int64))
    beliefs = None if decoded.beliefs is None else folded(decoded.beliefs)
    return Decoded(words, folded(decoded.iterations), folded(decoded.converged), beliefs)
