"""BP's threshold, as the mean of the thresholds that independent Monte Carlo runs find by bisection.

Most trials of a bisection are far from the threshold, where a small population is as right as a large one. So
a pilot with small populations finds the neighbourhood, and the real runs start from its guess. A wrong guess
costs time only, since each run ends between a level at which it decoded and one at which it failed.

Each run's guess is moved by another fraction of a step. The rounding errors of the bisections then cancel in the
mean, and count towards the spread from which the interval is made.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leenb import _checks
from leenb._threads import check_cancel
from leenb.decoders.bp.evolution import SOLVED, check_setting, half_width
from leenb.decoders.bp.population import Population, default_edges, stability
from leenb.decoders.outcomes import Search, Setting, Threshold

RUNS = 16
_USUAL_TOLERANCE = 1e-3
_PILOT_SHRINKS = 8  # how many times smaller the pilot's populations are
_REACH = 4  # the steps on either side of the guess that a run searches first

# In tolerances:
_PILOT_STEP = 3
_STEP = 0.75
_ALLOWANCE = 0.15  # added to the interval, since a finite population has a slightly different threshold

_PATIENCE = 30  # iterations with no new lowest error probability, after which a trial has failed
_PROGRESS = 1e-4  # the least relative fall that makes a new lowest


@dataclass
class Bisection:
    """One run's search, in distances from the quiet end of all levels.

    It halves the part of its bracket that is within `reach` of `guess`. When that part is used up, it reaches further.
    """

    decoded_at: float
    failed_at: float
    step: float
    guess: float
    reach: float

    @property
    def is_done(self) -> bool:
        return self._is_one_step(self.failed_at - self.decoded_at)

    @property
    def middle(self) -> float:
        return (self.decoded_at + self.failed_at) / 2

    def next_trial(self) -> float:
        while True:
            low = max(self.decoded_at, self.guess - self.reach)
            high = min(self.failed_at, self.guess + self.reach)
            if not self._is_one_step(high - low):
                return (low + high) / 2
            self.reach *= 2

    def _is_one_step(self, width: float) -> bool:
        return width <= self.step * (1 + 1e-6)  # whatever the rounding


def threshold(q: int, search: Search, setting: Setting) -> Threshold:
    """The mean of each run's own threshold, with Student's 95% interval and an allowance for bias."""
    check_setting(setting)
    usual = _USUAL_TOLERANCE * search.unit
    tolerance = usual if search.tolerance is None else search.tolerance
    tolerance = _checks.real("tolerance", tolerance, 1e-4 * search.unit, 0.1 * search.unit)
    # Half the usual size, as there are twice as many runs as a `Population` has by default.
    edges = default_edges(q, setting.ensemble, scale=usual / tolerance) // 2
    rng = _checks.generator(search.seed)
    span = abs(search.noisy - search.quiet)

    def run_all(edges: int, step: float, guess: float, reach: float) -> list[Bisection]:
        step = min(step, span / 2)
        shifts = step * ((np.arange(RUNS) + 0.5) / RUNS - 0.5)
        bisections = [Bisection(0, span, step, guess + shift, reach) for shift in shifts.tolist()]
        _bisect(bisections, Population(q, setting.ensemble, edges, rng, RUNS), search, setting)
        return bisections

    pilot = run_all(edges // _PILOT_SHRINKS, _PILOT_STEP * tolerance, span / 2, span / 2)
    guesses = np.array([bisection.middle for bisection in pilot])
    step = max(_STEP * tolerance, guesses.std() / _PILOT_SHRINKS**0.5)  # no finer than the runs will scatter
    runs = run_all(edges, step, guesses.mean(), _REACH * step)

    found = np.array([bisection.middle for bisection in runs])
    margin = half_width(found) + _ALLOWANCE * tolerance
    # A run that never decoded, or never failed, leaves the interval open up to that end.
    quietest = found.mean() - margin if all(run.decoded_at > 0 for run in runs) else 0
    noisiest = found.mean() + margin if all(run.failed_at < span for run in runs) else span
    low, high = sorted(_level(search, distance) for distance in (max(quietest, 0), min(noisiest, span)))
    return Threshold(_level(search, found.mean()), low, high, edges, search.seed)


def _level(search: Search, distance: float) -> float:
    """The level at this distance from the quiet end. Decibels fall with the noise."""
    return float(search.quiet + np.copysign(distance, search.noisy - search.quiet))


def _bisect(
    bisections: Sequence[Bisection], population: Population, search: Search, setting: Setting
) -> None:
    """Carry out each bisection in its own run of the population. A run starts its next trial as soon as one ends.

    A trial has decoded when its error probability is below SOLVED, and has failed when that has set no new low
    for a while. The wave in a long protograph moves slowly, so the while grows with the base matrix.
    """
    ensemble = setting.ensemble
    patience = _PATIENCE + (len(population.counts) if ensemble.base else 0)
    trials: dict[int, float] = {}  # for each run that is not done, the distance that it is trying
    lowest_error = np.ones(RUNS)
    waited = np.zeros(RUNS, int)

    def start_trial(run: int) -> None:
        bisection = bisections[run]
        while not bisection.is_done:
            trial = bisection.next_trial()
            channel = search.channel(_level(search, trial))
            model = setting.model(channel)
            if stability(channel, ensemble, model) < 1:
                population.restart(run, channel, model)
                trials[run] = trial
                lowest_error[run] = 1
                waited[run] = 0
                return
            bisection.failed_at = trial  # unstable, so it fails without being run

    for run in range(RUNS):
        start_trial(run)
    while trials:
        check_cancel(setting.cancel)
        error = population.step() @ population.edge_share
        waited = np.where(error < lowest_error * (1 - _PROGRESS), 0, waited + 1)
        lowest_error = np.minimum(lowest_error, error)
        for run in sorted(trials):
            if error[run] < SOLVED:
                bisections[run].decoded_at = trials.pop(run)
                start_trial(run)
            elif waited[run] > patience:
                bisections[run].failed_at = trials.pop(run)
                start_trial(run)
