"""The steps that Monte Carlo density evolution adds to the BP decoder's own."""

from typing import Any

from leenb._compiled.jit import lean_kernel
from leenb._compiled.simd import Buffer, maximum, ring_size, where
from leenb.decoders.bp.beliefs import Beliefs
from leenb.decoders.bp.kernel import check_step, variable_step
from leenb.decoders.lanes import Graph, Lanes


@lean_kernel
def rewire(sockets: Any, edges: Any, kind_of_socket: Any, edge_of: Any, kind_of_edge: Any) -> None:
    """Plug each of the edges into its socket, and note the kind of variable that it has reached."""
    for i in range(len(edges)):
        edge_of[sockets[i]] = edges[i]
        kind_of_edge[edges[i]] = kind_of_socket[sockets[i]]


@lean_kernel
def iterate(graph: Graph, lanes: Lanes, state: Beliefs, plan: Any) -> None:
    """One iteration."""
    check_step(plan, graph, lanes, state)
    variable_step(graph, lanes, state)


@lean_kernel
def measure(messages: Buffer, q: int, kind: Any, matched: bool, sums: Buffer) -> None:
    """Add to sums[kind[e]] the mass of message e that lies outside its likeliest symbol.

    A BP message is a true posterior, so that mass is the chance that a decision on it is wrong. Unless
    the decoder is `matched` to the channel it is not, and the mass outside the true symbol 0 has to serve.
    """
    q = ring_size(messages, q)
    for e in range(len(kind)):
        best = messages[e * q]
        rest = best - best
        for x in range(1, q):
            value = messages[e * q + x]
            rest += where(value > best, best, value) if matched else value
            best = maximum(value, best)
        sums[kind[e]] += rest
