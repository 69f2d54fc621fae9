"""One contract for every decoder on every channel, a user's included, on random codewords."""

import csv
import pickle

import numpy as np
import pytest
from guests import Damped, Erasure, Leak, TwoReads

import leenb
from leenb import BP, LSF, OSD, SMP, LayeredBP, LeeChannel, plots

CODE = leenb.peg_code(8, 96, leenb.Ensemble.regular(3, 6), seed=1)
ADDITIVE = [
    LeeChannel(8, 0.04),
    leenb.ConstantWeightChannel(8, 96, 3),
    leenb.SymmetricChannel(8, 0.03),
    leenb.AdditiveChannel([0, 0.01, 0, 0.96, 0.03, 0, 0, 0]),
    leenb.PSKChannel(8, 12).hard(),
]
SOFT = [leenb.PSKChannel(8, 7), Erasure(8, 0.33), Leak(8, 0.25), TwoReads(8, 0.4)]
SOFT += [LeeChannel(8, 0.04).punctured(range(8)), Erasure(8, 0.2).punctured([3, 50])]
TAKES_ANY = [BP(), LayeredBP(3, restarts=5), OSD(LayeredBP(2), 1, restarts=1), Damped(0.9), OSD(Damped(2), 0)]
TAKES_ANY += [leenb.PreciseBP()]
TAKES_SYMBOLS = [SMP(), SMP(model="ring"), LSF(), BP().assuming(leenb.SymmetricChannel)]
PAIRS = [(d, c) for d in TAKES_ANY for c in ADDITIVE + SOFT] + [
    (d, c) for d in TAKES_SYMBOLS for c in ADDITIVE if c.pmf.argmax() == 0 or d in TAKES_SYMBOLS[:2]
]
PAIRS += [(LSF(), Leak(8, 0.03)), (SMP().assuming(LeeChannel(8, 0.03)), Leak(8, 0.03))]
every_pair = pytest.mark.parametrize(
    ("decoder", "channel"), PAIRS, ids=lambda x: getattr(x, "name", None) or x.describe().family
)


@every_pair
def test_decoding(decoder, channel):
    sent = CODE.random_codewords(120, seed=1)
    received = channel.transmit(sent, seed=1)
    assert channel.likelihoods(received).shape == (120, 96, 8)
    decoded = decoder.decode(CODE, channel, received, workers=1)
    assert (decoded.words == sent).all(axis=1).sum() > 60 > (decoded.iterations == 0).sum()
    np.testing.assert_array_equal(decoded.converged, ~CODE.syndrome(decoded.words).any(axis=1))

    twin, medium = pickle.loads(pickle.dumps((decoder, channel)))
    folded = twin.decode(CODE, medium, received.reshape(2, 60, *received.shape[1:]), workers=3)
    np.testing.assert_array_equal(folded.words.reshape(120, 96), decoded.words)
    batch = decoder.decode_batch(CODE, channel, received[:5])
    np.testing.assert_array_equal(batch.words, decoded.words[:5])
    slowest = decoded.iterations.argmax()
    alone, trace = (call(CODE, channel, received[slowest]) for call in (decoder.decode, decoder.trace))
    np.testing.assert_array_equal([alone.words, trace.words[-1]], [decoded.words[slowest]] * 2)
    assert alone.converged == trace.converged
    assert decoder.decode(CODE, channel, received[:0]).words.shape == (0, 96)

    if decoder.symmetric and channel in ADDITIVE:
        errors = decoder.decode_syndrome(CODE, channel, CODE.syndrome(received))
        np.testing.assert_array_equal(errors.words, (received - decoded.words) % 8)
        np.testing.assert_array_equal(errors.iterations, decoded.iterations)


