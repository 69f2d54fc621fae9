import hashlib
import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import leenb
from leenb import ConstantWeightChannel, LeeChannel, channels


def sphere(q, n, weight):
    words = np.array(list(itertools.product(range(q), repeat=n)))
    return words[leenb.lee_weight(words, q) == weight]


def fits(observed, law):
    """A chi-square test, with the rare cells pooled."""
    expected = law * observed.sum()
    rare = expected < 10
    if expected[rare].sum() > 0:
        observed, expected = (np.append(a[~rare], a[rare].sum()) for a in (observed, expected))
    else:
        observed, expected = observed[~rare], expected[~rare]
    return stats.chisquare(observed, expected).pvalue > 1e-4


@pytest.mark.parametrize(("q", "delta"), [(2, 0.04), (5, 0.2), (8, 3.1), (256, 40), (65521, 47)])
def test_memoryless_symbols_follow_the_law(q, delta):
    channel = LeeChannel(q, delta)
    assert channel.pmf @ leenb.lee_weight(np.arange(q)[:, None], q) == pytest.approx(delta)
    errors = channel.transmit(np.zeros((2000, 100)), seed=1)
    assert fits(np.bincount(errors.ravel(), minlength=q), channel.pmf)


def test_memoryless_symbols_are_independent_along_words_and_across_frames():
    channel = LeeChannel(5, 0.7)
    errors = channel.transmit(np.zeros((20_000, 20)), seed=2)
    for a, b in ((errors[:, ::2], errors[:, 1::2]), (errors[::2], errors[1::2])):
        assert fits(np.bincount((5 * a + b).ravel()), np.outer(channel.pmf, channel.pmf).ravel())


SPHERES = [
    (2, 9, 3),
    (2, 9, 7),
    (3, 6, 2),
    (3, 6, 5),
    (4, 7, 3),
    (4, 7, 11),
    (5, 4, 4),
    (5, 7, 3),
    (5, 7, 12),
]
SPHERES += [(5, 3, 6), (7, 3, 4), (7, 6, 15), (8, 3, 5), (8, 3, 9), (8, 6, 4), (9, 1, 3), (31, 2, 17)]


