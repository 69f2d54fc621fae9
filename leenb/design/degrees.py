"""The search for a degree distribution with a high BP threshold."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, MAX_DEGREE, Floats, Ints, Seed
from leenb.channels import LeeChannel
from leenb.decoders import BP
from leenb.decoders.bp.population import default_edges, stability
from leenb.design.sensitivity import Trajectory, fractions_of, trajectory
from leenb.design.supervisor import ProgressOption, supervised
from leenb.ensembles import Ensemble
from leenb.evolution import Threshold, threshold

MAX_DESIGN_DEGREE = 30
_USUAL_TOLERANCE = 1e-3  # which the default number of messages is made for
_JUST_BELOW = 0.995  # of the threshold, where a round watches density evolution
_A_LITTLE_PAST = 1.03  # times that δ, where the ensemble must still be stable
_FIRST_STEP = 0.06  # the most that any λ_d may change in the first round
_ROUNDS_PER_DECADE = 20  # in which that step shrinks tenfold


@dataclass(frozen=True, repr=False)
class Design:
    """The outcome of `optimise_ensemble`.

    Attributes:
        ensemble: the best one found.
        threshold: its BP threshold, from random numbers that played no part in choosing it.
        history: the rougher threshold estimate at the start and after each round.
    """

    ensemble: Ensemble
    threshold: Threshold
    history: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<design after {len(self.history) - 1} rounds: {self.ensemble}, {self.threshold}>"


def optimise_ensemble(
    q: int,
    rate: float,
    max_degree: int,
    *,
    rounds: int = 20,
    tolerance: float = 1e-3,
    seed: Seed = 0,
    progress: ProgressOption = True,
    cancel: threading.Event | None = None,
) -> Design:
    """Search for variable degrees from 2 to `max_degree` that give a high BP threshold at this design rate.

    The checks take the two neighbouring degrees that the rate dictates. Each round runs density evolution just
    below the present threshold and notes, along the way, how much entropy an iteration removes from the
    messages and how that depends on λ. The dependence is close to linear, so `scipy.optimize.linprog` finds the
    small change of λ that helps most where progress is slowest. The search is local, and proves no optimality.

    `tolerance` is that of the final threshold; the rounds work to twice as much. A round takes a few seconds.
    `progress` is True for a bar, False, or a function of a `SearchProgress`. Setting `cancel` raises `Cancelled`.
    """
    q = _checks.modulus(q, MAX_DECODER_Q)
    max_degree = _checks.integer("max_degree", max_degree, 3, MAX_DESIGN_DEGREE)
    highest_rate = round(1 - max_degree / (MAX_DEGREE - 1), 3)
    rate = _checks.real("rate", rate, 0.01, highest_rate)
    rounds = _checks.integer("rounds", rounds, 0, 1000)
    seed = _checks.seed_number(seed)
    tolerance = _checks.real("tolerance", tolerance, 1e-4, 0.05)
    rng = _checks.generator(seed)

    degrees = np.arange(2, max_degree + 1)
    fractions = _starting_fractions(degrees)
    ensembles = []
    history: list[float] = []
    stages = rounds + 2  # with the starting point and the final threshold
    with supervised(progress, cancel, workers=1) as supervisor:
        for done in range(rounds + 1):
            stage = f"round {done} of {rounds}: δ = {max(history):.4f}" if history else "the starting point"
            supervisor.report(done / stages, stage)
            ensemble = _with_rate(degrees, fractions, rate)
            found = threshold(q, ensemble, BP(), tolerance=2 * tolerance, seed=seed, cancel=cancel)
            ensembles.append(ensemble)
            history.append(found.delta)
            if done < rounds:
                channel = LeeChannel(q, _JUST_BELOW * found.low)
                edges = default_edges(q, ensemble, scale=_USUAL_TOLERANCE / (2 * tolerance))
                course = trajectory(channel, ensemble, degrees, edges, rng, cancel)
                step = _FIRST_STEP * 0.1 ** (done / _ROUNDS_PER_DECADE)
                fractions = _improved(ensemble, degrees, course, step, _most_of_degree_two(channel, ensemble))
        supervisor.report((stages - 1) / stages, "the threshold of the best")
        best = ensembles[np.argmax(history)]
        final = threshold(q, best, BP(), tolerance=tolerance, seed=seed + 1, cancel=cancel)
    return Design(best, final, tuple(history))


def _starting_fractions(degrees: Ints) -> Floats:
    """The λ that the search starts from: most edges at degree 3, and the rest at the highest, which may be 3 too."""
    fractions = np.zeros(len(degrees))
    fractions[degrees == 3] += 0.6
    fractions[-1] += 0.4
    return fractions


def _with_rate(degrees: Ints, fractions: Floats, rate: float) -> Ensemble:
    """λ rounded to three decimals, with the concentrated ρ that gives exactly this rate."""
    thousandths = np.round(1000 * fractions)
    thousandths[thousandths.argmax()] += 1000 - thousandths.sum()
    rounded = thousandths / 1000
    checks_per_edge = (1 - rate) * float(rounded @ (1 / degrees))
    low = math.floor(1 / checks_per_edge + 1e-9)
    share = (checks_per_edge - 1 / (low + 1)) * low * (low + 1)  # of the edges, at checks of degree `low`
    share = min(round(share, 12), 1.0)
    variables = dict(zip(degrees.tolist(), rounded.tolist(), strict=True))
    checks = {low: share, low + 1: round(1 - share, 12)}
    return Ensemble.irregular(variables, checks)


def _most_of_degree_two(channel: LeeChannel, ensemble: Ensemble) -> float:
    """The λ_2 at which the last few errors would stop dying out, a little past this channel.

    Their growth in one iteration is λ_2 ρ'(1) times a number that depends on the channel alone. Any ensemble
    with some degree 2 measures that number.
    """
    probe = Ensemble.irregular({2: 0.5, 3: 0.5}, {MAX_DEGREE: 1.0})
    noisier = LeeChannel(channel.q, _A_LITTLE_PAST * channel.delta)
    of_the_channel = stability(noisier, probe) / (0.5 * (MAX_DEGREE - 1))
    rho_slope = sum(share * (degree - 1) for degree, share in ensemble.check_degrees)
    return 1 / (of_the_channel * rho_slope)


def _improved(
    ensemble: Ensemble, degrees: Ints, course: Trajectory | None, step: float, most_of_degree_two: float
) -> Floats:
    """The λ within `step` of the present one whose slowest relative progress is predicted to be fastest.

    The unknowns are the change of each λ_d, and last the pace t. Maximise t, such that the changes sum to 0, and
    at each point of the course  fall − slopes · changes ≥ t · entropy.
    """
    from scipy.optimize import linprog

    present = fractions_of(ensemble, degrees)
    if course is None:
        return present
    lowest = np.maximum(-step, -present)
    highest = np.full(len(degrees), step)
    highest[0] = np.clip(most_of_degree_two - present[0], lowest[0], step)
    is_pace = np.append(np.zeros(len(degrees)), 1)
    solution = linprog(
        c=-is_pace,
        A_ub=np.column_stack([course.slopes, course.entropy]),
        b_ub=course.fall,
        A_eq=[1 - is_pace],
        b_eq=[0],
        bounds=[*zip(lowest, highest, strict=True), (None, None)],
    )
    if not solution.success:
        return present
    return np.maximum(present + solution.x[:-1], 0)
