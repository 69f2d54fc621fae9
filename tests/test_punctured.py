"""Symbols that are never sent; and what else a channel can tell of the words that it is handed."""

import itertools
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest
from guests import Erasure, TwoReads

import leenb
from leenb import BP, LSF, OSD, SMP, Code, ConstantWeightChannel, LeeChannel, PSKChannel, simulate

CODE = leenb.peg_code(8, 96, leenb.Ensemble.regular(3, 6), seed=1)


@dataclass(frozen=True)
class FromOne(leenb.Channel):
    """It numbers its outputs from 1, and cannot read a 0."""

    q: int

    def sample(self, words, rng):
        return words + 1

    def likelihoods(self, received):
        return received[..., None] - 1 == np.arange(self.q)


CHANNELS = [LeeChannel(8, 0.1), ConstantWeightChannel(8, 96, 9), PSKChannel(8, 8), PSKChannel(8, 10).hard()]
USERS = [Erasure(8, 0.2), TwoReads(8, 0.3), FromOne(8)]


@pytest.mark.parametrize("whole", CHANNELS + USERS, ids=repr)
def test_the_other_symbols_arrive_as_ever_and_these_say_nothing(whole):
    channel, sent = whole.punctured([5, 0, 5]), CODE.random_codewords(6, seed=1).reshape(2, 3, 96)
    received, unpunctured = channel.transmit(sent, seed=1), whole.transmit(sent, seed=1)
    assert not received[:, :, [0, 5]].any()
    np.testing.assert_array_equal(np.delete(received, [0, 5], 2), np.delete(unpunctured, [0, 5], 2))
    expected = np.array(whole.likelihoods(unpunctured), float)
    expected[:, :, [0, 5]] = 1
    np.testing.assert_array_equal(channel.likelihoods(received), expected)
    np.testing.assert_array_equal(channel.likelihoods(received[0, 0]), expected[0, 0])
    decoded = BP().decode(CODE, channel, received).words
    np.testing.assert_array_equal(decoded, BP().decode_likelihoods(CODE, expected).words)


def test_it_is_a_value_whose_repr_is_the_call():
    whole = PSKChannel(2, 1.0)
    assert whole.punctured([]) is whole
    assert whole.punctured([2, 0]).punctured(np.array([1.0])) == whole.punctured(range(3))
    channels = [whole.punctured(positions) for positions in ([3], range(2, 30), [0, 2, 4, 7], [0, 2, 5, 7])]
    assert len({channel.describe().family for channel in channels}) == len(set(channels)) == 4
    for channel in channels:
        assert eval(repr(channel), vars(leenb)) == channel == pickle.loads(pickle.dumps(channel))


def test_the_zero_word_is_not_used():
    point = simulate(
        Code([[1, 1, 1, 0], [1, 1, 0, 1]], 2),
        PSKChannel(2, 20).punctured([0, 1]),
        OSD(BP(), 2),
        max_errors=500,
    )
    assert point.codewords == "random" and point.interval[0] < 0.5 < point.interval[1] and point.likelier == 0


@pytest.mark.parametrize("whole", CHANNELS, ids=repr)
def test_a_store_brings_it_back_whole(whole, tmp_path):
    point = simulate(CODE, whole.punctured(range(24)), BP(), max_errors=3, store=tmp_path / "runs.sqlite")
    (stored,) = leenb.read_results(tmp_path / "runs.sqlite")
    assert stored.channel == whole.punctured(range(24))
    replay = stored.replay(CODE, BP(), point.failures[0])
    assert (replay.trace.words[-1] != replay.sent).any()


def test_each_pattern_is_a_curve_of_its_own():
    channels = [PSKChannel(8, snr).punctured(range(count)) for count in (2, 60) for snr in (12, 13)]
    points = leenb.sweep(CODE, channels, BP(), max_frames=64)
    assert [(point.level, point.errors) for point in points] == [(12, 0), (12, 64), (13, 64)]


