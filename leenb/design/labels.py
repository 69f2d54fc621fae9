"""Labels for the Lee metric: spread within each check, and then signed so that no light codeword is left.

Both go by Bhattacharyya's *overlap* B(a) = Σ_y √(P(y | 0) P(y | a)). The product of B over the symbols of a
codeword bounds the chance that the channel makes it likelier than 0. We call that product the word's *danger*.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from leenb._checks import Floats, Ints
from leenb.channels import LeeChannel
from leenb.channels.base import Soft
from leenb.codes import Code
from leenb.decoders import OSD, LayeredBP
from leenb.decoders.bp.beliefs import FLOOR
from leenb.design.supervisor import Supervisor

_ROUNDS = 12  # at an effort of 1
_TURNS = 40  # of a sign, in each round
_LOOKS_AT_EACH_SYMBOL = 6  # at the start of a round
_LOOKS_AFTER_A_TURN = 24  # at the symbol whose label has changed
_LOOKS_AT_ONCE = 96
_KEPT = 20  # codewords from that many looks
_WATCHED = 1000  # the most dangerous of all codewords ever found
_TARGETS = 6  # a turn aims at one of so many most dangerous codewords
_FORCED_VALUES = 3
_STEEPEST = 0.65  # the most that a look charges for the lightest nonzero value, before its random factor
_FINDER = OSD(LayeredBP(8), order=1)


class Threats(NamedTuple):
    """Codewords, the most dangerous first."""

    words: Ints
    dangers: Floats


def overlaps(channel: LeeChannel) -> Floats:
    """B(a) for each a in Z_q."""
    root = np.sqrt(channel.pmf)
    return np.array([root @ np.roll(root, a) for a in range(channel.q)])


def spread_labels(graph: Code, overlap: Floats, rng: np.random.Generator) -> Code:
    """Label each check's edges in turn, weakest symbol first, so that pairs of errors that cancel are heavy."""
    H = graph.H
    ring = np.arange(graph.q)
    units = ring[np.gcd(ring, graph.q) == 1]
    clash = _clashes(units, overlap)
    strength = graph.variable_degrees[H.indices] + rng.random(H.nnz)
    labels = np.empty(H.nnz, int)
    for first, stop in itertools.pairwise(H.indptr):
        clash_so_far = np.zeros(len(units))
        for edge in first + np.argsort(strength[first:stop]):
            mildest = np.flatnonzero(clash_so_far < clash_so_far.min() + 1e-7)
            pick = rng.choice(mildest)
            labels[edge] = units[pick]
            clash_so_far += clash[pick]
    return _relabelled(graph, labels)


def without_light_codewords(
    code: Code,
    overlap: Floats,
    effort: float,
    rng: np.random.Generator,
    supervisor: Supervisor,
    report: Callable[[float], object],
) -> Code:
    """Remove a dangerous codeword by turning the sign of one label, which keeps the checks' spread.

    A turn may make other words into codewords. So every word ever found is remembered, the search looks again
    at the symbol that changed, and it sweeps all symbols between rounds, since one look misses much.
    `report` is told the fraction done.
    """
    if code.q == 2:
        return code
    lookout = _Lookout(overlap, rng, supervisor)
    rounds = math.ceil(_ROUNDS * effort)
    turns = math.ceil(_TURNS * min(effort, 1))
    swept = []
    for done in range(rounds):
        report(done / rounds)
        lookout.look(code, np.arange(code.n).repeat(_LOOKS_AT_EACH_SYMBOL))
        swept.append(code)
        threats = lookout.threats(code)
        for _ in range(turns):
            if not len(threats.words):
                break
            trial, symbol = _with_a_sign_turned(code, threats, rng)
            lookout.look(trial, np.full(_LOOKS_AFTER_A_TURN, symbol))
            remaining = lookout.threats(trial)
            if remaining.dangers.sum() < threats.dangers.sum():
                code = trial
                threats = remaining
    return min(swept, key=lambda each: lookout.threats(each).dangers.sum())


