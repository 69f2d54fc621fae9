"""The lists, searches and bounds against brute force; moderate-density codes; the figures."""

import threading
from dataclasses import dataclass

import numpy as np
import pytest

import leenb
from leenb import BP, LSF, SMP, ConstantWeightChannel, Ensemble, LeeChannel
from leenb._threads import Cancelled
from leenb.plots.rare import failing_pattern, rare_rates
from leenb.rare import (
    clusters,
    estimate_bler,
    guaranteed_radius,
    light_codewords,
    mdpc_code,
    trapping_sets,
    union_bound,
)
from tools.rare_cases import Plurality, peg, planted, repetition
from tools.validate_rare import holds


def every_word(q, n):
    return np.indices([q] * n).reshape(n, -1).T


@pytest.mark.parametrize("q", [2, 4, 5, 7])
def test_the_list_of_light_errors_is_complete(q):
    code, channel, words = repetition(q, 5), LeeChannel(q, 0.05), every_word(q, 5)
    listing, weights = guaranteed_radius(code, channel, BP(), 99), leenb.lee_weight(words, q)
    lost = BP().decode(code, channel, words).words.any(axis=1)
    assert listing.totals == tuple(np.bincount(weights)) and listing.failures == tuple(
        np.bincount(weights, lost)
    )
    assert listing.radius == weights[lost].min() - 1 == leenb.lee_weight(listing.patterns[0], q) - 1


def test_a_guarantee_is_refused_where_it_would_be_none_or_take_too_long():
    with pytest.raises(ValueError, match="symmetric"):
        guaranteed_radius(repetition(3, 4), LeeChannel(3, 0.1), Plurality(), 2)
    with pytest.raises(ValueError, match="max_weight must be at most 4"):
        guaranteed_radius(peg(7, 256), LeeChannel(7, 0.1), BP(), 5)


def test_a_radius_prints_in_a_line():
    setting = repetition(2, 5), LeeChannel(2, 0.1), BP()
    assert repr(guaranteed_radius(*setting, 2)) == (
        "<guaranteed radius at least 2: all 16 errors up to Lee weight 2 are corrected>"
    )
    assert repr(guaranteed_radius(*setting, 4)) == (
        "<guaranteed radius 2: 15 of the 31 errors up to Lee weight 4 fail, 10 of them at weight 3>"
    )


def test_a_listing_is_called_off_in_the_middle_of_a_slow_batch():
    cancel, answered, waits = threading.Event(), threading.Event(), []

    @dataclass(frozen=True)
    class Slow(leenb.Decoder):
        symmetric = True

        def decode_batch(self, code, channel, received):
            cancel.set()
            waits.append(answered.wait(5))
            return 0 * received

    with pytest.raises(Cancelled):
        guaranteed_radius(repetition(2, 5), LeeChannel(2, 0.1), Slow(), 2, workers=1, cancel=cancel)
    assert not waits
    answered.set()


def test_growth_can_pause_after_any_symbol_and_be_called_off(monkeypatch):
    code = peg(5, 48)
    whole = trapping_sets(code, 8, 200)
    monkeypatch.setattr(clusters, "_STEPS_PER_CALL", 1)
    assert (trapping_sets(code, 8, 200) == whole).all()

    class ThirdTime(threading.Event):
        answers = iter([False, False, True])

        def is_set(self):
            return next(self.answers)

    one_word = np.zeros((1, 48), np.uint8), np.array([8])
    with pytest.raises(Cancelled):
        clusters.grown(code, np.array([0.0, 1, 2, 2, 1]), *one_word, np.random.default_rng(1), ThirdTime())


@pytest.mark.parametrize("q", [4, 5])
def test_the_search_finds_what_was_planted(q):
    word = np.arange(96) < 6
    code = planted(peg(q, 96, seed=3), 6)
    found = light_codewords(code, 6)
    assert not code.syndrome(found).any() and ((found > 0) == word).all(axis=1).any()


def test_the_search_finds_a_planted_trap():
    found = trapping_sets(planted(peg(5, 96, seed=3), 6, 1), 6)
    assert ((found > 0) == (np.arange(96) < 6)).all(axis=1).any()


