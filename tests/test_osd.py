"""Ordered statistics against a search of all words."""

import itertools
import threading
import time

import numpy as np
import pytest
import textbook
from guests import Zero

import leenb
from leenb import BP, LSF, OSD, SMP, AdditiveChannel, Code, LayeredBP, LeeChannel, PSKChannel
from leenb._threads import Cancelled
from leenb.decoders.osd import howell, search

REGULAR = leenb.Ensemble.regular(3, 6)


def tiny(q, seed):
    """A matrix with any entries, many of them zero divisors, and all words."""
    rng = np.random.default_rng([q, seed])
    n = {2: 9, 4: 6, 6: 5, 7: 4, 8: 4, 12: 4}[q]
    factors = rng.choice([d for d in range(1, q) if q % d == 0], size=(1 + seed % 4, n))
    return Code(rng.integers(q, size=factors.shape) * factors, q), np.array(
        [*itertools.product(range(q), repeat=n)]
    )


RINGS = [2, 4, 6, 7, 8, 12]


def mild(rng, shape):
    return rng.random(shape) ** 3 + 1e-3


def extreme(rng, shape):
    """Ratios far past BP's floor, in which a fifth of the values are impossible."""
    table = 10.0 ** -(rng.choice([0, 12, 40, 250], shape) + rng.random(shape))
    likeliest = table == table.max(axis=-1, keepdims=True)
    return table * (likeliest | (rng.random(shape) > 0.2))


def nearly_level(rng, shape):
    """Differences that float32 would lose."""
    return 1 + 1e-7 * rng.random(shape)


def log_likelihoods(table, words):
    with np.errstate(divide="ignore"):
        return np.log(table[np.arange(len(table)), words]).sum(axis=-1)


def assert_likeliest(word, solutions, table, tolerance):
    assert (solutions == word).all(axis=1).any()
    assert log_likelihoods(table, word) >= log_likelihoods(table, solutions).max() - tolerance


@pytest.mark.parametrize("draw", [mild, extreme, nearly_level])
@pytest.mark.parametrize("q", RINGS)
def test_full_order_is_a_search_of_all_words(q, draw):
    unsolvable = possible = 0
    for seed in range(12):
        code, words = tiny(q, seed)
        rng = np.random.default_rng(seed)
        soft = draw(rng, (15, code.n, q)) * 10.0 ** rng.integers(-30, 30, (15, code.n, 1))
        checks = code.syndrome(words)
        reachable = checks[rng.integers(len(words), size=7)]
        wanted = np.vstack([np.zeros((5, code.m)), reachable, rng.integers(q, size=(3, code.m))])
        decoded = OSD(BP(seed % 3), order=code.k).decode_likelihoods(code, soft, wanted)
        for frame in range(15):
            solutions = words[(checks == wanted[frame]).all(axis=1)]
            assert decoded.converged[frame] == bool(len(solutions))
            if len(solutions):
                assert_likeliest(decoded.words[frame], solutions, soft[frame], 2e-9)
                possible += log_likelihoods(soft[frame], solutions).max() > -np.inf
            else:
                unsolvable += 1
    assert possible > 100
    assert unsolvable or q in (2, 7)  # over a field, random checks are seldom dependent


def test_a_syndrome_that_no_word_has_is_not_converged():
    decoded = OSD(BP(), 1).decode_likelihoods(Code([[1, 1], [1, 1]], 2), [[0.6, 0.4]] * 2, [[1, 1], [0, 1]])
    assert decoded.converged.tolist() == [True, False]


@pytest.mark.parametrize("q", RINGS)
def test_full_order_is_maximum_likelihood_for_hard_and_syndrome_input(q):
    for seed in range(8):
        code, words = tiny(q, seed)
        rng = np.random.default_rng(seed)
        law = extreme(rng, q)
        received = rng.integers(q, size=(6, code.n))
        codewords = words[~code.syndrome(words).any(axis=1)]
        decoder = OSD(BP(seed % 3), order=code.k)
        for channel in AdditiveChannel(law / law.sum()), LeeChannel(q, 1e-14), LeeChannel(q, 0.3):
            decoded = decoder.decode(code, channel, received).words
            errors = decoder.decode_syndrome(code, channel, code.syndrome(received)).words
            for frame, table in enumerate(channel.likelihoods(received)):
                assert_likeliest(decoded[frame], codewords, table, 1e-6)
                assert_likeliest((received[frame] - errors[frame]) % q, codewords, table, 1e-6)


