"""BP's density evolution by Monte Carlo: the decoder itself, on a large graph that is rewired every iteration.

Rewiring keeps the messages independent, as they are on a tree. The channel outputs, seen from the symbol sent,
are a stratified sample, so that every run sees its noise level exactly. Each SIMD lane is a run of its own.
"""

import math

import numpy as np

from leenb._checks import Floats, Ints
from leenb._compiled.simd import Buffer
from leenb.channels import Channel
from leenb.decoders.bp.population_kernel import iterate, measure, rewire
from leenb.decoders.bp.priors import scaled
from leenb.decoders.bp.state import make_plan, make_state
from leenb.decoders.compiled import make_lanes
from leenb.decoders.lanes import AHEAD, Graph
from leenb.decoders.nodes import MessageKinds, Nodes, node_kinds
from leenb.ensembles import Ensemble
from leenb.refusals import TooLarge

RUNS = 8
MAX_FLOATS = 2**25  # in the messages of one run
_OVERSAMPLING = 4  # soft outputs drawn for each that is kept
_STABILITY_SAMPLE = 50_000  # outputs from which the stability of a soft channel is estimated


class Population:
    """Independent runs of density evolution, with about `edges` messages each.

    Attributes:
        counts: how many variables there are of each kind.
        edge_share: the fraction of the edges at each kind of variable.
        messages: what the variables sent last, [edges, q, runs]. Symbol 0 is the true one.
    """

    def __init__(
        self, q: int, ensemble: Ensemble, edges: int, rng: np.random.Generator, runs: int = RUNS
    ) -> None:
        self.q = q
        self.rng = rng
        self.runs = runs
        self.matched = True  # whether the decoder has always assumed the true channel

        variables, checks = node_kinds(ensemble)
        degrees = np.array([len(types) for types in variables.sockets])
        self.counts = np.ceil(variables.fraction * edges / (variables.fraction @ degrees)).astype(int)
        variable_types, variable_start = _sockets(variables, self.counts)
        edges = len(variable_types)
        if edges * q > MAX_FLOATS:
            raise TooLarge(f"population · q must be at most {MAX_FLOATS}, got {edges} · {q}")
        check_types, check_start = _sockets(checks, _check_counts(ensemble, edges, copies=self.counts[0]))
        # The counts were rounded up, so the checks have sockets to spare. Those at the end are cut off.
        check_start = np.append(check_start[check_start < edges], edges)

        # An edge is numbered by its place at a check. Edge _edges[i] is plugged into a variable's _sockets[i].
        self._edges = np.argsort(check_types[:edges], kind="stable")
        self._sockets = np.argsort(variable_types, kind="stable")
        # These are views of _edges. Shuffling each rewires the graph, and keeps every edge to its type.
        self._edges_by_type = np.split(self._edges, np.cumsum(np.bincount(variable_types))[:-1])
        self._edges_of_kind = self.counts * degrees
        self._kind_of_socket = np.repeat(np.arange(len(degrees), dtype=np.int32), self._edges_of_kind)
        self._kind_of_edge = np.empty_like(self._kind_of_socket)
        self.edge_share = self._edges_of_kind / edges

        self._graph = Graph(
            q,
            check_start=check_start.astype(np.int32),
            variable_of=np.zeros(0, np.int32),  # unused, as no check is ever tested
            label=rng.permutation(np.resize(ensemble.units(q), edges)).astype(np.int32),
            variable_start=variable_start.astype(np.int32),
            edge_of=np.zeros(edges + AHEAD, np.int32),  # filled in by each `step`
        )
        n = int(self.counts.sum())
        largest_degree, _ = ensemble.check_degrees[-1]
        self._lanes = make_lanes(n, len(check_start) - 1, runs)
        self._plan = make_plan(q, largest_degree, runs)
        self._state = make_state(self._plan, q, edges, largest_degree, runs, priors=n)
        self.messages = self._state.messages.array.reshape(edges, q, runs)

    def restart(self, run: int, channel: Channel, model: Channel | None = None) -> None:
        """Give one run fresh channel outputs, as read by `model`. Its next step is iteration 0."""
        model = model or channel
        self.matched = self.matched and model is channel
        if channel.error_law is not None and model.error_law is not None:
            laws = self._additive_priors(channel.error_law, model.error_law)
        else:
            laws = self._soft_priors(channel, model)
        self._state.prior[:, run] = laws.ravel()
        self._lanes.iteration[0, run] = 0

    def _additive_priors(self, true_law: Floats, assumed_law: Floats) -> Floats:
        """For each kind of variable, errors at evenly spaced quantiles, in a random order."""
        quantiles = [(self.rng.permutation(count) + self.rng.random()) / count for count in self.counts]
        errors = np.searchsorted(np.cumsum(true_law)[:-1], np.concatenate(quantiles), side="right")
        return scaled(_laws_by_error(assumed_law)).take(errors, axis=0)

    def _soft_priors(self, channel: Channel, model: Channel) -> Floats:
        """For each kind of variable, every few of a larger sample, when sorted by the belief in the truth."""
        samples = [drawn_laws(channel, model, _OVERSAMPLING * count, self.rng) for count in self.counts]
        picks = [laws[:, 0].argsort()[self.rng.integers(_OVERSAMPLING) :: _OVERSAMPLING] for laws in samples]
        shuffled = [laws[self.rng.permutation(pick)] for laws, pick in zip(samples, picks, strict=True)]
        return scaled(np.concatenate(shuffled))

    def step(self) -> Floats:
        """One iteration. Returns the error probability of what each kind of variable sends, [runs, kinds]."""
        for edges in self._edges_by_type:
            self.rng.shuffle(edges)
        rewire(self._sockets, self._edges, self._kind_of_socket, self._graph.edge_of, self._kind_of_edge)
        iterate(self._graph, self._lanes, self._state, self._plan)
        self._lanes.iteration[0] += 1
        sums = Buffer(len(self.counts), self.runs, np.float32)
        measure(self._state.messages, self.q, self._kind_of_edge, self.matched, sums)
        return sums.array.T / self._edges_of_kind


