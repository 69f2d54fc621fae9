"""SMP's exact recursion. It gives the thresholds, and the decoder takes its weights from it."""

import math
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.interpreter import InterpretedAtFirst
from leenb._threads import check_cancel
from leenb.channels import Additive
from leenb.decoders.nodes import MessageKinds, node_kinds
from leenb.decoders.smp.counting import room_for_counting
from leenb.decoders.smp.listing import room_for_listing
from leenb.decoders.smp.recursion_kernel import SOLVED, CheckSide, Noise, VariableSide, evolve
from leenb.ensembles import Ensemble
from leenb.refusals import TooLarge

MAX_WORK = 10**9  # rough count of operations in one iteration
MAX_VOTES = 150  # their factorial must fit a float
_WORK_PER_CALL = 10**8  # after which Ctrl-C and `cancel` are heard
_FIRST_STRETCH = 16  # iterations
INTERPRETED_WORK = 500_000  # about a second in Python, where compiling takes several
_SHORT_RUNS = InterpretedAtFirst(evolve, INTERPRETED_WORK)


class Stretch(NamedTuple):
    """Some iterations in a row."""

    check_laws: Floats  # [iterations, edge types, q]
    errors: Floats  # [iterations, kinds] the error probabilities of the messages from each kind of variable


def orbits(q: int, model: str) -> Ints:
    """Which differences x between message and truth the decoder tells apart: those with another number here.

    The ring model goes by gcd(x, q), that is by orbits of the unit group. The q-SC knows only right and wrong.
    """
    x = np.arange(q, dtype=np.int64)
    if model == "ring":
        return np.gcd(x, q) % q
    return np.minimum(x, 1)


def noise_of(channel: Additive, model: Additive) -> Noise:
    """For a decoder that assumes `model`."""
    shift, assumed, prior = model.centred_law
    pmf = np.roll(channel.pmf, -shift)
    errors = np.arange(channel.q)
    even = np.array_equal(pmf, pmf[-errors]) and np.array_equal(prior, prior[-errors])
    rivals = assumed + pmf > 0
    if even:
        rivals &= errors <= channel.q // 2
    some_are_level = (np.diff(np.sort(prior[rivals])) < 1e-12).any()
    all_are_level = np.ptp(prior) <= 1e-9
    return Noise(pmf, prior, even, tied=bool(some_are_level and not all_are_level))


def work(q: int, ensemble: Ensemble, model: str, tied: bool = False) -> int:
    """Roughly the operations in one iteration. Refuses an iteration that would take more than a second."""
    largest_degree = ensemble.variable_degrees[-1][0]
    if largest_degree > MAX_VOTES:
        raise TooLarge(
            f"SMP's density evolution takes variable degrees up to {MAX_VOTES}, got {largest_degree}. "
            "To decode, plain SMP can also take a schedule of your own"
        )
    variables, checks = node_kinds(ensemble)
    total = len(checks.messages.inputs) * q * q
    for types in _inputs(variables.messages):
        if _can_be_counted(types, q, model, tied):
            total += q * q * (len(types) + 1) ** 3 // 4
        else:
            counts = np.unique(types, return_counts=True)[1].tolist()
            multisets = math.prod(math.comb(q + count - 1, count) for count in counts)
            total += 4 * q * multisets
    if total > MAX_WORK:
        raise TooLarge(
            f"SMP's density evolution with model={model!r}, q={q} and variable degrees up to "
            f"{largest_degree} is too large to list: it takes about "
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
    short: bool = False,
) -> Iterator[Stretch]:
    """Run at most `limit` iterations, ending early once no errors are left, and yield them a few at a time.

    `start` is the law of the first messages, by default the channel's. `short` says that the run will probably
    take less time than compiling its kernel would.
    """
    q = len(noise.pmf)
    work_per_iteration = work(q, ensemble, model, noise.tied)
    longest_stretch = max(_WORK_PER_CALL // work_per_iteration, 1)
    variables, checks = node_kinds(ensemble)
    edge_types = int(checks.messages.output.max()) + 1
    check_side = _check_side(checks.messages, ensemble.units(q), edge_types, q)
    variable_side = _variable_side(variables.messages, noise, model, edge_types)
    tables = noise, check_side, variable_side, *_rooms(variable_side, q), assume_qsc
    # A message's law is that of (guess − true error), and the first guess is 0.
    first_law = noise.pmf[-np.arange(q)] if start is None else start
    sent = np.tile(first_law, (edge_types, 1))
    believed = np.array(schedule or [math.nan])  # NaN tells the kernel to believe the true ξ

    elapsed = 0
    while elapsed < limit:
        check_cancel(cancel)
        # Stretches grow slowly, so that little is wasted when the caller has seen enough.
        count = min(_FIRST_STRETCH + elapsed // 8, longest_stretch, limit - elapsed)
        xi = believed.take(elapsed + np.arange(count), mode="clip")  # the last ξ repeats
        laws = np.zeros((count, edge_types, q))
        errors = np.zeros((count, len(variables.average)))
        run = _SHORT_RUNS.for_work(count * work_per_iteration) if short else evolve
        done = run(*tables, xi, sent, laws, errors)  # advances `sent`, and fills `laws` and `errors`
        yield Stretch(laws[:done], errors[:done] @ variables.average)
        if errors[done - 1].max() < SOLVED:
            return
        elapsed += count


def _inputs(messages: MessageKinds) -> list[Ints]:
    """The edge types that each kind of message combines."""
    return np.split(messages.inputs, messages.start[1:-1])


def _can_be_counted(types: Ints, q: int, model: str, tied: bool) -> bool:
    """Whether these messages are equal votes: all of one edge type, and each simply right or wrong."""
    return len(set(types)) == 1 and orbits(q, model).max() == 1 and not tied


def _check_side(messages: MessageKinds, labels: Ints, edge_types: int, q: int) -> CheckSide:
    inverses = np.array([pow(int(label), -1, q) for label in labels])
    return CheckSide(messages, labels, inverses, np.empty((edge_types, q)), np.empty(q), np.empty(2 * q))


def _variable_side(messages: MessageKinds, noise: Noise, model: str, edge_types: int) -> VariableSide:
    q = len(noise.pmf)
    orbit = orbits(q, model)
    counted = [_can_be_counted(types, q, model, noise.tied) for types in _inputs(messages)]
    return VariableSide(
        messages,
        counted=np.array(counted, bool),
        orbit=orbit,
        orbit_size=np.bincount(orbit, minlength=q).astype(float),
        orbit_mass=np.empty(q),
        weights=np.empty((edge_types, q)),
        law=np.empty(q),
    )


def _rooms(variables: VariableSide, q: int) -> tuple[Any, Any]:
    """Room for counting and for listing, or None for a rule that no kind of message needs."""
    depths = np.diff(variables.messages.start)
    counted = depths[variables.counted]
    listed = depths[~variables.counted]
    counting = room_for_counting(q, counted.max()) if len(counted) else None
    listing = room_for_listing(q, listed.max()) if len(listed) else None
    return counting, listing