@pytest.mark.slow
def test_other_processes_give_the_same_counts():
    arguments = CODE, PSKChannel(8, 6).punctured(range(10)), BP()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert simulate(*arguments, executor=pool) == simulate(*arguments)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CHANNELS[0].punctured([-1]), "from 0 to 999999, got -1"),
        (lambda: CHANNELS[0].punctured([0.5]), "got 0.5"),
        (lambda: CHANNELS[0].punctured(3), "a list or a range"),
        (lambda: CHANNELS[0].punctured("01"), "a list or a range"),
        (lambda: CHANNELS[0].punctured(range(10**12)), "from 0 to 999999"),
        (lambda: CHANNELS[0].punctured([True, False]), "flatnonzero"),
        (lambda: CHANNELS[1].punctured([96]), "from 0 to 95 for n=96, got 96"),
        (lambda: CHANNELS[0].punctured([3]).transmit([0, 0]), "from 0 to 1 for n=2"),
        (lambda: simulate(CODE, CHANNELS[0].punctured([96]), BP()), "from 0 to 95"),
        (lambda: simulate(CODE, CHANNELS[0].punctured([0]), SMP()), "SMP needs .* PuncturedChannel"),
        (lambda: simulate(CODE, USERS[0].punctured([0]), LSF()), "LSF needs .* PuncturedChannel"),
        (lambda: simulate(CODE, CHANNELS[0].punctured([0]), SMP().assuming(CHANNELS[0])), "must be too"),
        (lambda: leenb.estimate_bler(CODE, CHANNELS[0].punctured([0]), BP()), "PuncturedChannel is not one"),
        (
            lambda: leenb.density_evolution(CHANNELS[0].punctured([0]), CODE.ensemble, BP()),
            "no density evolution",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize("positions", [(), (0,), (1, 3)])
@pytest.mark.parametrize("q", [4, 5])
def test_likelier_at_constant_weight_agrees_with_listing(q, positions):
    errors = np.array(list(itertools.product(range(q), repeat=4)))
    sphere = np.delete(errors[leenb.lee_weight(errors, q) == 3], positions, axis=1)
    words, rivals = np.random.default_rng(q).choice([0, 0, 1, 2, q - 1], (2, 300, 4))

    def ways(sent):
        return (np.delete(-sent % q, positions, axis=1)[:, None] == sphere).all(axis=2).sum(axis=1)

    channel = ConstantWeightChannel(q, 4, 3).punctured(positions)
    found = channel.is_likelier(np.zeros((300, 4), np.uint8), words, rivals)
    assert found.any() and (found == (ways(words) > ways(rivals))).all()


def test_likelier_is_not_lost_to_underflow():
    near, far, zeros = np.array([[100]]), np.array([[120]]), np.zeros((1, 1), np.uint8)
    for channel, received in (LeeChannel(256, 1e-6), zeros), (PSKChannel(256, 60), zeros + 1 + 0j):
        assert channel.likelihoods(received)[0, 0, 100] == 0
        assert channel.is_likelier(received, near, far) and not channel.is_likelier(received, far, near)


@pytest.mark.parametrize("kind", [int, np.uint8, float])
@pytest.mark.parametrize("q", [2, 8])
def test_symbols_are_not_taken_for_points_of_the_plane(q, kind):
    code, channel = CODE.relabel(q, seed=1), PSKChannel(q, 10)
    symbols = code.random_codewords(1, seed=1)[0].astype(kind)
    for call in BP().decode, BP().trace, BP().decode_batch, BP().assuming(channel).decode:
        with pytest.raises(ValueError, match=r"points of the plane.*channel\.hard\(\)"):
            call(code, channel, symbols)
    with pytest.raises(ValueError, match="points of the plane"):
        BP().assuming(channel).decode(code, Erasure(q, 0.1), symbols)


def test_real_amplitudes_still_pass():
    code = CODE.relabel(2, seed=1)
    sent = code.random_codewords(1, seed=1)[0]
    assert (BP().decode(code, PSKChannel(2, 3), 1 - 2 * sent).words == sent).all()
    assert not BP().decode(code, PSKChannel(2, 3), np.ones(96)).words.any()


@pytest.mark.parametrize("llrs", [np.ones(96), np.ones((5, 96)), np.ones((96, 1)), -np.ones((96, 2))])
def test_the_error_for_llrs_points_to_the_manual(llrs):
    with pytest.raises(ValueError, match='"From LLRs to likelihoods" in docs/api.md'):
        BP().decode_likelihoods(CODE.relabel(2, seed=1), llrs)
