"""The search of ordered statistics decoding, for one word and one ranking of its symbols.

The least reliable symbols come first, so they get the pivots, and the surest are left free. In the first
candidate each symbol takes its likeliest value among those still possible. A *departure* moves one symbol some
steps on from that value. The search visits every set of up to `order` departures, depth first, so that each
candidate differs from an earlier one by a single column of the reduced matrix.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Bytes, Floats, Ints
from leenb._compiled.jit import inlined, lean_kernel
from leenb._threads import check_cancel
from leenb.codes import Code
from leenb.decoders.osd.howell import HowellForm, combine, howell_form

TIE = 1e-9  # costs this close count as equal, and the candidate that came first stays
_WORK_PER_CALL = 3 * 10**7  # a fraction of a second, after which Ctrl-C and `cancel` are heard


class Problem(NamedTuple):
    """What the search only reads. Symbols are numbered by their column."""

    columns: Any  # int32 [n, rank] the reduced matrix, transposed
    pivots: Ints  # [rank] the column of each row's pivot
    partial: Ints  # the rows whose pivot is above 1
    free: Any  # bool [n] whether a symbol has no pivot
    options: Ints  # [n] how many values the later symbols leave it: q if it is free, else its pivot
    choices: Ints  # the symbols with more than one option
    start: Ints  # [n] the likeliest value of each free symbol
    costs: Floats  # [n, q]
    beliefs: Floats  # [n, q]
    largest_saving: float  # what one departure can take off the cost of the free symbols


class Path(NamedTuple):
    """Where the search stands. Level ℓ is the candidate with the first ℓ of the present departures."""

    chosen: Ints  # [order + 1] the place in `choices` of each level's own departure
    steps: Ints  # [n] how far each symbol has departed
    free_cost: Floats  # [order + 1] of the free symbols
    sides: Any  # int32 [order + 2, rank] what the free symbols leave of the right side; the last row is spare
    spare: Any  # int32 [rank]
    cheapest: Ints  # [n] the best candidate so far


def cheapest_solution(
    code: Code, syndrome: Bytes, costs: Floats, beliefs: Floats, order: int, cancel: threading.Event | None
) -> Ints | None:
    """The cheapest solution of H e = `syndrome` within `order` departures, or None if there is none at all.

    `costs` and `beliefs` are [n, q]. The beliefs rank the symbols, and the costs, never negative, the candidates.
    """
    symbol_of = _least_reliable_first(beliefs)
    column_of = np.argsort(symbol_of)
    form = howell_form(code, column_of, syndrome, cancel)
    if form is None:
        return None
    problem = _problem(form, costs[symbol_of], beliefs[symbol_of])
    path = _first_candidate(problem, form.right_side, order)
    level = 0
    to_beat = np.inf
    while level >= 0:
        check_cancel(cancel)
        level, to_beat = _search(problem, path, level, to_beat, _WORK_PER_CALL)
    return path.cheapest[column_of]


def _least_reliable_first(beliefs: Floats) -> Ints:
    """The symbols, by how close their second value comes to their first."""
    second, first = np.sort(beliefs, axis=1)[:, -2:].T
    # The last bits of a normalised law depend on the word sent. Rounding them off lets equal doubts tie.
    doubt = (second / first).astype(np.float32)
    return np.argsort(-doubt, kind="stable")


def _problem(form: HowellForm, costs: Floats, beliefs: Floats) -> Problem:
    n, q = costs.shape
    divisors = form.columns[form.pivots, np.arange(len(form.pivots))]
    options = np.full(n, q)
    options[form.pivots] = divisors
    free = options == q
    start = beliefs.argmax(axis=1)
    start[form.pivots] = 0
    return Problem(
        form.columns,
        form.pivots,
        partial=np.flatnonzero(divisors > 1),
        free=free,
        options=options,
        choices=np.flatnonzero(options > 1),
        start=start,
        costs=costs,
        beliefs=beliefs,
        largest_saving=float(costs[free, start[free]].max(initial=0)),
    )


def _first_candidate(problem: Problem, right_side: Any, order: int) -> Path:
    n, q = problem.costs.shape
    rank = len(problem.pivots)
    levels = min(order, len(problem.choices)) + 1
    free_cost = np.zeros(levels)
    free_cost[0] = problem.costs[problem.free, problem.start[problem.free]].sum()
    nonzero = np.flatnonzero(problem.start)
    sides = np.zeros((levels + 1, rank), np.int32)
    sides[0] = (right_side - problem.start[nonzero] @ problem.columns[nonzero]) % q
    return Path(
        chosen=np.full(levels, -1),
        steps=np.zeros(n, np.int64),
        free_cost=free_cost,
        sides=sides,
        spare=np.empty(rank, np.int32),
        cheapest=problem.start.copy(),
    )


# Below, rows of `sides` are indexed and not sliced where that can be helped: a slice costs more than a candidate.


@lean_kernel
def _search(problem: Problem, path: Path, level: int, to_beat: float, work: int) -> tuple[int, float]:
    """Carry on from the candidate at `level`. Returns the next level, or −1 at the end, and the cost to beat."""
    n, q = problem.costs.shape
    rank = len(problem.pivots)
    work_per_candidate = 1 + rank + len(problem.partial) * (rank + q)
    while work > 0:
        work -= work_per_candidate
        if path.free_cost[level] < to_beat:
            solved = _solve_partial_rows(problem, path, level) if len(problem.partial) else level
            cost = _cost(problem, path, path.free_cost[level], solved, to_beat)
            if cost < to_beat:
                to_beat = cost - TIE
                _keep(problem, path, solved)
                work -= n
        level = _next_level(problem, path, level, to_beat)
        if level == 0:
            return -1, to_beat
        _step(problem, path, level)
    return level, to_beat


@inlined
def _solve_partial_rows(problem: Problem, path: Path, level: int) -> int:
    """Give each pivot above 1 its value, from the last. Returns the row of `sides` that has all pivots' values.

    d x = side has d solutions, q / d apart. The symbol takes the likeliest, and then its steps from there.
    """
    q = problem.costs.shape[1]
    sides = path.sides
    solved = len(sides) - 1
    for i in range(len(problem.pivots)):
        sides[solved, i] = sides[level, i]
    for place in range(len(problem.partial) - 1, -1, -1):
        i = problem.partial[place]
        j = problem.pivots[i]
        stride = q // problem.options[j]
        value = sides[solved, i] // problem.options[j]
        for other in range(value + stride, q, stride):
            if problem.beliefs[j, other] > problem.beliefs[j, value]:
                value = other
        value = (value + path.steps[j] * stride) % q
        combine(sides[solved], 1, problem.columns[j], q - value, q)
        sides[solved, i] = value
    return solved


@inlined
def _cost(problem: Problem, path: Path, cost: float, solved: int, to_beat: float) -> float:
    """Add the pivots' costs, and give up at `to_beat`. The surest come first, where a change costs most."""
    i = len(problem.pivots)
    while i and cost < to_beat:
        i -= 1
        row = np.uint64(i)  # an unsigned index saves the test for a negative one
        symbol = np.uint64(problem.pivots[row])
        cost += problem.costs[symbol, np.uint64(path.sides[solved, row])]
    return cost


