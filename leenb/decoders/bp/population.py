"""BP's density evolution by Monte Carlo: the decoder itself, on a large graph that is rewired every iteration.

Rewiring keeps the messages independent, as they are on a tree. The channel outputs, seen from the symbol sent,
are a stratified sample, so that every run sees its noise level exactly. Each SIMD lane is a run of its own.
"""

import math

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.simd import Buffer
from leenb.channels import Channel
from leenb.decoders.bp.population_kernel import iterate, measure
from leenb.decoders.bp.priors import scaled
from leenb.decoders.bp.state import make_plan, make_state
from leenb.decoders.compiled import make_lanes
from leenb.decoders.lanes import AHEAD, Graph
from leenb.decoders.nodes import Nodes, node_kinds
from leenb.ensembles import Ensemble

RUNS = 8
MAX_FLOATS = 2**25  # in the messages of one run
_SPARE = 4
_SAMPLE = 50_000  # outputs from which the stability of a soft channel is estimated


class Population:
    """RUNS independent populations of about `edges` messages each."""

    def __init__(self, q: int, ensemble: Ensemble, edges: int, rng: np.random.Generator) -> None:
        self.q, self.rng, self.matched = q, rng, True
        variables, checks = node_kinds(ensemble)
        degrees = np.array([len(types) for types in variables.sockets])
        self.counts = np.ceil(variables.fraction * edges / (variables.fraction @ degrees)).astype(int)
        variable_types, variable_start = _sockets(variables, self.counts)
        edges = len(variable_types)
        if edges * q > MAX_FLOATS:
            raise ValueError(f"population · q must be at most {MAX_FLOATS}, got {edges} · {q}")
        if ensemble.base is None:  # the last check gives up a few edges to make the two sides match
            counts = np.ceil([share * edges / degree for degree, share in ensemble.check_degrees]).astype(int)
        else:
            counts = np.full(len(ensemble.base), self.counts[0])
        check_types, check_start = _sockets(checks, counts)
        check_start = np.append(check_start[check_start < edges], edges)
        self._edges = np.argsort(check_types[:edges], kind="stable")  # by type
        self._sockets = np.argsort(variable_types, kind="stable")
        self._of_each_type = np.split(self._edges, np.cumsum(np.bincount(variable_types))[:-1])
        self._kind_edges = self.counts * degrees
        self._kind = np.repeat(np.arange(len(degrees), dtype=np.int32), self._kind_edges)
        labels = rng.permutation(np.resize(ensemble.units(q), edges))
        tables = check_start, np.zeros(0), labels, variable_start, np.zeros(edges + AHEAD)
        self.graph = Graph(q, *(table.astype(np.int32) for table in tables))
        n = int(self.counts.sum())
        self.lanes = make_lanes(n, len(check_start) - 1, RUNS)
        plan = make_plan(q, ensemble.check_degrees[-1][0], RUNS)
        self.state = make_state(plan, q, edges, ensemble.check_degrees[-1][0], RUNS, priors=n), plan
        self.messages = self.state[0].messages.array.reshape(-1, q, RUNS)  # what the variables sent last
        self.edge_share = self._kind_edges / edges

    def restart(self, run: int, channel: Channel, model: Channel | None = None) -> None:
        """Give one run fresh channel outputs, as read by `model`. Its next step is iteration 0."""
        q, model = self.q, model or channel
        self.matched = self.matched and model is channel
        if channel.error_law is not None and model.error_law is not None:
            cumulative = np.cumsum(channel.error_law)[:-1]
            quantiles = [(self.rng.permutation(count) + self.rng.random()) / count for count in self.counts]
            outputs = np.searchsorted(cumulative, np.concatenate(quantiles), side="right")
            laws = scaled(model.error_law)[np.arange(q)[:, None] - np.arange(q)].astype(np.float32)[outputs]
        else:  # every few of a larger sample, in order of the belief in the truth
            kinds = [drawn_laws(channel, model, _SPARE * count, self.rng) for count in self.counts]
            picks = [kind[:, 0].argsort()[self.rng.integers(_SPARE) :: _SPARE] for kind in kinds]
            laws = scaled(
                np.concatenate([kind[self.rng.permutation(p)] for kind, p in zip(kinds, picks, strict=True)])
            )
        self.state[0].prior[:, run] = laws.ravel()
        self.lanes.iteration[0, run] = 0

    def step(self) -> Floats:
        """One iteration. Returns the error probability of what each kind of variable sends, [RUNS, kinds]."""
        for edges in self._of_each_type:
            self.rng.shuffle(edges)
        self.graph.edge_of[self._sockets] = self._edges
        iterate(self.graph, self.lanes, *self.state)
        self.lanes.iteration[0] += 1
        kind = np.empty_like(self._kind)
        kind[self.graph.edge_of[:-AHEAD]] = self._kind
        sums = Buffer(len(self.counts), RUNS, np.float32)
        measure(self.state[0].messages, self.q, kind, self.matched, sums)
        return sums.array.T / self._kind_edges


