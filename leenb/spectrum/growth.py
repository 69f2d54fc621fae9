"""How the weight spectrum grows with the length."""

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks, metric
from leenb._checks import Floats, Ints
from leenb.bounds import shannon_limit
from leenb.ensembles import Ensemble
from leenb.spectrum import orbits, saddle

_NEGLIGIBLE_DELTA = 1e-15
_LOG_U_OUTSIDE = -10.0  # at the start, on the orbits that a word is to avoid


def spectrum_growth_rate(q: int, ensemble: Ensemble, delta: ArrayLike) -> float | Floats:
    """The limit of log(A_δn) / n in nats, for the spectrum A of `weight_spectrum`. `delta` may be an array.

    Where it is negative, long codes almost never have a word of weight δn. The largest term of the spectrum
    decides the limit. For words whose symbols have the law p, which puts θ_d on orbit d, that term gives

        H(p) − dv·H(θ) + (dv/dc) · min_t (log g(t) − dc Σ_d θ_d log t_d),

    to be maximised over the p of mean weight δ. At a stationary point, p(x) ∝ exp(−β·weight(x)) u_d^dv and
    t_d ∝ θ_d / u_d, where u_d = ∂g/∂t_d. Over composite q there are several, because a word can keep to a
    subgroup or a coset. The result is the best that iteration finds from starts at each subgroup, at its
    coset through q/2, and at each orbit. It is −∞ where no codeword is that heavy.

    >>> spectrum_growth_rate(2, Ensemble.regular(3, 6), [0.022, 0.023, 0.5]).round(4).tolist()
    [-0.0003, 0.0001, 0.3466]
    """
    q, dv, dc = orbits.check_regular(q, ensemble)
    deltas = np.asarray(delta)
    checked = [_checks.real("delta", value, 0, q // 2) for value in deltas.ravel().tolist()]
    orbit_of = np.searchsorted(orbits.divisors(q), orbits.additive_order(np.arange(q), q))
    tables = _tables(q, orbit_of)
    starts = _starts(q, orbit_of)

    def growth_rate(delta: float) -> float:
        if delta <= _NEGLIGIBLE_DELTA:
            return 0.0
        return max(saddle.saddle_value(delta, dv, dc, *tables, start) for start in starts)

    rates = [growth_rate(value) for value in checked]
    return np.reshape(rates, deltas.shape) if deltas.ndim else rates[0]


def gilbert_varshamov_radius(q: int, rate: float) -> float:
    """The δ at which a Lee ball of radius δn holds q^(n(1 − rate)) words: H_δ = (1 − rate) log q.

    Long codes of this rate with minimum distance δn exist. The equation is that of `shannon_limit`. Over
    composite q, linear codes can fall short of it, because of their words within a subgroup.

    >>> round(gilbert_varshamov_radius(q=2, rate=0.5), 4)
    0.11
    """
    return shannon_limit(q, rate)


def _tables(q: int, orbit_of: Ints) -> tuple[Ints, Floats, Floats, Floats]:
    """What `saddle_value` knows of the ring, from the index of each symbol's orbit."""
    orders = orbits.divisors(q)
    symbols = np.arange(q)
    sums = np.zeros((len(orders),) * 3)
    for i, order in enumerate(orders):
        member = q // order
        np.add.at(sums[i], (orbit_of, orbit_of[(member - symbols) % q]), 1)
    counts = metric.symbols_of_each_weight(q).astype(float)
    orbit_of_weight = orbit_of[: len(counts)].copy()
    sizes = np.bincount(orbit_of).astype(float)
    return orbit_of_weight, counts, sizes, sums


def _starts(q: int, orbit_of: Ints) -> list[Floats]:
    """A value of log u that favours each orbit, each subgroup, and for even q each subgroup's coset through q/2."""
    orders = orbits.divisors(q)
    supports = {frozenset([i]) for i in range(len(orders))}
    shifts = [0, q // 2] if q % 2 == 0 else [0]
    for order in orders:
        subgroup = np.arange(0, q, q // order)
        for shift in shifts:
            coset = (subgroup + shift) % q
            supports.add(frozenset(orbit_of[coset].tolist()))
    starts = []
    for support in supports:
        start = np.full(len(orders), _LOG_U_OUTSIDE)
        start[list(support)] = 0.0
        starts.append(start)
    return starts
