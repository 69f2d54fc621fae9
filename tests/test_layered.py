"""Layered BP against its textbook version, and its restarts against a plain loop."""

import numpy as np
import pytest
import textbook
from scipy import stats

import leenb
from leenb import BP, Code, Ensemble, LayeredBP, LeeChannel, PSKChannel
from leenb.decoders.layered import decoder as layered

IRREGULAR = Ensemble.irregular({2: 0.3, 3: 0.3, 7: 0.4}, {6: 0.5, 7: 0.5})
CODE = leenb.peg_code(8, 96, Ensemble.regular(3, 6), seed=1)


def odd(q):
    """Entries that are not units, and checks of degree 0, 1 and 2."""
    H = np.pad(leenb.peg_code(q, 24, IRREGULAR, seed=1).H.toarray(), ((0, 3), (0, 1)))
    H[0] *= 2
    H[-1, 3], H[-2, [5, 9]] = q // 2, (1, 2)
    return Code(H, q)


@pytest.mark.parametrize(
    ("code", "snr_db"),
    [(leenb.peg_code(q, 36, IRREGULAR, seed=q), snr) for q, snr in [(2, -2), (5, 2), (8, 5), (19, 10)]]
    + [(odd(8), 5), (Code([[1, 3, 0, 0], [0, 1, 5, 0], [0, 0, 0, 0], [1, 0, 1, 0]], 8), 0)]
    + [pytest.param(leenb.peg_code(16, 36, IRREGULAR, seed=1), 9, marks=pytest.mark.slow)],
    ids=str,
)
def test_the_textbook_beliefs(code, snr_db):
    channel, iterations = PSKChannel(code.q, snr_db), 0
    received = channel.transmit(code.random_codewords(40, seed=1), seed=1)
    decoded = LayeredBP(3).decode(code, channel, received, beliefs=True)
    for frame in 0, 21, *decoded.iterations.argsort()[-2:]:
        trace, laws = LayeredBP(3).trace(code, channel, received[frame]), channel.likelihoods(received[frame])
        expected = textbook.layered_bp(
            code.H.toarray(), code.q, laws / laws.sum(1, keepdims=True), trace.iterations
        )
        np.testing.assert_allclose(trace.beliefs, expected, atol=1e-4 if code.q < 16 else 5e-3)
        np.testing.assert_array_equal(trace.beliefs[-1], decoded.beliefs[frame])
        iterations += trace.iterations
    assert iterations >= 3


def test_it_takes_fewer_iterations_than_flooding_and_loses_no_more_words():
    channel = LeeChannel(8, 0.22)
    received = channel.transmit(np.zeros((3000, 96)), seed=1)
    ours, flooding = (kind().decode(CODE, channel, received) for kind in (LayeredBP, BP))
    both = ours.converged & flooding.converged
    assert ours.iterations[both].mean() < 0.65 * flooding.iterations[both].mean()
    assert 50 < ours.words.any(axis=1).sum() <= flooding.words.any(axis=1).sum()
    assert LayeredBP(0, 5).decode(CODE, channel, received).iterations.max() == 0


@pytest.mark.parametrize("room", [1, 2**21])
def test_restarts_are_a_plain_loop_over_perturbed_likelihoods(room, monkeypatch):
    monkeypatch.setattr(layered, "_ROUND", room)
    channel, words = PSKChannel(8, 5.5), np.random.default_rng(1).integers(8, size=(60, 96))
    soft, syndromes = channel.likelihoods(channel.transmit(words, seed=1)), CODE.syndrome(words)
    decoded = LayeredBP(6, restarts=25).decode_likelihoods(CODE, soft, syndromes, beliefs=True)
    powers = np.concatenate([np.ones((1, 96, 1)), layered.powers(96, 0, 25)])
    for frame in range(60):
        each = LayeredBP(6).decode_likelihoods(CODE, soft[frame] ** powers, syndromes[frame], beliefs=True)
        last = each.converged.argmax() if each.converged.any() else 25
        assert decoded.converged[frame] == each.converged[last]
        assert decoded.iterations[frame] == each.iterations[: last + 1].sum()
        np.testing.assert_allclose(decoded.beliefs[frame], each.beliefs[last], atol=0.01)
        second, first = np.sort(each.beliefs[last])[:, -2:].T
        clear = first - second > 0.02  # rounding may tip the others
        np.testing.assert_array_equal(decoded.words[frame, clear], each.words[last, clear])
    assert (decoded.converged & (decoded.iterations > 12)).any() and not decoded.converged.all()


def test_the_powers_are_uniform_independent_and_those_that_stored_counts_rest_on():
    powers = layered.powers(500, 0, 20)[..., 0]
    assert 0.62 <= powers.min() < 0.621 and 1.279 < powers.max() <= 1.28
    assert stats.kstest(powers.ravel(), stats.uniform(0.62, 0.66).cdf).pvalue > 0.001
    assert np.abs(np.corrcoef(powers) - np.eye(20)).max() < 0.2
    np.testing.assert_array_equal(layered.powers(500, 7, 2)[..., 0], powers[7:9])
    np.testing.assert_allclose(
        powers[:2, :2],
        [[1.008340071054441, 0.7355305895730042], [0.927859762102714, 1.1366044675912865]],
        rtol=1e-12,
    )


def test_restarts_favour_no_codeword_and_show_in_the_trace():
    decoder, channel, sent = (
        LayeredBP(8, restarts=30),
        LeeChannel(8, 0.21),
        CODE.random_codewords(200, seed=1),
    )
    received = channel.transmit(sent, seed=1)
    decoded, on_zero = (decoder.decode(CODE, channel, y) for y in (received, received - sent))
    np.testing.assert_array_equal(on_zero.words, (decoded.words - sent) % 8)
    assert (~decoded.converged).sum() < 0.7 * (~LayeredBP(8).decode(CODE, channel, received).converged).sum()
    for frame in decoded.iterations.argmax(), (decoded.iterations * decoded.converged).argmax():
        trace = decoder.trace(CODE, channel, received[frame])
        assert (
            trace.iterations == decoded.iterations[frame] > 8
            and (trace.words[-1] == decoded.words[frame]).all()
        )
        np.testing.assert_array_equal(trace.unsatisfied, np.count_nonzero(CODE.syndrome(trace.words), axis=1))
    with pytest.raises(ValueError, match="restarts"):
        LayeredBP(restarts=-1)
