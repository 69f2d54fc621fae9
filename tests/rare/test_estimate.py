"""`estimate_bler` against exact values and counts, on other cases than those of the validation table."""

import math
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import sparse

import leenb
from leenb import BP, LSF, SMP, ConstantWeightChannel, LeeChannel
from leenb.rare import estimate_bler, moves, pieces
from leenb.rare.ladder import Ladder
from leenb.rare.oracle import FailureOracle
from leenb.rare.proposal import Proposal
from leenb.rare.verdict import judge
from leenb.simulation.experiment import Experiment
from tools import rare_cases
from tools.rare_cases import Ball, peg, planted

slow = pytest.mark.slow
SMALL = rare_cases.repetition(2, 5), LeeChannel(2, 0.01), BP()


def run(code, channel, decoder, decodes=12_000, **keywords):
    return estimate_bler(
        code, channel, decoder, **{"seed": 3, "max_decodes": decodes, "progress": False, **keywords}
    )


def summary(estimate):
    return (
        estimate.bler,
        estimate.interval,
        estimate.decodes,
        estimate.runs.tolist(),
        estimate.patterns.tolist(),
    )


EXACT = {
    "BP": lambda: rare_cases.majority(5, 1e-3),
    "below 1e-25": lambda: rare_cases.majority(21, 0.001),
    "ball": lambda: rare_cases.ball(peg(5, 60, seed=3), 0.01, 9),
    "likeliest error not 0": lambda: rare_cases.blocks(3, 5, 4, [1e-4, 0.9999, 0]),
    "uneven law with a zero": lambda: rare_cases.blocks(4, 5, 10, [0.9989, 0.001, 0, 0.0001]),
    "ties, on random codewords": lambda: rare_cases.plurality(8, 0.003),
    "constant weight": lambda: rare_cases.blocks(3, 7, 12, 4),
    "planted codeword": lambda: rare_cases.listed("", planted(peg(2, 48, seed=3), 6), 1e-6, BP()),
}


@pytest.mark.parametrize("name", ["BP", *(pytest.param(name, marks=slow) for name in list(EXACT)[1:])])
def test_the_interval_holds_an_exact_value(name):
    case = EXACT[name]()
    estimate = run(case.code, case.channel, case.decoder, 30_000 if name == "BP" else 140_000)
    low, high = estimate.interval
    assert 0.85 * low < case.exact < 1.1 * high and high < 5 * low
    assert estimate.found <= case.exact * 1.02  # a listed value leaves out up to 2%


@slow
def test_a_planted_trap_against_a_count():
    setting = planted(peg(4, 60, seed=3), 6, 1), LeeChannel(4, 0.008), SMP()
    estimate, point = run(*setting, 140_000), leenb.simulate(*setting, max_errors=50, progress=False)
    assert estimate.reliable and 1 / 1.7 < estimate.bler / point.bler < 1.7


def test_one_run_gives_the_curve_of_a_decoder_that_ignores_delta():
    estimate = run(rare_cases.repetition(2, 3), LeeChannel(2, 1e-3), BP(), 30_000)
    delta, bler, _, _ = estimate.curve
    assert delta[0] == 1e-3 and (np.diff(delta) > 0).all() and delta[-1] > 0.1
    np.testing.assert_allclose(bler, 3 * delta**2 - 2 * delta**3, rtol=0.5)
    assert estimate.found == pytest.approx(3e-6 * 0.999)


@pytest.mark.parametrize("channel", [LeeChannel(5, 0.3), ConstantWeightChannel(5, 6, 3)], ids=repr)
def test_fresh_words_are_weighed_rightly_whatever_the_cores(channel):
    ladder, rng = Ladder.of(channel, 6), np.random.default_rng(1)
    cores = sparse.csr_array(np.array([[1, 4, 0, 0, 0, 0], [0, 4, 2, 0, 0, 1]], np.uint8))
    level = len(ladder.betas) - 4
    source = Proposal(ladder, level, cores)
    words, every = source.draw(100_000, rng), np.indices([5] * 6, np.uint8).reshape(6, -1).T
    every = every[ladder.allows(every) & (every[:, 1] == 4)]
    exact = np.exp(ladder.log_chance(ladder.betas[level], ladder.cost(every))).sum()
    assert np.exp(-source.log_ratio(words[words[:, 1] == 4])).sum() / 100_000 == pytest.approx(
        exact, rel=0.05
    )


