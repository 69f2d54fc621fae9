"""From an ensemble and a length to the sockets that a graph must fill.

A seed must give the same graph for ever, so no choice or rounding made here may change.
"""

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leenb import _checks
from leenb._checks import MAX_DEGREE, MAX_EDGES, MAX_LENGTH, Ints
from leenb.codes import graphs
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal, TooLarge

_STRIDE = 101  # between the lengths that are tried as advice, once the nearest ones have failed
_LEAST_DETOUR = 100  # edges. The search for a balance may stray twice this far, or twice the largest degree.

Move = tuple[tuple[int, int], ...]  # pairs (kind of node, change of its count)


@dataclass
class Sockets:
    """The sockets of both sides. Edges are numbered variable by variable.

    Edge e belongs to `pool[e]`, and pool p has `per_check[p, i]` sockets at check `first_check[p] + i`.
    A protograph has a pool for each nonzero entry of its base, and any other ensemble has a single one.

    Attributes:
        degrees: of the variables.
        start: the first edge of each variable, and then the number of edges.
        variable: of each edge.
    """

    degrees: Ints
    pool: Ints
    first_check: Ints
    per_check: Ints

    def __post_init__(self) -> None:
        self.n = len(self.degrees)
        self.m = int(self.first_check.max()) + self.per_check.shape[1]
        self.edges = len(self.pool)
        self.start = starts(self.degrees).astype(np.int32)
        self.variable = np.arange(self.n).repeat(self.degrees)

    @property
    def checks(self) -> Ints:
        """The check at each socket, pool by pool."""
        checks_of_pools = self.first_check[:, None] + np.arange(self.per_check.shape[1])
        return checks_of_pools.repeat(self.per_check.ravel())

    def graph(self, checks: graphs.Nodes) -> sparse.csr_array:
        """The matrix with a 1 for each edge, given the check of each."""
        ones = np.ones(self.edges, np.int8)
        return sparse.csc_array((ones, checks, self.start), (self.m, self.n)).tocsr()


def starts(counts: Ints) -> Ints:
    """Where runs of these lengths start if laid end to end, and then their total."""
    return np.concatenate([[0], np.cumsum(counts)])


