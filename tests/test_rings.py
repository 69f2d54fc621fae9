"""BP's check steps, ring by ring: against the textbook decoder, and against what the second release computed."""

import hashlib

import numpy as np
import pytest
import textbook

import leenb
from leenb import BP, Code, Ensemble, LayeredBP, LeeChannel, PreciseBP

SHAPE = np.array(
    [
        [1, 1, 1, 1, 1, 1, 0, 0, 0],
        [1, 0, 1, 0, 1, 0, 1, 1, 0],
        [0, 1, 0, 1, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0, 1, 1, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 0, 0, 0],
    ]
)
ABOVE_64 = [65, 97, 100, 101, 120, 127, 128, 129, 210, 251, 255, 256]


def any_labels(q, rng):
    """A small code with cycles and checks of degree 0 to 6. Unless q is prime, some labels divide zero."""
    H = SHAPE * rng.integers(1, q, SHAPE.shape)
    divisors = [d for d in range(2, q) if q % d == 0]
    if divisors:
        H[0, 1] = divisors[0]
        H[1, 4] = divisors[-1]
    return Code(H, q)


@pytest.mark.parametrize("q", [*range(17, 65), *ABOVE_64])
@pytest.mark.parametrize(
    ("decoder", "plain"),
    [(BP(3), textbook.soft_bp), (LayeredBP(3), textbook.layered_bp)],
    ids=["BP", "layered"],
)
def test_every_large_ring_has_the_textbook_beliefs(decoder, plain, q):
    rng = np.random.default_rng(q)
    code = any_labels(q, rng)
    laws = rng.random((20, code.n, q)) ** 6 + 0.03  # no value is so unlikely that the clip would show
    laws /= laws.sum(axis=2, keepdims=True)
    decoded = decoder.decode_likelihoods(code, laws, beliefs=True)
    for frame in 0, 19:
        expected = plain(code.H.toarray(), q, laws[frame], decoded.iterations[frame])[-1]
        assert np.abs(expected - laws[frame]).max() > 0.05
        np.testing.assert_allclose(decoded.beliefs[frame], expected, rtol=0.002, atol=4e-6 * q)


@pytest.mark.parametrize("q", [17, 47, 100, 127, 251])
def test_a_transform_leaves_no_noise_above_its_clip(q):
    """Two symbols are certain, so all that their check says of other values is rounding noise."""
    rng = np.random.default_rng(q)
    laws = np.eye(q)[rng.integers(q, size=(64, 3))]
    laws[:, 2] = 1 + 0.001 * np.eye(q)[0]
    beliefs = BP(1).decode_likelihoods(Code([[1, 3, 1]], q), laws, beliefs=True).beliefs[:, 2]
    decoded = beliefs.max(axis=1) > 0.5
    assert decoded.sum() > 50
    assert np.sort(beliefs[decoded])[:, -2].max() < 2 * 2.0**-22


@pytest.mark.slow
@pytest.mark.parametrize(("q", "delta", "frames"), [(17, 0.42, 1000), (47, 0.57, 400), (127, 0.68, 96)])
def test_the_transforms_lose_the_frames_that_float64_loses(q, delta, frames):
    code = leenb.peg_code(q, 96, Ensemble.regular(3, 6), seed=1)
    channel = LeeChannel(q, delta)
    received = channel.transmit(np.zeros((frames, 96)), seed=1)
    ours, exact = (kind(20).decode(code, channel, received).words.any(axis=1) for kind in (BP, PreciseBP))
    assert 0.05 < exact.mean() < 0.8
    assert (ours != exact).sum() <= 1 + 0.02 * exact.sum()


def digest(q):
    """Of words and beliefs, from likelihoods that are whole numbers and so alike on every machine."""
    rng = np.random.default_rng(q)
    found = hashlib.sha256()
    for code in leenb.peg_code(q, 24, Ensemble.regular(4, 8), seed=1), any_labels(q, rng):
        likelihoods = rng.integers(1, 200, (40, code.n, q)) ** 7
        for decoder in BP(8), LayeredBP(8):
            decoded = decoder.decode_likelihoods(code, likelihoods, beliefs=True)
            found.update(decoded.words.tobytes() + decoded.beliefs.astype(np.float32).tobytes())
    return found.hexdigest()[:12]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "released"),
    [
        (2, "cdaec4dd537f"),
        (7, "f7763348c13e"),
        (12, "c2b6767f4649"),
        (32, "71b7d09cfc9e"),
        (256, "e7b72d635344"),
    ],
)
def test_small_rings_and_powers_of_two_keep_every_bit(q, released):
    assert digest(q) == released