@pytest.mark.parametrize("move", [moves.redraw, moves.shuffle, moves.slide])
def test_each_move_is_as_likely_as_its_reverse(move):
    code, channel = leenb.Code([[1, 1, 0, 0], [0, 1, 1, 0]], 3), leenb.AdditiveChannel([0.6, 0.3, 0.1])
    oracle, ladder = (
        FailureOracle(Experiment(code, channel, BP(), 1, "zero"), np.random.default_rng(1)),
        Ladder.of(channel, 4),
    )
    before, flow = ladder.draw(1.0, 100_000, oracle.rng), np.zeros((81, 81))
    np.add.at(
        flow, tuple(words @ 3 ** np.arange(4) for words in (before, move(oracle, ladder, 1.0, before))), 1
    )
    assert flow.trace() < 90_000 and (np.abs(flow - flow.T) <= 5 * np.sqrt(flow + flow.T)).all()


def test_patterns_fail_and_cannot_be_shrunk():
    code, channel = peg(7, 48, seed=3), LeeChannel(7, 0.005)
    patterns = run(code, channel, SMP()).patterns
    assert len(patterns) > 10 and (np.diff(leenb.lee_weight(patterns, 7)) >= 0).all()
    assert SMP().decode(code, channel, patterns).words.any(axis=1).all()
    rows, places = np.nonzero(patterns)
    smaller = patterns[rows]
    smaller[np.arange(len(rows)), places] = 0
    assert not SMP().decode(code, channel, smaller).words.any()


def test_workers_and_an_interrupted_store_change_nothing(tmp_path):
    plain, cancel, store = run(*SMALL, workers=1), threading.Event(), tmp_path / "rare.sqlite"
    part = run(*SMALL, store=store, cancel=cancel, progress=lambda e: e.decodes > 3000 and cancel.set())
    assert part.stop == "cancelled" and 3000 < part.decodes < plain.decodes <= 12_000
    with ThreadPoolExecutor(3) as pool:
        assert summary(run(*SMALL, store=store, executor=pool)) == summary(plain)
    assert summary(run(*SMALL, store=store, max_seconds=0)) == summary(plain)
    assert math.isnan(run(*SMALL, store=store, max_seconds=0, seed=4).bler)


@slow
def test_processes_and_dask_change_nothing():
    distributed = pytest.importorskip("distributed")
    plain = summary(run(*SMALL))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert summary(run(*SMALL, executor=pool)) == plain
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **options) as client:
        assert summary(run(*SMALL, executor=client.get_executor())) == plain


