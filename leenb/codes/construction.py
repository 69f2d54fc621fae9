"""Drawing a code from an ensemble, by progressive edge growth or at random."""

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leenb import _checks, _streams
from leenb._checks import MAX_DEGREE, MAX_EDGES, MAX_LENGTH, Ints, Seed
from leenb.codes import graphs
from leenb.codes.code import Code, adjacency, labelled
from leenb.codes.quasi_cyclic import quasi_cyclic_code as quasi_cyclic_code  # programs import it from here
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal, TooLarge

MAX_PEG_STEPS = 10**10


def peg_code(q: int, n: int, ensemble: Ensemble, seed: Seed = None) -> Code:
    """A code of length n with few short cycles, by progressive edge growth (Hu, Eleftheriou and Arnold).

    Variables are connected in order of increasing degree, each edge to the farthest check that still has
    room. Exact check degrees leave the last edges little choice, so edges on the shortest cycles then
    exchange checks with others, for as long as that raises the girth. Labels are uniform on
    `ensemble.units(q)`. The graph depends on n, the ensemble and the seed only: not on q or the platform.

    An irregular ensemble's node counts are rounded so that both sides have the same number of edges. A
    protograph is lifted by Z = n / (its columns): base column j becomes columns jZ to (j + 1)Z − 1, and
    likewise the rows. The time grows as n × edges, which may be at most 1e10: n = 57,000 for (3,6).

    PEG gives every check nearly the same mix of variable degrees, so with unequal degrees its graph is not
    typical of the ensemble. That avoids light codewords, but can fall well short of a finely tuned
    ensemble's threshold. `random_code` makes the opposite trade.

    >>> code = peg_code(q=7, n=256, ensemble=Ensemble.regular(3, 6), seed=1)
    >>> code.m, code.girth, code.rate
    (128, 8, 0.5)
    """
    plan = _plan(q, n, ensemble)
    if plan.n * plan.edges > MAX_PEG_STEPS:
        raise TooLarge(
            f"n={plan.n} is too long for peg_code: n times the {plan.edges} edges must be at most "
            f"{MAX_PEG_STEPS:.0e}; use random_code"
        )
    state = _streams.state(seed, "peg")
    checks = _separated(plan, _grown(plan, state), state)
    return labelled(_widened(plan, plan.graph(checks), state), q, ensemble, seed)


def random_code(q: int, n: int, ensemble: Ensemble, seed: Seed = None) -> Code:
    """A code of length n, up to a million, whose edges are matched to the checks at random.

    This is the configuration model, except that parallel edges exchange checks with random others until none
    is left. Short cycles stay. Degrees, lifting, labels and seeds are as in `peg_code`.

    >>> code = random_code(q=8, n=12, ensemble=Ensemble.regular(3, 6), seed=1)
    >>> code.check_degrees
    array([6, 6, 6, 6, 6, 6])
    """
    plan = _plan(q, n, ensemble)
    shuffled = np.argsort(_streams.numbers(_streams.state(seed, "matching"), plan.edges))
    checks = np.empty(plan.edges, np.int32)
    checks[shuffled[np.argsort(plan.pool[shuffled], kind="stable")]] = plan.socket_checks
    checks = _separated(plan, checks, _streams.state(seed, "exchanges"))
    return labelled(plan.graph(checks), q, ensemble, seed)


@dataclass
class _Plan:
    """The sockets that a graph must fill. Edges are numbered variable by variable.

    Edge e belongs to `pool[e]`, and pool p has `sockets[p, i]` sockets at check `first_check[p] + i`.
    A protograph has a pool for each nonzero entry of its base, and any other ensemble has a single one.
    """

    degrees: Ints
    pool: Ints
    first_check: Ints
    sockets: Ints

    def __post_init__(self) -> None:
        self.n, self.edges = len(self.degrees), len(self.pool)
        self.m = int(self.first_check.max()) + self.sockets.shape[1]
        self.start = _starts(self.degrees).astype(np.int32)
        self.variable = np.arange(self.n).repeat(self.degrees)

    @property
    def socket_checks(self) -> Ints:
        """The check at each socket, pool by pool."""
        return (self.first_check[:, None] + np.arange(self.sockets.shape[1])).repeat(self.sockets.ravel())

    def graph(self, checks: graphs.Nodes) -> sparse.csr_array:
        """The matrix with a 1 for each edge."""
        return sparse.csc_array((np.ones(self.edges, np.int8), checks, self.start), (self.m, self.n)).tocsr()


