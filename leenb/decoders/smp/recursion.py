"""SMP's exact recursion. It gives the thresholds, and the decoder takes its weights from it."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._threads import check_cancel
from leenb.channels import Additive
from leenb.decoders.nodes import node_kinds
from leenb.decoders.smp.recursion_kernel import SOLVED, evolve
from leenb.ensembles import Ensemble

MAX_WORK = 10**9  # rough count of operations in one iteration
MAX_VOTES = 150  # their factorial must fit a float


def orbits(q: int, model: str) -> Ints:
    """Which differences x between message and truth the decoder tells apart: those with another number here.

    The ring model goes by gcd(x, q), that is by orbits of the unit group. The q-SC knows only right and wrong.
    """
    x = np.arange(q)
    return (np.gcd(x, q) % q if model == "ring" else np.minimum(x, 1)).astype(np.int64)


class Noise(NamedTuple):
    """A channel as SMP meets it."""

    pmf: Floats  # of what is left of the error once the decoder has shifted the received word
    prior: Floats  # the log-likelihoods that the decoder assumes for that
    even: bool  # whether both are the same at e and −e
    tied: bool  # whether the decoder takes errors for equally likely in any other way


def noise_of(channel: Additive, model: Additive) -> Noise:
    """For a decoder that assumes `model`."""
    (shift, assumed, prior), q = model.centred_law, channel.q
    pmf, mirror = np.roll(channel.pmf, -shift), -np.arange(q)
    even = bool((pmf == pmf[mirror]).all() and (prior == prior[mirror]).all())
    possible = prior[(assumed + pmf > 0) & (np.arange(q) <= (q // 2 if even else q))]
    return Noise(pmf, prior, even, bool((np.diff(np.sort(possible)) < 1e-12).any() and np.ptp(prior) > 1e-9))


def work(q: int, ensemble: Ensemble, model: str, tied: bool = False) -> int:
    """Roughly the operations in one iteration. Refuses an iteration that would take more than a second."""
    variables, checks = node_kinds(ensemble)
    total = len(checks.recipes.inputs) * q * q
    for inputs in np.split(variables.recipes.inputs, variables.recipes.start[1:-1]):
        counts = np.unique(inputs, return_counts=True)[1].tolist()
        if len(counts) == 1 and orbits(q, model).max() == 1 and not tied:
            total += q * q * (len(inputs) + 1) ** 3 // 4
        else:
            total += 4 * q * math.prod(math.comb(q + count - 1, count) for count in counts)
    if ensemble.variable_degrees[-1][0] > MAX_VOTES:
        raise ValueError(
            f"SMP's density evolution takes variable degrees up to {MAX_VOTES}, got "
            f"{ensemble.variable_degrees[-1][0]}. To decode, plain SMP can also take a schedule of your own"
        )
    if total > MAX_WORK:
        raise ValueError(
            f"SMP's density evolution with model={model!r}, q={q} and variable degrees up to "
            f"{ensemble.variable_degrees[-1][0]} is too large to list: it takes about "
            f"10^{math.log10(total):.1f} operations an iteration, and the limit is 10^9. "
            "Lower q or the degree. To decode, plain SMP can also take a schedule of your own"
        )
    return total


def iterate(
    noise: Noise,
    ensemble: Ensemble,
    model: str,
    limit: int,
    *,
    assume_qsc: bool = False,
    schedule: tuple[float, ...] | None = None,
    cancel: threading.Event | None = None,
    start: Floats | None = None,
) -> Iterator[tuple[Floats, Floats]]:
    """Run at most `limit` iterations, ending early once no errors are left, and yield them a few at a time.

    Yields the laws of the check messages [iterations, edge types, q], and the error probabilities of the
    messages that then leave each kind of variable node [iterations, kinds]. `start` is the law of the first
    messages, by default the channel's.
    """
    q = len(noise.pmf)
    longest = max(10**8 // work(q, ensemble, model, noise.tied), 1)
    variables, checks = node_kinds(ensemble)
    labels = ensemble.units(q)
    inverses = np.array([pow(int(h), -1, q) for h in labels])
    fixed = noise.pmf, noise.prior, labels, inverses, orbits(q, model), checks.recipes, variables.recipes
    first_law = noise.pmf[-np.arange(q)] if start is None else start
    sent = np.tile(first_law, (checks.recipes.output.max() + 1, 1))
    believed = np.array(schedule or [math.nan])
    first = 0
    while first < limit:
        check_cancel(cancel)
        xi = believed.take(first + np.arange(min(16 + first // 8, longest, limit - first)), mode="clip")
        first += len(xi)
        laws, errors = np.zeros((len(xi), *sent.shape)), np.zeros((len(xi), len(variables.average)))
        done = evolve(*fixed, assume_qsc, noise.even, noise.tied, xi, sent, laws, errors)
        yield laws[:done], errors[:done] @ variables.average
        if errors[done - 1].max() < SOLVED:
            return
