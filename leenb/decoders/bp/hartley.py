"""BP's check step for q from 17 to 100 but for powers of two, by a real transform done as two matrix products.

The spectrum of a law p is C(k) + i S(k), with C(k) = Σ p(x) cos(2π k x / q) and S(k) the same with sines.
C needs only the even part of p and S only the odd part, so each is a product with a matrix of side q / 2. They
are kept as Hartley's transform, H(±k) = C(k) ± S(k), which is its own inverse. An edge takes q² multiply-adds
in all. They are so regular that up to MAX_Q they cost less than an FFT with Bluestein's detour.

The spectrum of h · e at k is that of e at h · k. So a label costs nothing, and need not be a unit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb._compiled.jit import helper, inlined
from leenb._compiled.simd import Buffer, Vector, maximum, multiply_add, where
from leenb.decoders.bp.beliefs import Beliefs
from leenb.decoders.bp.fourier import NOISE, complex_product
from leenb.decoders.lanes import Graph, Lanes

MAX_Q = 100
_ROWS = 4  # frequencies that `_transform` works on at once, so that no addition waits for another
_FLUSH = 2.0**-20  # adding and subtracting this rounds to 0 what would turn denormal


class HartleyPlan(NamedTuple):
    """The tables for one q, and room to work. A half is the q // 2 + 1 values of x or k from 0 on."""

    # In one lane, [half / _ROWS, half, 2, _ROWS]: the cosines and sines, in the order of their use.
    waves: Buffer
    times: Buffer  # in one lane, [q, q] the multiplication table
    parts: Buffer  # [half, 2] what `_transform` reads: an even and an odd part
    result: Buffer  # [q + 1] what it writes, with result[q] = result[0]
    spectra: Buffer  # [largest check degree, half, 2] C and S of each term
    # [largest check degree + 1, half, 2]: their product over the syndrome and the earlier terms.
    before: Buffer
    after: Buffer  # [half, 2] their product over the later terms


def make_plan(q: int, check_degree: int, lanes: int) -> HartleyPlan:
    """The plan for messages over Z_q."""
    half = q // 2 + 1
    blocks = math.ceil(half / _ROWS)
    x = np.arange(half)
    k = np.arange(blocks * _ROWS).reshape(blocks, 1, _ROWS)
    angles = 2 * np.pi * (k * x[:, None] % q) / q
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).round(14)  # makes the zeros exact
    # All carry a factor ½ for `_spectrum`. Where x = −x there is a second, as a part counts that x twice.
    weights = np.where(2 * x % q == 0, 0.25, 0.5)
    products = np.outer(np.arange(q), np.arange(q)) % q

    def room(count: int) -> Buffer:
        return Buffer(count, lanes, np.float32)

    return HartleyPlan(
        waves=_table(waves * weights[:, None, None], np.float32),
        times=_table(products, np.int32),
        parts=room(2 * half),
        result=room(q + 1),
        spectra=room(2 * half * check_degree),
        before=room(2 * half * (check_degree + 1)),
        after=room(2 * half),
    )


def _table(values: NDArray[Any], dtype: type) -> Buffer:
    table = Buffer(values.size, 1, dtype)
    table[:, 0] = values.ravel()
    return table


@helper
def _transform(waves: Buffer, parts: Buffer, result: Buffer, q: int) -> None:
    """From parts[x] = p(x) + p(−x), p(x) − p(−x), write half of Hartley's transform of p to `result`."""
    half = q // 2 + 1
    at = 0
    for k in range(0, half, _ROWS):
        c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = parts[0] * 0.0
        for x in range(half):
            even = parts[2 * x]
            c0 = multiply_add(waves[at, 0], even, c0)
            c1 = multiply_add(waves[at + 1, 0], even, c1)
            c2 = multiply_add(waves[at + 2, 0], even, c2)
            c3 = multiply_add(waves[at + 3, 0], even, c3)
            odd = parts[2 * x + 1]
            s0 = multiply_add(waves[at + 4, 0], odd, s0)
            s1 = multiply_add(waves[at + 5, 0], odd, s1)
            s2 = multiply_add(waves[at + 6, 0], odd, s2)
            s3 = multiply_add(waves[at + 7, 0], odd, s3)
            at += 2 * _ROWS
        result[k], result[q - k] = c0 + s0, c0 - s0
        result[k + 1], result[q - k - 1] = c1 + s1, c1 - s1
        result[k + 2], result[q - k - 2] = c2 + s2, c2 - s2
        result[k + 3], result[q - k - 3] = c3 + s3, c3 - s3


@inlined
def _spectrum(plan: HartleyPlan, h: int, k: int, q: int) -> tuple[Vector, Vector]:
    """C(k) and S(k) of h · e, once the law of e has been transformed."""
    frequency = plan.times[h * q + k, 0]
    plus = plan.result[frequency]
    minus = plan.result[q - frequency]
    return plus + minus, plus - minus


@inlined
def _flushed_product(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    real, imaginary = complex_product(a, b, c, d)
    return real + _FLUSH - _FLUSH, imaginary + _FLUSH - _FLUSH


@helper
def hartley_check(plan: HartleyPlan, graph: Graph, lanes: Lanes, state: Beliefs, c: int) -> None:
    """Send each variable of check c the law of the value that satisfies it."""
    q = graph.q
    size = 2 * (q // 2 + 1)  # of a spectrum
    messages = state.messages
    parts = plan.parts
    spectra = plan.spectra
    before = plan.before
    after = plan.after
    first = graph.check_start[c]
    degree = graph.check_start[c + 1] - first
    fresh = lanes.iteration[0] == 0  # these lanes hold a new frame, and get uniform messages

    # The syndrome is a term that is certain, with the label −1.
    for x in range(size // 2):
        plus = where(lanes.syndrome[c] == x, 1.0, 0.0)
        minus = where(lanes.syndrome[c] == (q - x if x else 0), 1.0, 0.0)
        parts[2 * x], parts[2 * x + 1] = plus + minus, plus - minus
    _transform(plan.waves, parts, plan.result, q)
    for i in range(0, size, 2):
        before[i], before[i + 1] = _spectrum(plan, q - 1, i // 2, q)
        after[i], after[i + 1] = 1.0, 0.0

    for j in range(degree):
        law = (first + j) * q
        h = graph.label[first + j]
        for x in range(size // 2):
            plus = messages[law + x]
            minus = messages[law + (q - x if x else 0)]
            parts[2 * x], parts[2 * x + 1] = plus + minus, plus - minus
        _transform(plan.waves, parts, plan.result, q)
        for k in range(size // 2):
            at = j * size + 2 * k
            cosine, sine = _spectrum(plan, h, k, q)
            spectra[at], spectra[at + 1] = cosine, sine
            before[at + size], before[at + size + 1] = _flushed_product(
                before[at], before[at + 1], cosine, sine
            )

    scale = 4 / q  # the parts of a Hartley transform are 2 C and 2 S, and `_transform` halves
    for j in range(degree - 1, -1, -1):
        for i in range(0, size, 2):
            at = j * size + i
            cosine, sine = after[i], after[i + 1]
            parts[i], parts[i + 1] = complex_product(cosine, sine, before[at], before[at + 1])
            after[i], after[i + 1] = _flushed_product(cosine, sine, spectra[at], spectra[at + 1])
        _transform(plan.waves, parts, plan.result, q)
        law = (first + j) * q
        minus_h = q - graph.label[first + j]
        for x in range(q):
            message = maximum(plan.result[plan.times[minus_h * q + x, 0]] * scale, NOISE)
            messages[law + x] = where(fresh, 1.0, message)
