"""SMP on an endlessly long code: the course of its recursion, and its threshold."""

import math
from collections.abc import Iterator

import numpy as np

from leenb import _checks
from leenb._checks import Floats
from leenb.channels import Additive, Channel
from leenb.channels.additive import additive
from leenb.decoders.nodes import node_kinds
from leenb.decoders.outcomes import Evolution, Search, Setting, Threshold
from leenb.decoders.smp import recursion
from leenb.ensembles import Ensemble

Schedule = tuple[float, ...] | None
_SOLVED = 1e-10  # the error probability that counts as none
_TOLERANCE = 1.5e-5  # of a threshold in δ, by default
_ITERATIONS = 20_000  # the most for one level of noise
_PATIENCE = 1500  # iterations without a clear new low
_CLEAR_LOW = 0.95  # of the low before
_RECENT = 5  # iterations over which the errors must stand still
_RISES = 5  # more than this many tell wandering from a slow descent
_SAME = 1e-11  # the relative difference at which the errors have come round to an earlier value


def evolve(channel: Channel, setting: Setting, model: str, schedule: Schedule, limit: int) -> Evolution:
    """At most `limit` iterations."""
    limit = _checks.integer("the decoder's max_iterations", limit, 1)
    base = np.array(setting.ensemble.base or [[1]])
    type_shares = base[base > 0] / base.sum()
    check_laws = []
    errors = []
    for stretch in _stretches(channel, setting, model, schedule, limit):
        check_laws.append(type_shares @ stretch.check_laws)
        errors.append(stretch.errors)
    error_by_node = np.concatenate(errors)
    variables, _ = node_kinds(setting.ensemble)
    return Evolution(
        channel,
        error_probability=error_by_node @ variables.edge_share,
        error_by_node=error_by_node,
        converged=bool(error_by_node[-1].max() < _SOLVED),
        check_law=np.concatenate(check_laws),
        start=float(1 - _noise(channel, setting).pmf[0]),
    )


def threshold(search: Search, setting: Setting, model: str, schedule: Schedule) -> Threshold:
    """By bisection."""
    asked = _TOLERANCE * search.unit if search.tolerance is None else search.tolerance
    tolerance = _checks.real("tolerance", asked, 1e-8 * search.unit, 0.1 * search.unit)
    quiet = search.quiet
    noisy = search.noisy
    while abs(noisy - quiet) > 2 * tolerance:
        middle = (quiet + noisy) / 2
        stretches = _stretches(search.channel(middle), setting, model, schedule, _ITERATIONS)
        clears = _clears(stretches, tolerance / search.unit, len(schedule or ()))
        if clears is None:
            break
        if clears:
            quiet = middle
        else:
            noisy = middle
    return Threshold((quiet + noisy) / 2, min(quiet, noisy), max(quiet, noisy))


def transfer_curve(channel: Additive, ensemble: Ensemble, schedule: Schedule, before: Floats) -> Floats:
    """The messages' error probability after a first iteration, for each one `before` it.

    The ensemble is regular and q is prime: only then does that one number decide what comes next.
    """
    noise = recursion.noise_of(channel, channel)
    after = []
    for wrong in before:
        law = np.full(channel.q, wrong / (channel.q - 1))
        law[0] = 1 - wrong
        stretch = next(recursion.iterate(noise, ensemble, "qsc", 1, schedule=schedule, start=law))
        after.append(stretch.errors[0, 0])
    return np.array(after)


def _noise(channel: Channel, setting: Setting) -> recursion.Noise:
    purpose = "SMP's density evolution"
    return recursion.noise_of(additive(channel, purpose), additive(setting.model(channel), purpose))


def _stretches(
    channel: Channel, setting: Setting, model: str, schedule: Schedule, limit: int
) -> Iterator[recursion.Stretch]:
    return recursion.iterate(
        _noise(channel, setting),
        setting.ensemble,
        model,
        limit,
        assume_qsc=setting.assume_qsc,
        schedule=schedule,
        cancel=setting.cancel,
    )


def _clears(stretches: Iterator[recursion.Stretch], tolerance: float, scheduled: int) -> bool | None:
    """Whether the errors die out; None if they are still creeping down when the iterations run out.

    The decision rule jumps as ξ moves, so the errors can wander for a thousand iterations and then vanish. It
    is a failure when they stand still, go round a cycle, or go up and down for `_PATIENCE` iterations
    without a clear new low. A slow sawtooth rises only now and then, so a few rises are enough.
    """
    history = np.array([math.inf])
    low = math.inf
    time_of_low = 0
    for stretch in stretches:
        if stretch.errors[-1].max() < _SOLVED:
            return True
        history = np.append(history, stretch.errors.sum(axis=1))
        if history.min() < _CLEAR_LOW * low:
            low = history.min()
            time_of_low = len(history)
        present = history[-1]
        since_low = history[time_of_low:]
        still = np.abs(np.diff(history[-_RECENT:])).max() < tolerance * present
        cycling = np.abs(history[:-1] - present).min() < _SAME * present
        wandering = len(since_low) > _PATIENCE and (np.diff(since_low) > 0).sum() > _RISES
        past_the_schedule = len(history) > scheduled + _RECENT
        if past_the_schedule and (still or cycling or wandering):
            return False
    return None
