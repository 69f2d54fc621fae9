"""The search for cores: failing errors from which no symbol can be dropped.

`Suspects` makes errors that may well fail, and `new_cores` shrinks those that do. Nothing here can bias an
estimate. It only decides which failures a run is shown, so its numbers are rules of thumb.
"""

from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Bytes, Floats, Ints
from leenb.codes import Code
from leenb.rare import clusters
from leenb.rare.ladder import COLDEST, Ladder, core_sizes
from leenb.rare.moves import slide
from leenb.rare.oracle import FailureOracle

_TYPICAL_CORES = 30  # the likeliest, whose sizes say where to look for more
_GUESSED_SIZES = 2, 8  # before any core is known
_FLATTENING = 0.7  # parents are drawn by this power of their probability, so that rarer cores get a turn
_BATCH = 48  # words, below which the decoder's lanes would idle


class _Effort(NamedTuple):
    """The work for one kind of suspect. Each figure is multiplied by `Suspects.scale`."""

    steps: float  # of growing
    words: int  # grown at most


_ANY_SIZE = _Effort(1e5, 1000)
_TYPICAL_SIZE = _Effort(6e4, 1000)
_LOOSE = _Effort(2e4, 2)
_HOLED = _Effort(4e4, 6)
_VARIANTS = _Effort(3e5, 16)


