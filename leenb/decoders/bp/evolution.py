"""BP on an endlessly long code: the course of a `Population`."""

import math

import numpy as np
from scipy import special

from leenb import _checks
from leenb._checks import Floats, Seed
from leenb._threads import check_cancel
from leenb.channels import Channel
from leenb.decoders.bp.population import MAX_FLOATS, RUNS, Population, default_edges, stability
from leenb.decoders.outcomes import Evolution, Setting
from leenb.refusals import Refusal

SOLVED = 1e-6  # an error probability that counts as 0


def evolve(channel: Channel, setting: Setting, limit: int, edges: int | None, seed: Seed) -> Evolution:
    """At most `limit` iterations, with about `edges` messages in each run."""
    check_setting(setting)
    q = channel.q
    model = setting.model(channel)
    limit = _checks.integer("the decoder's max_iterations", limit, 1)
    if edges is None:
        edges = default_edges(q, setting.ensemble)
    edges = _checks.integer("population", edges, 100, MAX_FLOATS // q)
    population = Population(q, setting.ensemble, edges, _checks.generator(seed))
    for run in range(RUNS):
        population.restart(run, channel, model)
    start = float((population.step() @ population.edge_share).mean())

    history: list[Floats] = []
    solved = False
    while len(history) < limit and not solved:
        check_cancel(setting.cancel)
        history.append(population.step())
        solved = bool(history[-1].max() < SOLVED)
    by_kind = np.stack(history, axis=1)  # [runs, iterations, kinds]
    errors = by_kind @ population.edge_share
    converged = solved and stability(channel, setting.ensemble, model) < 1
    return Evolution(
        channel, errors.mean(axis=0), by_kind.mean(axis=0), converged, half_width(errors), start=start
    )


def check_setting(setting: Setting) -> None:
    """Refuse what has no meaning for BP."""
    if setting.assume_qsc:
        raise Refusal("assume_qsc=True applies to SMP only, but the decoder is BP")


def half_width(samples: Floats) -> Floats:
    """Of Student's 95% interval for the mean over the first axis."""
    return special.stdtrit(len(samples) - 1, 0.975) * samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