@inlined
def _keep(problem: Problem, path: Path, solved: int) -> None:
    n, q = problem.costs.shape
    for j in range(n):
        path.cheapest[j] = (problem.start[j] + path.steps[j]) % q
    for i in range(len(problem.pivots)):
        path.cheapest[problem.pivots[i]] = path.sides[solved, i]


@inlined
def _next_level(problem: Problem, path: Path, level: int, to_beat: float) -> int:
    """The level whose departure takes the next step, or 0 if none is left.

    That is a new departure, if one is allowed and could win. Else it is the last one, which moves on to the next
    symbol once it has been through all its options.
    """
    chosen = path.chosen
    choices = problem.choices
    departures_left = len(chosen) - 1 - level
    if departures_left and chosen[level] + 1 < len(choices):
        at_best = path.free_cost[level] - departures_left * problem.largest_saving
        if at_best < to_beat:
            chosen[level + 1] = chosen[level] + 1
            return level + 1
    while level:
        j = choices[chosen[level]]
        if path.steps[j] < problem.options[j] - 1:
            break
        path.steps[j] = 0
        chosen[level] += 1
        if chosen[level] < len(choices):
            break
        level -= 1
    return level


@inlined
def _step(problem: Problem, path: Path, level: int) -> None:
    """Move this level's departure one step on. Only a free symbol changes the right side and the free cost."""
    q = problem.costs.shape[1]
    j = problem.choices[path.chosen[level]]
    path.steps[j] += 1
    source = level - 1 if path.steps[j] == 1 else level
    times = np.int32(problem.free[j])
    for i in range(len(path.spare)):  # by way of `spare`, since a loop within one array would not vectorise
        side = np.int32(path.sides[source, i] - times * problem.columns[j, i])
        path.spare[i] = side + (np.int32(q) if side < 0 else np.int32(0))
    for i in range(len(path.spare)):
        path.sides[level, i] = path.spare[i]
    value = problem.start[j] + path.steps[j]
    if value >= q:
        value -= q
    change = problem.costs[j, value] - problem.costs[j, problem.start[j]]
    path.free_cost[level] = path.free_cost[level - 1] + times * change