@every_pair
def test_simulating(decoder, channel, tmp_path):
    path, request = tmp_path / "runs.sqlite", {"max_errors": None, "seed": 2, "codewords": "random"}
    point = leenb.simulate(CODE, channel, decoder, max_frames=150, workers=1, **request)
    leenb.simulate(CODE, channel, decoder, max_frames=37, store=path, **request)
    assert leenb.simulate(CODE, channel, decoder, max_frames=150, store=path, workers=3, **request) == point
    (stored,) = leenb.read_results(path)
    assert stored == point and repr(stored) == repr(point) and repr(stored.channel) == repr(point.channel)
    assert repr(point).isascii() and stored.likelier == point.likelier

    for frame in {0, 149, *point.failures[:2]}:
        replay = stored.replay(CODE, decoder, frame, channel)
        assert replay.sent.any() and not CODE.syndrome(replay.sent).any()
        assert (replay.trace.words[-1] != replay.sent).any() == (frame in point.failures)

    leenb.write_csv([point, stored], tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="", encoding="utf-8") as file:
        first, second = csv.DictReader(file)
    assert first == second and first["decoder"] == decoder.name and int(first["errors"]) == point.errors
    assert plots.error_rates([stored]).data[0].x == (channel.describe().level,)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: leenb.simulate(CODE, SOFT[0], SMP()), r"SMP needs .* use its \.hard\(\)"),
        (lambda: leenb.simulate(CODE, SOFT[0], LSF()), r"LSF needs .* use its \.hard\(\)"),
        (lambda: leenb.simulate(CODE, SOFT[1], SMP()), "Erasure does not give"),
        (
            lambda: leenb.simulate(CODE, SOFT[1], LSF()),
            "output of Erasure must be symbols from 0 to 7, got -1",
        ),
        (lambda: leenb.simulate(CODE, SOFT[0], BP().assuming(ADDITIVE[0])), "cannot stand for PSKChannel"),
        (lambda: leenb.simulate(CODE, SOFT[0], BP().assuming(LeeChannel)), r"use its \.hard\(\)"),
        (lambda: leenb.simulate(CODE, ADDITIVE[0], BP().assuming(LeeChannel(7, 0.1))), "q=7"),
        (lambda: BP().assuming(0.1), "model must be a channel"),
        (lambda: SMP().decode_likelihoods(CODE, np.ones((96, 8))), "a table of likelihoods is not one"),
        (lambda: SMP().decode(CODE, ADDITIVE[0], [0] * 96, beliefs=True), "no beliefs"),
        (lambda: BP().decode_syndrome(CODE, SOFT[0], [0] * 48), "decode_syndrome needs"),
        (lambda: BP().decode_syndrome(CODE, ADDITIVE[0], [0] * 96), "48 symbols"),
        (lambda: BP().decode(CODE, SOFT[0], [np.nan] * 96), "finite"),
        (lambda: Damped(1).decode_syndrome(CODE, ADDITIVE[0], [0] * 48), "Damped.decode_batch .* syndrome"),
        (lambda: leenb.threshold(8, CODE.ensemble, LSF()), "no density evolution"),
        (lambda: leenb.threshold(8, CODE.ensemble, Damped(1)), "Damped has no density evolution"),
        (lambda: leenb.threshold(8, CODE.ensemble, SMP(), channel=leenb.PSKChannel), r"\.hard\(\)"),
        (lambda: leenb.threshold(8, CODE.ensemble, BP(), channel=Erasure), "between="),
        (lambda: leenb.threshold(8, CODE.ensemble, SMP(), between=(0.01, 0.02)), "not inside"),
        (lambda: leenb.threshold(8, CODE.ensemble, BP(), channel=ADDITIVE[0]), "a class of channels"),
        (lambda: leenb.rcu_bound(SOFT[0], 96, 0.5), "not PSKChannel"),
        (lambda: leenb.converse_bound(ADDITIVE[2], 96, 0.5), "not SymmetricChannel"),
        (lambda: leenb.normal_approximation(SOFT[1], 96, 0.5), "Erasure to have"),
    ],
)
def test_what_does_not_apply_is_refused_in_a_sentence(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
