"""What lies under a floor: light errors listed in full, trapping sets, light codewords and the union bound."""

import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from leenb import _checks, metric
from leenb._checks import MAX_DECODER_Q, Bytes, Ints, Seed
from leenb._threads import check_cancel
from leenb.channels import Channel, ConstantWeightChannel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.decoders.base import checked_pair
from leenb.rare import search
from leenb.spectrum import Spectrum

MAX_LISTED = 10**10


@dataclass(frozen=True, eq=False)
class Radius:
    """The outcome for every error up to some Lee weight.

    Attributes:
        radius: every error of at most this weight is corrected. If `patterns` is empty, more may be.
        failures: how many errors of each weight from 0 fail.
        totals: how many there are.
        patterns: the first 1000 that fail [pattern, n], lightest first.
    """

    radius: int
    failures: tuple[int, ...]
    totals: tuple[int, ...]
    patterns: Ints


def guaranteed_radius(
    code: Code,
    channel: Channel,
    decoder: Decoder,
    max_weight: int,
    *,
    workers: int | None = None,
    cancel: threading.Event | None = None,
) -> Radius:
    """Decode every error of Lee weight up to `max_weight`: `ball_size` of them, at most 10¹⁰.

    This is a proof for the decoder as set for `channel`. It must be `symmetric`, so that the zero word stands
    for all codewords.

    >>> import leenb
    >>> code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    >>> listed = guaranteed_radius(code, leenb.LeeChannel(q=2, delta=0.1), leenb.BP(), max_weight=3)
    >>> listed.radius, listed.failures, listed.totals
    (1, (0, 0, 3, 1), (1, 3, 3, 1))
    """
    _checks.instance("decoder", decoder, Decoder)
    checked_pair(code, additive(channel, "guaranteed_radius"), decoder)
    if not decoder.symmetric:
        raise ValueError(f"a guarantee needs a decoder with symmetric = True, and {decoder.name} has not")
    top = min(_checks.integer("max_weight", max_weight, 0), code.n * (code.q // 2))
    totals: list[int] = []
    for weight in range(top + 1):
        totals.append(metric.sphere_size(code.q, code.n, weight))
        if sum(totals) > MAX_LISTED:
            raise ValueError(f"max_weight must be at most {weight - 1} for {code!r}, got {max_weight}")
    failures, patterns = [0] * len(totals), np.zeros((0, code.n), np.int64)
    for weight in range(top + 1):
        for errors in _sphere(code.q, code.n, weight):
            check_cancel(cancel)
            failing = errors[decoder.decode(code, channel, errors, workers).words.any(axis=1)]
            failures[weight] += len(failing)
            patterns = np.concatenate([patterns, failing[: 1000 - len(patterns)]])
    radius = next((weight - 1 for weight, count in enumerate(failures) if count), top)
    return Radius(radius, tuple(failures), tuple(totals), patterns)


def _sphere(q: int, n: int, weight: int) -> Iterator[Bytes]:
    """All words of one Lee weight, a few million symbols at a time."""
    room = max(2**21 // n, 1)
    for size in range(-(-weight // (q // 2)), min(weight, n) + 1):
        fillings = _fillings(q, size, weight)
        while values := list(itertools.islice(fillings, room)):
            supports = itertools.combinations(range(n), size)
            while places := list(itertools.islice(supports, room // len(values))):
                words = np.zeros((len(places), len(values), n), np.uint8)
                np.put_along_axis(words, np.array(places, int)[:, None], np.array([values], np.uint8), axis=2)
                yield words.reshape(-1, n)


def _fillings(q: int, size: int, weight: int) -> Iterator[tuple[int, ...]]:
    """All tuples of so many nonzero symbols with this Lee weight."""
    if not size:
        yield ()
    for first in range(
        max(1, weight - (size - 1) * (q // 2)), min(q // 2, weight - size + 1) + 1 if size else 0
    ):
        for rest in _fillings(q, size - 1, weight - first):
            yield from ((symbol, *rest) for symbol in sorted({first, q - first}))


def trapping_sets(code: Code, max_size: int = 12, tries: int = 20_000, seed: Seed = 0) -> Ints:
    """Words [word, n] with few nonzero symbols that fail few checks, from a greedy search along the graph.

    A word with a nonzero symbols that fails b checks is an (a, b) trapping set; with b = 0 it is a codeword.
    The result has up to 20 for each a, by b and then by Lee weight. A search can miss some.

    >>> trapping_sets(Code([[1, 1, 0], [0, 1, 1]], q=2), tries=100)[0]
    array([1, 1, 1])
    """
    _checks.instance("code", code, Code)
    costs = metric.symbol_weights(_checks.modulus(code.q, MAX_DECODER_Q)).astype(float)
    top, tries = (
        min(_checks.integer("max_size", max_size, 1, 1000), code.n),
        _checks.integer("tries", tries, 1),
    )
    rng, step = _checks.generator(seed), min(search.affordable(code, top, 1e8), 1000)
    words, scores = np.zeros((0, code.n), np.uint8), np.zeros(0)
    for first in range(0, tries, step):
        starts = np.zeros((min(step, tries - first), code.n), np.uint8)
        sizes = np.minimum(rng.integers(1, 2 * top, len(starts)), top)  # growth ends early at a codeword
        if len(words):  # half of the tries regrow most of an earlier find, to about its size or more
            parents = words[rng.integers(len(words), size=(half := len(starts) // 2))]
            starts[:half] = parents * (rng.random(parents.shape, np.float32) < 0.8)
            sizes[:half] = np.minimum(np.count_nonzero(parents, axis=1) + rng.integers(5, size=half), top)
        new, failed = search.grown(code, costs, starts, sizes, rng)
        words = np.concatenate([words, new])
        scores = np.concatenate([scores, failed * top * code.q + costs.take(new).sum(axis=1)])
        chosen = search.best(words, scores, len(words), each=20)
        words, scores = words[chosen], scores[chosen]
    return words[np.argsort(scores, kind="stable")].astype(np.int64)


def light_codewords(code: Code, max_size: int = 24, tries: int = 20_000, seed: Seed = 0) -> Ints:
    """The codewords among `trapping_sets`, lightest first. Finding none does not show that there are none."""
    words = trapping_sets(code, max_size, tries, seed)
    return words[~code.syndrome(words).any(axis=1)]


def union_bound(channel: Channel, spectrum: Spectrum, min_weight: int = 1) -> float:
    """An upper bound on how often a codeword of `spectrum` is as likely as the one sent, on ensemble average.

    For a whole spectrum that bounds the block error rate of maximum likelihood. For one cut off at a
    `max_weight` it bounds the part due to those light words, which is the floor. The very lightest come
    from a few bad graphs, which `peg_code` avoids: `min_weight` leaves them out.

    A word with symbols c_i wins with probability at most Π B(c_i), where B(a) = Σ_e √(p(e) p(e − a)) is
    Bhattacharyya's. That is at most γ^weight for γ = max B(a)^(1/weight(a)), over the subgroup that the word
    generates. For a constant weight, the sum is divided by the chance that the Lee channel adds just that weight.

    >>> import leenb
    >>> spectrum = leenb.weight_spectrum(q=7, n=256, ensemble=leenb.Ensemble.regular(3, 6), max_weight=20)
    >>> f"{union_bound(leenb.LeeChannel(q=7, delta=0.08), spectrum):.0e}"
    '2e-03'
    """
    law = additive(channel, "union_bound")
    _checks.instance("spectrum", spectrum, Spectrum)
    q, pmf, total = max(spectrum.log_by_subgroup), law.pmf, 0.0
    if law.q != q:
        raise ValueError(f"channel has q={law.q} but spectrum has q={q}: they must be equal")
    weights, lightest = metric.symbol_weights(q), _checks.integer("min_weight", min_weight, 1)
    overlaps = np.array([np.sqrt(pmf * np.roll(pmf, a)).sum() for a in range(q)])
    for order, logs in spectrum.log_by_subgroup.items():
        members = np.arange(q // order, q, q // order)
        if gamma := (overlaps[members] ** (1 / weights[members])).max(initial=0):
            total += np.exp(np.minimum(logs + spectrum.weights * math.log(gamma), 1))[lightest:].sum()
    if isinstance(law, ConstantWeightChannel) and math.isfinite(law.beta):
        sphere = metric.log_sphere_sizes(q, law.n, law.weight, law.weight)[0]
        total *= math.exp(law.n * law.entropy - sphere)
    return min(float(total), 1.0)
