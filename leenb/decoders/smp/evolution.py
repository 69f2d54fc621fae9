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
_SOLVED = 1e-10
_PATIENCE = 1500
_ITERATIONS = 20_000


def evolve(channel: Channel, setting: Setting, model: str, schedule: Schedule, limit: int) -> Evolution:
    """At most `limit` iterations."""
    limit = _checks.integer("the decoder's max_iterations", limit, 1)
    base = np.array(setting.ensemble.base or [[1]])
    steps = _steps(channel, setting, model, schedule, limit)
    parts = [(base[base > 0] / base.sum() @ laws, errors) for laws, errors in steps]
    law, errors = map(np.concatenate, zip(*parts, strict=True))
    mean = errors @ node_kinds(setting.ensemble)[0].edge_share
    start = float(1 - _noise(channel, setting).pmf[0])
    return Evolution(channel, mean, errors, bool(errors[-1].max() < _SOLVED), check_law=law, start=start)


def threshold(search: Search, setting: Setting, model: str, schedule: Schedule) -> Threshold:
    """By bisection."""
    asked = 1.5e-5 * search.unit if search.tolerance is None else search.tolerance
    tolerance = _checks.real("tolerance", asked, 1e-8 * search.unit, 0.1 * search.unit)
    quiet, noisy = search.quiet, search.noisy
    while abs(noisy - quiet) > 2 * tolerance:
        middle = (quiet + noisy) / 2
        steps = _steps(search.channel(middle), setting, model, schedule, _ITERATIONS)
        clears = _clears(steps, tolerance / search.unit, len(schedule or ()))
        if clears is None:
            break
        quiet, noisy = (middle, noisy) if clears else (quiet, middle)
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
        _, errors = next(recursion.iterate(noise, ensemble, "qsc", 1, schedule=schedule, start=law))
        after.append(errors[0, 0])
    return np.array(after)


def _noise(channel: Channel, setting: Setting) -> recursion.Noise:
    purpose = "SMP's density evolution"
    return recursion.noise_of(additive(channel, purpose), additive(setting.model(channel), purpose))


def _steps(
    channel: Channel, setting: Setting, model: str, schedule: Schedule, limit: int
) -> Iterator[tuple[Floats, Floats]]:
    ensemble, assume_qsc, cancel, _ = setting
    noise = _noise(channel, setting)
    return recursion.iterate(
        noise, ensemble, model, limit, assume_qsc=assume_qsc, schedule=schedule, cancel=cancel
    )


def _clears(steps: Iterator[tuple[Floats, Floats]], tolerance: float, scheduled: int) -> bool | None:
    """Whether the errors die out; None if they are still creeping down when the steps run out.

    The decision rule jumps as ξ moves, so the errors can wander for a thousand iterations and then vanish. It
    is a failure when they stand still, go round a cycle, or go up and down for `_PATIENCE` iterations
    without a clear new low. A slow sawtooth rises only now and then, so a few rises are enough.
    """
    best, since, history = math.inf, 0, np.array([math.inf])
    for _, errors in steps:
        if errors[-1].max() < _SOLVED:
            return True
        history = np.append(history, errors.sum(axis=1))
        if history.min() < 0.95 * best:
            best, since = history.min(), len(history)
        still = np.abs(np.diff(history[-5:])).max() < tolerance * history[-1]
        cycling = np.abs(history[:-1] - history[-1]).min() < 1e-11 * history[-1]
        wandering = len(history) - since > _PATIENCE and (np.diff(history[since:]) > 0).sum() > 5
        if len(history) > scheduled + 5 and (still or cycling or wandering):
            return False
    return None
