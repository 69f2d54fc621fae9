"""One run: a population of failing errors is cooled down the ladder. docs/rare.md derives it.

Its total weight at each level is an unbiased estimate of the failure probability there, whatever cores and
guide it is given. Those only decide how large the variance is.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from leenb._checks import Bytes, Floats
from leenb.rare.ladder import Ladder, log_sum
from leenb.rare.moves import shake
from leenb.rare.oracle import FailureOracle
from leenb.rare.proposal import Proposal

_TRUST = 0.3  # what the population is worth as a sample, next to the fresh words
_FRESH = 2  # words at each level, for each member of the population


class Run(NamedTuple):
    """What one run gives."""

    log_rates: Floats  # at each level
    rates: Floats  # at each point of the curve
    failures: Bytes  # the last population


class _Sample(NamedTuple):
    """Failing errors, whose weights add up to an estimate of the failure probability."""

    errors: Bytes
    log_weights: Floats


def cool(oracle: FailureOracle, ladder: Ladder, cores: Any, guide: Floats | None, population: int) -> Run:
    """Make one run. `guide` has rough log rates from earlier runs. The first has none, and goes by its own."""
    empty = _Sample(np.zeros((0, ladder.n), np.uint8), np.zeros(0))
    sample = empty
    log_rates = np.full(len(ladder.betas), -np.inf)
    by_weight = _RatesByWeight(ladder)
    for level, beta in enumerate(ladder.betas):
        if level:
            sample = _reweighed(sample, ladder, ladder.betas[level - 1], beta)
        proposal = Proposal(ladder, level, cores)
        log_guess = log_sum(sample.log_weights) if guide is None else guide[level]
        log_guess = max(log_guess, proposal.log_mass)
        # The population is as good as so many plain draws from the level. At the first there is none yet.
        log_worth = np.log(_TRUST) - log_guess if level and log_guess > -np.inf else -np.inf
        sample = _with_fresh_words(sample, log_worth, proposal, _FRESH * population, oracle)
        log_rates[level] = log_sum(sample.log_weights)
        if ladder.min_weight is not None:
            by_weight.add(level, sample, log_guess)
        if log_rates[level] == -np.inf:
            sample = empty
            continue
        sample = _resampled(sample, population, oracle.rng)
        if level < len(ladder.betas) - 1:
            shake(oracle, ladder, beta, sample.errors)
    rates = np.exp(log_rates) if ladder.min_weight is None else by_weight.rates()
    return Run(log_rates, rates, sample.errors)


def _reweighed(sample: _Sample, ladder: Ladder, old_beta: float, new_beta: float) -> _Sample:
    """A sample of one level as a sample of the next."""
    cost = ladder.cost(sample.errors)
    log_weights = sample.log_weights + ladder.log_chance(new_beta, cost) - ladder.log_chance(old_beta, cost)
    return _Sample(sample.errors, log_weights)


def _with_fresh_words(
    sample: _Sample, log_worth: float, proposal: Proposal, count: int, oracle: FailureOracle
) -> _Sample:
    """The sample joined with the failures among `count` fresh words, by the balance heuristic.

    A word counts through whichever of the two is likelier to show it. If the proposal makes it G times likelier
    and the sample's worth is K, the sample takes the share K / (G + K) of it, and the fresh words the rest.
    """
    fresh = proposal.draw(count, oracle.rng)
    fresh = fresh[oracle.fails(fresh)]
    errors = np.concatenate([sample.errors, fresh])
    old_weights = sample.log_weights + log_worth
    fresh_weights = np.full(len(fresh), -np.log(count))
    log_weights = np.concatenate([old_weights, fresh_weights])
    log_weights -= np.logaddexp(proposal.log_ratio(errors), log_worth)
    return _Sample(errors, log_weights)


def _resampled(sample: _Sample, size: int, rng: np.random.Generator) -> _Sample:
    """So many errors of equal weight and the same total, by systematic resampling."""
    log_total = log_sum(sample.log_weights)
    shares = np.exp(sample.log_weights - log_total)
    comb = (rng.random() + np.arange(size)) / size
    picks = np.searchsorted(np.cumsum(shares), comb)
    picks = picks.clip(max=len(shares) - 1)  # the shares may add up to a little under 1
    return _Sample(sample.errors[picks], np.full(size, log_total - np.log(size)))


class _RatesByWeight:
    """For a constant weight, the failure rate at each weight, pooled over the levels.

    At any level, the failures of weight w estimate P(w) times the rate at w. So the rate is a sum of such estimates
    over the same sum of the P(w). Each level is divided by a guess at its own rate, so that all have a like say.
    """

    def __init__(self, ladder: Ladder) -> None:
        self.ladder = ladder
        self.log_scales = np.zeros(len(ladder.betas))
        self.sums = np.zeros(len(ladder.deltas))

    def add(self, level: int, sample: _Sample, log_guess: float) -> None:
        if log_guess > -np.inf:
            self.log_scales[level] = log_guess
        point = self.ladder.point_weights[0] - self.ladder.cost(sample.errors).astype(int)
        on_curve = point >= 0
        scaled = np.exp(sample.log_weights - self.log_scales[level])
        np.add.at(self.sums, point[on_curve], scaled[on_curve])

    def rates(self) -> Floats:
        log_chances = self.ladder.log_weight_laws[:, self.ladder.point_weights]
        log_sums = logsumexp(log_chances - self.log_scales[:, None], axis=0)
        return self.sums * np.exp(-log_sums)
