"""The search for one good short code: its degrees, its graph and its labels."""

import itertools
import math
import threading
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, Floats, Ints, Seed
from leenb._threads import check_cancel
from leenb.bounds import shannon_limit
from leenb.channels import LeeChannel
from leenb.codes import Code
from leenb.codes.construction import peg_code
from leenb.decoders import OSD, LayeredBP
from leenb.ensembles import Ensemble
from leenb.simulation import Point, simulate

MAX_SHORT = 1024
_KEPT = 20  # codewords from one look
_PAIRS = 0.0, 1.1, 1.2, 1.3, 1.4  # symbols of degree 2, for each check
# The hubs' degree, and how many there are for each check.
_HUBS = (3, 0.0), (5, 0.25), (8, 0.2), (10, 0.16), (12, 0.12), (12, 0.15), (14, 0.1), (14, 0.13)


def optimise_code(
    q: int,
    n: int,
    rate: float,
    delta: float,
    seed: Seed = 1,
    *,
    effort: float = 1.0,
    cancel: threading.Event | None = None,
) -> Code:
    """Search for a code of length n that `LayeredBP` with restarts decodes well on the Lee channel at δ.

    1. Degrees. Many symbols of degree 2 and a few hubs let BP start in heavier noise. PEG graphs of 40 mixes
       race at a δ where about one word in 100 fails. The best for each number of degree-2 symbols goes on.
    2. Graph. Each of those races against five more graphs with its degrees.
    3. Labels. In each check they are chosen so that two light errors do not cancel.
    4. Light codewords. `OSD`, told that one symbol is wrong, finds those through that symbol. Labels change for as
       long as that makes them heavier.

    The survivors race at δ itself. The code has n − ⌈n · rate⌉ checks, so its rate is at least `rate`. The time
    grows with `effort`: at 1 it is about five minutes of one core for n = 256 and q = 7. The search is a heuristic.
    Judge its result with a seed of your own, since the winner of a race was also lucky.

    >>> code = optimise_code(q=5, n=24, rate=0.5, delta=0.1, effort=0.001)
    >>> code.n, code.m
    (24, 12)
    """
    q, n = _checks.modulus(q, MAX_DECODER_Q), _checks.integer("n", n, 8, MAX_SHORT)
    rate, effort = _checks.real("rate", rate, 0.05, 0.95), _checks.real("effort", effort, 1e-3, 1000)
    m, limit = int(n * (1 - rate) + 1e-9), shannon_limit(q, rate)
    if m < 4:
        raise ValueError(f"n={n} and rate={rate:g} leave {m} checks, and the search needs at least 4")
    if not 0 < _checks.real("delta", delta) < limit:
        raise ValueError(
            f"delta must lie between 0 and the Shannon limit {limit:.4f} of this rate, got {delta}"
        )
    rng, channel = _checks.generator(seed), LeeChannel(q, delta)
    root = np.sqrt(channel.pmf)
    overlap = np.array([root @ np.roll(root, a) for a in range(q)])  # Bhattacharyya's, for a difference of a
    noise = int(rng.integers(2**32, 2**62))  # far from the seeds that people type

    def run(code: Code, delta: float, frames: float, restarts: int = 0) -> Point:
        request = LeeChannel(q, delta), LayeredBP(30, restarts)
        count = max(int(effort * frames), 100)
        point = simulate(
            code, *request, max_frames=count, max_errors=500, seed=noise, progress=False, cancel=cancel
        )
        check_cancel(cancel)
        return point

    def drawn(ensemble: Ensemble) -> Code:
        return _spread(peg_code(q, n, ensemble, rng), overlap, rng)

    groups = [[drawn(ensemble) for ensemble in _ensembles(n, m, int(pairs * m))] for pairs in _PAIRS]
    groups = [group for group in groups if group]
    probe = next(
        (d for d in np.linspace(delta, limit, 30) if run(groups[-1][-1], d, 10_000).bler > 0.008), limit
    )

    def stuck(code: Code) -> float:
        point = run(code, probe, 60_000)
        return (point.errors - point.undetected) / point.frames

    finalists = []
    for group in groups:
        best = min(group, key=stuck)
        ensemble = _measured(Counter(best.variable_degrees.tolist()), m)
        best = min([best, *(drawn(ensemble) for _ in range(5))], key=stuck)
        finalists.append(_purged(best, overlap, effort, rng, cancel))
    return min(finalists, key=lambda code: run(code, delta, 2_000_000, 200).bler)


