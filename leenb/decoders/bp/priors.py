"""Likelihoods in the form that BP's kernels take: a likeliest word y, and the law of each error y − x."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Bytes, Floats
from leenb._compiled.jit import inlined, lean_kernel
from leenb._compiled.simd import Buffer, ring_size
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.bp.beliefs import LIMITS, Limits
from leenb.decoders.bp.convolution import MAX_UNROLLED_Q
from leenb.decoders.compiled import shifted
from leenb.decoders.contract import Extras

_CHUNK = 2**16  # likelihoods that are worked on at once, to stay in the cache
_EXTREME = (
    2.0**300
)  # likelihoods above this or below its inverse are moved by _LIFT, or scaling might overflow
_LIFT = 2.0**600
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # of 2⁶⁴: a multiplier that mixes bits well


def scaled(laws: Floats, dtype: type = np.float32) -> NDArray[Any]:
    """Laws in the range that the kernels keep their products in."""
    limits = LIMITS[dtype]
    return (np.maximum(laws, limits.floor) * limits.top).astype(dtype)


def centred(channel: Channel, received: NDArray[Any], dtype: type = np.float32) -> tuple[Bytes, NDArray[Any]]:
    """The words y, and the `scaled` laws: [frames, n, q], or just [q] for an additive channel."""
    q = channel.q
    if channel.error_law is not None:
        likeliest = int(channel.error_law.argmax())
        return shifted(received, likeliest, q), scaled(np.roll(channel.error_law, -likeliest), dtype)

    frames, n = received.shape[:2]
    words = np.empty((frames, n), np.uint8)
    laws: NDArray[Any] = np.empty((frames, n, q), dtype)
    ring = Buffer(0, 1, np.float32, q if q <= MAX_UNROLLED_Q else 0)  # carries q to the compiler
    twice: NDArray[Any] = np.empty(2 * q, dtype)
    step = max(1, _CHUNK // (n * q))
    for first in range(0, frames, step):
        some = slice(first, first + step)
        table = np.require(channel.likelihood_table(received[some]), np.float64, ["C", "W"])
        _centre(table, ring, LIMITS[dtype], twice, words[some], laws[some])
    return words, laws


def error_problem(
    code: Code, channel: Channel, received: NDArray[Any], extras: Extras
) -> tuple[Bytes, Floats, Bytes]:
    """The words y, the log-likelihoods [frames, n, q] of the errors, which peak at 0, and the errors' syndromes."""
    words, laws = centred(channel, received)
    logs = np.log(laws / laws[..., :1], dtype=float)
    syndromes = code.syndrome(words)
    if extras.syndromes is not None:
        syndromes = (syndromes - extras.syndromes) % code.q
    return words, np.broadcast_to(logs, (*words.shape, code.q)), syndromes.astype(np.uint8)


def of_symbols(laws: NDArray[Any], words: Bytes) -> Floats:
    """Laws of the error y − x, [..., n, q], as normalised laws of x."""
    q = laws.shape[-1]
    errors = (words[..., None] - np.arange(q)) % q
    beliefs = np.take_along_axis(laws, errors, axis=-1).astype(float)
    return beliefs / beliefs.sum(axis=-1, keepdims=True)


@inlined
def _likeliest(table: Any, v: int, q: int, coin: Any) -> tuple[int, float, Any]:
    """Symbol v's likeliest value, its likelihood, and the hash `coin`, stirred. The coin settles a tie."""
    top = 0.0
    for x in range(q):
        top = max(top, table[v, x])
    best = q
    ties = 0
    for x in range(q):
        ties += table[v, x] == top
        best = min(best, x if table[v, x] == top else q)
    coin = (coin + np.uint64(best + 256 * ties)) * np.uint64(_GOLDEN_RATIO)
    coin ^= coin >> np.uint64(32)
    if ties > 1:
        for _ in range(coin % np.uint64(ties)):
            best += 1
            while table[v, best] < top:
                best += 1
    return best, top, coin


@lean_kernel
def _centre(likelihoods: Any, ring: Buffer, limits: Limits, twice: Any, words: Any, laws: Any) -> None:
    """Fill in `words` and `laws`. The likeliest symbol is found before any rounding or clip.

    `twice` is room for a law backwards, twice over, so that any shift of it is a slice.
    """
    q = ring_size(ring, likelihoods.shape[2])
    floor = limits.floor * limits.top
    for frame in range(len(likelihoods)):
        coin = np.uint64(0)
        table = likelihoods[frame]
        out = laws[frame]
        for v in range(len(table)):
            best, top, coin = _likeliest(table, v, q, coin)
            words[frame, v] = best
            lift = 1.0
            if top < 1 / _EXTREME:
                lift = _LIFT
            if top > _EXTREME:
                lift = 1 / _LIFT
            total = 0.0
            if (
                laws.itemsize == 8
            ):  # float64 keeps the sum's last bit, which must not depend on the symbol sent
                for x in range(best, best + q):
                    total += table[v, x if x < q else x - q] * lift
            else:
                for x in range(q):
                    total += table[v, x] * lift
            scale = limits.top / total
            for x in range(q):
                twice[x] = twice[q + x] = max(table[v, q - 1 - x] * lift * scale, floor)
            for e in range(q):
                out[v, e] = twice[np.uint64(q - 1 - best + e)]
