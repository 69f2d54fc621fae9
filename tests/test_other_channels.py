"""Channels other than Lee's: their laws, capacities and thresholds."""

import math

import numpy as np
import pytest
import textbook
from guests import Erasure
from scipy import integrate, stats

import leenb
from leenb import BP, SMP, AdditiveChannel, Ensemble, LeeChannel, PSKChannel, SymmetricChannel, threshold

REGULAR = Ensemble.regular(3, 6)
UNEVEN = AdditiveChannel([0.03, 0.85, 0.1, 0, 0.02])


@pytest.mark.parametrize("channel", [UNEVEN, SymmetricChannel(6, 0.3), PSKChannel(8, 3).hard()], ids=repr)
def test_noise_follows_the_law(channel):
    sent = np.random.default_rng(1).integers(channel.q, size=(100, 1000))
    received = channel.transmit(sent, seed=1)
    errors, seen = (received - sent) % channel.q, channel.pmf > 0
    counts = np.bincount(errors.ravel(), minlength=channel.q)
    assert stats.chisquare(counts[seen], 10**5 * channel.pmf[seen]).pvalue > 1e-3 and not counts[~seen].any()
    at_truth = np.take_along_axis(channel.likelihoods(received), sent[..., None], axis=2)[..., 0]
    np.testing.assert_array_equal(at_truth, channel.pmf[errors])
    assert channel.delta == pytest.approx(leenb.lee_weight(errors, channel.q).mean() / 1000, abs=0.01)
    assert channel.capacity == pytest.approx(math.log(channel.q) - stats.entropy(channel.pmf))
    assert channel.dispersion == pytest.approx(np.log(at_truth).var(), rel=0.05)


@pytest.mark.parametrize(("q", "snr_db"), [(2, -3), (3, 0), (8, 6), (16, 14)])
def test_psk_against_its_own_samples(q, snr_db):
    channel, sent = PSKChannel(q, snr_db), np.random.default_rng(1).integers(q, size=200_000)
    received, points = channel.transmit(sent, seed=1), np.exp(2j * np.pi * np.arange(q) / q)
    assert np.var(received - points[sent]) == pytest.approx(10 ** (-snr_db / 10), rel=0.01)
    density = np.exp(-(np.abs(received[:, None] - points) ** 2) * 10 ** (snr_db / 10))
    np.testing.assert_allclose(
        channel.likelihoods(received), density / density.max(1, keepdims=True), atol=1e-9
    )
    information = np.log(density[np.arange(len(sent)), sent] / density.mean(axis=1))
    assert channel.capacity == pytest.approx(information.mean(), abs=4 * stats.sem(information))
    assert channel.dispersion == pytest.approx(information.var(), rel=0.05)
    counts = np.bincount((density.argmax(axis=1) - sent) % q, minlength=q)
    np.testing.assert_allclose(counts / len(sent), channel.hard().pmf, atol=0.004)
    assert channel.hard().capacity < channel.capacity < math.log(q)


def test_psk_against_closed_forms():
    for snr_db in -100, -20, 0, 15, 100:
        wrong = stats.norm.sf(math.sqrt(2 * 10 ** (snr_db / 10)))
        assert PSKChannel(2, snr_db).hard().pmf == pytest.approx([1 - wrong, wrong], rel=1e-6, abs=1e-300)
        wrong = stats.norm.sf(math.sqrt(10 ** (snr_db / 10)))  # QPSK is two BPSKs
        assert PSKChannel(4, snr_db).hard().pmf[1] == pytest.approx(wrong * (1 - wrong), rel=1e-6, abs=1e-300)
        assert PSKChannel(251, snr_db).hard().pmf.sum() == pytest.approx(1)
    loss = integrate.quad(lambda llr: stats.norm.pdf(llr, 4, math.sqrt(8)) * np.logaddexp(0, -llr), -40, 40)[
        0
    ]
    assert PSKChannel(2, 0).capacity == pytest.approx(math.log(2) - loss, abs=1e-8)


def test_the_normal_approximation_takes_any_of_them():
    lee = LeeChannel(5, 0.2)
    approximate = [leenb.normal_approximation(c, 256, 0.5) for c in (lee, AdditiveChannel(lee.pmf))]
    assert approximate == pytest.approx([6.4958e-3] * 2, rel=1e-4)
    assert leenb.normal_approximation(SymmetricChannel(2, 0.11), 500, 189.32 / 500) == pytest.approx(
        1e-3, rel=0.01
    )
    soft = PSKChannel(8, 6)
    assert 0 < leenb.normal_approximation(soft, 256, 0.5) < leenb.normal_approximation(soft.hard(), 256, 0.5)


@pytest.mark.parametrize(
    ("q", "dv", "expected"), [(3, 3, 0.0674), (5, 3, 0.0989), (3, 4, 0.0717), (5, 4, 0.0890)]
)
def test_smp_thresholds_on_the_qsc(q, dv, expected):
    found = threshold(q, Ensemble.regular(dv, 2 * dv), SMP(), channel=SymmetricChannel)
    assert found.level == pytest.approx(expected, abs=1.5e-4)


