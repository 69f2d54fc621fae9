"""The cases on which `estimate_bler` is validated, each with a truth that owes nothing to it.

The estimator is developed on other codes and noise levels. Add cases, but neither drop one because it fails nor
tune the estimator on them.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import leenb
from leenb import BP, LSF, SMP, AdditiveChannel, Code, ConstantWeightChannel, LeeChannel, PreciseBP


class Case(NamedTuple):
    """An experiment, and either how many errors to count or its exact failure probability."""

    name: str
    code: Code
    channel: Any
    decoder: Any
    errors: int = 0
    exact: float = 0.0


def peg(q: int, n: int, degree: int = 3, seed: int = 7) -> Code:
    return leenb.peg_code(q, n, leenb.Ensemble.regular(degree, 2 * degree), seed=seed)


def planted(code: Code, size: int, loose: int = 0) -> Code:
    """The code with its first symbols rewired as a Möbius ladder, whose all-ones word is a codeword.

    With `loose` rungs cut, that word fails two checks for each, and is a trapping set.
    """
    H = code.H.toarray()
    H[:, :size] = 0
    pairs = [(i, (i + 1) % size) for i in range(size)] + [(i, i + size // 2) for i in range(size // 2)]
    checks = iter((7 + 5 * np.arange(code.m)) % code.m)
    for number, (a, b) in enumerate(pairs):
        check = next(checks)
        H[check, a] = 1
        H[next(checks) if number >= len(pairs) - loose else check, b] = -1
    return Code(H, code.q)


def counted() -> Iterator[Case]:
    """Cases whose truth is a plain count. As the noise, a whole number is a constant weight and a list a law."""
    ring = SMP(model="ring")
    rows = [
        ("paper", peg(5, 256, seed=1), 0.1, BP(), 50),
        ("paper", peg(7, 256, seed=1), 0.14, BP(), 40),
        ("paper", peg(8, 256, seed=1), 54, BP(), 50),
        ("paper", peg(5, 256, seed=1), 9, SMP(), 50),
        ("paper", peg(7, 256, seed=1), 0.03, SMP(), 30),
        ("paper", peg(7, 256, seed=1), 17, SMP(), 50),
        ("paper", peg(8, 256, seed=1), 0.025, SMP(), 40),
        ("(3,6)", peg(2, 256), 0.012, BP(), 30),
        ("(3,6)", peg(2, 256), 8, BP(), 50),
        ("(3,6)", peg(3, 48), 0.004, BP(), 30),
        ("(3,6)", peg(4, 96), 0.015, BP(), 30),
        ("(3,6)", peg(7, 48), 0.003, SMP(), 30),
        ("(3,6)", peg(8, 96), 0.012, ring, 30),
        ("(3,6)", peg(9, 96), 5, SMP(), 40),
        ("(4,8)", peg(2, 128, 4), 0.001, SMP(), 30),
        ("(4,8)", peg(2, 256, 4), 0.0015, LSF(), 30),
        ("(4,8)", peg(4, 96, 4), 0.001, LSF(), 30),
        ("(5,10)", peg(5, 120, 5), 0.004, LSF(), 30),
        ("(5,10)", peg(5, 120, 5), 4, LSF(), 100),
        ("planted codeword", planted(peg(5, 96), 8), 0.03, BP(), 30),
        ("planted codeword", planted(peg(4, 128), 6), 0.008, BP(), 40),
        ("planted codeword", planted(peg(4, 128), 6), 6, BP(), 100),
        ("planted trap", planted(peg(2, 128), 8, 2), 0.004, BP(), 40),
        ("(3,6)", peg(5, 96), [0.95, 0.04, 0.01, 0, 0], BP(), 40),
        ("(3,6)", peg(8, 96), 0.09, leenb.LayeredBP(), 30),
        ("(3,6)", peg(2, 96), 0.01, leenb.OSD(BP(20), order=1), 30),
        ("planted trap", planted(peg(7, 128), 6, 1), 0.012, SMP(), 30),
        ("paper", peg(5, 256, seed=1), 0.1, PreciseBP(), 30),
        ("(3,6)", peg(4, 96), 0.02, PreciseBP(), 30),
        ("planted trap", planted(peg(2, 128), 8, 2), 0.006, PreciseBP(), 30),
    ]
    for name, code, noise, decoder, errors in rows:
        yield Case(name, code, _channel(code, noise), decoder, errors)


def _channel(code: Code, noise: Any) -> Any:
    if isinstance(noise, list):
        return AdditiveChannel(noise)
    return (
        ConstantWeightChannel(code.q, code.n, noise) if isinstance(noise, int) else LeeChannel(code.q, noise)
    )


@dataclass(frozen=True)
class Ball(leenb.Decoder):
    """Stands in for a bounded-distance decoder, on the zero word: it corrects just the errors up to a weight."""

    radius: int
    symmetric = True

    def decode_batch(self, code: Code, channel: Any, received: Any) -> Any:
        return received * (leenb.lee_weight(received, code.q) > self.radius)[:, None]


@dataclass(frozen=True)
class Plurality(leenb.Decoder):
    """For a repetition code. A tie goes to the smallest symbol, so the zero word would flatter it."""

    def decode_batch(self, code: Code, channel: Any, received: Any) -> Any:
        votes = (received[..., None] == np.arange(code.q)).sum(axis=1)
        return votes.argmax(axis=1)[:, None].repeat(code.n, axis=1)


def repetition(q: int, n: int) -> Code:
    """Every symbol is compared with the first. The graph is a tree, on which BP decides by majority."""
    return Code(np.column_stack([-np.ones(n - 1), np.eye(n - 1)]), q)


def weight_law(channel: Any, n: int) -> Any:
    """The probability of each Lee weight of n independent errors."""
    one, law = (
        np.bincount(leenb.lee_weight(np.arange(channel.q)[:, None], channel.q), channel.pmf),
        np.ones(1),
    )
    for _ in range(n):
        law = np.convolve(law, one)
    return law


def ball(code: Code, noise: Any, radius: int) -> Case:
    channel = _channel(code, noise)
    return Case("ball", code, channel, Ball(radius), exact=weight_law(channel, code.n)[radius + 1 :].sum())


def majority(n: int, delta: float, decoder: Any = None) -> Case:
    lost = stats.binom.sf(n // 2, n, delta)
    return Case("repetition", repetition(2, n), LeeChannel(2, delta), decoder or BP(), exact=lost)


def plurality(n: int, epsilon: float) -> Case:
    """Over Z_3, where the word sent wins one tie in two, and one three-way tie in three."""
    channel, lost = leenb.SymmetricChannel(3, epsilon), 0.0
    for a, b in itertools.product(range(n + 1), repeat=2):
        if (right := n - a - b) >= 0:
            wins = (right >= max(a, b)) / (1 + (a == right) + (b == right))
            lost += (1 - wins) * stats.multinomial.pmf([right, a, b], n, channel.pmf)
    return Case("repetition", repetition(3, n), channel, Plurality(), exact=lost)


def blocks(q: int, length: int, copies: int, noise: Any) -> Case:
    """Separate repetition codes with a check for each pair. LSF decodes each alone, so one can be listed in full."""
    H = np.array([np.eye(length)[i] - np.eye(length)[j] for i, j in itertools.combinations(range(length), 2)])
    code, words = (
        Code(np.kron(np.eye(copies), H), q),
        np.array(list(itertools.product(range(q), repeat=length))),
    )
    channel = _channel(code, noise)
    lost = LSF().decode(Code(H, q), LeeChannel(q, 0.1), words).words.any(axis=1)
    if not isinstance(noise, int):
        exact = -math.expm1(copies * math.log1p(-channel.pmf[words[lost]].prod(axis=1).sum()))
        return Case("blocks", code, channel, LSF(), exact=exact)
    sound, ways = np.bincount(leenb.lee_weight(words[~lost], q)).astype(object), np.ones(1, object)
    for _ in range(copies):
        ways = np.convolve(ways, sound)
    total = leenb.sphere_size(q, code.n, noise)
    return Case("blocks", code, channel, LSF(), exact=(total - ways[noise]) / total)


def listed(name: str, code: Code, delta: float, decoder: Any) -> Case:
    """So little noise that the errors too heavy to list cannot add 2%."""
    channel = LeeChannel(code.q, delta)
    law = weight_law(channel, code.n)
    for top in itertools.count(1):
        listing = leenb.guaranteed_radius(code, channel, decoder, top)
        exact = law[: top + 1] @ (np.array(listing.failures) / listing.totals)
        if law[top + 1 :].sum() < 0.02 * exact:
            break
    return Case(name, code, channel, decoder, exact=exact)


def exact() -> Iterator[Case]:
    """Cases whose truth is a formula or a complete list."""
    yield ball(peg(7, 128), 0.02, 34)
    yield ball(peg(4, 96), [0.97, 0.02, 0, 0.01], 20)
    yield majority(31, 0.03)
    yield plurality(20, 0.02)
    yield blocks(4, 7, 20, 0.001)
    yield blocks(5, 7, 20, 5)
    yield blocks(6, 6, 20, [0.9989, 0.001, 0, 0, 0, 0.0001])
    yield listed("(3,6)", peg(5, 48), 1e-7, BP())
    yield listed("(3,6)", peg(8, 48), 1e-7, SMP())
    yield listed("planted trap", planted(peg(2, 64), 8, 2), 1e-7, BP())
    yield majority(31, 0.03, PreciseBP())