def test_the_listed_spheres_cover_every_path_of_the_sampler():
    inner = [ConstantWeightChannel(q, n, w) for q, n, w in SPHERES if q > 3 and w < n * (q // 2)]
    paths = {(c.q % 2, c.beta > 0, channels.lee._completion(c)[1].size > 0) for c in inner}
    assert len(paths) == 8


@pytest.mark.parametrize(("q", "n", "weight"), SPHERES)
def test_sampler_is_uniform_on_a_listed_sphere(q, n, weight):
    channel, words = ConstantWeightChannel(q, n, weight), sphere(q, n, weight)
    drawn = channel.transmit(np.zeros((max(100 * len(words), 50_000), n)), seed=3)
    seen, counts = np.unique(drawn @ q ** np.arange(n)[::-1], return_counts=True)
    assert np.array_equal(seen, words @ q ** np.arange(n)[::-1])
    assert stats.chisquare(counts).pvalue > 1e-4
    np.testing.assert_allclose(channel.marginal, np.bincount(words[:, 0], minlength=q) / len(words), 1e-10)


@pytest.mark.parametrize(("q", "n", "weight"), [(8, 256, 51), (7, 1000, 1400), (9, 600, 2000), (64, 50, 500)])
def test_long_words_split_their_weight_by_the_exact_law(q, n, weight):
    drawn = ConstantWeightChannel(q, n, weight).transmit(np.zeros((8000, n)), seed=4)
    half = leenb.metric.log_sphere_sizes(q, n // 2, 0, weight)
    law = np.exp(half + half[::-1] - (half + half[::-1]).max())
    observed = np.bincount(leenb.lee_weight(drawn[:, : n // 2], q), minlength=weight + 1)
    assert fits(observed, law / law.sum())


@pytest.mark.parametrize(("n", "distance"), [(20, 9.275e-3), (100, 1.7706e-3), (500, 3.5097e-4)])
def test_marginal_approaches_the_boltzmann_law(n, distance):
    channel = ConstantWeightChannel(7, n, n // 4)
    assert np.abs(channel.marginal - channel.pmf).sum() / 2 == pytest.approx(distance, rel=1e-4)


def test_fuleeca():
    q, n, weight = 65521, 659, 31102
    channel = ConstantWeightChannel(q, n, weight)
    marginal, size = channel.marginal, leenb.sphere_size(q, n, weight)
    for e in (0, 47, 5000, 15_000):
        exact = leenb.sphere_size(q, n - 1, weight - e) / size
        assert marginal[e] == marginal[-e] == pytest.approx(exact, rel=1e-8, abs=0)
    drawn = channel.transmit(np.zeros((300, n)), seed=5)
    assert (leenb.lee_weight(drawn, q) == weight).all()
    assert fits(np.bincount(drawn.ravel(), minlength=q), marginal)


@pytest.mark.parametrize(("q", "weight"), [(2, 1), (8, 200_000), (7, 2_500_000), (256, 9_000_000)])
def test_a_million_symbols(q, weight):
    channel = ConstantWeightChannel(q, 10**6, weight)
    assert leenb.lee_weight(channel.transmit(np.zeros(10**6), seed=6), q) == weight
    np.testing.assert_allclose(channel.marginal, channel.pmf, atol=1e-6)


@pytest.mark.parametrize("q", [2, 3, 7, 8])
def test_limits(q):
    words, r = np.random.default_rng(q).integers(q, size=(4, 3, 10)), q // 2
    for weight in (0, 10 * r):
        fixed = ConstantWeightChannel(q, 10, weight)
        np.testing.assert_allclose(fixed.marginal, fixed.pmf)
        for channel in (fixed, LeeChannel(q, weight / 10)):
            assert (leenb.lee_distance(channel.transmit(words, seed=1), words, q) == weight).all()
    useless = LeeChannel(q, leenb.uniform_delta(q))
    assert useless.capacity == 0
    np.testing.assert_allclose(useless.pmf, 1 / q)


@pytest.mark.parametrize("channel", [LeeChannel(251, 30), ConstantWeightChannel(251, 6, 180)])
def test_words_of_any_kind_and_seeds(channel):
    words = np.random.default_rng(0).integers(251, size=(5, 6))
    expected = channel.transmit(words, seed=1)
    for same in (words.astype(np.uint8), words.tolist(), words * 1.0, np.asfortranarray(words), words - 251):
        assert np.array_equal(channel.transmit(same, seed=1), expected)
    rng = np.random.default_rng(1)
    assert np.array_equal(channel.transmit(words, rng), expected)
    assert not np.array_equal(channel.transmit(words, rng), expected)
    assert channel.transmit(words[:0]).shape == (0, 6)
    copy = pickle.loads(pickle.dumps(channel))
    assert (copy, hash(copy), copy.delta) == (channel, hash(channel), 30)


STREAMS = {
    LeeChannel(2, 0.25): "5f5b364d7643db77",
    LeeChannel(8, 0.2): "e367f5e8cc3469c0",
    ConstantWeightChannel(7, 256, 51): "f4af9db7389b5d99",
    ConstantWeightChannel(5, 256, 450): "1ae3c42968662709",
    ConstantWeightChannel(64, 256, 2000): "42b01fefa9317fff",
}


@pytest.mark.parametrize("channel", STREAMS, ids=repr)
def test_streams_are_fixed_and_do_not_depend_on_batching(channel):
    """Stored results rest on these streams. If they must change, raise the simulation's revision."""
    key = 2**64 - 12345
    errors = channel.error_patterns(256, key, 2**40, 3000)
    assert hashlib.sha256(errors.tobytes()).hexdigest()[:16] == STREAMS[channel]
    assert np.array_equal(channel.error_patterns(256, key, 2**40 + 2990, 10), errors[2990:])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LeeChannel(7, 3.5), "delta must be a number from 0 to 3, got 3.5"),
        (lambda: LeeChannel(7.5, 0.1), "q must"),
        (lambda: ConstantWeightChannel(7, 10, 31), "weight must be a whole number from 0 to 30, got 31"),
        (lambda: ConstantWeightChannel(7, 10**12, 3), "n must"),
        (lambda: ConstantWeightChannel(7, 10, 3).transmit([0] * 9), "10 symbols"),
        (lambda: ConstantWeightChannel(65521, 10**6, 10**10).marginal, "too large"),
        (lambda: LeeChannel(7, 0.1).transmit([0], seed=-1), "seed must"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()
