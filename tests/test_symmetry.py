"""Unless a symbol's largest likelihood is tied, BP treats all codewords alike, to the last bit that decides."""

import numpy as np
import pytest

import leenb
from leenb import BP, Code, Ensemble, LayeredBP, PreciseBP

DECODERS = [BP(6), LayeredBP(3, restarts=4), PreciseBP(6), PreciseBP(6, stop_early=False)]


def shuffled(law):
    return lambda rng, shape: rng.permuted(np.broadcast_to(law(shape[-1]), shape), axis=-1)


def near_tie(rng, shape):
    """float32 cannot tell these apart."""
    return 1 + 1e-12 * rng.permuted(np.broadcast_to(np.arange(shape[-1]), shape), axis=-1)


# Equal laws at many symbols make ties in later iterations, and so does the clip.
TABLES = {
    "one law": shuffled(lambda q: np.r_[0.7, np.full(q - 1, 0.3 / (q - 1))]),
    "uneven law": shuffled(lambda q: 0.3 ** np.arange(q)),
    "below the clip": shuffled(lambda q: np.r_[1, 10.0 ** -np.linspace(200, 300, q - 1)]),
    "certain": shuffled(lambda q: np.eye(q)[0]),
    "near tie": near_tie,
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("decoder", DECODERS, ids=lambda decoder: decoder.name)
@pytest.mark.parametrize("q", [2, 7, 19])
def test_adding_a_codeword_adds_it_to_the_decision(q, decoder, table):
    rng = np.random.default_rng(q)
    pairs = Code(np.kron(np.eye(6, dtype=int), [1, 1]), q)  # two equal symbols that disagree are always tied
    for code in pairs, leenb.peg_code(q, 12, Ensemble.regular(3, 6), seed=1):
        on_zero = TABLES[table](rng, (200, code.n, q))
        sent = code.random_codewords(200, seed=1)
        moved = np.take_along_axis(on_zero, (np.arange(q) - sent[..., None]) % q, axis=2)
        expected = decoder.decode_likelihoods(code, on_zero)
        found = decoder.decode_likelihoods(code, moved)
        assert expected.iterations.any()
        np.testing.assert_array_equal((found.words - sent) % q, expected.words)
        np.testing.assert_array_equal(found.iterations, expected.iterations)


@pytest.mark.parametrize("decoder", [BP(0), LayeredBP(0), PreciseBP(0)], ids=lambda decoder: decoder.name)
def test_the_first_decision_is_taken_before_any_rounding(decoder):
    code = leenb.peg_code(7, 12, Ensemble.regular(3, 6), seed=1)
    table = near_tie(np.random.default_rng(1), (50, 12, 7))
    np.testing.assert_array_equal(decoder.decode_likelihoods(code, table).words, table.argmax(axis=2))
