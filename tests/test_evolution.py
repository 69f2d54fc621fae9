"""Density evolution against listing, against independently computed thresholds, and against long codes."""

import threading

import numpy as np
import pytest
import textbook
from scipy import stats

import leenb
from leenb import BP, LSF, SMP, Ensemble, LeeChannel, density_evolution, threshold
from leenb._threads import Cancelled
from leenb.decoders.bp.population import stability
from leenb.decoders.bp.threshold import Bisection

REGULAR, RING = Ensemble.regular(3, 6), SMP(model="ring")


@pytest.mark.parametrize(
    ("q", "dv", "qsc", "exact", "ring"),
    [
        (2, 3, 0.0395, 0.0395, 0.0395),
        (2, 4, 0.0517, 0.0517, 0.0517),
        (5, 3, 0.10398, 0.10398, 0.10398),
        (5, 4, 0.12001, 0.12001, 0.12001),
        (7, 3, 0.12620, 0.12620, 0.12620),
        (7, 4, 0.15420, 0.15420, 0.15420),
        (8, 3, 0.13745, 0.11126, 0.18278),
        (8, 4, 0.16264, 0.13606, 0.16953),
        (9, 3, 0.14913, 0.12228, 0.17486),
        (12, 3, 0.18739, 0.09811, 0.24383),
    ],
)
def test_smp_thresholds(q, dv, qsc, exact, ring):
    ensemble = Ensemble.regular(dv, 2 * dv)
    found = [
        threshold(q, ensemble, SMP(), assume_qsc=True),
        threshold(q, ensemble, SMP()),
        threshold(q, ensemble, RING),
    ]
    assert [found[0].delta, found[2].delta] == pytest.approx([qsc, ring], abs=7e-5)
    # For composite q the recursion is chaotic in a band this wide, where the last bit of exp() can decide.
    assert found[1].delta == pytest.approx(exact, abs=7e-5 if exact == qsc else 2.5e-4)
    assert all(0 < t.high - t.low <= 3e-5 for t in found)


@pytest.mark.parametrize("dv", [3, 4, 6])
@pytest.mark.parametrize("q", range(2, 17))
def test_smp_thresholds_are_tight_and_agree_with_a_patient_recursion(q, dv):
    """Above the threshold, (4,8) over Z_10 and (6,12) over Z_15 follow a sawtooth that seldom rises."""
    ensemble = Ensemble.regular(dv, 2 * dv)
    found = threshold(q, ensemble, SMP())
    assert found.high - found.low <= 3e-5
    below, above = (LeeChannel(q, found.delta + gap) for gap in (-5e-4, 5e-4))
    assert density_evolution(below, ensemble, SMP(5000)).converged
    assert not density_evolution(above, ensemble, SMP(5000)).converged


@pytest.mark.parametrize(
    ("q", "dv", "expected"),
    [
        (2, 3, 0.084),
        (2, 4, 0.076),
        (5, 3, 0.211),
        (5, 4, 0.181),
        (7, 3, 0.279),
        (7, 4, 0.231),
        (8, 3, 0.308),
        (8, 4, 0.257),
    ],
)
@pytest.mark.slow
def test_bp_thresholds(q, dv, expected):
    found = threshold(q, Ensemble.regular(dv, 2 * dv), BP())
    assert found.delta == pytest.approx(expected, abs=0.002)
    assert 0 < found.high - found.low < 0.0025


@pytest.mark.slow
def test_bp_intervals_are_narrow_and_cover_the_known_binary_threshold():
    found = [threshold(2, REGULAR, BP(), seed=seed) for seed in range(10)]
    assert sum(each.low <= 0.0840 <= each.high for each in found) >= 9
    assert max(each.high - each.low for each in found) < 0.001


@pytest.mark.parametrize("truth", [0.0001, 0.2, 0.499, 0.503, 0.51, 0.9999])
def test_a_bisection_brackets_the_threshold_however_wrong_its_guess(truth):
    bisection = Bisection(0, 1, step=0.001, guess=0.5002, reach=0.004)
    trials = 0
    while not bisection.is_done:
        trial = bisection.next_trial()
        trials += 1
        if trial < truth:
            bisection.decoded_at = trial
        else:
            bisection.failed_at = trial
    assert bisection.decoded_at < truth <= bisection.failed_at <= bisection.decoded_at + 0.001001
    assert trials == 3 or abs(truth - 0.5002) > 0.003


@pytest.mark.parametrize("between", [(0.01, 0.05), (0.12, 0.2)])
def test_a_bp_threshold_outside_the_given_levels_is_refused(between):
    with pytest.raises(ValueError, match="not inside"):
        threshold(2, REGULAR, BP(), between=between, tolerance=0.005)


