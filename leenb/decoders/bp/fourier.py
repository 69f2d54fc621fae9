"""BP's check step by a fast Fourier transform: q log q operations for an edge in place of q².

A power of two takes a radix-2 FFT. Any other q takes Bluestein's detour through a convolution whose length is
one. Rings up to 16 come here only for the layered checks that cannot be convolved. They take the detour by
radix-2 steps, on whose rounding their stored counts rest.

Complex number i is the pair of vectors z[2i] and z[2i + 1]. Two real messages share one complex transform, as
its real and its imaginary part.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb._compiled.jit import helper, inlined
from leenb._compiled.simd import Buffer, Vector, maximum, where
from leenb.decoders.bp.beliefs import Beliefs
from leenb.decoders.bp.bluestein import bluestein
from leenb.decoders.bp.convolution import MAX_UNROLLED_Q
from leenb.decoders.lanes import Graph, Lanes

# A transform subtracts, so in float32 what lies below this is rounding noise.
NOISE = 2.0**-22


class FourierPlan(NamedTuple):
    """Tables for one q, as float32 pairs, and room to work. A half is the q // 2 + 1 frequencies from 0 on."""

    roots: Any  # [size] exp(−2πi k / size)
    chirp: Any  # [q] exp(−πi k² / q); None for a power of two, as is the next
    response: Any  # [size] the spectrum of the conjugate chirp, in bit-reversed order
    place: Any  # int64 [q] where `_transform` leaves the real part of frequency k; the imaginary part follows
    work: Buffer  # [size, 2]
    spectra: Buffer  # [half, largest check degree + 2, 2] of a check's terms
    before: Buffer  # [largest check degree + 2, 2] at one frequency, the product of the earlier terms


def is_power_of_two(q: int) -> bool:
    return q.bit_count() == 1