@pytest.mark.parametrize("q", [3, 5, 13])
def test_the_qsc_threshold_is_that_of_the_recursion_in_one_number(q):
    def clears(e, p):
        for _ in range(20_000):
            xi = (1 - 1 / q) * (1 - (1 - q * p / (q - 1)) ** 5)
            each = xi / (q - 1)
            if (1 - xi) / each < (1 - e) * (q - 1) / e:  # it takes both votes to overrule the channel
                p = 1 - (1 - e) * (1 - xi * each) - e * (1 - xi) ** 2
            else:
                p = 1 - (1 - xi) * (1 + xi - e * (2 * xi - (q - 2) * each))
            if p < 1e-9:
                return True
        return False

    found = threshold(q, REGULAR, SMP(), channel=SymmetricChannel)
    assert clears(found.low - 1e-6, found.low) and not clears(found.high + 1e-5, found.high)


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("labels", [None, [1]])
@pytest.mark.parametrize(
    "pmf",
    [
        [0.88, 0.08, 0.001, 0.009, 0.03],
        [0.01, 0.06, 0.9, 0.03],
        [0.88, 0.04, 0.04, 0.01, 0.03],
        [0.9, *[0.02] * 5],
    ],
)
def test_smp_evolution_on_uneven_and_tied_laws_is_the_textbooks(pmf, labels, ring):
    if ring and labels:
        labels = None  # the ring model goes by the orbits of all units
    q, ensemble = len(pmf), Ensemble.regular(4, 8, labels=labels)
    ours = leenb.density_evolution(AdditiveChannel(pmf), ensemble, SMP(3, model="ring" if ring else "qsc"))
    centred = np.roll(pmf, -np.argmax(pmf))
    steps = textbook.smp_evolution(centred, ensemble.units(q), {4: 1}, {8: 1}, ring, 3)
    heard, sent = map(np.array, zip(*steps, strict=True))
    np.testing.assert_allclose(ours.check_law, heard, atol=1e-12)
    np.testing.assert_allclose(ours.error_probability, 1 - sent[:, 0], atol=1e-12)


@pytest.mark.parametrize("decoder", [SMP(), SMP(model="ring"), BP()], ids=lambda d: d.name)
def test_the_lee_channel_as_an_additive_channel_has_the_lee_thresholds(decoder):
    request = {"between": (0, leenb.shannon_limit(8, 0.5)), "tolerance": 0.01 if decoder == BP() else 1e-4}
    found = threshold(8, REGULAR, decoder, channel=lambda d: AdditiveChannel(LeeChannel(8, d).pmf), **request)
    assert found.delta == pytest.approx(
        threshold(8, REGULAR, decoder, **request).delta, abs=request["tolerance"] / 2
    )


@pytest.mark.slow
def test_the_binary_awgn_threshold():
    found = threshold(2, REGULAR, BP(), channel=PSKChannel, seed=1)
    assert math.sqrt(0.5 * 10 ** (-found.level / 10)) == pytest.approx(0.881, abs=0.003)


@pytest.mark.slow
def test_a_users_erasure_channel_has_its_cliff_at_the_textbook_place():
    assert threshold(2, REGULAR, BP(), channel=Erasure, between=(0.5, 0.3), seed=1).level == pytest.approx(
        0.4294, abs=0.002
    )
    code = leenb.random_code(5, 20_000, REGULAR, seed=1)
    points = leenb.sweep(code, [Erasure(5, 0.415), Erasure(5, 0.443)], BP(200), max_frames=16)
    assert points[0].ser < 1e-4 and points[1].errors == 16 and points[1].ser > 0.1


def test_stability_bounds_a_soft_channels_threshold():
    found = threshold(2, Ensemble.regular(2, 4), BP(), channel=Erasure, between=(0, 1), tolerance=0.01)
    assert found.level == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("decoder", [BP(200), SMP(200)], ids=lambda d: d.name)
def test_a_mismatched_threshold_is_where_a_long_code_fails(decoder):
    ensemble, tolerance = Ensemble.regular(4, 8), 0.002
    if isinstance(decoder, SMP):  # with a schedule, the recursion and the decoder weigh alike
        decoder, tolerance = SMP(200, schedule=np.geomspace(0.4, 0.02, 30)), 1e-4
    mistaken = decoder.assuming(SymmetricChannel)
    right, wrong = (threshold(5, ensemble, d, tolerance=tolerance).delta for d in (decoder, mistaken))
    assert wrong < right - 0.01
    code = leenb.random_code(5, 40_000, ensemble, seed=1)
    below, above = (
        leenb.simulate(code, LeeChannel(5, wrong * f), mistaken, max_frames=8) for f in (0.95, 1.05)
    )
    assert below.ser < 1e-4 and above.errors == 8


def test_a_sweep_over_snr_starts_at_the_lowest_and_one_over_a_users_levels_skips_none():
    code = leenb.peg_code(5, 48, REGULAR, seed=1)
    points = leenb.sweep(code, [PSKChannel(5, snr) for snr in (20, 0, 15)], BP(), max_frames=200)
    assert [point.level for point in points] == [0, 15]
    assert len(leenb.sweep(code, [Erasure(5, p) for p in (0, 0.01, 0.6)], BP(), max_frames=200)) == 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: AdditiveChannel([0.5, 0.4]), "sum to 1"),
        (lambda: AdditiveChannel([1.1, -0.1]), "negative"),
        (lambda: AdditiveChannel([np.nan, 1]), "sum to 1"),
        (lambda: AdditiveChannel([1]), "2 to"),
        (lambda: AdditiveChannel(np.eye(2)), "must list"),
        (lambda: SymmetricChannel(5, 1.5), "epsilon"),
        (lambda: PSKChannel(8, math.inf), "snr_db"),
        (lambda: PSKChannel(8, 3).likelihoods(["a"]), "complex numbers"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_subclass_that_converts_its_level_is_simulated_at_that_level():
    class HalfRate(leenb.PSKChannel):
        def __init__(self, q, snr_db):
            super().__init__(q, snr_db - 3)

    class Renamed(leenb.PSKChannel):
        pass

    code = leenb.Code([[1, 1]], q=2)
    for channel, level in (HalfRate(2, 6), 3), (Renamed(2, 0.1 + 0.2), 0.3):
        assert leenb.simulate(code, channel, leenb.BP(), max_frames=1, progress=False).level == level