@pytest.mark.parametrize(("dv", "expected"), [(4, 0.190), (3, 0.200)])
@pytest.mark.slow
def test_labels_of_plus_and_minus_one_move_the_bp_threshold(dv, expected):
    found = threshold(5, Ensemble.regular(dv, 2 * dv, labels=[1, -1]), BP(), tolerance=0.002)
    assert found.delta == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(
    ("q", "expected"),
    [(8, [0.09717, 0.07787, 0.06283, 0.05924]), (12, [0.16549, 0.12935, 0.12805, 0.12207]), (7, [0] * 4)],
)
def test_distance_to_the_qsc_exactly_and_in_a_running_decoder(q, expected):
    channel = LeeChannel(q, 0.09)
    exact = density_evolution(channel, REGULAR, SMP())
    np.testing.assert_allclose(exact.tv_distance[:4], expected, atol=6e-6)
    code, typical = (
        leenb.random_code(q, 48_000, REGULAR, seed=1),
        leenb.ConstantWeightChannel(q, 48_000, 4320),
    )
    measured = leenb.measure_messages(code, typical, SMP(schedule=exact.xi), frames=4)
    np.testing.assert_allclose(measured.tv_distance[:4], expected, atol=0.006)
    np.testing.assert_allclose(measured.xi[:4], exact.xi[:4], atol=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_smp_recursion_equals_listing_every_input(seed):
    rng = np.random.default_rng(seed)
    q, ring = [2, 4, 5, 6, 8, 9][seed // 2], seed % 2
    share = rng.uniform(0.1, 0.3)
    variables, checks = {2: share, 3: 0.5, 4: 0.5 - share}, {5: share, 6: 1 - share}
    ensemble = Ensemble.irregular(variables, checks, labels=None if ring or q < 5 else [1, -1])
    channel = LeeChannel(q, rng.uniform(0.03, 0.15))
    ours = density_evolution(channel, ensemble, SMP(3, model="ring" if ring else "qsc"))
    heard, sent = zip(
        *textbook.smp_evolution(channel.pmf, ensemble.units(q), variables, checks, ring, 3), strict=True
    )
    np.testing.assert_allclose(ours.check_law, heard, atol=1e-12)
    np.testing.assert_allclose(ours.error_probability, 1 - np.array(sent)[:, 0], atol=1e-12)


def test_the_qsc_assumption_is_the_field_formula():
    channel = LeeChannel(8, 0.12)
    evolution = density_evolution(channel, REGULAR, SMP(8), assume_qsc=True)
    right = np.r_[channel.pmf[0], 1 - evolution.error_probability[:-1]]
    np.testing.assert_allclose(evolution.xi, 7 / 8 * (1 - ((8 * right - 1) / 7) ** 5), atol=1e-12)


def test_a_schedule_replaces_the_true_xi():
    channel = LeeChannel(7, 0.1)
    true = density_evolution(channel, REGULAR, SMP(5))
    again = density_evolution(channel, REGULAR, SMP(5, schedule=true.xi))
    np.testing.assert_allclose(again.error_probability, true.error_probability)
    deaf = density_evolution(channel, REGULAR, SMP(5, schedule=[0.85]))
    np.testing.assert_allclose(deaf.error_probability, 1 - channel.pmf[0])


@pytest.mark.parametrize(("q", "delta"), [(5, 0.19), (8, 0.33), (18, 0.4)])
@pytest.mark.slow
def test_bp_evolution_follows_a_plain_population(q, delta):
    channel = LeeChannel(q, delta)
    ours = density_evolution(channel, REGULAR, BP(4), seed=1)
    plain = textbook.bp_evolution(channel.pmf, 3, 6, 4, 100_000, np.random.default_rng(1))
    np.testing.assert_allclose(ours.error_probability, plain, atol=0.006)
    assert 0 < ours.uncertainty.max() < 0.003
    assert ours.xi is None and not ours.converged


@pytest.mark.parametrize("decoder", [BP(), SMP(), RING], ids=lambda d: d.name)
@pytest.mark.parametrize("base", [[[3, 3]], [[1] * 6] * 3, [[2, 1, 2, 1], [1, 2, 1, 2]]])
@pytest.mark.slow
def test_a_regular_protograph_has_the_regular_threshold(decoder, base):
    assert Ensemble.irregular({3: 1.0}, {6: 1.0}) == REGULAR
    tolerance = 0.004 if isinstance(decoder, BP) else 2e-4
    regular, lifted = (
        threshold(4, e, decoder, tolerance=tolerance) for e in (REGULAR, Ensemble.protograph(base))
    )
    assert lifted.delta == pytest.approx(regular.delta, abs=2 * tolerance)


IRREGULAR = Ensemble.irregular({3: 0.6, 6: 0.4}, {7: 0.5, 8: 0.5})
PROTOGRAPH = Ensemble.protograph([[1, 2, 1, 3], [2, 1, 3, 1]])


@pytest.mark.parametrize(
    ("q", "ensemble", "decoder", "gap"),
    [
        (8, REGULAR, SMP(150), 0.06),
        (8, REGULAR, SMP(150, model="ring"), 0.04),
        (7, REGULAR, BP(150), 0.03),
        (7, IRREGULAR, BP(150), 0.03),
        (7, IRREGULAR, SMP(150), 0.05),
        (8, PROTOGRAPH, BP(150), 0.03),
        (8, PROTOGRAPH, SMP(150, model="ring"), 0.05),
        (5, Ensemble.regular(4, 8, labels=[1, -1]), BP(150), 0.03),
        (5, Ensemble.regular(4, 8, labels=[1, -1]), SMP(150), 0.05),
        (5, Ensemble.coupled(3, 6, 12), BP(400), 0.05),
        (5, Ensemble.coupled(4, 8, 12), SMP(400), 0.08),
    ],
)
@pytest.mark.slow
def test_long_codes_decode_below_the_threshold_and_fail_above(q, ensemble, decoder, gap):
    n = 48_000
    delta = threshold(q, ensemble, decoder, tolerance=0.003 if isinstance(decoder, BP) else 5e-4).delta
    code, left = leenb.random_code(q, n, ensemble, seed=1), []
    for side in -1, 1:
        channel = leenb.ConstantWeightChannel(q, n, round(n * delta * (1 + side * gap)))
        left.append(
            np.mean(decoder.decode(code, channel, channel.transmit(np.zeros((2, n)), seed=1)).words != 0, 1)
        )
    assert left[0].max() < 2e-4 and left[1].min() > 0.01, left


def test_stability_is_the_binary_condition_and_caps_the_threshold():
    cycle_code = Ensemble.regular(2, 4)
    assert stability(LeeChannel(2, 0.02), cycle_code) == pytest.approx(3 * 2 * np.sqrt(0.02 * 0.98))
    assert stability(LeeChannel(2, 0.02), Ensemble.protograph([[2, 2]])) == pytest.approx(
        6 * np.sqrt(0.02 * 0.98)
    )
    assert threshold(2, cycle_code, BP()).delta == pytest.approx((1 - np.sqrt(8 / 9)) / 2, abs=0.002)


@pytest.mark.parametrize("decoder", [BP(3), SMP(3), SMP(3, model="ring")], ids=lambda d: d.name)
def test_limiting_channels(decoder):
    assert density_evolution(LeeChannel(8, 0), REGULAR, decoder).converged
    useless = density_evolution(LeeChannel(8, leenb.uniform_delta(8)), REGULAR, decoder)
    np.testing.assert_allclose(useless.error_probability, 7 / 8, atol=1e-3)


@pytest.mark.parametrize("decoder", [BP(), SMP()], ids=lambda d: d.name)
def test_cancelling(decoder):
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        threshold(5, REGULAR, decoder, cancel=cancel)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: threshold(5, REGULAR, LSF()), "no density evolution"),
        (lambda: threshold(5, REGULAR, BP(), assume_qsc=True), "SMP only"),
        (lambda: threshold(257, REGULAR, BP()), "256"),
        (lambda: threshold(256, Ensemble.regular(8, 16), RING), "too large to list"),
        (lambda: threshold(8, Ensemble.regular(3, 6, labels=[2]), SMP()), "units"),
        (lambda: threshold(5, Ensemble.regular(1, 3), SMP()), "degree 1"),
        (lambda: density_evolution(LeeChannel(5, 0.1), REGULAR, BP(), population=10**12), "population"),
        (lambda: density_evolution(0.1, REGULAR, BP()), "channel"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("dv", [8, 16, 30, 90])
def test_large_variable_degrees_lose_no_accuracy(dv):
    """Over Z_2 the variable rule is a threshold on a binomial count."""
    delta = 0.004
    evolution = density_evolution(LeeChannel(2, delta), Ensemble.regular(dv, 100), SMP(1))
    xi, wrong = evolution.xi[0], np.arange(dv)
    lead, beta = (2 * wrong - (dv - 1)) * np.log(1 / xi - 1), np.log(1 / delta - 1)
    expected = stats.binom.pmf(wrong, dv - 1, xi) @ (delta * (lead > -beta) + (1 - delta) * (lead > beta))
    assert evolution.error_probability[0] == pytest.approx(expected, rel=1e-9, abs=0)
