"""Density evolution for SMP, exactly. Variables send laws of (guess − true error), and hear the reverse.

A variable's rule is worked out by `counting` where that can be done, and else by `listing`. On an even channel
such as Lee's, scores tie only between a candidate error b and −b. Both let b win, and the law is then averaged
with its mirror image, which gives the result of a fair coin. Where other errors are equally likely too, the cases
are listed, and each tie is shared out.

Tables are stored twice over and read at an unsigned shift, which lets the compiler vectorise a cyclic index.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.jit import helper, lean_kernel
from leenb.decoders.nodes import MessageKinds
from leenb.decoders.smp.counting import Counting, by_counting
from leenb.decoders.smp.listing import Listing, by_listing

TINY = 1e-30  # keeps every weight finite
SOLVED = 1e-12  # the error probability at which the recursion ends


class Noise(NamedTuple):
    """A channel as SMP meets it."""

    pmf: Floats  # of what is left of the error once the decoder has shifted the received word
    prior: Floats  # the log-likelihoods that the decoder assumes for that
    even: bool  # whether both are the same at e and −e
    tied: bool  # whether the decoder takes errors for equally likely in any other way


class CheckSide(NamedTuple):
    """The checks, and room for their step."""

    messages: MessageKinds
    labels: Ints
    inverses: Ints  # of the labels
    terms: Floats  # [edge types, q] the law of a message times its label
    total: Floats  # [q] the law of the sum of the terms so far
    twice: Floats  # [2 q]


class VariableSide(NamedTuple):
    """The variables, and room for their step."""

    messages: MessageKinds
    counted: Any  # bool [kinds of message] whether `counting` can take it
    orbit: Ints  # [q] the decoder weighs a message by its law averaged over each orbit; orbit 0 is 0 alone
    orbit_size: Floats  # [q] of each orbit
    orbit_mass: Floats  # [q]
    weights: Floats  # [edge types, q]
    law: Floats  # [q] of one kind of message


@lean_kernel
def evolve(
    noise: Noise,
    checks: CheckSide,
    variables: VariableSide,
    counting: Counting | None,
    listing: Listing | None,
    assume_qsc: bool,
    xi: Floats,
    sent: Floats,
    laws: Floats,
    errors: Floats,
) -> int:
    """Advance `sent` [types, q] by up to len(xi) iterations, and return how many it took.

    Adds to `laws` [iterations, types, q] for the check messages, and to `errors` [iterations, kinds of message].
    A rule that no kind of message needs gets None for its room, and so is not compiled.
    """
    messages = variables.messages
    weights = variables.weights
    law = variables.law
    for iteration in range(len(xi)):
        heard = laws[iteration]
        _check_step(checks, assume_qsc, sent, heard)
        _weigh(heard, xi[iteration], variables.orbit, variables.orbit_size, variables.orbit_mass, weights)
        solved = True
        for kind in range(len(messages.output)):
            types = messages.inputs[messages.start[kind] : messages.start[kind + 1]]
            if counting is not None and variables.counted[kind]:
                vote = weights[types[0], 0] - weights[types[0], 1]
                by_counting(
                    noise.pmf, noise.prior, heard[types[0]], max(vote, 0.0), len(types), counting, law
                )
            elif listing is not None:
                by_listing(noise.pmf, noise.prior, heard, weights, types, noise.tied, listing, law)
            errors[iteration, kind] = _send(
                law, noise.even, messages.share[kind], sent[messages.output[kind]]
            )
            if errors[iteration, kind] >= SOLVED:
                solved = False
        if solved:
            return iteration + 1
    return len(xi)


@helper
def _check_step(checks: CheckSide, assume_qsc: bool, sent: Floats, heard: Floats) -> None:
    """Add the laws of the checks' answers to `heard`, and leave `sent` empty for the variables to fill."""
    messages, labels, inverses, terms, total, twice = checks
    types, q = sent.shape
    for t in range(types):
        if assume_qsc:
            for x in range(1, q):
                sent[t, x] = max(1 - sent[t, 0], 0.0) / (q - 1)
        _relabel(sent[t], labels, terms[t])
        for x in range(q):
            sent[t, x] = 0.0
    for kind in range(len(messages.output)):
        for x in range(q):
            total[x] = x == 0
        for i in range(messages.start[kind], messages.start[kind + 1]):
            _convolve(total, terms[messages.inputs[i]], twice)
        _relabel(total, inverses, twice)
        for x in range(q):
            heard[messages.output[kind], x] += messages.share[kind] * twice[x]


@helper
def _relabel(law: Floats, labels: Ints, out: Floats) -> None:
    """The law after multiplication by a random label."""
    q = len(law)
    for x in range(q):
        out[x] = 0.0
    share = 1 / len(labels)
    for h in labels:
        image = 0
        for x in range(q):
            out[image] += law[x] * share
            image += h if image + h < q else h - q


@helper
def _convolve(total: Floats, term: Floats, twice: Floats) -> None:
    """Make `total` the law of its sum with an independent term."""
    q = len(total)
    for x in range(q):
        twice[x] = twice[q + x] = total[x]
        total[x] = 0.0
    for a in range(q):
        chance = term[a]
        shift = np.uint64(q - a)
        for x in range(q):
            total[x] += chance * twice[shift + np.uint64(x)]


@helper
def _weigh(heard: Floats, xi: float, orbit: Ints, size: Floats, mass: Floats, weights: Floats) -> None:
    """The logarithms of the laws that the decoder assumes. Their error probability is ξ, unless that is NaN."""
    types, q = heard.shape
    for t in range(types):
        wrong = 0.0
        for x in range(q):
            mass[x] = 0.0
        for x in range(1, q):
            mass[orbit[x]] += heard[t, x] + TINY
            wrong += heard[t, x] + TINY
        heard[t, 0] = max(1 - wrong, 0.0)  # else rounding errors in the total would multiply
        believed = wrong if math.isnan(xi) else xi
        if believed > 1 - 1 / q:  # never worse than a guess
            believed = 1 - 1 / q
        weights[t, 0] = math.log(1 - believed)
        for x in range(1, q):
            weights[t, x] = math.log(believed * mass[orbit[x]] / (wrong * size[orbit[x]]))


@helper
def _send(law: Floats, even: bool, share: float, sent: Floats) -> float:
    """Add the share of one kind of message to the law of its edge type, and return its error probability."""
    error = 0.0
    for x in range(len(law)):
        mirrored = law[-x] if even else law[x]
        sent[x] += share * (law[x] + mirrored) / 2
        if x:
            error += law[x]
    return error
