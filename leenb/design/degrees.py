"""The search for a degree distribution with a high BP threshold."""

import itertools
import math
import threading
from dataclasses import dataclass

import numpy as np
from scipy import special

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, MAX_DEGREE, Floats, Seed
from leenb._threads import check_cancel
from leenb.channels import LeeChannel
from leenb.decoders import BP
from leenb.decoders.bp import population as monte_carlo
from leenb.ensembles import Ensemble
from leenb.evolution import Threshold, threshold

MAX_DESIGN_DEGREE = 30
_SAMPLE = 2000  # messages from which one snapshot's sensitivities are estimated
_LEVELS = 30  # snapshots along a trajectory


@dataclass(frozen=True)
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


def optimise_ensemble(
    q: int,
    rate: float,
    max_degree: int,
    *,
    rounds: int = 20,
    tolerance: float = 1e-3,
    seed: Seed = 0,
    cancel: threading.Event | None = None,
) -> Design:
    """Search for variable degrees from 2 to `max_degree` that give a high BP threshold at this design rate.

    The checks take the two neighbouring degrees that the rate dictates. Each round runs density evolution just
    below the present threshold and notes, along the way, how much entropy an iteration removes from the
    messages and how that depends on λ. The dependence is close to linear, so `scipy.optimize.linprog` finds the
    small change of λ that helps most where progress is slowest. The search is local, and proves no optimality.

    `tolerance` is that of the final threshold; the rounds work to twice as much. A round takes a few seconds.
    """
    q = _checks.modulus(q, MAX_DECODER_Q)
    max_degree = _checks.integer("max_degree", max_degree, 3, MAX_DESIGN_DEGREE)
    rate = _checks.real("rate", rate, 0.01, round(1 - max_degree / (MAX_DEGREE - 1), 3))
    rounds, seed = _checks.integer("rounds", rounds, 0, 1000), _checks.seed_number(seed)
    tolerance = _checks.real("tolerance", tolerance, 1e-4, 0.05)
    rng, degrees = _checks.generator(seed), np.arange(2, max_degree + 1)
    fractions = 0.6 * (degrees == 3) + 0.4 * (degrees == max_degree)
    tried = []
    for done in range(rounds + 1):
        ensemble = _with_rate(degrees, fractions, rate)
        found = threshold(q, ensemble, BP(), tolerance=2 * tolerance, seed=seed, cancel=cancel)
        tried.append((found.delta, ensemble))
        if done < rounds:
            channel = LeeChannel(q, 0.995 * found.low)
            step = 0.06 * 0.1 ** (done / 20)
            fractions = _improve(channel, ensemble, degrees, step, found.population or 0, rng, cancel)
    best = max(tried, key=lambda pair: pair[0])[1]
    final = threshold(q, best, BP(), tolerance=tolerance, seed=seed + 1, cancel=cancel)
    return Design(best, final, tuple(delta for delta, _ in tried))


def _with_rate(degrees: _checks.Ints, fractions: Floats, rate: float) -> Ensemble:
    """λ rounded to three decimals, with the concentrated ρ that gives exactly this rate."""
    thousandths = np.round(1000 * fractions)
    thousandths[thousandths.argmax()] += 1000 - thousandths.sum()
    checks_per_edge = (1 - rate) * float(thousandths / 1000 @ (1 / degrees))
    low = math.floor(1 / checks_per_edge + 1e-9)
    share = min(round((checks_per_edge - 1 / (low + 1)) * low * (low + 1), 12), 1.0)
    variables = dict(zip(degrees.tolist(), (thousandths / 1000).tolist(), strict=True))
    return Ensemble.irregular(variables, {low: share, low + 1: round(1 - share, 12)})


def _improve(
    channel: LeeChannel,
    ensemble: Ensemble,
    degrees: _checks.Ints,
    step: float,
    edges: int,
    rng: np.random.Generator,
    cancel: threading.Event | None,
) -> Floats:
    """The λ within `step` of the present one whose slowest relative progress is predicted to be fastest."""
    from scipy.optimize import linprog

    present = np.array([dict(ensemble.variable_degrees).get(degree, 0.0) for degree in degrees])
    table = _trajectory(channel, ensemble, degrees, edges, rng, cancel)
    if not len(table):
        return present
    entropy, progress, slopes = table[:, :1], table[:, 1], table[:, 2:]
    bounds = [(max(-step, -fraction), step) for fraction in present]
    # Stability is proportional to λ_2: measure it with any λ_2, and keep it below 1 a little past this δ.
    probe = Ensemble.irregular({2: 0.5, 3: 0.5}, {MAX_DEGREE: 1.0})
    per_edge = monte_carlo.stability(LeeChannel(channel.q, 1.03 * channel.delta), probe) / (
        0.5 * (MAX_DEGREE - 1)
    )
    most = 1 / (per_edge * sum(share * (degree - 1) for degree, share in ensemble.check_degrees))
    bounds[0] = (bounds[0][0], float(np.clip(most - present[0], *bounds[0])))
    solution = linprog(
        c=[0] * len(degrees) + [-1],
        A_ub=np.hstack([slopes, entropy]),
        b_ub=progress,
        A_eq=[[1] * len(degrees) + [0]],
        b_eq=[0],
        bounds=[*bounds, (None, None)],
    )
    return np.maximum(present + solution.x[:-1], 0) if solution.success else present


