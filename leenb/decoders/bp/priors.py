"""Likelihoods in the form that BP's kernels take: a likeliest word y, and the law of each error y − x."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Bytes, Floats
from leenb._compiled.jit import kernel
from leenb._compiled.simd import Buffer, ring_size
from leenb.channels import Channel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders.base import Extras
from leenb.decoders.bp.kernel import FLOOR, MAX_DIRECT_Q, TOP
from leenb.decoders.compiled import shifted

_CHUNK = 2**16  # likelihoods that are worked on at once, to stay in the cache


def scaled(laws: Floats) -> Floats:
    """Laws in the range that the kernels keep their products in."""
    return np.maximum(laws, FLOOR) * TOP


def centred(channel: Channel, received: NDArray[Any]) -> tuple[Bytes, NDArray[np.float32]]:
    """The words y, and the `scaled` laws: [frames, n, q], or just [q] for an additive channel."""
    q, (frames, n) = channel.q, received.shape[:2]
    if channel.error_law is not None:
        likeliest = additive(channel, "BP")._likeliest
        pmf = np.roll(channel.error_law, -likeliest)
        law = scaled(np.minimum(pmf, pmf[0]))  # iteration 0 must find e = 0
        return shifted(received, likeliest, q), law.astype(np.float32)
    words, laws = np.empty((frames, n), np.uint8), np.empty((frames, n, q), np.float32)
    ring, step = Buffer(0, 1, np.float32, q * (q <= MAX_DIRECT_Q)), max(1, _CHUNK // (n * q))
    for first in range(0, frames, step):
        some = slice(first, first + step)
        table = np.require(channel.likelihood_table(received[some]), np.float64, ["C", "W"])
        _centre(table, ring, words[some], laws[some])
    return words, laws


def error_problem(
    code: Code, channel: Channel, received: NDArray[Any], extras: Extras
) -> tuple[Bytes, Floats, Bytes]:
    """The words y, the log-likelihoods [frames, n, q] of the errors, which peak at 0, and the errors' syndromes."""
    words, laws = centred(channel, received)
    logs = np.log(laws / laws[..., :1], dtype=float)
    syndromes = (code.syndrome(words) - (0 if extras.syndromes is None else extras.syndromes)) % code.q
    return words, np.broadcast_to(logs, (*words.shape, code.q)), syndromes.astype(np.uint8)


def of_symbols(laws: NDArray[Any], words: Bytes) -> Floats:
    """Laws of the error y − x, [..., n, q], as normalised laws of x."""
    q = laws.shape[-1]
    beliefs = np.take_along_axis(laws, (words[..., None] - np.arange(q)) % q, axis=-1).astype(float)
    return beliefs / beliefs.sum(axis=-1, keepdims=True)


@kernel
def _centre(likelihoods: Any, ring: Buffer, words: Any, laws: Any) -> None:
    """A tie for the likeliest symbol goes by a hash of the frame so far, or erasures would favour the zero word."""
    q = ring_size(ring, likelihoods.shape[2])
    twice = np.empty(2 * q, np.float32)  # a law backwards, twice over, so that any shift of it is a slice
    for frame in range(len(likelihoods)):
        coin, table, out = np.uint64(0), likelihoods[frame], laws[frame]
        for v in range(len(table)):
            best, top, ties, total = q, 0.0, 0, 0.0
            for x in range(q):
                top, total = max(top, table[v, x]), total + table[v, x]
            for x in range(q):
                ties += table[v, x] == top
                best = min(best, x if table[v, x] == top else q)
            coin = (coin + np.uint64(best + 256 * ties)) * np.uint64(0x9E3779B97F4A7C15)
            coin ^= coin >> np.uint64(32)
            if ties > 1:
                for _ in range(coin % np.uint64(ties)):
                    best += 1
                    while table[v, best] < top:
                        best += 1
            words[frame, v] = best
            lift = 2.0**600 if top < 2.0**-300 else 2.0**-600 if top > 2.0**300 else 1.0
            if lift != 1:
                total = 0.0
                for x in range(q):
                    total += table[v, x] * lift
            scale = TOP / total
            for x in range(q):
                twice[x] = twice[q + x] = max(table[v, q - 1 - x] * lift * scale, FLOOR * TOP)
            for e in range(q):
                out[v, e] = twice[np.uint64(q - 1 - best + e)]
