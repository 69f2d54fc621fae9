import itertools
import math

import numpy as np
import pytest

import leenb
from leenb import metric


def convolved_sizes(q, n):
    one = np.bincount([min(a, q - a) for a in range(q)]).astype(object)
    sizes = np.array([1], dtype=object)
    for _ in range(n):
        sizes = np.convolve(sizes, one)
    return sizes.tolist()


@pytest.mark.parametrize("q", [2, 3, 8, 251])
def test_distance_is_a_metric(q):
    x, y, z = np.random.default_rng(q).integers(q, size=(3, 200, 5))
    steps = np.minimum((x - y) % q, (y - x) % q).sum(-1)
    assert np.array_equal(leenb.lee_distance(x, y, q), steps)
    assert np.array_equal(leenb.lee_distance(y.astype(np.uint8), x.astype(np.uint8), q), steps)
    assert (steps <= leenb.lee_distance(x, z, q) + leenb.lee_distance(z, y, q)).all()
    assert np.array_equal(leenb.lee_distance(x, 0, q), leenb.lee_weight(x, q))


def test_weight_of_scalars_negatives_and_nothing():
    assert [leenb.lee_weight(x, 7) for x in (6, [-1, 9.0], [])] == [1, 3, 0]


@pytest.mark.parametrize(("q", "n"), [(2, 6), (3, 5), (4, 4), (5, 4), (8, 3), (9, 1), (7, 0)])
def test_sizes_match_a_listing(q, n):
    weights = [sum(min(a, q - a) for a in word) for word in itertools.product(range(q), repeat=n)]
    for w in range(max(weights) + 3):
        assert leenb.sphere_size(q, n, w) == weights.count(w)
        assert leenb.ball_size(q, n, w) == sum(v <= w for v in weights)


@pytest.mark.parametrize(("q", "n"), [(2, 300), (3, 200), (4, 1), (7, 100), (12, 40), (101, 2), (64, 9)])
def test_sizes_and_their_logarithms_match_convolution(q, n):
    sizes = convolved_sizes(q, n)
    assert [leenb.sphere_size(q, n, w) for w in range(0, len(sizes), 7)] == sizes[::7]
    logs = metric.log_sphere_sizes(q, n, 0, len(sizes))
    np.testing.assert_allclose(logs, [*map(math.log, sizes), -np.inf], rtol=0, atol=1e-9)


def test_oeis_a035598():
    assert [leenb.sphere_size(9, n, 4) for n in range(1, 7)] == [2, 16, 66, 192, 450, 912]


def test_fuleeca_sizes():
    q, n, w = 65521, 659, 31102  # w < q/2, so this is a sphere of the integer lattice
    assert leenb.sphere_size(q, n, w) == sum(
        2**k * math.comb(n, k) * math.comb(w - 1, k - 1) for k in range(1, n + 1)
    )
    assert leenb.ball_size(q, n, w) == sum(2**k * math.comb(n, k) * math.comb(w, k) for k in range(n + 1))
    assert leenb.sphere_size(q, n, n * (q // 2)) == 2**n
    assert leenb.beta_from_delta(q, 47.07612) == pytest.approx(0.0212405952, abs=1e-9)


def test_logarithms_at_length_ten_thousand():
    logs = metric.log_sphere_sizes(8, 10_000, 0, 40_000)
    for w in (0, 1, 3000, 39_000, 40_000):
        assert logs[w] == pytest.approx(math.log(leenb.sphere_size(8, 10_000, w)), abs=1e-8)


@pytest.mark.parametrize("q", [2, 3, 4, 5, 8, 9, 256, 65521])
def test_boltzmann_functions_match_their_definitions(q):
    weights = np.minimum(np.arange(q), q - np.arange(q))
    assert leenb.uniform_delta(q) == pytest.approx(weights.mean())
    for beta in np.array([-9, -1, -1e-4, 1e-4, 0.3, 5, 60]) / (q // 2):
        terms = np.exp(-beta * weights)
        law = terms / terms.sum()
        delta = law @ weights
        assert leenb.partition_function(q, beta) == pytest.approx(terms.sum())
        assert leenb.delta_from_beta(q, beta) == pytest.approx(delta, rel=1e-11, abs=0)
        assert leenb.beta_from_delta(q, delta) == pytest.approx(beta, rel=1e-8, abs=0)
        assert leenb.lee_entropy(q, delta) == pytest.approx(-law @ np.log(law))
        assert leenb.ball_exponent(q, delta) == (leenb.lee_entropy(q, delta) if beta > 0 else math.log(q))


@pytest.mark.parametrize("q", [2, 3, 7, 8])
def test_limits(q):
    deltas = (0, leenb.uniform_delta(q), q // 2)
    betas = (math.inf, 0, -math.inf)
    assert tuple(leenb.beta_from_delta(q, delta) for delta in deltas) == betas
    assert tuple(leenb.delta_from_beta(q, beta) for beta in betas) == deltas
    assert [leenb.lee_entropy(q, delta) for delta in deltas] == [0, math.log(q), math.log(1 + q % 2)]
    assert [leenb.partition_function(q, beta) for beta in betas] == [1, q, math.inf]
    for delta in (1e-9, 1e-200, 1e-310):
        expected = math.log(min(q - 1, 2)) - math.log(delta)
        assert leenb.beta_from_delta(q, delta) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: leenb.lee_weight([0.5], 5), "x must hold whole numbers"),
        (lambda: leenb.lee_weight([1], 1), "q must"),
        (lambda: leenb.lee_distance([1, 2], [1], 5), "one length"),
        (lambda: leenb.sphere_size(5, 3, -1), "weight must"),
        (lambda: leenb.ball_size(8, 10**6, 10**6), "too large"),
        (lambda: leenb.beta_from_delta(5, 2.1), "delta must be a number from 0 to 2, got 2.1"),
        (lambda: leenb.delta_from_beta(5, math.nan), "beta must"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_mixed_list_keeps_the_last_digits_of_a_huge_integer():
    assert leenb.lee_weight([2**53 + 1, 0.0], 2) == 1
    assert leenb.lee_weight([2**63, -1], 3) == 2
    with pytest.raises(ValueError, match="whole numbers"):
        leenb.lee_weight([2**53 + 1, 0.5], 2)