def _trajectory(
    channel: LeeChannel,
    ensemble: Ensemble,
    degrees: _checks.Ints,
    edges: int,
    rng: np.random.Generator,
    cancel: threading.Event | None,
) -> Floats:
    """Rows of: the messages' entropy, its fall in one iteration, and the next entropy's slope in each λ_d."""
    q = channel.q
    runs = monte_carlo.Population(q, ensemble, edges, rng)
    for run in range(monte_carlo.RUNS):
        runs.restart(run, channel)
    messages = runs.state[0].messages.array.reshape(-1, q, monte_carlo.RUNS)
    spacing = math.sqrt(1 - channel.pmf[0]) / _LEVELS
    snapshots: list[list[Floats]] = [[] for _ in range(monte_carlo.RUNS)]
    level = np.full(monte_carlo.RUNS, np.inf)
    for iteration in range(1000):
        check_cancel(cancel)
        root = np.sqrt(runs.step() @ runs.edge_share)
        for run in np.flatnonzero((root < level - spacing) & (root > 2 * spacing)).tolist():
            level[run] = root[run]
            slopes = _slopes(messages[..., run], channel, ensemble, degrees, rng)
            snapshots[run].append(np.array([iteration, _entropy(messages[..., run]), *slopes]))
        if root.max() <= 2 * spacing:
            break
    tables = []
    for rows in snapshots:
        pairs = [((a + b) / 2, (a[1] - b[1]) / (b[0] - a[0])) for a, b in itertools.pairwise(rows)]
        if pairs:
            tables.append(np.array(sorted([middle[1], fall, *middle[2:]] for middle, fall in pairs)))
    if not tables:
        return np.empty((0, 0))
    grid = max(tables, key=len)[:, 0]
    return np.mean(
        [[np.interp(grid, table[:, 0], column) for column in table.T] for table in tables], axis=0
    ).T


def _slopes(
    messages: Floats, channel: LeeChannel, ensemble: Ensemble, degrees: _checks.Ints, rng: np.random.Generator
) -> Floats:
    """How the entropy after one more iteration depends on each λ_d, directly and through the check degrees."""
    q, units = channel.q, ensemble.units(channel.q)
    low, share = ensemble.check_degrees[0]

    def relabelled(laws: Floats) -> Floats:
        return np.take_along_axis(laws, np.outer(rng.choice(units, len(laws)), np.arange(q)) % q, axis=1)

    terms = relabelled(messages[rng.integers(len(messages), size=low * _SAMPLE)].astype(float))
    sums = np.cumprod(np.fft.rfft(terms).reshape(low, _SAMPLE, -1), axis=0)
    both = np.maximum(np.fft.irfft(sums[-2:], q), 1e-12)  # from checks of degree low and low + 1
    label = np.outer(rng.choice(units, _SAMPLE), np.arange(q)) % q
    outputs = np.searchsorted(np.cumsum(channel.pmf)[:-1], (np.arange(_SAMPLE) + rng.random()) / _SAMPLE)
    picks = [rng.permutation(_SAMPLE) for _ in degrees]
    entropies = []
    for heard in np.take_along_axis(both, label[None], axis=2):
        laws, row = channel.pmf[outputs[:, None] - np.arange(q)], []
        for pick in picks:
            laws = laws * heard[pick]
            laws /= laws.sum(axis=1, keepdims=True)
            row.append(_entropy(laws))
        entropies.append(np.array(row))
    present = np.array([dict(ensemble.variable_degrees).get(degree, 0.0) for degree in degrees])
    share_slope = (1 - ensemble.design_rate) * low * (low + 1) / degrees  # of ρ_low in λ_d, at a fixed rate
    return (
        share * entropies[0]
        + (1 - share) * entropies[1]
        + present @ (entropies[0] - entropies[1]) * share_slope
    )


def _entropy(laws: Floats) -> float:
    return float(special.entr(laws).sum(dtype=float)) / len(laws)
