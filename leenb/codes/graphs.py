"""Growing, mending and measuring Tanner graphs.

Nodes 0..n-1 are the variables and the rest are the checks. The neighbours of node u are
`neighbours[start[u]:start[u + 1]]`, so edge e, counted variable by variable, ends in check `neighbours[e]`.
Each edge belongs to a pool, and may only exchange its check with another edge of that pool.

A seed must give the same graph for ever: stored results are keyed by it. So all arithmetic is on integers,
and a change to any choice made here changes the codes.
"""

import numpy as np
from numpy.typing import NDArray

from leenb._checks import Ints
from leenb._compiled.jit import helper, kernel

Nodes = NDArray[np.int32]
State = NDArray[np.uint64]

FAR = 2**30  # the distance of a node that cannot be reached
LEAST_GIRTH = 4
TRIES_PER_EDGE = 3000


@helper
def _below(state: State, bound: int) -> int:
    """The next number of a SplitMix64 stream, modulo `bound`."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((z ^ (z >> np.uint64(31))) % np.uint64(bound)))


@helper
def _farthest_check(distance: Nodes, sockets: Ints, free: Ints, tied: Ints, state: State) -> int:
    """The farthest check with a free socket. Ties go to the largest share of free sockets, and then to chance."""
    farthest = -1
    best = 0
    ties = 0
    for i in range(len(free)):
        if distance[i] < farthest or free[i] == 0:
            continue
        lead = free[i] * sockets[best] - free[best] * sockets[i]  # of the two shares, without dividing
        if distance[i] > farthest or lead > 0:
            farthest = distance[i]
            best = i
            ties = 0
        elif lead < 0:
            continue
        tied[ties] = i
        ties += 1
    return tied[_below(state, ties)]


@helper
def _shorten_distances(
    check: int, start: Nodes, end: Nodes, neighbours: Nodes, distance: Nodes, queue: Nodes
) -> None:
    """Put a check at distance 1. That only shortens distances, so just the nodes that come closer are visited."""
    distance[check] = 1
    queue[0] = check
    head = 0
    tail = 1
    while head < tail:
        u = queue[head]
        head += 1
        step = distance[u] + 1
        for slot in range(np.uint32(start[u]), np.uint32(end[u])):
            w = np.uint32(neighbours[slot])  # unsigned, to spare the test for a negative index
            known = distance[w]
            queue[np.uint32(tail)] = w  # always written and only sometimes kept, which spares a branch
            tail += known > step
            distance[w] = min(known, step)


@kernel
def grow(
    variables: Ints,
    start: Nodes,
    end: Nodes,
    neighbours: Nodes,
    pool: Ints,
    first_check: Ints,
    sockets: Ints,
    free: Ints,
    distance: Nodes,
    queue: Nodes,
    state: State,
) -> None:
    """Progressive edge growth for the given variables. The neighbours of u so far stop at `end[u]`.

    Pool p has `sockets[p, i]` sockets at node `first_check[p] + i`, of which `free[p, i]` are still free.
    """
    tied = np.empty(free.shape[1], np.int64)
    for v in variables:
        for u in range(len(distance)):
            distance[u] = FAR
        distance[v] = 0
        for edge in range(start[v], start[v + 1]):
            p = pool[edge]
            i = _farthest_check(distance[first_check[p] :], sockets[p], free[p], tied, state)
            free[p, i] -= 1
            check = first_check[p] + i
            neighbours[edge] = check
            neighbours[end[check]] = v
            end[v] += 1
            end[check] += 1
            if end[v] < start[v + 1]:
                _shorten_distances(check, start, end, neighbours, distance, queue)


@helper
def _edges_between(start: Nodes, neighbours: Nodes, u: int, w: int) -> int:
    edges = 0
    for slot in range(start[u], start[u + 1]):
        edges += neighbours[slot] == w
    return edges


@helper
def _random_edge(p: int, pool_start: Ints, pool_edges: Ints, state: State) -> int:
    """One of the edges of pool p."""
    size = pool_start[p + 1] - pool_start[p]
    return pool_edges[pool_start[p] + _below(state, size)]


@kernel
def separate(
    start: Nodes, checks: Nodes, variable: Ints, pool: Ints, pool_start: Ints, pool_edges: Ints, state: State
) -> None:
    """Exchange checks between edges until no two edges are parallel. A simple graph must exist.

    A doubled edge takes a check that is new to its variable. That may double the other edge, which is then
    treated likewise. One of these moves always leads closer to any given simple graph, so the walk ends.
    """
    for first in range(len(checks)):
        edge = first
        while _edges_between(start, checks, variable[edge], checks[edge]) > 1:
            other = _random_edge(pool[edge], pool_start, pool_edges, state)
            if _edges_between(start, checks, variable[edge], checks[other]) == 0:
                checks[edge], checks[other] = checks[other], checks[edge]
                edge = other


@helper
def _on_short_cycle(start: Nodes, neighbours: Nodes, v: int, edge: int, girth: int, work: Nodes) -> bool:
    """Whether an edge of variable v lies on a cycle shorter than `girth`.

    Two searches spread from the ends of the edge. A node's mark is 1 + its depth, with the sign of the end that
    reached it. A Tanner graph has two sides, so the searches can only meet at equal depths.
    """
    check = neighbours[edge]
    if _edges_between(start, neighbours, v, check) > 1:
        return True
    mark = work[0]
    queue = work[1]
    mark[v] = 1
    mark[check] = -1
    queue[0] = v
    queue[1] = check
    head = 0
    tail = 2
    found = False
    while head < tail and not found:
        u = queue[head]
        head += 1
        for slot in range(start[u], start[u + 1]):
            w = neighbours[slot]
            if mark[w] == 0 and 2 * abs(mark[u]) + 2 < girth:
                mark[w] = mark[u] + (1 if mark[u] > 0 else -1)
                queue[tail] = w
                tail += 1
            elif mark[w] == -mark[u] and abs(mark[u]) > 1:  # at depth 0 they meet across the edge itself
                found = True
    for i in range(tail):
        mark[queue[i]] = 0
    return found


@helper
def _exchange(start: Nodes, neighbours: Nodes, variable: Ints, edge: int, other: int) -> None:
    """Let two edges swap their checks, in the checks' lists and then in the variables'. Twice undoes it."""
    for old, new in ((edge, other), (other, edge)):
        slot = start[neighbours[old]]
        while neighbours[slot] != variable[old]:
            slot += 1
        neighbours[slot] = variable[new]
    neighbours[edge], neighbours[other] = neighbours[other], neighbours[edge]


@kernel
def widen(
    start: Nodes,
    neighbours: Nodes,
    variable: Ints,
    pool: Ints,
    pool_start: Ints,
    pool_edges: Ints,
    edges: Ints,
    girth: int,
    tries: int,
    work: Nodes,
    state: State,
) -> int:
    """Take `edges` off all cycles shorter than `girth`, by exchanges that close no such cycle.

    Returns how many of the `tries` are left, which is 0 if it gave up. `work[0]` must be zero.
    """
    for edge in edges:
        give_up = max(0, tries - TRIES_PER_EDGE)
        stuck = _on_short_cycle(start, neighbours, variable[edge], edge, girth, work)
        while stuck:
            tries -= 1
            if tries <= give_up:
                return 0
            other = _random_edge(pool[edge], pool_start, pool_edges, state)
            _exchange(start, neighbours, variable, edge, other)
            stuck = _on_short_cycle(start, neighbours, variable[edge], edge, girth, work)
            if not stuck:
                stuck = _on_short_cycle(start, neighbours, variable[other], other, girth, work)
            if stuck:
                _exchange(start, neighbours, variable, edge, other)
    return tries


@helper
def _remove(start: Nodes, neighbours: Nodes, degree: Nodes, stack: Nodes, root: int) -> None:
    """Remove a node, and then each node that is left with one edge. Removed nodes have degree 0."""
    degree[root] = 0
    stack[0] = root
    size = 1
    while size:
        size -= 1
        u = stack[size]
        for slot in range(start[u], start[u + 1]):
            w = neighbours[slot]
            if degree[w] > 2:
                degree[w] -= 1
            elif degree[w]:
                degree[w] = 0
                stack[size] = w
                size += 1


@helper
def _cycle_from(root: int, start: Nodes, neighbours: Nodes, degree: Nodes, best: int, work: Nodes) -> int:
    """`best`, or less if a breadth-first search from the root reaches a node twice. The root has level 1."""
    level = work[0]
    queue = work[1]
    level[root] = 1
    queue[0] = root
    head = 0
    tail = 1
    while head < tail and 2 * level[queue[head]] < best:
        u = queue[head]
        head += 1
        for slot in range(start[u], start[u + 1]):
            w = neighbours[slot]
            if level[w] > level[u]:
                best = 2 * level[u]
            elif level[w] == 0 and degree[w]:
                level[w] = level[u] + 1
                queue[tail] = w
                tail += 1
    for i in range(tail):
        level[queue[i]] = 0
    return best


@kernel
def shortest_cycle(
    start: Nodes, neighbours: Nodes, degree: Nodes, roots: Ints, best: int, work: Nodes
) -> int:
    """Search from each root for a cycle shorter than `best`, then remove the root. `work[0]` must be zero."""
    for root in roots:
        if degree[root] > 1 and best > LEAST_GIRTH:
            best = _cycle_from(root, start, neighbours, degree, best, work)
        if degree[root]:
            _remove(start, neighbours, degree, work[1], root)
    return best