class Suspects:
    """Errors that may well fail, in light of the cores known so far. There are at most 20 · `scale`."""

    def __init__(self, oracle: FailureOracle, ladder: Ladder, cores: Any, scale: int) -> None:
        self.oracle = oracle
        self.ladder = ladder
        self.cores = cores
        self.scale = scale
        self.code = oracle.experiment.code
        self.rng = oracle.rng
        self.max_size = max(16, 2 * self.code.H.nnz // self.code.n)
        sizes = core_sizes(cores)[:_TYPICAL_CORES] if cores.shape[0] else _GUESSED_SIZES
        self.smallest_core = int(min(sizes))
        self.largest_core = int(max(sizes))

    def draw(self) -> Bytes:
        """Some of every kind."""
        found = [self._tight(1, self.max_size, _ANY_SIZE, self.scale)]
        if self.smallest_core <= self.max_size:
            found.append(
                self._tight(self.smallest_core - 1, self.largest_core, _TYPICAL_SIZE, 4 * self.scale)
            )
            found.append(self._loose())
            found.append(self._holed())
        if self.cores.shape[0]:
            parents = self._parents()
            found.append(self._regrown(parents))
            found.append(self._slid(parents[: 4 * self.scale]))
        return np.concatenate(found)

    def _tight(self, smallest: int, largest: int, effort: _Effort, count: int) -> Bytes:
        """The `count` best of many new clusters: light, and failing few checks."""
        return self._best_grown(*self._empty_words(smallest, largest, effort), count)

    def _loose(self) -> Bytes:
        """Clusters of places, with arbitrary values. Errors need not cancel to mislead a decoder."""
        words, sizes = self._empty_words(self.smallest_core - 2, self.largest_core, _LOOSE)
        bare_graph = Code(self.code.H.astype(bool), 2)
        words, _ = self._grown(bare_graph, np.array([0.0, 1.0]), words, sizes)
        words[words > 0] = clusters.random_values(self.ladder.costs, int(np.count_nonzero(words)), self.rng)
        return words

    def _holed(self) -> Bytes:
        """Clusters without one of their most central errors. Errors may do harm by surrounding a sound symbol."""
        words, sizes = self._empty_words(self.smallest_core, self.smallest_core + 2, _HOLED)
        words, _ = self._grown(self.code, self.ladder.costs, words, sizes)
        graph, transposed = self.oracle.graph
        errors_at_check = graph @ (words.T > 0)
        centrality = (transposed @ errors_at_check).T
        centrality = centrality + 1.5 * self.rng.random(words.shape, np.float32)
        holes = (centrality * (words > 0)).argmax(axis=1)
        words[np.arange(len(words)), holes] = 0
        return words

    def _parents(self) -> Bytes:
        """A sample of the known cores, which favours the likely ones."""
        logs = _FLATTENING * self.ladder.log_holding(COLDEST, self.cores)
        chances = np.exp(logs - logs.max())
        count = self._affordable(self.largest_core, _VARIANTS)
        chosen = self.rng.choice(len(chances), count, p=chances / chances.sum())
        return self.cores[chosen].toarray()

    def _regrown(self, parents: Bytes) -> Bytes:
        """The best clusters grown from parents that lost up to half of their symbols, to about the old size."""
        lots = self.rng.random(parents.shape, np.float32)
        share_lost = self.rng.uniform(0, 0.5, (len(parents), 1))
        sizes = np.count_nonzero(parents, axis=1) + self.rng.integers(-1, 3, len(parents))
        return self._best_grown(parents * (lots > share_lost), sizes, 6 * self.scale)

    def _slid(self, parents: Bytes) -> Bytes:
        """Parents with one error moved to a similar place. The first few keep it at its old place too."""
        moved = slide(self.oracle, self.ladder, self.ladder.betas[0], parents)
        both = np.where(moved > 0, moved, parents)
        return np.concatenate([moved[self.scale :], both[: self.scale]])

    def _best_grown(self, words: Bytes, sizes: Ints, count: int) -> Bytes:
        words, failed_checks = self._grown(self.code, self.ladder.costs, words, sizes)
        weight_penalty = 2 * self.ladder.cost(words) / clusters.unit_cost(self.ladder.costs)
        luck = 1.5 * self.rng.gumbel(size=len(words))
        return words[clusters.best(words, failed_checks + weight_penalty + luck, count)]

    def _grown(self, code: Code, costs: Floats, words: Bytes, sizes: Ints) -> tuple[Bytes, Ints]:
        return clusters.grown(code, costs, words, sizes, self.rng, self.oracle.cancel)

    def _empty_words(self, smallest: int, largest: int, effort: _Effort) -> tuple[Bytes, Ints]:
        """As many zero words as the effort can grow, and a random size for each."""
        smallest, largest = np.clip([smallest, largest], 1, self.max_size)
        count = self._affordable(largest, effort)
        sizes = self.rng.integers(smallest, largest + 1, count)
        return np.zeros((count, self.code.n), np.uint8), sizes

    def _affordable(self, size: int, effort: _Effort) -> int:
        count = clusters.affordable(self.code, size, effort.steps * self.scale)
        return min(count, effort.words * self.scale)


def new_cores(oracle: FailureOracle, ladder: Ladder, known: Any, errors: Bytes, max_symbols: int) -> Bytes:
    """The cores, other than the `known`, of those errors that fail.

    Shrinking takes a few decodes for each nonzero symbol. So only the lightest errors are shrunk, give or take
    some luck, up to about `max_symbols` such symbols in all.
    """
    known = known.toarray()
    errors = _unknown(errors, known)
    errors = errors[oracle.fails(errors)]
    luck = oracle.rng.uniform(1, 1.5, len(errors))
    errors = errors[np.argsort(ladder.cost(errors) * luck)]
    sizes = np.count_nonzero(errors, axis=1)
    symbols_before = np.cumsum(sizes) - sizes
    cores = shrink(oracle, ladder.costs, errors[symbols_before < max_symbols])
    return _unknown(cores, known)


def _unknown(words: Bytes, known: Bytes) -> Bytes:
    """One copy of each word that is not among the known."""
    rows = clusters.distinct(np.concatenate([known, words])) - len(known)
    return words[rows[rows >= 0]]


def shrink(oracle: FailureOracle, costs: Floats, errors: Bytes) -> Bytes:
    """Make failing errors lighter, one symbol at a time, for as long as they still fail.

    All errors take their turns together, so that the decoder gets its words in batches.
    """
    errors = errors.copy()
    lighter = _one_step_lighter(costs)
    active = [_Shrinking(error, lighter, oracle.rng) for error in errors if error.any()]
    while active:
        changes_each = 1 + _BATCH // len(active)
        tries = [(one, change) for one in active for change in one.take_changes(changes_each)]
        proposed = np.array([one.changed_by(change) for one, change in tries])
        succeeded: dict[_Shrinking, list[_Change]] = {}
        for i in np.flatnonzero(oracle.fails(proposed)):
            one, change = tries[i]
            succeeded.setdefault(one, []).append(change)
        for one in active:
            one.advance(succeeded.get(one, []))
        active = [one for one in active if one.untried]
    return errors


def _one_step_lighter(costs: Floats) -> Ints:
    """For each symbol, its neighbour on the way to 0 if that costs less, and else 0."""
    q = len(costs)
    symbols = np.arange(q)
    neighbours = np.where(symbols > q // 2, symbols + 1, symbols - 1) % q
    return np.where(costs[neighbours] < costs, neighbours, 0)


class _Change(NamedTuple):
    place: int
    value: int


class _Shrinking:
    """One error, which is changed in place. It passes over its symbols until a whole pass changes nothing."""

    def __init__(self, error: Bytes, lighter: Ints, rng: np.random.Generator) -> None:
        self.error = error
        self.lighter = lighter
        self.rng = rng
        self._begin_pass()

    def _begin_pass(self) -> None:
        places = self.rng.permutation(np.flatnonzero(self.error)).tolist()
        drops = [_Change(place, 0) for place in places]
        steps = [_Change(place, self.lighter[self.error[place]]) for place in places]
        self.untried = drops + [step for step in steps if step.value]
        self.has_changed = False

    def take_changes(self, count: int) -> list[_Change]:
        """The next changes to try, each by itself."""
        taken = self.untried[:count]
        del self.untried[:count]
        return taken

    def changed_by(self, change: _Change) -> Bytes:
        """A copy with one change. A symbol that has been dropped in the meantime stays dropped."""
        word = self.error.copy()
        if word[change.place]:
            word[change.place] = change.value
        return word

    def advance(self, still_failing: list[_Change]) -> None:
        """Make the first of the changes after which the error still fails. The others must be tried again."""
        changes = [change for change in still_failing if self.error[change.place]]
        if changes:
            first, *others = changes
            self.error[first.place] = first.value
            self.untried[:0] = reversed(others)
            self.has_changed = True
        if self.has_changed and not self.untried:
            self._begin_pass()
