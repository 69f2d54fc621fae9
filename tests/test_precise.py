"""PreciseBP against listing on trees, and against the textbook decoder on graphs with cycles."""

import itertools
import pickle

import numpy as np
import pytest
import textbook

import leenb
from leenb import BP, Code, Ensemble, LeeChannel, PreciseBP

EVERY_ITERATION = PreciseBP(8, stop_early=False)
slow = pytest.mark.slow


def posteriors(code, likelihoods, syndrome=0):
    """By listing all words, with logarithms, so that nothing underflows."""
    words = np.indices([code.q] * code.n).reshape(code.n, -1).T
    words = words[~((words @ code.H.toarray().T - syndrome) % code.q).any(axis=1)]
    logs = np.log(likelihoods)[np.arange(code.n), words].sum(axis=1)
    weights = np.exp(logs - logs.max())
    return np.array([np.bincount(column, weights, code.q) for column in words.T]) / weights.sum()


def test_it_goes_on_where_bp_hands_back_its_input():
    code = Code([[1, 1, 1]], 2)
    soft = np.array([[0.9, 0.1], [0.6, 0.4], [0.8, 0.2]])
    found = EVERY_ITERATION.decode_likelihoods(code, soft, beliefs=True)
    np.testing.assert_allclose(found.beliefs[:, 0], [0.920, 0.810, 0.847], atol=5e-4)
    np.testing.assert_allclose(found.beliefs, posteriors(code, soft), rtol=1e-14)
    assert found.iterations == 8 and found.converged
    stopped = PreciseBP().decode_likelihoods(code, soft, beliefs=True)
    np.testing.assert_allclose(stopped.beliefs, soft, rtol=1e-14)
    assert stopped.iterations == 0


@pytest.mark.parametrize("q", [2, 7, pytest.param(12, marks=slow), 17, 18])
def test_on_a_tree_the_beliefs_are_the_posteriors_however_small(q):
    rng = np.random.default_rng(q)
    tree = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 0, 1]])[
        : 3 if q < 17 else 2, : 5 if q < 17 else 4
    ]
    smallest = 1
    for _ in range(5):
        code = Code(tree * rng.integers(1, q, tree.shape), q)  # with zero divisors, if q has any
        soft = 10.0 ** -rng.uniform(0, 60 if q > 2 else 70, (code.n, q))
        syndrome = code.syndrome(rng.integers(q, size=code.n))
        exact = posteriors(code, soft, syndrome)
        found = EVERY_ITERATION.decode_likelihoods(code, soft, syndrome, beliefs=True)
        possible = exact > 0
        np.testing.assert_allclose(found.beliefs[possible], exact[possible], rtol=1e-9)
        assert (found.beliefs[~possible] < 1e-70).all()
        np.testing.assert_array_equal(found.words, exact.argmax(axis=1))
        smallest = min(smallest, exact[possible].min())
    assert smallest < 1e-60


@pytest.mark.parametrize("q", [127, 256])
def test_the_largest_rings_keep_their_smallest_posteriors(q):
    code = Code([[1, 3, 0], [0, 2, 5]], q)
    soft = 10.0 ** -np.random.default_rng(q).uniform(0, 40, (3, q))
    words = code.encode(np.arange(q)[:, None])
    weights = soft[np.arange(3), words].prod(axis=1)
    found = EVERY_ITERATION.decode_likelihoods(code, soft, beliefs=True)
    assert len(np.unique(words, axis=0)) == code.size and weights.min() / weights.sum() < 1e-60
    np.testing.assert_allclose(found.beliefs[1, words[:, 1]], weights / weights.sum(), rtol=1e-9)


def test_strong_witnesses_that_disagree_are_weighed_in_any_order():
    """Five copies of one symbol, of which two say 0 and three say 1, each with odds of 10⁶⁰."""
    star = Code(np.c_[np.ones(4, int), np.eye(4, dtype=int)], 2)
    votes = np.array(sorted(set(itertools.permutations([0, 0, 1, 1, 1]))))
    soft = np.where(votes[..., None] == [0, 1], 1, 1e-60)
    found = EVERY_ITERATION.decode_likelihoods(star, soft, beliefs=True)
    np.testing.assert_allclose(found.beliefs[..., 0], 1e-60, rtol=1e-9)


@pytest.mark.parametrize(("q", "delta"), [(2, 0.05), (7, 0.15), (18, 0.4)])
def test_with_cycles_it_is_the_textbook_decoder_to_nine_digits(q, delta):
    code = leenb.peg_code(q, 36, Ensemble.irregular({2: 0.2, 3: 0.4, 8: 0.4}, {6: 0.5, 7: 0.5}), seed=q)
    channel = LeeChannel(q, delta)
    received = channel.transmit(code.random_codewords(20, seed=1), seed=1)
    decoder = PreciseBP(2, stop_early=False)
    decoded = decoder.decode(code, channel, received, beliefs=True)
    for frame in 0, 19:
        trace = decoder.trace(code, channel, received[frame])
        expected = textbook.bp(code.H.toarray(), q, channel.pmf, received[frame], 2)
        np.testing.assert_allclose(trace.beliefs, expected, rtol=1e-9)
        np.testing.assert_array_equal(trace.beliefs[-1], decoded.beliefs[frame])
    assert (decoded.iterations == 2).all()
    np.testing.assert_array_equal(decoded.converged, ~code.syndrome(decoded.words).any(axis=1))


def test_in_the_waterfall_it_decodes_as_bp_does():
    code = leenb.peg_code(7, 96, Ensemble.regular(3, 6), seed=1)
    channel = LeeChannel(7, 0.2)
    received = channel.transmit(np.zeros((1000, 96)), seed=1)
    precise, usual = (decoder.decode(code, channel, received) for decoder in (PreciseBP(), BP()))
    assert 50 < (~usual.converged).sum() < 500
    assert (precise.iterations == usual.iterations).mean() > 0.98


@pytest.mark.parametrize("q", [7, 18])
def test_certain_and_contradicting_symbols_give_no_nan(q):
    code = leenb.peg_code(q, 40, Ensemble.irregular({2: 0.3, 12: 0.7}, {10: 1}), seed=1)
    sent = code.random_codewords(8, seed=1)
    words = np.concatenate([sent, np.random.default_rng(1).integers(q, size=(8, 40))])
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        found = PreciseBP(100, stop_early=False).decode_likelihoods(
            code, np.eye(q)[words] * 1e300, beliefs=True
        )
    np.testing.assert_allclose(found.beliefs.sum(axis=2), 1)
    np.testing.assert_array_equal(found.words[:8], sent)


def test_its_settings():
    assert repr(PreciseBP()) == "PreciseBP(max_iterations=50, stop_early=True)"
    assert PreciseBP() != BP() and pickle.loads(pickle.dumps(EVERY_ITERATION)) == EVERY_ITERATION
    with pytest.raises((TypeError, ValueError), match="stop_early"):
        PreciseBP(stop_early="no")