def make_plan(q: int, check_degree: int, lanes: int) -> FourierPlan:
    """The plan for messages over Z_q."""
    size = q if is_power_of_two(q) else 2 ** (2 * q - 2).bit_length()
    bits = size.bit_length() - 1
    bit_reversed = np.arange(size).reshape([2] * bits).T.ravel()
    k = np.arange(q)
    chirp = np.exp(-1j * np.pi * (k * k % (2 * q)) / q)
    impulse = np.zeros(size, complex)
    impulse[k] = impulse[-k] = chirp.conj()
    terms = check_degree + 2  # with the syndrome, and one to make up a pair
    return FourierPlan(
        roots=_pairs(np.exp(-2j * np.pi * np.arange(size) / size)),
        chirp=None if size == q else _pairs(chirp),
        response=None if size == q else _pairs(np.fft.fft(impulse)[bit_reversed] / size),
        place=2 * (bit_reversed if size == q else k),
        work=Buffer(2 * size, lanes, np.float32),
        spectra=Buffer(2 * terms * (q // 2 + 1), lanes, np.float32),
        before=Buffer(2 * terms, lanes, np.float32),
    )


def _pairs(numbers: NDArray[Any]) -> NDArray[np.float32]:
    return numbers.astype(np.complex64).view(np.float32)


@helper
def complex_product(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    """(a + ib)(c + id)."""
    return a * c - b * d, a * d + b * c


@helper
def _scale(z: Buffer, factors: Any) -> None:
    for i in range(0, len(factors), 2):
        z[i], z[i + 1] = complex_product(z[i], z[i + 1], factors[i], factors[i + 1])


@helper
def _fft(z: Buffer, roots: Any) -> None:
    """From natural order to the spectrum in bit-reversed order."""
    gap = len(roots) // 2
    blocks = 1
    while gap >= 2:
        for block in range(blocks):
            for k in range(gap // 2):
                i = 2 * (k + gap * block)
                turn = np.uint32(2 * k * blocks)  # unsigned, or numba would test it for a negative index
                cosine, sine = roots[turn], roots[turn + np.uint32(1)]
                a, b = z[i], z[i + 1]
                u, v = z[i + gap], z[i + gap + 1]
                z[i], z[i + 1] = a + u, b + v
                z[i + gap], z[i + gap + 1] = complex_product(a - u, b - v, cosine, sine)
        gap //= 2
        blocks *= 2


@inlined
def _inverse_fft(z: Buffer, roots: Any) -> None:
    """The steps of `_fft` undone, but for a factor."""
    gap = 2
    blocks = len(roots) // 4
    while blocks:
        for block in range(blocks):
            for k in range(gap // 2):
                i = 2 * (k + gap * block)
                turn = np.uint32(2 * k * blocks)
                cosine, sine = roots[turn], -roots[turn + np.uint32(1)]
                a, b = z[i], z[i + 1]
                u, v = complex_product(z[i + gap], z[i + gap + 1], cosine, sine)
                z[i], z[i + 1] = a + u, b + v
                z[i + gap], z[i + gap + 1] = a - u, b - v
        gap *= 2
        blocks //= 2


@helper
def _transform(z: Buffer, roots: Any, chirp: Any, response: Any) -> None:
    """The DFT of the first q complex numbers in z, in place."""
    if chirp is None:
        _fft(z, roots)
    if chirp is not None:  # numba drops either branch by the type of `chirp`, but not an `else`
        if len(chirp) // 2 > MAX_UNROLLED_Q:
            bluestein(z, roots, chirp, response)
            return
        _scale(z, chirp)
        for i in range(len(chirp), len(roots)):
            z[i] = 0.0
        _fft(z, roots)
        _scale(z, response)
        _inverse_fft(z, roots)
        _scale(z, chirp)


@inlined
def _leave_one_out(spectra: Buffer, at: int, degree: int, before: Buffer) -> None:
    """Replace each of the `degree` numbers at spectra[at] by the product of the others and the one after them.

    Adding and subtracting 1 rounds to 0 what would turn denormal.
    """
    a, b = spectra[at + 2 * degree], spectra[at + 2 * degree + 1]
    for i in range(0, 2 * degree, 2):
        before[i], before[i + 1] = a, b
        a, b = complex_product(a, b, spectra[at + i], spectra[at + i + 1])
        a, b = a + 1.0 - 1.0, b + 1.0 - 1.0
    a, b = where(a > a, 1.0, 1.0), where(a > a, 0.0, 0.0)  # the number 1, as vectors
    for i in range(2 * degree - 2, -1, -2):
        u, v = spectra[at + i], spectra[at + i + 1]
        spectra[at + i], spectra[at + i + 1] = complex_product(a, b, before[i], before[i + 1])
        a, b = complex_product(a, b, u, v)
        a, b = a + 1.0 - 1.0, b + 1.0 - 1.0
    spectra[at + 2 * degree] = spectra[at + 2 * degree + 1] = 0.0


@helper
def fourier_check(plan: FourierPlan, graph: Graph, lanes: Lanes, state: Beliefs, c: int) -> None:
    """Send each variable of check c the law of the value that satisfies it.

    The syndrome enters as one more term, number `degree`, that is certain and has the label −1. Two real laws
    share one complex transform: term j is its real part if j − pair is 0, and its imaginary part if that is 1.
    """
    q = graph.q
    half = q // 2 + 1
    messages = state.messages
    times = state.times
    z = plan.work
    spectra = plan.spectra
    first = graph.check_start[c]
    degree = graph.check_start[c + 1] - first
    terms = degree + 2
    fresh = lanes.iteration[0] == 0  # these lanes hold a new frame, and get uniform messages

    for pair in range(0, degree + 1, 2):  # the spectra of terms `pair` and `pair + 1`
        for i in range(2 * q):
            z[i] = 0.0
        for j in range(pair, min(pair + 2, degree)):
            h = graph.label[first + j]
            for x in range(q):
                z[2 * times[h, x] + j - pair] += messages[(first + j) * q + x]
        if pair + 1 >= degree:
            for x in range(q):
                z[2 * times[q - 1, x] + degree - pair] = where(lanes.syndrome[c] == x, 1.0, 0.0)
        _transform(z, plan.roots, plan.chirp, plan.response)
        for k in range(half):  # pull the two spectra apart
            plus = plan.place[k]
            minus = plan.place[times[q - 1, k]]
            at = 2 * (k * terms + pair)
            spectra[at] = (z[plus] + z[minus]) * 0.5
            spectra[at + 1] = (z[plus + 1] - z[minus + 1]) * 0.5
            spectra[at + 2] = (z[plus + 1] + z[minus + 1]) * 0.5
            spectra[at + 3] = (z[minus] - z[plus]) * 0.5

    for k in range(half):
        _leave_one_out(spectra, 2 * k * terms, degree, plan.before)

    for pair in range(0, degree, 2):  # back to laws
        for k in range(half):
            at = 2 * (k * terms + pair)
            minus = 2 * times[q - 1, k]
            a, b = spectra[at], spectra[at + 1]
            u, v = spectra[at + 2], spectra[at + 3]
            z[minus], z[minus + 1] = a + v, u - b
            z[2 * k], z[2 * k + 1] = a - v, u + b
        # A second forward transform inverts the first up to x → −x, which is the check's minus sign.
        _transform(z, plan.roots, plan.chirp, plan.response)
        for j in range(pair, min(pair + 2, degree)):
            h = graph.label[first + j]
            for x in range(q):
                message = maximum(z[plan.place[times[h, x]] + j - pair] * (1 / q), NOISE)
                messages[(first + j) * q + x] = where(fresh, 1.0, message)
