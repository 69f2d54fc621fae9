"""An ensemble as density evolution sees it: kinds of node, and the types of edge between them."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from leenb._checks import Floats, Ints
from leenb.ensembles import Ensemble


class MessageKinds(NamedTuple):
    """The kinds of message that one side sends. Kind r is made of those on inputs[start[r] : start[r + 1]]."""

    output: Any  # int64 [message kinds] the edge type that it is sent on
    share: Any  # float64 [message kinds] its fraction of the messages of that type
    start: Any  # int64 [message kinds + 1]
    inputs: Any  # int64 edge types, with equal ones next to each other


class Nodes(NamedTuple):
    """The kinds of node on one side of an ensemble's graphs.

    An edge type is a nonzero entry of the base matrix, counted row by row. An unstructured ensemble has one.
    """

    sockets: list[Ints]  # the types of the edges at each kind: a degree, or a column or row of the base
    fraction: Floats  # of the nodes on this side
    messages: MessageKinds
    average: Floats  # [message kinds, node kinds] turns a value for each message into its mean at each node

    @property
    def edge_share(self) -> Floats:
        """The fraction of all edges at each kind of node."""
        edges = self.fraction * [len(types) for types in self.sockets]
        return edges / edges.sum()


@functools.lru_cache(maxsize=16)
def node_kinds(ensemble: Ensemble) -> tuple[Nodes, Nodes]:
    """The variable side and the check side of an ensemble."""
    if ensemble.base is None:
        return _unstructured(ensemble.variable_degrees), _unstructured(ensemble.check_degrees)
    base = np.array(ensemble.base)
    types = edge_types(ensemble)
    return _rows_of_protograph(base.T, types.T), _rows_of_protograph(base, types)


def _unstructured(degrees: Sequence[tuple[int, float]]) -> Nodes:
    """One kind of node for each degree, given with its share of the edges."""
    sockets = [np.zeros(degree, np.int64) for degree, _ in degrees]
    shares = [share for _, share in degrees]
    counts = np.array([share / degree for degree, share in degrees])
    return _nodes(sockets, shares, counts)


def _rows_of_protograph(base: Ints, types: Ints) -> Nodes:
    """One kind of node for each row. It alone sends on its edge types."""
    sockets = [np.repeat(row, edges) for row, edges in zip(types, base, strict=True)]
    return _nodes(sockets, [1.0] * len(sockets), np.ones(len(sockets)))


def _nodes(sockets: list[Ints], shares: list[float], counts: Floats) -> Nodes:
    """Each kind of node sends one kind of message on each of its edge types, made of all its other edges."""
    sent = [(node, edge_type) for node, types in enumerate(sockets) for edge_type in np.unique(types)]
    inputs = []
    average = np.zeros((len(sent), len(sockets)))
    for message, (node, edge_type) in enumerate(sent):
        types = sockets[node]
        inputs.append(np.delete(types, np.searchsorted(types, edge_type)))
        average[message, node] = np.mean(types == edge_type)
    messages = MessageKinds(
        output=np.array([edge_type for _, edge_type in sent]),
        share=np.array([shares[node] for node, _ in sent]),
        start=np.cumsum([0, *map(len, inputs)]),
        inputs=np.concatenate(inputs),
    )
    return Nodes(sockets, counts / counts.sum(), messages, average)


def edge_types(ensemble: Ensemble) -> Ints:
    """The number of each nonzero entry of the base matrix, in its place."""
    present = np.array(ensemble.base) > 0
    return np.cumsum(present).reshape(present.shape) - 1
