"""The average number of codewords of each Lee weight, at one length.

A *type* says how many symbols, or edges, lie in each orbit other than that of 0. An orbit's *cost* is the weight
of its lightest symbol, so the words up to some weight have only types that cost at most that much.
"""

import decimal
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from leenb import _checks
from leenb._checks import MAX_LENGTH, Floats, Ints
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal, TooLarge
from leenb.spectrum import orbits, powers

MAX_TYPES = 2 * 10**6
MAX_STEPS = 10**9
MAX_BUDGET = 10**5
MAX_CHECK_TERMS = 20_000
_OVERHEAD_OF_A_SUM = 200  # NumPy's, counted in terms


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The average number of codewords of each Lee weight from 0 up.

    Attributes:
        log_counts: its natural logarithm, which is −∞ where there are none.
        log_by_subgroup: the same, split by the order d of the subgroup that a word's symbols generate.
            The words under d consist of multiples of q/d. The zero word alone is under 1.
    """

    log_counts: Floats
    log_by_subgroup: dict[int, Floats]

    @property
    def weights(self) -> Ints:
        """0, 1, 2, and so on."""
        return np.arange(len(self.log_counts))

    @property
    def counts(self) -> Floats:
        """The averages themselves; ∞ past 1e308."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_counts)

    @property
    def by_subgroup(self) -> dict[int, Floats]:
        """The parts of `counts`, by the order of the subgroup."""
        with np.errstate(over="ignore"):
            return {order: np.exp(logs) for order, logs in self.log_by_subgroup.items()}

    def __repr__(self) -> str:
        q = max(self.log_by_subgroup)
        nonzero = _three_digits(float(np.logaddexp.reduce(self.log_counts[1:])))
        return f"<Spectrum over Z_{q}: {nonzero} nonzero codewords of weight up to {self.weights[-1]}, on average>"


