"""How fast density evolution removes entropy from BP's messages, and how that pace depends on the degrees."""

import itertools
import math
import threading
from typing import NamedTuple

import numpy as np
from scipy import special

from leenb._checks import Floats, Ints
from leenb._threads import check_cancel
from leenb.channels import LeeChannel
from leenb.decoders.bp.population import RUNS, Population
from leenb.ensembles import Ensemble

_SAMPLE = 2000  # messages from which one snapshot's slopes are estimated
_SNAPSHOTS = 30  # along a run, evenly spaced in the square root of the error probability
_MOST_ITERATIONS = 1000
_SMALLEST = 1e-12  # probability that a transform can be trusted with


class Trajectory(NamedTuple):
    """Points along the course of density evolution, from the lowest entropy up."""

    entropy: Floats  # [points] of a message
    fall: Floats  # [points] of that entropy in one iteration
    slopes: Floats  # [points, degrees] of the next entropy in each λ_d


class _Snapshot(NamedTuple):
    iteration: int
    entropy: float
    slopes: Floats


def fractions_of(ensemble: Ensemble, degrees: Ints) -> Floats:
    """λ_d for each of these degrees."""
    fractions = dict(ensemble.variable_degrees)
    return np.array([fractions.get(degree, 0.0) for degree in degrees])


def trajectory(
    channel: LeeChannel,
    ensemble: Ensemble,
    degrees: Ints,
    edges: int,
    rng: np.random.Generator,
    cancel: threading.Event | None,
) -> Trajectory | None:
    """The mean over some runs with `edges` messages each, or None if none got under way."""
    runs = _snapshots(channel, ensemble, degrees, edges, rng, cancel)
    tables = [_table(snapshots) for snapshots in runs if len(snapshots) > 1]
    if not tables:
        return None
    grid = max(tables, key=len)[:, 0]
    resampled = [[np.interp(grid, table[:, 0], column) for column in table.T] for table in tables]
    mean = np.mean(resampled, axis=0)
    return Trajectory(entropy=mean[0], fall=mean[1], slopes=mean[2:].T)


def _snapshots(
    channel: LeeChannel,
    ensemble: Ensemble,
    degrees: Ints,
    edges: int,
    rng: np.random.Generator,
    cancel: threading.Event | None,
) -> list[list[_Snapshot]]:
    """Of each run, whenever it has made enough headway since its last."""
    population = Population(channel.q, ensemble, edges, rng)
    for run in range(RUNS):
        population.restart(run, channel)
    spacing = math.sqrt(1 - channel.pmf[0]) / _SNAPSHOTS
    snapshots: list[list[_Snapshot]] = [[] for _ in range(RUNS)]
    at_last_snapshot = np.full(RUNS, np.inf)
    for iteration in range(_MOST_ITERATIONS):
        check_cancel(cancel)
        root_error = np.sqrt(population.step() @ population.edge_share)
        unfinished = root_error > 2 * spacing
        if not unfinished.any():
            break
        due = unfinished & (root_error < at_last_snapshot - spacing)
        for run in np.flatnonzero(due).tolist():
            check_cancel(cancel)
            at_last_snapshot[run] = root_error[run]
            messages = population.messages[..., run]
            slopes = _slopes(messages, channel, ensemble, degrees, rng)
            snapshots[run].append(_Snapshot(iteration, _entropy(messages), slopes))
    return snapshots


def _table(snapshots: list[_Snapshot]) -> Floats:
    """Sorted rows of entropy, fall and slopes, half way between each snapshot and the next."""
    rows = []
    for earlier, later in itertools.pairwise(snapshots):
        entropy = (earlier.entropy + later.entropy) / 2
        fall = (earlier.entropy - later.entropy) / (later.iteration - earlier.iteration)
        slopes = (earlier.slopes + later.slopes) / 2
        rows.append([entropy, fall, *slopes])
    return np.array(sorted(rows))


def _slopes(
    messages: Floats, channel: LeeChannel, ensemble: Ensemble, degrees: Ints, rng: np.random.Generator
) -> Floats:
    """How the entropy after one more iteration depends on each λ_d, directly and through the check degrees.

    The checks have degree `low` or `low` + 1. Both kinds meet the same random numbers, so that their small
    difference is not lost in the noise.
    """
    low, share = ensemble.check_degrees[0]
    from_low, from_high = _check_messages(messages, low, ensemble.units(channel.q), rng)
    priors = _stratified_priors(channel, rng)
    shuffles = [rng.permutation(_SAMPLE) for _ in degrees]
    with_low = _entropies(priors, from_low, shuffles)
    with_high = _entropies(priors, from_high, shuffles)

    direct = share * with_low + (1 - share) * with_high
    slope_in_share = fractions_of(ensemble, degrees) @ (with_low - with_high)
    share_per_fraction = (
        (1 - ensemble.design_rate) * low * (low + 1) / degrees
    )  # dρ_low / dλ_d at a fixed rate
    return direct + slope_in_share * share_per_fraction


def _check_messages(messages: Floats, low: int, units: Ints, rng: np.random.Generator) -> Floats:
    """Samples of what checks of degree `low` and `low` + 1 send, as [2, sample, q]."""
    q = messages.shape[1]

    def random_labels(count: int) -> Ints:
        return np.outer(rng.choice(units, count), np.arange(q)) % q

    drawn = messages[rng.integers(len(messages), size=low * _SAMPLE)].astype(float)
    terms = np.take_along_axis(drawn, random_labels(len(drawn)), axis=1)
    spectra = np.fft.rfft(terms).reshape(low, _SAMPLE, -1)
    of_sums = np.cumprod(spectra, axis=0)[-2:]
    sums = np.maximum(np.fft.irfft(of_sums, q), _SMALLEST)
    return np.take_along_axis(sums, random_labels(_SAMPLE)[None], axis=2)


def _stratified_priors(channel: LeeChannel, rng: np.random.Generator) -> Floats:
    """The likelihoods [sample, q] of outputs that follow the channel's law as closely as a sample can."""
    quantiles = (np.arange(_SAMPLE) + rng.random()) / _SAMPLE
    outputs = np.searchsorted(np.cumsum(channel.pmf)[:-1], quantiles)
    return channel.likelihoods(outputs)


def _entropies(priors: Floats, heard: Floats, shuffles: list[Ints]) -> Floats:
    """Of what a variable sends after one check message, two, and so on: at degree 2, 3, ..."""
    laws = priors
    entropies = []
    for shuffle in shuffles:
        laws = laws * heard[shuffle]
        laws /= laws.sum(axis=1, keepdims=True)
        entropies.append(_entropy(laws))
    return np.array(entropies)


def _entropy(laws: Floats) -> float:
    return float(special.entr(laws).sum(dtype=float)) / len(laws)