def _starts(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)])


def _groups(group: Ints) -> tuple[Ints, Ints, Ints]:
    """Each edge's group, where each group starts, and the edges group by group."""
    return group, _starts(np.bincount(group)), np.argsort(group, kind="stable")


def _grown(plan: _Plan, state: graphs.State) -> graphs.Nodes:
    start = _starts(np.concatenate([plan.degrees, np.bincount(plan.socket_checks)])).astype(np.int32)
    end, neighbours = start[:-1].copy(), np.empty(2 * plan.edges, np.int32)
    pools = (plan.pool, plan.n + plan.first_check, plan.sockets, plan.sockets.copy())
    distance, queue = np.empty((2, len(start)), np.int32)
    order = np.argsort(plan.degrees, kind="stable")
    for first in range(0, plan.n, 64):
        graphs.grow(order[first : first + 64], start, end, neighbours, *pools, distance, queue, state)
    return neighbours[: plan.edges] - np.int32(plan.n)


def _separated(plan: _Plan, checks: graphs.Nodes, state: graphs.State) -> graphs.Nodes:
    graphs.separate(plan.start, checks, plan.variable, *_groups(plan.pool), state)
    return checks


def _widened(plan: _Plan, graph: sparse.csr_array, state: graphs.State) -> sparse.csr_array:
    """Remove the cycles of length 4, then 6 and so on, until that fails."""
    # Sorting each variable's checks keeps every edge in its pool, as pools are in the order of their checks.
    start, neighbours = adjacency(graph)
    # Only variables of equal degree exchange checks. That spares the low degrees, which were placed best.
    degree = plan.degrees[plan.variable]
    groups = _groups(plan.pool if len(plan.sockets) > 1 else degree)
    last_first = np.argsort(degree, kind="stable")[::-1].copy()
    work = np.zeros((2, len(start)), np.int32)
    for girth in range(6, 26, 2):
        tries = 50_000 + plan.edges
        for first in range(0, plan.edges, 1024):
            edges = last_first[first : first + 1024]
            tries = graphs.widen(start, neighbours, plan.variable, *groups, edges, girth, tries, work, state)
            if not tries:
                break
        if not tries:
            break
    return plan.graph(neighbours[: plan.edges] - np.int32(plan.n))


