"""Drawing a code from an ensemble, by progressive edge growth or at random."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from leenb import _checks, _streams
from leenb._checks import Ints, Seed
from leenb.codes import graphs
from leenb.codes.code import Code, adjacency, labelled
from leenb.codes.quasi_cyclic import quasi_cyclic_code as quasi_cyclic_code  # programs import it from here
from leenb.codes.sockets import Sockets, sockets_of, starts
from leenb.ensembles import Ensemble
from leenb.refusals import TooLarge

MAX_PEG_STEPS = 10**10
_GIRTHS = range(6, 26, 2)  # that PEG aims for in turn. These and the tries decide what a seed gives.
_SPARE_TRIES = 50_000  # exchanges for each girth, beside one for each edge
_VARIABLES_PER_CALL = 64  # of a kernel, so that Ctrl-C is answered
_EDGES_PER_CALL = 1024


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
    sockets = _checked_sockets(q, n, ensemble)
    if sockets.n * sockets.edges > MAX_PEG_STEPS:
        raise TooLarge(
            f"n={sockets.n} is too long for peg_code: n times the {sockets.edges} edges must be at most "
            f"{MAX_PEG_STEPS:.0e}; use random_code"
        )
    state = _streams.state(seed, "peg")
    checks = _grow(sockets, state)
    _separate_parallel_edges(sockets, checks, state)
    graph = _raise_girth(sockets, sockets.graph(checks), state)
    return labelled(graph, q, ensemble, seed)


def random_code(q: int, n: int, ensemble: Ensemble, seed: Seed = None) -> Code:
    """A code of length n, up to a million, whose edges are matched to the checks at random.

    This is the configuration model, except that parallel edges exchange checks with random others until none
    is left. Short cycles stay. Degrees, lifting, labels and seeds are as in `peg_code`.

    >>> code = random_code(q=8, n=12, ensemble=Ensemble.regular(3, 6), seed=1)
    >>> code.check_degrees
    array([6, 6, 6, 6, 6, 6])
    """
    sockets = _checked_sockets(q, n, ensemble)
    lots = _streams.numbers(_streams.state(seed, "matching"), sockets.edges)
    shuffled = np.argsort(lots)
    pool_by_pool = shuffled[np.argsort(sockets.pool[shuffled], kind="stable")]
    checks = np.empty(sockets.edges, np.int32)
    checks[pool_by_pool] = sockets.checks
    _separate_parallel_edges(sockets, checks, _streams.state(seed, "exchanges"))
    return labelled(sockets.graph(checks), q, ensemble, seed)


def _checked_sockets(q: int, n: int, ensemble: Ensemble) -> Sockets:
    _checks.instance("ensemble", ensemble, Ensemble)
    ensemble.units(q)  # refuses a bad q, or labels that are no units, before the long work
    return sockets_of(ensemble, n)


class _Pools(NamedTuple):
    """The edges that may exchange checks. Pool p holds `edges[start[p]:start[p + 1]]`."""

    of_edge: Ints
    start: Ints
    edges: Ints


def _pools(of_edge: Ints) -> _Pools:
    return _Pools(of_edge, starts(np.bincount(of_edge)), np.argsort(of_edge, kind="stable"))


def _grow(sockets: Sockets, state: graphs.State) -> graphs.Nodes:
    """The check of each edge, by progressive edge growth. Some edges may be parallel."""
    node_degrees = np.concatenate([sockets.degrees, np.bincount(sockets.checks)])
    start = starts(node_degrees).astype(np.int32)
    end = start[:-1].copy()
    neighbours = np.empty(2 * sockets.edges, np.int32)
    first_check_node = sockets.n + sockets.first_check
    free = sockets.per_check.copy()
    pools = (sockets.pool, first_check_node, sockets.per_check, free)
    distance, queue = np.empty((2, len(start)), np.int32)

    order = np.argsort(sockets.degrees, kind="stable")
    for first in range(0, sockets.n, _VARIABLES_PER_CALL):
        variables = order[first : first + _VARIABLES_PER_CALL]
        graphs.grow(variables, start, end, neighbours, *pools, distance, queue, state)
    return _checks_of_edges(sockets, neighbours)


def _separate_parallel_edges(sockets: Sockets, checks: graphs.Nodes, state: graphs.State) -> None:
    graphs.separate(sockets.start, checks, sockets.variable, *_pools(sockets.pool), state)


def _raise_girth(sockets: Sockets, graph: sparse.csr_array, state: graphs.State) -> sparse.csr_array:
    """Remove the cycles of length 4, then 6 and so on, until that fails."""
    # Sorting each variable's checks keeps every edge in its pool, as pools are in the order of their checks.
    start, neighbours = adjacency(graph)
    # Only variables of equal degree exchange checks. That spares the low degrees, which were placed best.
    degree = sockets.degrees[sockets.variable]
    has_own_pools = len(sockets.per_check) > 1
    pools = _pools(sockets.pool if has_own_pools else degree)
    last_placed_first = np.argsort(degree, kind="stable")[::-1].copy()
    work = np.zeros((2, len(start)), np.int32)

    def reach(girth: int) -> bool:
        tries = _SPARE_TRIES + sockets.edges
        for first in range(0, sockets.edges, _EDGES_PER_CALL):
            edges = last_placed_first[first : first + _EDGES_PER_CALL]
            tries = graphs.widen(
                start, neighbours, sockets.variable, *pools, edges, girth, tries, work, state
            )
            if not tries:
                return False
        return True

    for girth in _GIRTHS:
        if not reach(girth):
            break
    return sockets.graph(_checks_of_edges(sockets, neighbours))


def _checks_of_edges(sockets: Sockets, neighbours: graphs.Nodes) -> graphs.Nodes:
    """The variables' lists of neighbours, with the checks numbered from 0 and not from n."""
    return neighbours[: sockets.edges] - np.int32(sockets.n)
