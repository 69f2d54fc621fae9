"""The search for one good short code: its degrees, its graph and its labels."""

import functools
import threading
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, Seed
from leenb._threads import check_cancel
from leenb.bounds import shannon_limit
from leenb.channels import LeeChannel
from leenb.codes import Code
from leenb.codes.construction import peg_code
from leenb.decoders import LayeredBP
from leenb.design import labels
from leenb.design.supervisor import ProgressOption, Supervisor, supervised
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal
from leenb.simulation import Point, simulate

MAX_SHORT = 1024
_PAIRS = 0.0, 1.1, 1.2, 1.3, 1.4  # symbols of degree 2, for each check
# The hubs' degree, and how many there are for each check.
_HUBS = (3, 0.0), (5, 0.25), (8, 0.2), (10, 0.16), (12, 0.12), (12, 0.15), (14, 0.1), (14, 0.13)
_MORE_GRAPHS = 5
_HEAT_RATE = 0.008  # the heats run at a δ where at least this share of words fails
_PROBE_FRAMES = 10_000  # at an effort of 1, as the next two
_HEAT_FRAMES = 60_000
_FINAL_FRAMES = 2_000_000
_FEWEST_FRAMES = 100
_ENOUGH_ERRORS = 500
_HEAT_DECODER = LayeredBP(30)
_FINAL_DECODER = LayeredBP(30, restarts=200)
_BEFORE_THE_FINAL = 0.65  # about this share of the time


def optimise_code(
    q: int,
    n: int,
    rate: float,
    delta: float,
    seed: Seed = 1,
    *,
    effort: float = 1.0,
    workers: int | None = None,
    progress: ProgressOption = True,
    cancel: threading.Event | None = None,
) -> Code:
    """Search for a code of length n that `LayeredBP` with restarts decodes well on the Lee channel at δ.

    1. Degrees. Many symbols of degree 2 and a few of high degree, the hubs, let BP start in heavier noise. PEG
       graphs of up to 40 mixes race at a δ where about one word in 100 fails. The best for each number of
       degree-2 symbols goes on.
    2. Graph. Each of those races against five more graphs with its degrees.
    3. Labels. In each check they are chosen so that two light errors do not cancel.
    4. Light codewords. `OSD`, told that one symbol is wrong, finds those through that symbol. Labels change for as
       long as that makes them heavier.

    The survivors race at δ itself. The code has n − ⌈n · rate⌉ checks, so its rate is at least `rate`. The time
    grows with `effort`: at 1 it is about five minutes of one core for n = 256 and q = 7. The search is a heuristic.
    Judge its result with a seed of your own, since the winner of a race was also lucky.

    The seed fixes the result on any number of `workers`. `progress` is True for a bar, False, or a function of a
    `SearchProgress`. Setting `cancel` raises `Cancelled`.

    >>> code = optimise_code(q=5, n=24, rate=0.5, delta=0.1, effort=0.001, progress=False)
    >>> code.n, code.m
    (24, 12)
    """
    q = _checks.modulus(q, MAX_DECODER_Q)
    n = _checks.integer("n", n, 8, MAX_SHORT)
    rate = _checks.real("rate", rate, 0.05, 0.95)
    effort = _checks.real("effort", effort, 1e-3, 1000)
    m = int(n * (1 - rate) + 1e-9)
    if m < 4:
        raise Refusal(f"n={n} and rate={rate:g} leave {m} checks, and the search needs at least 4")
    limit = shannon_limit(q, rate)
    if not 0 < _checks.real("delta", delta) < limit:
        raise Refusal(f"delta must lie between 0 and the Shannon limit {limit:.4f} of this rate, got {delta}")
    rng = _checks.generator(seed)
    with supervised(progress, cancel, workers) as supervisor:
        tournament = _Tournament(LeeChannel(q, delta), n, m, effort, rng, supervisor)
        return tournament.winner(shannon_limit=limit)