def _plan(q: int, n: int, ensemble: Ensemble) -> _Plan:
    _checks.instance("ensemble", ensemble, Ensemble)
    ensemble.units(q)
    n = _checks.integer("n", n, 1, MAX_LENGTH)
    if ensemble.base is not None:
        return _lifted(n, np.array(ensemble.base))
    if len(ensemble.variable_degrees) == len(ensemble.check_degrees) == 1:
        dv, dc = ensemble.variable_degrees[0][0], ensemble.check_degrees[0][0]
        _check_length(n, dc // math.gcd(dv, dc), dc, f"a regular ({dv},{dc}) code")
    degrees = _node_degrees(n, ensemble)
    if degrees is None:
        longer = itertools.chain(range(n + 1, n + MAX_DEGREE), range(n + MAX_DEGREE, MAX_LENGTH, 101))
        raise Refusal(
            f"n={n} is too short for these degrees, or cannot balance their edges; "
            f"n={next(length for length in longer if _node_degrees(length, ensemble))} fits"
        )
    variables, checks = degrees
    _check_edges(n, variables.sum())
    return _Plan(variables, np.zeros(variables.sum(), np.int64), np.zeros(1, np.int64), checks[None])


def _lifted(n: int, base: Ints) -> _Plan:
    width = base.shape[1]
    _check_length(n, width, width * base.max(), "a lifting of this protograph")
    lift = n // width
    _check_edges(n, lift * base.sum())
    columns, rows = np.nonzero(base.T)
    counts = base[rows, columns]
    by_column = np.split(np.arange(len(rows)).repeat(counts), np.cumsum(base.sum(0))[:-1])
    pool = np.concatenate([np.tile(pools, lift) for pools in by_column])
    return _Plan(base.sum(0).repeat(lift), pool, rows * lift, counts[:, None].repeat(lift, 1))


def _check_length(n: int, step: int, least: int, what: str) -> None:
    if n % step or n < least:
        near = max(least, n - n % step)
        raise Refusal(
            f"n must be a multiple of {step} and at least {least} for {what}, got {n}; "
            f"n={near} and n={near + step} fit"
        )


def _check_edges(n: int, edges: int) -> None:
    if edges > MAX_EDGES:
        raise TooLarge(f"n={n} gives {edges} edges in this ensemble, and the limit is {MAX_EDGES}")


def _node_degrees(n: int, ensemble: Ensemble) -> tuple[Ints, Ints] | None:
    """The degrees of the variables and of the checks, or None if no graph without parallel edges has them."""
    counts = _node_counts(n, ensemble)
    if counts is None:
        return None
    split = len(ensemble.variable_degrees)
    variables = np.repeat([degree for degree, _ in ensemble.variable_degrees], counts[:split])
    checks = np.repeat([degree for degree, _ in ensemble.check_degrees], counts[split:])
    # Gale and Ryser: any k checks must find their edges at variables that give at most k each.
    demand = np.cumsum(checks[::-1][:MAX_DEGREE])
    at_least = np.cumsum(np.bincount(variables, minlength=MAX_DEGREE + 1)[::-1])[::-1]
    return (variables, checks) if (demand <= np.cumsum(at_least[1:])[: len(demand)]).all() else None


def _node_counts(n: int, ensemble: Ensemble) -> list[int] | None:
    """How many variables, then checks, have each degree: near the ideal, with n variables and equal edges.

    After rounding, a best-first search on the squared error removes the surplus of edges on one side.
    A step changes the degree of one variable, or adds or removes one check.
    """
    sides = ensemble.variable_degrees + ensemble.check_degrees
    split = len(ensemble.variable_degrees)
    edges = n / math.fsum(fraction / degree for degree, fraction in sides[:split])
    ideal = [edges * fraction / degree for degree, fraction in sides]
    counts = [math.floor(x) for x in ideal[:split]] + [round(x) for x in ideal[split:]]
    for i in sorted(range(split), key=lambda i: counts[i] - ideal[i])[: n - sum(counts[:split])]:
        counts[i] += 1
    signed = [degree if i < split else -degree for i, (degree, _) in enumerate(sides)]
    steps: list[tuple[tuple[int, int], ...]]
    steps = [((i, -1), (j, 1)) for i, j in itertools.permutations(range(split), 2)]
    steps += [((i, change),) for i in range(split, len(sides)) for change in (-1, 1)]
    shifts = [sum(signed[i] * change for i, change in step) for step in steps]

    surplus = sum(degree * count for degree, count in zip(signed, counts, strict=True))
    if surplus % math.gcd(*shifts):
        return None
    reach = abs(surplus) + 2 * max(100, *signed, -min(signed))  # a change here could change what a seed gives
    heap, seen, best = [(0.0, surplus, counts)], set(), {surplus: 0.0}
    while heap:
        error, surplus, counts = heapq.heappop(heap)
        if surplus == 0:
            return counts
        if surplus in seen:
            continue
        seen.add(surplus)
        for step, shift in zip(steps, shifts, strict=True):
            cost = error + math.fsum(1 + 2 * change * (counts[i] - ideal[i]) for i, change in step)
            if abs(surplus + shift) <= reach and cost < best.get(surplus + shift, math.inf):
                moved = counts.copy()
                for i, change in step:
                    moved[i] += change
                if min(moved) >= 0:
                    best[surplus + shift] = cost
                    heapq.heappush(heap, (cost, surplus + shift, moved))
    return None