def drawn_laws(channel: Channel, model: Channel, count: int, rng: np.random.Generator) -> Floats:
    """For `count` random symbols sent, the law that `model` gives to (symbol − the one sent), as [count, q].

    For a channel that is not symmetric, this describes the average over the cosets of a code.
    """
    q = channel.q
    sent = rng.integers(q, size=(1, count))
    received = channel.sample_frames(sent, rng)
    if model.error_law is not None:
        received = channel.as_symbols(received, "the assumed channel")
    likelihoods = model.likelihood_table(received)[0]
    laws = np.take_along_axis(likelihoods, (sent.T + np.arange(q)) % q, axis=1)
    return laws / (laws @ np.ones(q))[:, None]


def _laws_by_error(error_law: Floats) -> Floats:
    """Row e holds the likelihoods of the symbols when 0 was sent and e received."""
    x = np.arange(len(error_law))
    return error_law[x[:, None] - x]


def _check_counts(ensemble: Ensemble, edges: int, copies: int) -> Ints:
    """Enough checks of each kind for so many edges, or for so many copies of a protograph."""
    if ensemble.base is not None:
        return np.full(len(ensemble.base), copies)
    return np.ceil([share * edges / degree for degree, share in ensemble.check_degrees]).astype(int)


def _sockets(nodes: Nodes, counts: Ints) -> tuple[Ints, Ints]:
    """The edge type of every socket, and where each node's sockets start."""
    kinds = zip(nodes.sockets, counts, strict=True)
    types = np.concatenate([np.tile(types, count) for types, count in kinds])
    degrees = np.repeat([len(types) for types in nodes.sockets], counts)
    return types, np.concatenate([[0], np.cumsum(degrees)])


def default_edges(q: int, ensemble: Ensemble, scale: float = 1.0) -> int:
    """A population size that suits the cache for any q, and leaves each edge of a protograph enough copies."""
    for_the_cache = np.clip(400_000 // q, 10_000, 60_000)
    for_the_protograph = 500 * np.sum(ensemble.base or 0)
    edges = int(max(for_the_cache, for_the_protograph) * scale)
    return min(max(edges, 4000), int(0.9 * MAX_FLOATS / q))


def stability(channel: Channel, ensemble: Ensemble, model: Channel | None = None) -> float:
    """The factor by which rare errors grow in an iteration, along paths of degree-2 variables.

    Decoding cannot finish unless it is below 1. A finite population misses this, since it can lose its last
    error by luck. For q = 2 this is the familiar λ'(0) ρ'(1) B, with B the Bhattacharyya parameter. For a
    decoder that assumes another `model`, the best of a few Chernoff exponents takes the place of its ½.
    """
    variables, checks = node_kinds(ensemble)
    through_variables = _branching(variables.messages, most_inputs=1)
    if not through_variables.any():
        return 0.0
    paths = _spectral_radius(through_variables @ _branching(checks.messages, most_inputs=math.inf))
    return paths * _damping(channel, model or channel, ensemble.units(channel.q))


def _branching(kinds: MessageKinds, most_inputs: float) -> Floats:
    """How many inputs of each edge type a message of each type has on average, among those with few enough."""
    types = kinds.output.max() + 1
    matrix = np.zeros((types, types))
    for kind, inputs in enumerate(np.split(kinds.inputs, kinds.start[1:-1])):
        if len(inputs) <= most_inputs:
            np.add.at(matrix[kinds.output[kind]], inputs, kinds.share[kind])
    return matrix


def _damping(channel: Channel, model: Channel, labels: Ints) -> float:
    """The factor by which one more variable on a path makes a wrong value less likely: B, for q = 2."""
    q = channel.q
    x = np.arange(q)
    relabel = np.zeros((q, q))  # the chance that a random label turns x into y
    np.add.at(relabel, (x, np.outer(labels, x) % q), 1 / len(labels))
    through_check = relabel @ relabel.T

    if channel.error_law is not None and model.error_law is not None:
        weights = channel.error_law
        laws = _laws_by_error(model.error_law)
    else:
        weights = np.full(_STABILITY_SAMPLE, 1 / _STABILITY_SAMPLE)
        laws = drawn_laws(channel, model, _STABILITY_SAMPLE, np.random.default_rng(0))
    ratios = laws / np.maximum(laws[:, :1], 1e-100)

    exponents = [0.5] if model is channel else np.geomspace(0.1, 2, 20)
    matrices = (through_check * (weights @ ratios**exponent) for exponent in exponents)
    return min(_spectral_radius(matrix[1:, 1:]) for matrix in matrices)


def _spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())