class _Tournament:
    """Heats among graphs, one for each number of degree-2 symbols, and a final among their labelled winners."""

    def __init__(
        self,
        channel: LeeChannel,
        n: int,
        m: int,
        effort: float,
        rng: np.random.Generator,
        supervisor: Supervisor,
    ) -> None:
        self._channel = channel
        self._n = n
        self._m = m
        self._effort = effort
        self._rng = rng
        self._supervisor = supervisor
        self._overlap = labels.overlaps(channel)
        self._noise_seed = int(rng.integers(2**32, 2**62))  # far from the seeds that people type

    def winner(self, shannon_limit: float) -> Code:
        self._supervisor.report(0, "drawing graphs")
        heats = []
        for pairs_per_check in _PAIRS:
            mixes = _mixes(self._n, self._m, int(pairs_per_check * self._m))
            graphs = [self._draw(ensemble) for ensemble in mixes]
            if graphs:
                heats.append(graphs)
        heat_delta = self._delta_with_failures(heats[-1][-1], shannon_limit)

        finalists = []
        for number, graphs in enumerate(heats):
            report = functools.partial(self._report_heat, number, len(heats))
            report(0)
            best = self._best_graph(graphs, heat_delta)
            finalists.append(
                labels.without_light_codewords(
                    best, self._overlap, self._effort, self._rng, self._supervisor, report
                )
            )
        return self._final(finalists)

    def _draw(self, ensemble: Ensemble) -> Code:
        check_cancel(self._supervisor.cancel)
        graph = peg_code(self._channel.q, self._n, ensemble, self._rng)
        return labels.spread_labels(graph, self._overlap, self._rng)

    def _delta_with_failures(self, code: Code, shannon_limit: float) -> float:
        for delta in np.linspace(self._channel.delta, shannon_limit, 30):
            if self._race(code, delta, _HEAT_DECODER, _PROBE_FRAMES).bler > _HEAT_RATE:
                return float(delta)
        return shannon_limit

    def _best_graph(self, graphs: list[Code], delta: float) -> Code:
        """The best degrees among these graphs, and then the best of some graphs with those degrees.

        Only stuck words count, since the undetected errors are for the labels to remove.
        """

        def share_stuck(code: Code) -> float:
            point = self._race(code, delta, _HEAT_DECODER, _HEAT_FRAMES)
            return (point.errors - point.undetected) / point.frames

        best = min(graphs, key=share_stuck)
        ensemble = ensemble_with(Counter(best.variable_degrees.tolist()), self._m)
        others = [self._draw(ensemble) for _ in range(_MORE_GRAPHS)]
        return min([best, *others], key=share_stuck)

    def _final(self, finalists: list[Code]) -> Code:
        rates = []
        for number, code in enumerate(finalists):
            fraction = _BEFORE_THE_FINAL + (1 - _BEFORE_THE_FINAL) * number / len(finalists)
            self._supervisor.report(fraction, f"the final: code {number + 1} of {len(finalists)}")
            rates.append(self._race(code, self._channel.delta, _FINAL_DECODER, _FINAL_FRAMES).bler)
        return finalists[np.argmin(rates)]

    def _race(self, code: Code, delta: float, decoder: LayeredBP, frames: int) -> Point:
        """Every code meets the same noise."""
        point = simulate(
            code,
            LeeChannel(code.q, delta),
            decoder,
            max_frames=max(int(self._effort * frames), _FEWEST_FRAMES),
            max_errors=_ENOUGH_ERRORS,
            seed=self._noise_seed,
            workers=self._supervisor.workers,
            progress=False,
            cancel=self._supervisor.cancel,
        )
        check_cancel(self._supervisor.cancel)
        return point

    def _report_heat(self, number: int, heats: int, fraction: float) -> None:
        overall = _BEFORE_THE_FINAL * (number + fraction) / heats
        self._supervisor.report(overall, f"graph and labels of code {number + 1} of {heats}")


def _mixes(n: int, m: int, pairs: int) -> Iterator[Ensemble]:
    """The mixes with this many symbols of degree 2 that fit. Symbols that are not hubs either have degree 3."""
    for hub_degree, hubs_per_check in _HUBS:
        hubs = int(hubs_per_check * m)
        fits = pairs + hubs <= n and hub_degree <= max(m // 3, 3)
        is_new = hubs > 0 or hub_degree == 3  # all mixes without hubs are the same
        if fits and is_new:
            counts = Counter({2: pairs, 3: n - pairs - hubs})
            counts[hub_degree] += hubs
            yield ensemble_with(counts, m)


def ensemble_with(symbols: Mapping[int, int], m: int) -> Ensemble:
    """The ensemble with so many symbols of each degree, and m checks of nearly equal degree."""
    edges = sum(degree * count for degree, count in symbols.items())
    low, larger = divmod(edges, m)
    checks = {low: m - larger, low + 1: larger}

    def edge_fractions(nodes: Mapping[int, int]) -> dict[int, float]:
        return {degree: degree * count / edges for degree, count in nodes.items() if count}

    return Ensemble.irregular(edge_fractions(symbols), edge_fractions(checks))
