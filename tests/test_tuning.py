"""The tuned schedule against its two rivals, on noise that the search never saw."""

import numpy as np
import pytest

import leenb
from leenb import tune_smp

REGULAR = leenb.Ensemble.regular(3, 6)
GEOMETRIC = np.geomspace(0.35, 0.03, 50)
TINY = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)


def lost(code, channel, decoder, frames):
    options = {"max_frames": frames, "max_errors": None, "seed": 77, "progress": False}
    return leenb.simulate(code, channel, decoder, **options).errors


def against_rivals(code, channel, frames, model="qsc"):
    tuned = tune_smp(code, channel, model)
    assert tuned.model == model and len(tuned.schedule) == tuned.max_iterations == 50
    rivals = leenb.SMP(model=model), leenb.SMP(model=model, schedule=GEOMETRIC)
    return lost(code, channel, tuned, frames), min(lost(code, channel, each, frames) for each in rivals)


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel, model, frames",
    [
        (leenb.LeeChannel(7, 0.08), "qsc", 30_000),
        (leenb.LeeChannel(9, 0.11), "ring", 20_000),
        (leenb.ConstantWeightChannel(5, 256, 21), "qsc", 20_000),
    ],
)
def test_it_beats_both_rivals(channel, model, frames):
    ours, theirs = against_rivals(leenb.peg_code(channel.q, 256, REGULAR, seed=1), channel, frames, model)
    assert ours < 0.85 * theirs


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel",
    [
        leenb.SymmetricChannel(5, 0.05),
        leenb.AdditiveChannel([0.07, 0, 0.92, 0.01, 0]),
        leenb.PSKChannel(5, 7.0).hard(),
    ],
    ids=["q-SC", "uneven, with zeros, and likeliest at 2", "PSK"],
)
def test_it_takes_any_additive_channel(channel):
    ours, theirs = against_rivals(leenb.peg_code(5, 128, REGULAR, seed=1), channel, 20_000)
    assert theirs > 100 and ours < 1.05 * theirs


@pytest.mark.slow
def test_it_keeps_up_with_density_evolution_near_the_threshold_of_a_long_code():
    code, channel = leenb.random_code(7, 4000, REGULAR, seed=1), leenb.LeeChannel(7, 0.118)
    ours, theirs = against_rivals(code, channel, 600)
    assert theirs > 30 and ours < 1.25 * theirs


@pytest.mark.slow
def test_a_coupled_chain_keeps_the_default_with_its_weights_for_each_place():
    code = leenb.random_code(7, 4000, leenb.Ensemble.coupled(3, 6, 10), seed=1)
    assert tune_smp(code, leenb.LeeChannel(7, 0.14)) == leenb.SMP()


@pytest.mark.slow
def test_it_mends_heavy_errors_that_are_too_rare_to_draw():
    """Under one word in a million holds an error of weight 3 here, and the geometric schedule loses them all."""
    code, channel = leenb.peg_code(7, 256, REGULAR, seed=1), leenb.LeeChannel(7, 0.0015)
    heavy = 3 * np.eye(256, dtype=int)
    assert leenb.SMP(schedule=GEOMETRIC).decode(code, channel, heavy).words.any(axis=1).all()
    assert not tune_smp(code, channel).decode(code, channel, heavy).words.any()


@pytest.mark.slow
def test_the_seed_alone_fixes_the_result():
    code, channel = leenb.peg_code(5, 128, REGULAR, seed=1), leenb.LeeChannel(5, 0.07)
    first = tune_smp(code, channel, seed=3, workers=3)
    assert tune_smp(code, channel, seed=3, workers=1) == first != tune_smp(code, channel, seed=4)


@pytest.mark.parametrize("delta", [0, 1e-9, leenb.uniform_delta(5), 2])
def test_extreme_channels(delta):
    assert all(0 < xi <= 0.8 + 1e-9 for xi in tune_smp(TINY, leenb.LeeChannel(5, delta)).schedule)


@pytest.mark.slow
def test_it_does_without_the_default_where_density_evolution_is_out_of_reach():
    code, channel = leenb.Code(np.ones((40, 2), int), q=256), leenb.LeeChannel(256, 0.1)
    with pytest.raises(ValueError, match="too large"):
        leenb.SMP().decode(code, channel, [0, 0])
    assert len(tune_smp(code, channel).schedule) == 50


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([[1, 1]], leenb.LeeChannel(5, 0.1)), "code must be"),
        ((TINY, leenb.PSKChannel(5, 8.0)), "hard"),
        ((TINY, 0.1), "channel must be"),
        ((TINY, leenb.LeeChannel(7, 0.1)), "must be equal"),
        ((TINY, leenb.LeeChannel(5, 0.1), "field"), "model must be"),
        ((TINY, leenb.LeeChannel(5, 0.1), "qsc", -1), "seed must be"),
        ((leenb.Code([[1, 2]], q=4), leenb.LeeChannel(4, 0.1)), "unit"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tune_smp(*arguments)