@slow
def test_a_run_outlives_every_worker_that_held_its_code(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("leenb._jobs._LARGE", 0)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.Client(processes=True, n_workers=1, **options) as client:
        restarts = [lambda: client.restart(wait_for_workers=True)]
        found = run(*SMALL, executor=client.get_executor(), progress=lambda _: restarts and restarts.pop()())
    assert summary(found) == summary(run(*SMALL)) and not restarts


@pytest.mark.parametrize("limit", [{"max_decodes": 10}, {"max_decodes": 4000}, {"max_seconds": 0}])
def test_too_little_work_is_not_reliable(limit):
    estimate = run(*SMALL, **limit)
    assert not estimate.reliable and "NOT RELIABLE: it takes 8 runs" in repr(estimate)
    assert repr(estimate).isascii()  # or print would raise on a console without Greek
    assert estimate.interval[0] < 9.85e-6 < estimate.interval[1]


@pytest.mark.parametrize(
    "limit, advice",
    [
        ({"max_decodes": 10}, "about 4,000 decodes at population=8, so raise max_decodes"),
        ({"max_seconds": 0}, "raise max_seconds"),
    ],
)
def test_an_estimate_without_a_piece_says_what_to_do(limit, advice):
    printed = repr(run(*SMALL, **limit))
    assert "no estimate" in printed and advice in printed and "nan" not in printed


def test_a_lone_error_is_added_to_the_codeword_that_it_is_judged_by():
    case = rare_cases.plurality(8, 0.003)
    experiment = Experiment(case.code, case.channel, case.decoder, 1, "zero")
    oracle = FailureOracle(experiment, np.random.default_rng(1))
    one_flip = np.eye(1, 8, dtype=np.uint8)
    assert not any(oracle.fails(one_flip)[0] for _ in range(20))


def test_on_random_codewords_no_pattern_is_one_that_cannot_fail():
    case = rare_cases.plurality(8, 0.003)
    estimate = run(case.code, case.channel, case.decoder, 20_000, seed=2)
    assert np.count_nonzero(estimate.patterns, axis=1).min() == 4
    assert estimate.bler == pytest.approx(case.exact, rel=0.5)


@pytest.mark.parametrize(
    "channel, rate",
    [
        (LeeChannel(2, 0), 0),
        (ConstantWeightChannel(2, 5, 0), 0),
        (ConstantWeightChannel(2, 5, 2), 0),
        (LeeChannel(2, 0.5), 0.8125),
        (ConstantWeightChannel(2, 5, 5), 1),
    ],
    ids=repr,
)
def test_limiting_channels(channel, rate):
    estimate = run(SMALL[0], channel, Ball(2 if rate == 0 else 1), 5000)
    assert estimate.bler == pytest.approx(rate, abs=0.05) and estimate.reliable == (rate > 0)
    assert estimate.interval[0] < estimate.interval[1]


def test_a_decoder_that_always_answers_zero_is_found_out():
    @dataclass(frozen=True)
    class Zero(leenb.Decoder):
        def decode_batch(self, code, channel, received):
            return 0 * received

    assert run(*SMALL[:2], Zero(), 5000).bler == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    "rates, errors, growth, reason",
    [
        ([1e-5] * 12, 10, 0, "9 runs agree"),
        ([1e-5] * 12, 40, 0, "disagree with a count"),
        ([1e-5] * 12, 10, 1, "still finds"),
        ([1e-8] * 12, 10, 0, "already found"),
        ([1e-5] * 11 + [1e-3], 10, 0, "too far apart"),
        ([0.0] * 12, 10, 0, "no failure"),
    ],
)
def test_each_check_can_fail(rates, errors, growth, reason):
    ladder = Ladder(SMALL[1], 5, np.array([0, math.log(99)]), np.array([0.4, 1.0]), None)
    state = pieces.SamplerState(ladder, sparse.csr_array(np.array([[1, 1, 1, 0, 0]], np.uint8)), point=0)
    made = [
        pieces.Piece(1, None, np.log([0.01, rate + 1e-99]), [0.01, rate], 0, errors, None) for rate in rates
    ]
    masses = list(np.log(1e-6 * (1 + growth * np.arange(12))))
    estimate = judge(Experiment(*SMALL, 1, "zero"), made, masses, state, 16, "decodes")
    assert reason in estimate.reason and estimate.reliable == ("runs agree" in reason)


@pytest.mark.parametrize(
    "change, error, message",
    [
        ({"channel": leenb.PSKChannel(2, 3)}, ValueError, "estimate_bler needs a channel that adds"),
        ({"channel": LeeChannel(3, 0.1)}, ValueError, "q=3"),
        ({"decoder": "BP"}, TypeError, "decoder"),
        ({"max_decodes": 0}, ValueError, "max_decodes"),
        ({"max_seconds": -1}, ValueError, "max_seconds"),
        ({"population": 1}, ValueError, "population"),
        ({"progress": 1}, TypeError, "Estimate"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        estimate_bler(**{"code": SMALL[0], "channel": SMALL[1], "decoder": LSF(), **change})