@pytest.mark.parametrize("q", RINGS)
def test_full_order_finds_the_nearest_codeword_to_a_loud_signal(q):
    channel = PSKChannel(q, 18)
    for seed in range(4):
        code, words = tiny(q, seed)
        received = channel.transmit(words[:: len(words) // 10], seed=seed)
        codewords = words[~code.syndrome(words).any(axis=1)]
        decoded = OSD(BP(1), order=code.k).decode(code, channel, received).words
        for word, table in zip(decoded, channel.likelihoods(received), strict=True):
            assert_likeliest(word, codewords, table, 1e-8)


def test_one_certain_symbol_outweighs_two_that_are_very_sure():
    code = Code([[1, 1, 0], [0, 1, 1]], 2)
    assert OSD(BP(), 1).decode_likelihoods(code, [[1, 0], [1e-6, 1], [1e-6, 1]]).words.tolist() == [0, 0, 0]


def test_it_takes_over_from_a_codeword_that_the_channel_rules_out():
    code = Code([[1, 1, 0, 0], [0, 1, 1, 0]], 2)
    soft = [[1, 0], [1e-8, 1], [1e-8, 1], [1, 0.1]]

    class Hasty(leenb.Decoder):
        def decode_batch(self, code, channel, received):
            return leenb.Decoded(np.tile([1, 1, 1, 0], (len(received), 1)), beliefs=received)

    assert code.k > 1
    assert OSD(Hasty(), 1).decode_likelihoods(code, soft).words.tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("q", [2, 4, 6, 7])
def test_a_low_order_is_the_textbooks(q, order):
    compared = 0
    for seed in range(8):
        code, words = tiny(q, seed)
        if code.k <= order or code.size > 400:
            continue
        soft = np.random.default_rng(seed).random((6, code.n, q)) + 0.01
        inner = BP(seed % 2).decode_likelihoods(code, soft, beliefs=True)
        decoded, codewords = (
            OSD(BP(seed % 2), order).decode_likelihoods(code, soft),
            words[~code.syndrome(words).any(axis=1)],
        )
        for frame in np.flatnonzero(~inner.converged):
            np.testing.assert_array_equal(
                decoded.words[frame], textbook.osd(codewords, inner.beliefs[frame], soft[frame], order)
            )
            compared += 1
        np.testing.assert_array_equal(decoded.words[inner.converged], inner.words[inner.converged])
    assert compared >= 4


def test_each_step_up_finds_likelier_codewords_and_favours_none():
    code, channel = leenb.peg_code(8, 48, REGULAR, seed=1), LeeChannel(8, 0.35)
    sent = code.random_codewords(60, seed=1)
    received, weights = channel.transmit(sent, seed=1), []
    for decoder in OSD(LayeredBP(4), 0), OSD(LayeredBP(4), 1), OSD(LayeredBP(4), 1, restarts=8):
        decoded = decoder.decode(code, channel, received)
        assert decoded.converged.all() and not code.syndrome(decoded.words).any()
        np.testing.assert_array_equal(
            decoder.decode(code, channel, received - sent).words, (decoded.words - sent) % 8
        )
        weights.append(leenb.lee_distance(decoded.words, received, 8))
    assert (np.diff(weights, axis=0) <= 0).all() and np.diff(weights, axis=0).any(axis=1).all()


@pytest.mark.parametrize(
    ("decoder", "channel", "revision"),
    [
        (OSD(BP(), 1), LeeChannel(8, 0.2), "1.1.1"),
        (OSD(BP(), 1), PSKChannel(8, 7).hard(), "1.1.1"),
        (OSD(BP(), 1), LeeChannel(8, 0.001), "1.2.1"),
        (OSD(BP(), 1), AdditiveChannel([0.8, 0.2, *[0] * 6]), "1.2.1"),
        (OSD(BP(), 1), PSKChannel(8, 7), "1.2.1"),
        (OSD(BP(), 1).assuming(LeeChannel(8, 0.001)), LeeChannel(8, 0.2), "1.1.2.1"),
    ],
)
def test_counts_that_were_scored_with_the_floor_are_kept_only_where_it_cannot_bite(
    decoder, channel, revision
):
    assert leenb.simulate(Code([[1, 1, 1]], 8), channel, decoder, max_frames=8).revision == revision


SEARCHES = [OSD(BP(0), 0), OSD(BP(1), 1), OSD(LayeredBP(2, restarts=2), 2), OSD(BP(2), 1, restarts=3)]
VOTERS = [SMP(6), SMP(6, model="ring"), LSF(6)]


@pytest.mark.parametrize("decoder", SEARCHES + VOTERS, ids=repr)
@pytest.mark.parametrize("q", [2, 7, 8])
def test_ties_on_an_additive_channel_favour_no_codeword(q, decoder):
    """Equal weights tie everywhere here: values, reliabilities, candidates, and even the likeliest error."""
    code = leenb.peg_code(q, 12, REGULAR, seed=1)
    sent = code.random_codewords(60, seed=1)
    two_likeliest = AdditiveChannel(np.roll([0.5, 0.5, *[0] * (q - 2)], 1))
    for channel in LeeChannel(q, 0.3), leenb.SymmetricChannel(q, 0.3), two_likeliest:
        errors = channel.transmit(np.zeros_like(sent), seed=2)
        from_zero = decoder.decode(code, channel, errors).words
        assert from_zero.any()
        np.testing.assert_array_equal(
            decoder.decode(code, channel, sent + errors).words, (sent + from_zero) % q
        )


@pytest.mark.parametrize("decoder", [*SEARCHES, OSD(BP(1), 6)], ids=repr)
@pytest.mark.parametrize("q", [2, 7, 8])
def test_soft_ties_below_the_likeliest_value_favour_no_codeword(q, decoder):
    code = leenb.peg_code(q, 12, REGULAR, seed=1)
    rng = np.random.default_rng(q)
    sent = code.random_codewords(60, seed=1)
    soft = rng.choice([0, 1e-20, 0.3, 0.3, 1 - 1e-12], (*sent.shape, q))  # the last is 1 in float32
    np.put_along_axis(soft, rng.integers(q, size=(*sent.shape, 1)), 1, axis=-1)
    moved = np.take_along_axis(soft, (np.arange(q) - sent[..., None]) % q, axis=-1)
    from_zero = decoder.decode_likelihoods(code, soft).words
    np.testing.assert_array_equal(decoder.decode_likelihoods(code, moved).words, (sent + from_zero) % q)


@pytest.mark.parametrize("q", [7, 12])
def test_pausing_after_every_column_and_candidate_changes_nothing(q, monkeypatch):
    code = Code(2 * np.random.default_rng(1).integers(q, size=(4, 9)), q)
    soft = mild(np.random.default_rng(2), (3, 9, q))
    at_once = OSD(BP(0), 2).decode_likelihoods(code, soft).words
    monkeypatch.setattr(howell, "_ENTRIES_PER_CALL", 1)
    monkeypatch.setattr(howell, "_ROWS_PER_COPY", 1)
    monkeypatch.setattr(search, "_WORK_PER_CALL", 1)
    np.testing.assert_array_equal(OSD(BP(0), 2).decode_likelihoods(code, soft).words, at_once)


class Impatient(threading.Event):
    """Counts as set after two seconds of work, and notes how long nobody asked."""

    def __init__(self):
        super().__init__()
        self.asked = [time.thread_time()]

    def is_set(self):
        self.asked.append(time.thread_time())
        return self.asked[-1] - self.asked[0] > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "n", "order", "factor"),
    [(8, 256, 3, 1), (8, 2560, 2, 1), (8, 512, 2, 2), (7, 7000, 0, 1)],
    ids=["a deep search", "a wide search", "pivots above 1", "a long elimination"],
)
def test_it_keeps_asking_whether_to_stop(q, n, order, factor):
    code = Code(factor * leenb.random_code(q, n, REGULAR, seed=1).H, q)
    channel = LeeChannel(q, 0.45)
    received = channel.transmit(np.zeros((20, n)), seed=1).astype(np.uint8)
    OSD(BP(3), 0).decode(Code([[1, 1, 2]], q), channel, [1, 0, 0])  # compiles
    decoder = OSD(BP(3), order)
    decoder.check_inputs(code, channel)
    cancel = Impatient()
    with pytest.raises(Cancelled):
        decoder.decode_frames(code, channel, received, cancel)
    assert np.diff(cancel.asked).max() < 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: OSD(leenb.SMP()), "no beliefs"),
        (lambda: OSD(BP), "decoder must"),
        (lambda: OSD(BP(), -1), "order"),
        (lambda: OSD(BP(), 4).decode(Code(np.ones((1, 200)), 8), PSKChannel(8, 0), [1j] * 200), "fits is 2"),
        (
            lambda: OSD(Zero(), 0).decode(Code([[1, 1]], 8), PSKChannel(8, 0), [1j, 1]),
            "Zero.decode_batch gives no",
        ),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