def _ensembles(n: int, m: int, pairs: int) -> Iterator[Ensemble]:
    """The mixes with this many symbols of degree 2 that fit."""
    for degree, share in _HUBS:
        hubs = int(share * m)
        counts = Counter({2: pairs, 3: n - pairs - hubs}) + Counter({degree: hubs})
        if pairs + hubs <= n and degree <= max(m // 3, 3) and (hubs or degree == 3):
            yield _measured(counts, m)


def _measured(counts: Counter[int], m: int) -> Ensemble:
    """The ensemble with so many symbols of each degree, and m checks of nearly equal degree."""
    edges = sum(degree * count for degree, count in counts.items())
    low, more = divmod(edges, m)
    sides = counts, {low: m - more, low + 1: more}
    return Ensemble.irregular(
        *({d: d * count / edges for d, count in side.items() if count} for side in sides)
    )


def _spread(graph: Code, overlap: Floats, rng: np.random.Generator) -> Code:
    """Label each check's edges in turn, weakest symbol first, so that pairs of errors that cancel are heavy."""
    q, H, x = graph.q, graph.H, np.arange(graph.q)
    units = x[np.gcd(x, q) == 1]
    images = overlap[np.outer(units, x[1:]) % q]
    inverse = np.searchsorted(units, [pow(int(h), -1, q) for h in units])
    clash = (images @ images.T)[np.ix_(inverse, inverse)].round(9)  # Σ B(a) B(b) over h a = h' b ≠ 0
    labels, degrees = np.empty(H.nnz, int), graph.variable_degrees[H.indices] + rng.random(H.nnz)
    for first, stop in itertools.pairwise(H.indptr):
        load = np.zeros(len(units))
        for edge in first + np.argsort(degrees[first:stop]):
            pick = rng.choice(np.flatnonzero(load < load.min() + 1e-7))
            labels[edge], load = units[pick], load + clash[pick]
    return _relabelled(graph, labels)


def _relabelled(code: Code, labels: Ints) -> Code:
    return Code(sparse.csr_array((labels, code.H.indices, code.H.indptr), code.H.shape), code.q)


def _light_words(code: Code, symbols: Ints, overlap: Floats, rng: np.random.Generator) -> Ints:
    """Codewords, with their multiples, that OSD finds near 0 once one of `symbols` is forced off it."""
    q, values = code.q, 1 + np.argsort(-overlap[1 : code.q // 2 + 1], kind="stable")[:3]
    logs = np.log(overlap + 1e-12)
    softer = 0.65 / max(-logs[1:].max(), 0.65)  # or the word 0 would win, forced symbol and all
    laws = np.exp(rng.uniform(1.2, 2.2, (len(symbols), code.n, 1)) * logs * softer)
    laws[np.arange(len(symbols)), symbols] = np.eye(q)[np.resize(values, len(symbols))]
    found = OSD(LayeredBP(8), 1).decode_likelihoods(code, laws, workers=1).words
    words = (found[:, None] * np.arange(1, q)[:, None] % q).reshape(-1, code.n)
    words = words[words.any(axis=1)]
    return words[np.argsort(-logs[words].sum(axis=1), kind="stable")[:_KEPT]]


def _purged(
    code: Code, overlap: Floats, effort: float, rng: np.random.Generator, cancel: threading.Event | None
) -> Code:
    """Kill the most dangerous codeword by turning the sign of one label, which keeps the checks' spread.

    A change may make other words into codewords. So every word ever found is remembered, the search looks again
    at the symbol that changed, and it sweeps all symbols between rounds, since one look misses much.
    """
    known: dict[bytes, tuple[Ints, float]] = {}  # with Bhattacharyya's bound on mistaking each for 0

    def alive(code: Code, symbols: Ints) -> tuple[Ints, Floats]:
        check_cancel(cancel)
        for some in np.array_split(symbols, 1 + len(symbols) // 96) if len(symbols) else ():
            known.update(
                (w.tobytes(), (w, overlap[w].prod())) for w in _light_words(code, some, overlap, rng)
            )
        worst = sorted(known.values(), key=lambda entry: -entry[1])[: 50 * _KEPT]
        words, dangers = (
            np.array([w for w, _ in worst], int).reshape(-1, code.n),
            np.array([d for _, d in worst]),
        )
        still = ~code.syndrome(words).any(axis=1)
        return words[still], dangers[still]

    tried = []
    for _ in range(math.ceil(12 * effort) if code.q > 2 else 0):
        words, dangers = alive(code, np.arange(code.n).repeat(6))
        tried.append(code)
        for _ in range(math.ceil(40 * min(effort, 1)) if len(words) else 0):
            symbol, labels = (
                rng.choice(np.flatnonzero(words[rng.integers(min(len(words), 6))])),
                code.H.data.copy(),
            )
            labels[rng.choice(np.flatnonzero(code.H.indices == symbol))] *= -1
            left, risks = alive(trial := _relabelled(code, labels), np.full(24, symbol))
            if risks.sum() < dangers.sum():
                code, words, dangers = trial, left, risks
            if not len(words):
                break
    return min(tried, key=lambda each: alive(each, np.zeros(0, int))[1].sum(), default=code)