def weight_spectrum(q: int, n: int, ensemble: Ensemble, max_weight: int | None = None) -> Spectrum:
    """The average number of codewords of each Lee weight, up to `max_weight`, in the configuration model.

    That model matches the E = n·dv sockets of the variables to those of the m checks uniformly, keeps
    parallel edges, and gives each edge a uniform unit label. Its lightest words come from rare graphs with
    parallel edges and short cycles, which `peg_code` avoids.

    Take a word with n_d symbols in orbit d. The checks' sockets then see a uniform arrangement of dv·n_d
    members of each orbit, each member uniform. If a check sees b_d from orbit d, the characters of Z_q give
    the chance that they sum to 0 as (1/q) Σ_s Π_d (c_d(s)/φ(d))^b_d, with Ramanujan's sums c_d. So

        g(t) = (1/q) Σ_s (Σ_d t_d c_d(s)/φ(d))^dc

    counts the arrangements at one check, each with its chance, and the word is a codeword with probability

        P(n_d) = [Π t_d^(dv·n_d)] g(t)^m / multinomial(E; dv·n_d).

    With W_d(z) the sum of z^weight over orbit d, the spectrum is

        Σ_w A_w z^w = Σ_(n_d) multinomial(n; n_d) · P(n_d) · Π_d W_d(z)^n_d.

    g is found in integers and all later sums have positive terms, so small averages are as accurate as large
    ones. The work grows as a power of `max_weight`, with one factor for each nonzero orbit. Past the limit,
    the error names the largest `max_weight` that fits. q may be up to 256.

    >>> spectrum = weight_spectrum(q=8, n=256, ensemble=Ensemble.regular(3, 6), max_weight=8)
    >>> spectrum
    <Spectrum over Z_8: 0.291 nonzero codewords of weight up to 8, on average>
    >>> {order: f"{counts[8]:.1e}" for order, counts in spectrum.by_subgroup.items()}
    {1: '0.0e+00', 2: '1.3e-01', 4: '4.0e-02', 8: '8.1e-03'}
    """
    q, dv, dc = orbits.check_regular(q, ensemble)
    n = _checks.integer("n", n, 1, MAX_LENGTH)
    if n * dv % dc:
        raise Refusal(f"n must be a multiple of {dc // math.gcd(dv, dc)} for ({dv},{dc}), got {n}")
    top = n * (q // 2)
    if max_weight is not None:
        top = min(top, _checks.integer("max_weight", max_weight, 0))
    model = _Model(q, n, dv, dc)
    if not model.can_afford(top):
        most = model.heaviest_affordable(below=top)
        raise TooLarge(
            f"max_weight must be at most {most} for q={q}, n={n} and ({dv},{dc}), got {max_weight}"
        )

    types, log_codewords = model.log_codewords_by_type(top)
    subgroups = np.lcm.reduce(np.where(types > 0, model.orders, 1), axis=1)
    enumerators = _log_enumerators(q, model.orders, types, top)
    parts = {int(order): np.full(top + 1, -np.inf) for order in orbits.divisors(q)}
    for log_count, subgroup, log_words in zip(log_codewords, subgroups, enumerators, strict=True):
        np.logaddexp(parts[subgroup], log_count + log_words, out=parts[subgroup])
    return Spectrum(np.logaddexp.reduce(list(parts.values())), parts)


class _Model:
    """The configuration model of one ring, length and pair of degrees. `top` is the largest weight wanted."""

    def __init__(self, q: int, n: int, dv: int, dc: int) -> None:
        self.q = q
        self.n = n
        self.dv = dv
        self.dc = dc
        self.edges = n * dv
        self.checks = self.edges // dc
        # From q down, without the orbit of 0, which takes the remaining symbols and needs no axis.
        self.orders = orbits.divisors(q)[:0:-1]
        self.costs = q // self.orders

    def budget(self, top: int) -> int:
        """The most that a type of the edges can cost."""
        return min(self.dv * top, self.edges * int(self.costs[-1]))

    def can_afford(self, top: int) -> bool:
        """Whether the types fit in memory, and the steps of work in a few seconds."""
        budget = self.budget(top)
        if budget > MAX_BUDGET:
            return False
        types_within = powers.type_counts(self.costs, budget)[0]
        edge_types = types_within[budget]
        word_types = types_within[budget // self.dv]
        check_terms = min(edge_types, math.comb(self.dc + len(self.costs), self.dc))
        passes = 1 if powers.takes_one_pass(self.checks, budget) else self.checks
        power_steps = edge_types * check_terms * passes
        sums_for_a_type = 2 + min(top, self.q // 2)
        enumerator_steps = 2 * word_types * sums_for_a_type * (top + _OVERHEAD_OF_A_SUM)
        steps = power_steps + enumerator_steps
        return edge_types <= MAX_TYPES and check_terms <= MAX_CHECK_TERMS and steps <= MAX_STEPS

    def heaviest_affordable(self, below: int) -> int:
        low = 0
        high = below
        while high - low > 1:
            middle = (low + high) // 2
            if self.can_afford(middle):
                low = middle
            else:
                high = middle
        return low

    def log_codewords_by_type(self, top: int) -> tuple[Ints, Floats]:
        """The types n_d of a word, in lexicographic order, and for each the log of multinomial(n; n_d) · P(n_d)."""
        budget = self.budget(top)
        edge_types = powers.types(self.costs, budget)
        check = self.check_polynomial(edge_types)
        log_arrangements = powers.log_power(check, self.checks, edge_types, self.costs, budget)
        from_a_word = (edge_types % self.dv == 0).all(axis=1) & (edge_types.sum(axis=1) <= self.edges)
        types = edge_types[from_a_word] // self.dv
        logs = log_arrangements[from_a_word] + _log_multinomial(self.n, types)
        logs -= _log_multinomial(self.edges, self.dv * types)
        return types, logs

    def check_polynomial(self, types: Ints) -> powers.Polynomial:
        """The terms of g whose exponents are among these types."""
        symbol_orders = orbits.additive_order(np.arange(self.q), self.q)
        members = [np.flatnonzero(symbol_orders == order) for order in self.orders]
        # Ramanujan's sums c_d(s) are constant on each orbit of s, so one s stands for all in its orbit.
        characters = []
        for order in orbits.divisors(self.q):
            sums = [round(np.cos(2 * np.pi * orbit / order).sum()) for orbit in members]
            characters.append((orbits.totient(order), sums))

        exponents = types[types.sum(axis=1) <= self.dc]
        log_sizes = np.log([len(orbit) for orbit in members])
        logs = _log_multinomial(self.dc, exponents) - exponents @ log_sizes
        for i, exponent in enumerate(exponents.tolist()):
            total = sum(copies * math.prod(map(pow, sums, exponent)) for copies, sums in characters)
            ways_to_sum_to_zero = total // self.q  # exact
            logs[i] += math.log(ways_to_sum_to_zero) if ways_to_sum_to_zero else -math.inf
        possible = logs > -np.inf
        return powers.Polynomial(exponents[possible], logs[possible])


def _log_multinomial(total: int, types: Ints) -> Floats:
    """What a type leaves of the total is one more class."""
    rest = total - types.sum(axis=1)
    return gammaln(total + 1) - gammaln(rest + 1) - gammaln(types + 1).sum(axis=1)


def _log_enumerators(q: int, orders: Ints, types: Ints, top: int) -> Iterator[Floats]:
    """For each type in lexicographic order, the logs of the coefficients of Π W_d(z)^n_d up to z^top.

    From one type to the next, one axis grows by one and the later axes return to 0. So one factor is enough.
    """
    weights = np.arange(1, min(top, q // 2) + 1)
    weights_in_orbit = [weights[orbits.additive_order(weights, q) == order] for order in orders]
    one = np.where(np.arange(top + 1) == 0, 0.0, -np.inf)
    up_to_axis = [one] * len(orders)  # the product over each axis and those before it
    yield one
    for axis in np.argmax(types[1:] != types[:-1], axis=1):
        product = np.full(top + 1, -np.inf)
        for weight in weights_in_orbit[axis]:
            symbols = 1 if 2 * weight == q else 2
            shifted = up_to_axis[axis][:-weight] + math.log(symbols)
            np.logaddexp(product[weight:], shifted, out=product[weight:])
        up_to_axis[axis:] = [product] * (len(orders) - axis)
        yield product


def _three_digits(log: float) -> str:
    """exp(log) to three digits, also beyond the range of a float."""
    return f"{decimal.Decimal(log).exp(decimal.Context(prec=3, Emax=decimal.MAX_EMAX)):g}"