class _Lookout:
    """Finds light codewords, and remembers them across changes of the labels."""

    def __init__(self, overlap: Floats, rng: np.random.Generator, supervisor: Supervisor) -> None:
        self._overlap = overlap
        self._logs = np.log(overlap + 1e-12)
        self._rng = rng
        self._supervisor = supervisor
        self._known: dict[bytes, tuple[Ints, float]] = {}  # each word with its danger

    def look(self, code: Code, symbols: Ints) -> None:
        """Search once for a light codeword through each of these symbols."""
        for some in np.array_split(symbols, 1 + len(symbols) // _LOOKS_AT_ONCE):
            for word in self._light_words(code, some):
                self._known[word.tobytes()] = word, self._overlap[word].prod()

    def threats(self, code: Code) -> Threats:
        """Those of the watched words that are codewords of this code."""
        watched = sorted(self._known.values(), key=lambda entry: -entry[1])[:_WATCHED]
        words = np.array([word for word, _ in watched], int).reshape(-1, code.n)
        dangers = np.array([danger for _, danger in watched])
        is_codeword = ~code.syndrome(words).any(axis=1)
        return Threats(words[is_codeword], dangers[is_codeword])

    def _light_words(self, code: Code, symbols: Ints) -> Ints:
        """The lightest of the codewords that OSD finds, and of their multiples."""
        q = code.q
        likelihoods = self._zero_but_for(symbols, code.n)
        found = self._supervisor.decode(_FINDER, code, Soft(q), likelihoods, _LOOKS_AFTER_A_TURN // 2).words
        multiples = found[:, None] * np.arange(1, q)[:, None] % q
        words = multiples.reshape(-1, code.n)
        words = words[words.any(axis=1)]
        lightest_first = np.argsort(-self._logs[words].sum(axis=1), kind="stable")
        return words[lightest_first[:_KEPT]]

    def _zero_but_for(self, symbols: Ints, n: int) -> Floats:
        """Likelihoods [symbols, n, q] that say: this symbol has a light nonzero value, and the rest are probably 0."""
        q = len(self._overlap)
        lightest_charge = -self._logs[1:].max()
        softening = _STEEPEST / max(
            lightest_charge, _STEEPEST
        )  # or the word 0 would win, forced symbol and all
        sureness = self._rng.uniform(1.2, 2.2, (len(symbols), n, 1))
        laws = np.exp(sureness * self._logs * softening)
        light_values = 1 + np.argsort(-self._overlap[1 : q // 2 + 1], kind="stable")[:_FORCED_VALUES]
        forced = np.resize(light_values, len(symbols))
        laws[np.arange(len(symbols)), symbols] = np.eye(q)[forced]
        # Nothing is quite impossible, so that a codeword with another value there is still of use.
        return np.maximum(laws, FLOOR * laws.sum(axis=-1, keepdims=True))


def _clashes(units: Ints, overlap: Floats) -> Floats:
    """For each pair of labels h and h', the sum of B(a) B(b) over the errors that cancel: h a = −h' b ≠ 0."""
    q = len(overlap)
    scaled = overlap[np.outer(units, np.arange(1, q)) % q]
    products = scaled @ scaled.T
    inverse = np.searchsorted(units, [pow(int(unit), -1, q) for unit in units])
    return products[np.ix_(inverse, inverse)].round(9)


def _with_a_sign_turned(code: Code, threats: Threats, rng: np.random.Generator) -> tuple[Code, int]:
    """The code with one label negated, at a symbol of one of its most dangerous words; and that symbol."""
    word = threats.words[rng.integers(min(len(threats.words), _TARGETS))]
    symbol = rng.choice(np.flatnonzero(word))
    edge = rng.choice(np.flatnonzero(code.H.indices == symbol))
    labels = code.H.data.copy()
    labels[edge] *= -1
    return _relabelled(code, labels), symbol


def _relabelled(code: Code, labels: Ints) -> Code:
    return Code(sparse.csr_array((labels, code.H.indices, code.H.indptr), code.H.shape), code.q)