@pytest.mark.parametrize(
    "channel",
    [LeeChannel(4, 0.002), LeeChannel(5, 0.002), leenb.AdditiveChannel([0.999, 0.001, 0, 0])],
    ids=repr,
)
def test_the_union_bound_is_above_the_exact_sum_and_near_it(channel):
    """Of two symbols and one check, for which the spectrum is exact: a word counts with the share of codes it is in."""
    q, words = channel.q, every_word(channel.q, 2)
    units, chances = [h for h in range(q) if np.gcd(h, q) == 1], channel.pmf[words].prod(axis=1)
    exact = 0.0
    for word in words[1:]:
        share = np.mean([(word @ (1, h)) % q == 0 for h in units])
        exact += share * chances[channel.pmf[(words - word) % q].prod(axis=1) >= chances * (1 - 1e-9)].sum()
    assert exact <= union_bound(channel, leenb.weight_spectrum(q, 2, Ensemble.regular(1, 2))) <= 5 * exact


def test_the_union_bound_for_a_constant_weight():
    spectrum, channel = (
        leenb.weight_spectrum(2, 200, Ensemble.regular(5, 10), 10),
        ConstantWeightChannel(2, 200, 1),
    )
    ratio = union_bound(channel, spectrum) / union_bound(LeeChannel(2, 1 / 200), spectrum)
    assert ratio == pytest.approx((1 - 1 / 200) ** -199)
    assert (
        0
        == union_bound(channel, spectrum, 11)
        < union_bound(channel, spectrum, 10)
        < union_bound(channel, spectrum)
    )
    with pytest.raises(ValueError, match="q=3"):
        union_bound(LeeChannel(3, 0.1), spectrum)


def test_a_moderate_density_code_is_circulant_light_and_seeded():
    code = mdpc_code(7, 53, 9, seed=1, blocks=3)
    H = code.H.toarray().reshape(53, 3, 53)
    assert (np.roll(H, (1, 1), axis=(0, 2)) == H).all() and (leenb.lee_weight(H, 7) == 9).all()
    assert code == mdpc_code(7, 53, 9, seed=1, blocks=3) != mdpc_code(7, 53, 9, seed=2, blocks=3)
    with pytest.raises(ValueError, match="weight"):
        mdpc_code(7, 5, 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "q, size, weight, errors, decoder",
    [(2, 12323, 71, 134, BP(20)), (4, 4999, 15, 200, SMP(10)), (4, 4999, 15, 200, LSF(10))],
)
def test_cryptographic_sizes_decode_from_the_syndrome(q, size, weight, errors, decoder):
    code, channel = mdpc_code(q, size, weight, seed=1), ConstantWeightChannel(q, 2 * size, errors)
    error = channel.transmit(np.zeros(code.n), seed=1)
    assert (decoder.decode_syndrome(code, channel, code.syndrome(error)).words == error).all()


def test_the_figure_marks_an_estimate_that_is_not_reliable():
    setting = repetition(2, 3), LeeChannel(2, 0.01), BP()
    good, poor, none = (estimate_bler(*setting, max_decodes=k, progress=False) for k in (30_000, 3000, 1))
    for estimates, marked in (good, False), (poor, True), (none, True), ([good, poor], True), ([], False):
        assert ("NOT RELIABLE" in [trace.name for trace in rare_rates(estimates).data]) == marked
    assert holds(good, good.bler, (good.bler,) * 2) and not holds(good, 3 * good.bler, (3 * good.bler,) * 2)
    assert holds(good, 3 * good.bler, (good.bler, 9 * good.bler))


def test_a_pattern_is_drawn_with_its_checks():
    code, pattern = planted(peg(5, 96), 8, 1), -(np.arange(96) < 8).astype(int)
    traces = {trace.name: trace for trace in failing_pattern(code, pattern).data}
    assert [len(traces[name].x) for name in ("wrong symbol", "failed check", "satisfied check")] == [8, 2, 11]
    assert set(traces["wrong symbol"].text) == {"−1"}
    with pytest.raises(ValueError, match="nonzero"):
        failing_pattern(code, np.zeros(96))
