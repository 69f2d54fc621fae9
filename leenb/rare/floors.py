"""What lies under a floor: light errors listed in full, trapping sets, light codewords and the union bound."""

import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from leenb import _checks, metric
from leenb._checks import MAX_DECODER_Q, Bytes, Floats, Ints, Seed
from leenb._jobs import Jobs
from leenb._threads import check_cancel, worker_count
from leenb.channels import Channel, ConstantWeightChannel
from leenb.channels.additive import additive
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.decoders.base import checked_pair
from leenb.decoders.contract import DecoderContract
from leenb.rare import clusters
from leenb.refusals import Refusal, TooLarge
from leenb.spectrum import Spectrum

MAX_LISTED = 10**10
_MOST_PATTERNS = 1000  # kept in a Radius
_SYMBOLS_PER_JOB = 2**21

_TRAPS_OF_EACH_SIZE = 20
_MOST_TRIES_PER_ROUND = 1000
_STEPS_PER_ROUND = 1e8
_SHARE_INHERITED = 0.8  # of an earlier find's symbols, by a try that starts from it


@dataclass(frozen=True, eq=False, repr=False)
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

    def __repr__(self) -> str:
        listed = f"{sum(self.totals):,} errors up to Lee weight {len(self.totals) - 1}"
        if not any(self.failures):
            return f"<guaranteed radius at least {self.radius}: all {listed} are corrected>"
        lightest = self.failures[self.radius + 1]
        failing = (
            f"{sum(self.failures):,} of the {listed} fail, {lightest:,} of them at weight {self.radius + 1}"
        )
        return f"<guaranteed radius {self.radius}: {failing}>"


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
    >>> listed
    <guaranteed radius 1: 4 of the 8 errors up to Lee weight 3 fail, 3 of them at weight 2>
    """
    adapted, channel = checked_pair(code, additive(channel, "guaranteed_radius"), decoder)
    if not decoder.symmetric:
        raise Refusal(f"a guarantee needs a decoder with symmetric = True, and {decoder.name} has not")
    totals = _sphere_sizes(code, max_weight)
    failures = [0] * len(totals)
    patterns = np.zeros((0, code.n), np.int64)
    batches = (
        (weight, errors) for weight in range(len(totals)) for errors in _sphere(code.q, code.n, weight)
    )
    threads = worker_count(workers)
    if not adapted.independent_frames:  # a user's decoder stays on one thread, as in `decode`
        threads = 1
    with Jobs(_failing, (code, channel, adapted), workers=threads, cancel=cancel) as jobs:
        for weight, failing in jobs.results(batches):
            failures[weight] += len(failing)
            room = _MOST_PATTERNS - len(patterns)
            patterns = np.concatenate([patterns, failing[:room]])
    if jobs.stop:
        check_cancel(cancel)
    lightest_failing = next((weight for weight, count in enumerate(failures) if count), len(failures))
    return Radius(lightest_failing - 1, tuple(failures), tuple(totals), patterns)


def _sphere_sizes(code: Code, max_weight: int) -> list[int]:
    """How many errors there are of each weight from 0, if they are few enough to list."""
    heaviest = min(_checks.integer("max_weight", max_weight, 0), code.n * (code.q // 2))
    sizes: list[int] = []
    for weight in range(heaviest + 1):
        sizes.append(metric.sphere_size(code.q, code.n, weight))
        if sum(sizes) > MAX_LISTED:
            raise TooLarge(f"max_weight must be at most {weight - 1} for {code!r}, got {max_weight}")
    return sizes


def _failing(
    setting: tuple[Code, Channel, DecoderContract], weight: int, errors: Bytes, cancel: threading.Event | None
) -> tuple[int, Bytes]:
    """The weight of a batch, and those of its errors that fail on the zero word."""
    code, channel, decoder = setting
    decoded = decoder.decode_frames(code, channel, errors.copy(), cancel)
    return weight, errors[decoded.words.any(axis=1)]


def _sphere(q: int, n: int, weight: int) -> Iterator[Bytes]:
    """All words of one Lee weight, in batches: every choice of places, with every filling of them."""
    batch_size = max(_SYMBOLS_PER_JOB // n, 1)
    fewest_places = math.ceil(weight / (q // 2))
    for size in range(fewest_places, min(weight, n) + 1):
        for fillings in _batches(_fillings(q, size, weight), batch_size):
            supports = itertools.combinations(range(n), size)
            for places in _batches(supports, batch_size // len(fillings)):
                words = np.zeros((len(places), len(fillings), n), np.uint8)
                np.put_along_axis(words, places[:, None], fillings[None], axis=2)
                yield words.reshape(-1, n)


def _batches(rows: Iterator[tuple[int, ...]], size: int) -> Iterator[Ints]:
    """The rows as arrays of at most this many."""
    for first in rows:
        yield np.array([first, *itertools.islice(rows, size - 1)], int)


def _fillings(q: int, size: int, weight: int) -> Iterator[tuple[int, ...]]:
    """All tuples of so many nonzero symbols with this Lee weight."""
    if size == 0:
        yield ()
        return
    others = size - 1  # each takes a weight from 1 to q // 2
    lightest = max(1, weight - others * (q // 2))
    heaviest = min(q // 2, weight - others)
    for first in range(lightest, heaviest + 1):
        for rest in _fillings(q, others, weight - first):
            for symbol in sorted({first, q - first}):
                yield (symbol, *rest)


def trapping_sets(code: Code, max_size: int = 12, tries: int = 20_000, seed: Seed = 0) -> Ints:
    """Words [word, n] with few nonzero symbols that fail few checks, from a greedy search along the graph.

    A word with a nonzero symbols that fails b checks is an (a, b) trapping set; with b = 0 it is a codeword.
    The result has up to 20 for each a, by b and then by Lee weight. A search can miss some.

    >>> trapping_sets(Code([[1, 1, 0], [0, 1, 1]], q=2), tries=100)[0]
    array([1, 1, 1])
    """
    _checks.instance("code", code, Code)
    costs = metric.symbol_weights(_checks.modulus(code.q, MAX_DECODER_Q)).astype(float)
    max_size = min(_checks.integer("max_size", max_size, 1, 1000), code.n)
    tries = _checks.integer("tries", tries, 1)
    rng = _checks.generator(seed)
    per_round = min(clusters.affordable(code, max_size, _STEPS_PER_ROUND), _MOST_TRIES_PER_ROUND)
    words = np.zeros((0, code.n), np.uint8)
    scores = np.zeros(0)
    for done in range(0, tries, per_round):
        starts, sizes = _starting_words(words, min(per_round, tries - done), max_size, rng)
        new, failed_checks = clusters.grown(code, costs, starts, sizes, rng)
        weights = costs.take(new).sum(axis=1)
        new_scores = failed_checks * max_size * code.q + weights  # one check outweighs any weight
        words = np.concatenate([words, new])
        scores = np.concatenate([scores, new_scores])
        chosen = clusters.best(words, scores, len(words), _TRAPS_OF_EACH_SIZE)
        words = words[chosen]
        scores = scores[chosen]
    return words[np.argsort(scores, kind="stable")].astype(np.int64)


def _starting_words(finds: Bytes, count: int, max_size: int, rng: np.random.Generator) -> tuple[Bytes, Ints]:
    """Words to grow, and the size for each. Half of them are most of an earlier find, and the others are empty."""
    starts = np.zeros((count, finds.shape[1]), np.uint8)
    sizes = rng.integers(1, 2 * max_size, count)  # half go all the way: growth ends by itself at a codeword
    if len(finds):
        half = count // 2
        parents = finds[rng.integers(len(finds), size=half)]
        inherited = rng.random(parents.shape, np.float32) < _SHARE_INHERITED
        starts[:half] = parents * inherited
        sizes[:half] = np.count_nonzero(parents, axis=1) + rng.integers(5, size=half)
    return starts, np.minimum(sizes, max_size)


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
    q = max(spectrum.log_by_subgroup)  # the keys are the subgroups' orders
    if law.q != q:
        raise Refusal(f"channel has q={law.q} but spectrum has q={q}: they must be equal")
    min_weight = _checks.integer("min_weight", min_weight, 1)
    total = 0.0
    for order, log_counts in spectrum.log_by_subgroup.items():
        gamma = _bhattacharyya_per_weight(law.pmf, order)
        if gamma:
            log_terms = log_counts + spectrum.weights * math.log(gamma)
            terms = np.exp(np.minimum(log_terms, 1))  # any term above 1 makes the bound 1
            total += terms[min_weight:].sum()
    if isinstance(law, ConstantWeightChannel) and math.isfinite(law.beta):
        (log_sphere,) = metric.log_sphere_sizes(q, law.n, law.weight, law.weight)
        # The Lee channel gives each word of this weight the probability exp(−n · entropy).
        total *= math.exp(law.n * law.entropy - log_sphere)
    return min(float(total), 1.0)


def _bhattacharyya_per_weight(pmf: Floats, order: int) -> float:
    """γ for the subgroup of Z_q of this order: the largest B(a)^(1/weight(a)) of its nonzero members."""
    q = len(pmf)
    members = np.arange(q // order, q, q // order)
    overlaps = np.array([np.sqrt(pmf * np.roll(pmf, a)).sum() for a in members])
    weights = metric.symbol_weights(q)[members]
    return float((overlaps ** (1 / weights)).max(initial=0))
