"""Importance sampling of fresh words: noise with a known core planted in it, and the weight that undoes it."""

from typing import Any

import numpy as np
from scipy import sparse

from leenb import metric
from leenb._checks import Bytes, Floats
from leenb.rare.ladder import Ladder, core_sizes, log_sum

_PLAIN_SHARE = 0.25  # of the words get no core
_FLATTENING = 0.8  # cores are drawn by this power of their probability, so that rarer ones get a turn
_SYMBOLS_MISSED = 0.7  # of a core, on average. It is about log 2, so half of the words get the whole core.
_MAX_EXPONENT = 700  # of e, in a float


class Proposal:
    """The law of the fresh words at one level. It is a mixture, with a part for each core and one for plain noise.

    A core's part draws noise, and writes each symbol of the core over it with the probability `written`.
    """

    def __init__(self, ladder: Ladder, level: int, cores: Any) -> None:
        self.ladder = ladder
        self.cores = cores
        self.beta = ladder.betas[level]
        log_holding = ladder.log_holding(level, cores)
        self.log_mass = log_sum(log_holding)  # about how likely the level is to hold some core
        flattened = _FLATTENING * log_holding
        self.core_shares = np.exp(flattened - log_sum(flattened))
        self.sizes = core_sizes(cores)
        self.written = 1 - _SYMBOLS_MISSED / (self.sizes + 1)
        self.plain_share = _PLAIN_SHARE if cores.shape[0] else 1.0
        self.noise_beta = min(self.beta, self._filling_beta())

    def _filling_beta(self) -> float:
        """For a constant weight, the β of noise that fills a typical core up to that weight."""
        ladder = self.ladder
        if not ladder.min_weight:
            return np.inf
        typical_core = float(self.core_shares @ ladder.core_costs(self.cores))
        rest = max(ladder.min_weight - typical_core, 0.5)
        return metric.beta_from_delta(ladder.channel.q, rest / ladder.n)

    def draw(self, count: int, rng: np.random.Generator) -> Bytes:
        """Those of `count` words that the ladder allows."""
        errors = self.ladder.draw(self.noise_beta, count, rng)
        planted = rng.binomial(count, 1 - self.plain_share)
        if planted:
            chosen = rng.choice(len(self.core_shares), planted, p=self.core_shares)
            symbols = self.cores[chosen].tocoo()
            written = rng.random(symbols.nnz) < self.written[chosen][symbols.row]
            errors[symbols.row[written], symbols.col[written]] = symbols.data[written]
        return errors[self.ladder.allows(errors)]

    def log_ratio(self, errors: Bytes) -> Floats:
        """The log of how much likelier each word is here than at the level itself."""
        cost = self.ladder.cost(errors)
        noise_to_level = self.ladder.log_chance(self.noise_beta, cost) - self.ladder.log_chance(
            self.beta, cost
        )
        return noise_to_level + np.log(self._ratio_to_noise(errors))

    def _ratio_to_noise(self, errors: Bytes) -> Floats:
        """How much likelier each word is here than in the noise alone.

        With w = `written`, a core's part multiplies a word's probability by 1 − w for each symbol of the core that
        the word lacks, and by 1 − w + w / p for each that it has, where p is that symbol's probability in the noise.
        Most words lack all symbols of most cores. So take that sum first, and correct it where the two meet.
        """
        with np.errstate(divide="ignore"):
            log_shares = np.log((1 - self.plain_share) * self.core_shares)
            log_if_lacking = log_shares + self.sizes * np.log(1 - self.written)
        if_lacking = np.exp(log_if_lacking)
        meetings = self._indicators(errors) @ self._log_gains()  # sparse [word, core]
        core = meetings.indices
        log_terms = np.minimum(meetings.data + log_if_lacking[core], _MAX_EXPONENT)
        meetings.data = np.exp(log_terms) - if_lacking[core]
        return self.plain_share + if_lacking.sum() + meetings.sum(axis=1)

    def _indicators(self, errors: Bytes) -> Any:
        """Sparse [word, place · q + value]: 1 for each nonzero symbol of a word."""
        q = self.ladder.channel.q
        words, places = np.nonzero(errors)
        symbols = places * q + errors[words, places]
        return sparse.csr_array((np.ones(len(words)), (words, symbols)), (len(errors), self.ladder.n * q))

    def _log_gains(self) -> Any:
        """Sparse [place · q + value, core]: the log of the factor by which having that symbol beats lacking it."""
        q = self.ladder.channel.q
        cores = self.cores
        written = self.written.repeat(self.sizes)
        log_odds = np.log(written / (1 - written))
        log_in_noise = self.ladder.log_law(self.noise_beta)[cores.data]
        gains = np.logaddexp(0, log_odds - log_in_noise)
        symbols = cores.indices * q + cores.data
        return sparse.csc_array((gains, symbols, cores.indptr), (self.ladder.n * q, len(self.sizes)))