def drawn_laws(channel: Channel, model: Channel, count: int, rng: np.random.Generator) -> Floats:
    """For `count` random symbols sent, the law that `model` gives to (symbol − the one sent), as [count, q].

    For a channel that is not symmetric, this describes the average over the cosets of a code.
    """
    q, sent = channel.q, rng.integers(channel.q, size=(1, count))
    received = channel.sample_frames(sent, rng)
    if model.error_law is not None:
        received = channel.as_symbols(received, "the assumed channel")
    laws = np.take_along_axis(model.likelihood_table(received)[0], (sent.T + np.arange(q)) % q, axis=1)
    return laws / (laws @ np.ones(q))[:, None]


def _sockets(nodes: Nodes, counts: Ints) -> tuple[Ints, Ints]:
    """The edge type of every socket, and where each node's sockets start."""
    types = np.concatenate(
        [np.tile(types, count) for types, count in zip(nodes.sockets, counts, strict=True)]
    )
    degrees = np.repeat([len(types) for types in nodes.sockets], counts)
    return types, np.concatenate([[0], np.cumsum(degrees)])


def default_edges(q: int, ensemble: Ensemble, scale: float = 1.0) -> int:
    """A population size that suits the cache for any q, and leaves each edge of a protograph enough copies."""
    edges = max(min(60_000, 400_000 // q), 10_000, 500 * int(np.sum(ensemble.base or 0)))
    return min(max(int(edges * scale), 4000), int(0.9 * MAX_FLOATS / q))


def stability(channel: Channel, ensemble: Ensemble, model: Channel | None = None) -> float:
    """The factor by which rare errors grow in an iteration, along paths of degree-2 variables.

    Decoding cannot finish unless it is below 1. A finite population misses this, since it can lose its last
    error by luck. For q = 2 this is the familiar λ'(0) ρ'(1) B, with B the Bhattacharyya parameter. For a
    decoder that assumes another `model`, the best of a few Chernoff exponents takes the place of its ½.
    """
    q, (variables, checks) = channel.q, node_kinds(ensemble)
    growth = []
    for recipes, most in (variables.messages, 1), (checks.messages, math.inf):
        matrix = np.zeros((recipes.output.max() + 1,) * 2)
        for r, inputs in enumerate(np.split(recipes.inputs, recipes.start[1:-1])):
            np.add.at(matrix[recipes.output[r]], inputs, recipes.share[r] * (len(inputs) <= most))
        growth.append(matrix)
    if not growth[0].any():
        return 0.0
    labels, model, x = ensemble.units(q), model or channel, np.arange(q)
    relabel = np.zeros((q, q))
    np.add.at(relabel, (x, np.outer(labels, x) % q), 1 / len(labels))
    if channel.error_law is not None and model.error_law is not None:
        weights, laws = channel.error_law, model.error_law[x[:, None] - x]
    else:
        weights = np.full(_SAMPLE, 1 / _SAMPLE)
        laws = drawn_laws(channel, model, _SAMPLE, np.random.default_rng(0))
    ratios = laws / np.maximum(laws[:, :1], 1e-100)

    def radius(matrix: Floats) -> float:
        return float(np.abs(np.linalg.eigvals(matrix)).max())

    exponents = [0.5] if model is channel else np.geomspace(0.1, 2, 20)
    return radius(growth[0] @ growth[1]) * min(
        radius((relabel @ relabel.T * (weights @ ratios**s))[1:, 1:]) for s in exponents
    )
