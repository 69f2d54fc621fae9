import itertools
import math
import re

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import entr

import leenb
from leenb import Ensemble, gilbert_varshamov_radius, spectrum_growth_rate, weight_spectrum

REGULAR = Ensemble.regular(3, 6)


def listed_spectrum(q, n, dv, dc):
    """Every matching, every labelling and every word, as averages by [subgroup order, weight]."""
    words = np.indices([q] * n).reshape(n, -1).T
    labellings = np.array(list(itertools.product(Ensemble.regular(dv, dc).units(q), repeat=dc)))
    matchings = set(itertools.permutations(list(range(n)) * dv))
    chance = {}  # checks are labelled independently
    satisfied = np.zeros(len(words))
    for matching in matchings:
        checks = [tuple(sorted(matching[i : i + dc])) for i in range(0, n * dv, dc)]
        for check in set(checks) - set(chance):
            chance[check] = (words[:, check] @ labellings.T % q == 0).mean(1)
        satisfied += math.prod(chance[check] for check in checks) / len(matchings)
    table = np.zeros((q + 1, n * (q // 2) + 1))
    orders = q // np.gcd(np.gcd.reduce(words, axis=1), q)
    np.add.at(table, (orders, np.minimum(words, q - words).sum(1)), satisfied)
    return table


@pytest.mark.parametrize(
    ("q", "n", "dv", "dc"),
    [(q, *shape) for q in (2, 3, 4, 5, 6, 8, 9, 12) for shape in ((3, 2, 3), (4, 1, 2), (2, 3, 6))]
    + [(4, 4, 2, 4), (5, 4, 2, 4), (6, 4, 2, 4)],
)
def test_spectrum_equals_a_tiny_ensemble_listed_in_full(q, n, dv, dc):
    table = listed_spectrum(q, n, dv, dc)
    for top in (None, 0, 2, 3):
        spectrum = weight_spectrum(q, n, Ensemble.regular(dv, dc), top)
        expected = table[:, : None if top is None else top + 1]
        np.testing.assert_allclose(spectrum.counts, expected.sum(0), rtol=1e-10)
        for order, counts in spectrum.by_subgroup.items():
            np.testing.assert_allclose(counts, expected[order], rtol=1e-10)


def test_binary_spectrum_equals_the_exact_formula_at_every_weight():
    n, power = 256, np.array([1], object)
    for _ in range(n // 2):
        power = np.convolve(power, np.array([1, 15, 15, 1], object))  # even subsets of 6 sockets
    exact = [
        math.comb(n, w) * power[3 * w // 2] / math.comb(3 * n, 3 * w) * (w % 2 == 0) for w in range(n + 1)
    ]
    np.testing.assert_allclose(weight_spectrum(2, n, REGULAR).counts, exact, rtol=1e-9)
    np.testing.assert_allclose(weight_spectrum(2, n, REGULAR, 86).counts, exact[:87], rtol=1e-9)


@pytest.mark.parametrize(("q", "order"), [(8, 2), (8, 4), (12, 6), (16, 8), (15, 3)])
def test_a_subgroup_carries_the_spectrum_of_the_smaller_ring(q, order):
    parts = weight_spectrum(q, 256, REGULAR, 20).by_subgroup
    within = sum(counts for d, counts in parts.items() if order % d == 0)
    smaller = weight_spectrum(order, 256, REGULAR, 20 // (q // order))
    np.testing.assert_allclose(within[:: q // order], smaller.counts, rtol=1e-9)


def test_too_much_is_refused_with_a_weight_that_fits():
    with pytest.raises(ValueError, match="max_weight must be at most") as refusal:
        weight_spectrum(8, 256, REGULAR)
    top = int(re.search(r"at most (\d+)", str(refusal.value))[1])
    assert weight_spectrum(8, 256, REGULAR, top).weights[-1] == top >= 64
    with pytest.raises(ValueError, match="max_weight must be at most"):
        weight_spectrum(240, 10**6, REGULAR)


@pytest.mark.parametrize(
    "ensemble",
    [
        Ensemble.irregular({2: 0.5, 3: 0.5}, {6: 1}),
        Ensemble.protograph([[3, 3]]),
        Ensemble.regular(3, 6, [1]),
    ],
)
def test_other_ensembles_are_refused(ensemble):
    with pytest.raises(ValueError, match="ensemble must be"):
        weight_spectrum(5, 12, ensemble)
    with pytest.raises(ValueError, match="ensemble must be"):
        spectrum_growth_rate(5, ensemble, 0.1)


def test_bad_lengths_and_weights_are_refused():
    with pytest.raises(ValueError, match="multiple of 2"):
        weight_spectrum(5, 13, REGULAR)
    for delta in (-0.1, 2.1, math.nan):
        with pytest.raises(ValueError, match="delta must"):
            spectrum_growth_rate(5, REGULAR, [0.1, delta])


def plain_growth_rate_over_z4(delta, dv, dc):
    """The defining max-min, over a grid of the one free proportion: that of the symbol 2."""
    twos = np.linspace(max(0, delta - 1), delta / 2, 401)
    theta = np.array([1 - delta + twos, delta - 2 * twos, twos]).clip(0)
    t = theta.copy()
    for _ in range(400):  # iterative scaling, towards the t whose checks see theta
        sums = np.array([t[0] + t[1] + t[2], t[0] - t[2], t[0] - t[1] + t[2]])
        g = [1, 2, 1] @ sums**dc / 4
        seen = t * ([[1, 2, 1], [1, 0, -1], [1, -2, 1]] @ sums ** (dc - 1)) / 4 / g
        checks = np.log(g) - dc * (theta * np.log(t + 1e-300)).sum(0)
        t *= (theta / np.maximum(seen, 1e-300)) ** 0.3
        t /= t.sum(0)
    return ((1 - dv) * entr(theta).sum(0) + theta[1] * math.log(2) + dv / dc * checks).max()


@pytest.mark.parametrize(("dv", "dc"), [(3, 6), (4, 8), (2, 5)])
@pytest.mark.parametrize("delta", [0.01, 0.05, 0.1, 0.2, 0.6, 1.4])
def test_growth_rate_is_the_global_maximum_over_z4(dv, dc, delta):
    expected = plain_growth_rate_over_z4(delta, dv, dc)
    assert spectrum_growth_rate(4, Ensemble.regular(dv, dc), delta) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("q", "n", "delta"), [(7, 600, 0.5), (8, 120, 0.2), (6, 120, 0.3), (9, 150, 0.08)])
def test_finite_spectra_approach_the_growth_rate(q, n, delta):
    """A_δn is a constant times exp(n G) / sqrt(n), so doubling n isolates G."""
    short, long = (weight_spectrum(q, k, REGULAR, round(delta * k)).log_counts[-1] for k in (n, 2 * n))
    assert (long - short + math.log(2) / 2) / n == pytest.approx(
        spectrum_growth_rate(q, REGULAR, delta), abs=3e-3
    )


@pytest.mark.parametrize("q", [2, 5, 8, 12, 16])
def test_growth_rate_peaks_at_the_size_of_the_code(q):
    peak = minimize_scalar(lambda delta: -spectrum_growth_rate(q, REGULAR, delta), bounds=(0.2, q // 2))
    assert -peak.fun == pytest.approx(math.log(q) / 2) and spectrum_growth_rate(q, REGULAR, 0) == 0


def test_the_binary_subcode_limits_the_distance_over_z8():
    binary = brentq(lambda delta: spectrum_growth_rate(2, REGULAR, delta), 0.005, 0.1)
    over_z8 = brentq(lambda delta: spectrum_growth_rate(8, REGULAR, delta), 0.005, 0.3)
    assert binary == pytest.approx(0.0227, abs=1e-4)  # the textbook value for (3,6)
    assert over_z8 <= 4 * binary + 1e-9 and over_z8 < gilbert_varshamov_radius(8, 0.5)
    deltas = np.linspace(0, 1, 41)
    assert (
        spectrum_growth_rate(8, REGULAR, 4 * deltas) >= spectrum_growth_rate(2, REGULAR, deltas) - 1e-9
    ).all()


def test_odd_checks_forbid_the_heaviest_words():
    rates = spectrum_growth_rate(2, Ensemble.regular(3, 5), [[0.79, 0.81]])
    assert rates.shape == (1, 2) and np.isfinite(rates[0, 0]) and rates[0, 1] == -np.inf


def test_a_ball_of_the_gilbert_varshamov_radius_has_the_right_volume():
    n = 1000
    volume = leenb.ball_size(7, n, round(n * gilbert_varshamov_radius(7, 0.25)))
    assert math.log(volume, 7) / n == pytest.approx(0.75, abs=3e-3)


def test_a_spectrum_prints_in_one_line():
    spectrum = weight_spectrum(7, 256, REGULAR, 20)
    total = spectrum.counts[1:].sum()
    assert (
        repr(spectrum) == f"<Spectrum over Z_7: {total:.3g} nonzero codewords of weight up to 20, on average>"
    )
    assert ": 0 nonzero" in repr(weight_spectrum(7, 256, REGULAR, 0))
    beyond_floats = np.array([0, 400 * math.log(10)])
    assert ": 1.00e+400 nonzero" in repr(leenb.Spectrum(beyond_floats, {2: beyond_floats}))
