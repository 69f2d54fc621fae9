"""A DFT of any length q, as Bluestein's convolution with a chirp, by radix-4 steps.

The convolution has a length `size` of at least 2q − 1, a power of two. Its input is zero from size / 2 on, so
its even and its odd frequencies are two problems of half that length. Each of those fits in the nearest cache.

Complex number i is the pair of vectors z[2i] and z[2i + 1], and the tables hold such pairs of float32.
"""

from typing import Any

import numpy as np

from leenb._compiled.jit import helper, inlined
from leenb._compiled.simd import Buffer, Vector, multiply_add


@inlined
def _times(a: Vector, b: Vector, table: Any, i: int, sign: int) -> tuple[Vector, Vector]:
    """a + ib times number i of the table, or with sign = −1 its conjugate."""
    real = table[np.uint64(2 * i)]  # unsigned, or numba would test it for a negative index
    imaginary = table[np.uint64(2 * i + 1)] * np.float32(sign)
    return multiply_add(-imaginary, b, a * real), multiply_add(imaginary, a, b * real)


@inlined
def _split(z: Buffer, first: int, last: int, length: int, roots: Any) -> None:
    """Two levels of an FFT, on each block of `length` numbers from `first` up to `last`."""
    gap = length // 2  # a quarter of a block, in vectors
    stride = len(roots) // (2 * length)
    for block in range(first, last, length):
        for k in range(length // 4):
            i = 2 * (block + k)
            a, b = z[i] + z[i + 2 * gap], z[i + 1] + z[i + 2 * gap + 1]
            c, d = z[i] - z[i + 2 * gap], z[i + 1] - z[i + 2 * gap + 1]
            s, t = z[i + gap] + z[i + 3 * gap], z[i + gap + 1] + z[i + 3 * gap + 1]
            u, v = z[i + gap] - z[i + 3 * gap], z[i + gap + 1] - z[i + 3 * gap + 1]
            z[i], z[i + 1] = a + s, b + t
            z[i + gap], z[i + gap + 1] = _times(a - s, b - t, roots, 2 * k * stride, 1)
            z[i + 2 * gap], z[i + 2 * gap + 1] = _times(c + v, d - u, roots, k * stride, 1)
            z[i + 3 * gap], z[i + 3 * gap + 1] = _times(c - v, d + u, roots, 3 * k * stride, 1)


@inlined
def _join(z: Buffer, first: int, last: int, length: int, roots: Any) -> None:
    """Undo `_split`, but for a factor of 4."""
    gap = length // 2
    stride = len(roots) // (2 * length)
    for block in range(first, last, length):
        for k in range(length // 4):
            i = 2 * (block + k)
            a, b = z[i], z[i + 1]
            c, d = _times(z[i + gap], z[i + gap + 1], roots, 2 * k * stride, -1)
            s, t = _times(z[i + 2 * gap], z[i + 2 * gap + 1], roots, k * stride, -1)
            u, v = _times(z[i + 3 * gap], z[i + 3 * gap + 1], roots, 3 * k * stride, -1)
            z[i], z[i + 1] = (a + c) + (s + u), (b + d) + (t + v)
            z[i + gap], z[i + gap + 1] = (a - c) - (t - v), (b - d) + (s - u)
            z[i + 2 * gap], z[i + 2 * gap + 1] = (a + c) - (s + u), (b + d) - (t + v)
            z[i + 3 * gap], z[i + 3 * gap + 1] = (a - c) + (t - v), (b - d) - (s - u)


@inlined
def _filter(z: Buffer, first: int, last: int, roots: Any, response: Any) -> None:
    """Transform the numbers from `first` up to `last`, multiply them by the response, and transform back."""
    length = last - first
    while length >= 4:
        _split(z, first, last, length, roots)
        length //= 4
    if length == 1:
        for k in range(first, last):
            z[2 * k], z[2 * k + 1] = _times(z[2 * k], z[2 * k + 1], response, k, 1)
    else:  # one level is left
        for k in range(first, last, 2):
            i = 2 * k
            a, b = _times(z[i] + z[i + 2], z[i + 1] + z[i + 3], response, k, 1)
            c, d = _times(z[i] - z[i + 2], z[i + 1] - z[i + 3], response, k + 1, 1)
            z[i], z[i + 1] = a + c, b + d
            z[i + 2], z[i + 3] = a - c, b - d
    while length < last - first:
        length *= 4
        _join(z, first, last, length, roots)


@helper
def bluestein(z: Buffer, roots: Any, chirp: Any, response: Any) -> None:
    """The DFT of the first q complex numbers in z, in place. The tables are those of a `FourierPlan`."""
    q = len(chirp) // 2
    size = len(roots) // 2
    odd = size  # where the odd frequencies' half starts, in vectors
    for k in range(q):
        a, b = _times(z[2 * k], z[2 * k + 1], chirp, k, 1)
        z[2 * k], z[2 * k + 1] = a, b
        z[odd + 2 * k], z[odd + 2 * k + 1] = _times(a, b, roots, k, 1)
    for i in range(2 * q, odd):
        z[i] = z[odd + i] = 0.0
    for first in range(0, size, size // 2):
        _filter(z, first, first + size // 2, roots, response)
    for k in range(q):
        a, b = _times(z[odd + 2 * k], z[odd + 2 * k + 1], roots, k, -1)
        z[2 * k], z[2 * k + 1] = _times(z[2 * k] + a, z[2 * k + 1] + b, chirp, k, 1)