def sockets_of(ensemble: Ensemble, n: int) -> Sockets:
    """The sockets of a code of length n. A length that does not fit is refused, with one that does."""
    n = _checks.integer("n", n, 1, MAX_LENGTH)
    if ensemble.base is not None:
        return _lifted(np.array(ensemble.base), n)
    if len(ensemble.variable_degrees) == len(ensemble.check_degrees) == 1:
        ((dv, _),) = ensemble.variable_degrees
        ((dc, _),) = ensemble.check_degrees
        _check_length(n, step=dc // math.gcd(dv, dc), least=dc, what=f"a regular ({dv},{dc}) code")

    degrees = _node_degrees(ensemble, n)
    if degrees is None:
        raise Refusal(
            f"n={n} is too short for these degrees, or cannot balance their edges; "
            f"n={_longer_that_fits(ensemble, n)} fits"
        )
    variables, checks = degrees
    edges = variables.sum()
    _check_edges(n, edges)
    one_pool = np.zeros(edges, np.int64)
    return Sockets(variables, one_pool, first_check=np.zeros(1, np.int64), per_check=checks[None])


def _lifted(base: Ints, n: int) -> Sockets:
    width = base.shape[1]
    _check_length(n, step=width, least=width * base.max(), what="a lifting of this protograph")
    lift = n // width
    _check_edges(n, lift * base.sum())

    # The pools are the nonzero entries, column by column. Each copy of a column has the same pools.
    columns, rows = np.nonzero(base.T)
    entries = base[rows, columns]
    degrees = base.sum(axis=0)
    base_edge_pools = np.arange(len(entries)).repeat(entries)
    by_column = np.split(base_edge_pools, np.cumsum(degrees)[:-1])
    pool = np.concatenate([np.tile(pools, lift) for pools in by_column])
    per_check = entries[:, None].repeat(lift, axis=1)
    return Sockets(degrees.repeat(lift), pool, first_check=rows * lift, per_check=per_check)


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


def _longer_that_fits(ensemble: Ensemble, n: int) -> int:
    near = range(n + 1, n + MAX_DEGREE)
    far = range(n + MAX_DEGREE, MAX_LENGTH, _STRIDE)
    return next(length for length in itertools.chain(near, far) if _node_degrees(ensemble, length))


def _node_degrees(ensemble: Ensemble, n: int) -> tuple[Ints, Ints] | None:
    """The degrees of the variables and of the checks, or None if no graph without parallel edges has them."""
    census = _Census(ensemble, n)
    counts = census.balanced()
    if counts is None:
        return None
    degrees = np.repeat(census.degrees, counts)
    variables = degrees[:n]
    checks = degrees[n:]
    return (variables, checks) if _simple_graph_exists(variables, checks) else None


def _simple_graph_exists(variables: Ints, checks: Ints) -> bool:
    """Gale and Ryser's test: any k checks must find their edges at variables that give at most k each."""
    largest_first = checks[::-1]
    demand = np.cumsum(largest_first[:MAX_DEGREE])
    with_degree = np.bincount(variables, minlength=MAX_DEGREE + 1)
    with_at_least = np.cumsum(with_degree[::-1])[::-1]
    supply = np.cumsum(with_at_least[1:])
    return bool((demand <= supply[: len(demand)]).all())


class _Census:
    """How many nodes there are of each kind. A kind is a side and a degree, and the variables' come first.

    Attributes:
        ideal: the counts that the ensemble asks for, which need not be whole.
    """

    def __init__(self, ensemble: Ensemble, n: int) -> None:
        kinds = ensemble.variable_degrees + ensemble.check_degrees
        self.n = n
        self.degrees = [degree for degree, _ in kinds]
        self.variable_kinds = range(len(ensemble.variable_degrees))
        self.check_kinds = range(len(ensemble.variable_degrees), len(kinds))
        edges = n / math.fsum(fraction / degree for degree, fraction in ensemble.variable_degrees)
        self.ideal = [edges * fraction / degree for degree, fraction in kinds]

    def balanced(self) -> list[int] | None:
        """Counts near the ideal, with n variables and as many edges on both sides, or None if there are none.

        Rounding leaves a surplus of edges on one side. Dijkstra's search removes it: a state is a surplus, and a
        path costs what it adds to the squared error.
        """
        counts = self._rounded()
        surplus = self._surplus(tuple(enumerate(counts)))
        moves = {move: self._surplus(move) for move in self._moves()}
        if surplus % math.gcd(*moves.values()):
            return None
        reach = abs(surplus) + 2 * max(_LEAST_DETOUR, *self.degrees)

        heap = [(0.0, surplus, counts)]
        least_error = {surplus: 0.0}
        settled = set()
        while heap:
            error, surplus, counts = heapq.heappop(heap)
            if surplus == 0:
                return counts
            if surplus in settled:
                continue
            settled.add(surplus)
            for move, shift in moves.items():
                new_surplus = surplus + shift
                new_error = error + self._added_error(counts, move)
                if abs(new_surplus) > reach or new_error >= least_error.get(new_surplus, math.inf):
                    continue
                new_counts = _moved(counts, move)
                if min(new_counts) >= 0:
                    least_error[new_surplus] = new_error
                    heapq.heappush(heap, (new_error, new_surplus, new_counts))
        return None

    def _rounded(self) -> list[int]:
        """Checks to the nearest count. Variables down, and then up where most was lost, until there are n."""
        variables = [math.floor(self.ideal[kind]) for kind in self.variable_kinds]
        checks = [round(self.ideal[kind]) for kind in self.check_kinds]
        by_loss = sorted(self.variable_kinds, key=lambda kind: variables[kind] - self.ideal[kind])
        for kind in by_loss[: self.n - sum(variables)]:
            variables[kind] += 1
        return variables + checks

    def _moves(self) -> list[Move]:
        """Change the degree of one variable, or add or remove one check."""
        moves: list[Move] = []
        for old, new in itertools.permutations(self.variable_kinds, 2):
            moves.append(((old, -1), (new, 1)))
        for kind in self.check_kinds:
            moves += [((kind, -1),), ((kind, 1),)]
        return moves

    def _surplus(self, move: Move) -> int:
        """The edges that a move adds to the variables, less those that it adds to the checks."""
        surplus = 0
        for kind, change in move:
            sign = 1 if kind in self.variable_kinds else -1
            surplus += sign * self.degrees[kind] * change
        return surplus

    def _added_error(self, counts: list[int], move: Move) -> float:
        """(x ± 1)² − x² for each kind that changes, where x is its count less the ideal."""
        return math.fsum(1 + 2 * change * (counts[kind] - self.ideal[kind]) for kind, change in move)


def _moved(counts: list[int], move: Move) -> list[int]:
    counts = counts.copy()
    for kind, change in move:
        counts[kind] += change
    return counts
