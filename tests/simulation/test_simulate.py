import csv
import dataclasses
import itertools
import math
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import leenb
from leenb import BP, LSF, SMP, ConstantWeightChannel, LeeChannel, simulate, sweep
from leenb.simulation import runner
from leenb.simulation.experiment import Batch, Experiment
from leenb.simulation.tally import Tally

CODE = leenb.peg_code(q=5, n=96, ensemble=leenb.Ensemble.regular(3, 6), seed=1)
CHANNEL = LeeChannel(5, 0.13)


@pytest.mark.parametrize("codewords", ["zero", "random"])
@pytest.mark.parametrize("channel", [CHANNEL, ConstantWeightChannel(5, 96, 16)])
def test_counts_match_a_plain_loop(channel, codewords):
    point = simulate(CODE, channel, BP(), max_errors=25, seed=3, codewords=codewords)
    experiment = Experiment(CODE, channel, BP(), 3, codewords)
    failures, symbols, undetected = [], 0, 0
    for frame in itertools.count():
        (sent,), (received,) = experiment.transmit(frame, 1)
        assert not CODE.syndrome(sent).any() and sent.any() == (codewords == "random")
        word = BP().decode(CODE, channel, received, workers=1).words
        if (word != sent).any():
            failures.append(frame)
            symbols += (word != sent).sum()
            undetected += not CODE.syndrome(word).any()
        if len(failures) == 25:
            break
    assert (point.frames, point.errors, point.stop) == (frame + 1, 25, "errors")
    assert (list(point.failures), point.symbol_errors, point.undetected) == (failures, symbols, undetected)
    assert (point.bler, point.ser) == (25 / (frame + 1), symbols / (96 * (frame + 1)))


def test_the_error_rate_of_a_repetition_code():
    code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    point = simulate(code, LeeChannel(2, 0.1), BP(), max_frames=200_000, max_errors=None)
    assert (point.frames, point.stop, len(point.failures)) == (200_000, "frames", 1000)
    assert stats.binomtest(point.errors, point.frames, 3 * 0.1**2 * 0.9 + 0.1**3).pvalue > 1e-3
    assert point.undetected == point.errors == point.symbol_errors / 3
    assert point.interval == pytest.approx(stats.binomtest(point.errors, point.frames).proportion_ci())


@pytest.mark.parametrize("decoder", [BP(), SMP(), SMP(model="ring"), LSF()], ids=lambda d: d.name)
@pytest.mark.parametrize("q", [5, 8])
def test_random_codewords_fail_as_often_as_the_zero_word(q, decoder):
    code, channel = CODE.relabel(q, seed=1), LeeChannel(q, 0.19 if decoder == BP() else 0.08)
    zero, random = (
        simulate(code, channel, decoder, max_frames=6000, max_errors=None, seed=seed, codewords=codewords)
        for seed, codewords in enumerate(("zero", "random"))
    )
    assert 100 < zero.errors < 5900
    assert stats.fisher_exact([[p.errors, p.frames - p.errors] for p in (zero, random)]).pvalue > 1e-3


def test_random_codewords_are_uniform_on_a_code_that_is_not_free():
    code = leenb.Code([[2, 4, 0], [0, 1, 1]], q=8)
    sent, _ = Experiment(code, LeeChannel(8, 0.1), BP(), 1, "random").transmit(0, 8000)
    words, counts = np.unique(sent, axis=0, return_counts=True)
    assert len(words) == code.size == 16 and not code.syndrome(words).any()
    assert stats.chisquare(counts).pvalue > 1e-3


def test_two_equal_columns_give_undetected_errors():
    H = CODE.H.toarray()
    H[:, 1] = H[:, 0]
    code = leenb.Code(H, q=5)
    point = simulate(code, LeeChannel(5, 0.1), BP(), max_errors=300, seed=1)
    traces = [point.replay(code, BP(), frame).trace for frame in point.failures]
    assert 0 < point.undetected == sum(trace.converged for trace in traces) < point.errors


def test_no_errors_give_an_upper_limit():
    point = simulate(CODE, LeeChannel(5, 0), BP(), max_frames=1000)
    assert (point.frames, point.errors, point.stop) == (1000, 0, "frames")
    assert point.interval == (0, pytest.approx(1 - 0.025 ** (1 / 1000)))
    assert "BLER < 0.00368" in repr(point)


def test_only_errors_give_a_lower_limit_and_errors_take_precedence():
    point = simulate(CODE, LeeChannel(5, 1), BP(), max_frames=50, max_errors=50)
    assert (point.stop, point.interval) == ("errors", (pytest.approx(0.025 ** (1 / 50)), 1))


@pytest.mark.parametrize("codewords", ["zero", "random"])
def test_replay(codewords):
    point = simulate(CODE, CHANNEL, SMP(), max_errors=20, seed=None, codewords=codewords)
    replays = [point.replay(CODE, SMP(), frame) for frame in range(point.frames)]
    wrong = np.array([(replay.trace.words[-1] != replay.sent).sum() for replay in replays])
    assert (tuple(np.flatnonzero(wrong)), wrong.sum()) == (point.failures, point.symbol_errors)
    with pytest.raises(ValueError, match="must be those of this point"):
        point.replay(CODE, BP(), 0)
    with pytest.raises(ValueError, match="frame must"):
        point.replay(CODE, SMP(), point.frames)


def test_seeds():
    drawn = simulate(CODE, CHANNEL, BP(), seed=np.random.default_rng(1))
    assert drawn == simulate(CODE, CHANNEL, BP(), seed=drawn.seed)
    assert drawn.failures != simulate(CODE, CHANNEL, BP(), seed=drawn.seed + 1).failures
    assert simulate(CODE, LeeChannel(5, 0.1 + 0.2), BP()) == simulate(CODE, LeeChannel(5, 0.3), BP())


def test_frames_and_keys_are_fixed():
    """Stored results rest on these. If they must change, raise REVISION."""
    code = leenb.Code([[1, 2, 3, 0], [0, 1, 1, 4]], q=5)
    experiment = Experiment(code, LeeChannel(5, 0.5), BP(), 1, "random")
    assert [words.tolist() for words in experiment.transmit(7, 2)] == [
        [[0, 3, 3, 1], [4, 3, 0, 3]],
        [[1, 3, 3, 1], [3, 3, 4, 2]],
    ]
    assert experiment.key == "913ac182e49f160461e971e51ada4485"


@pytest.mark.parametrize(
    "kind", ["threads", *sorted({"spawn", "fork"} & {*multiprocessing.get_all_start_methods()})]
)
@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_counts_do_not_depend_on_workers_or_executor(kind):
    requests = [{"max_errors": 300, "codewords": "random"}, {"max_frames": 10_001, "max_errors": None}]
    expected = [simulate(CODE, CHANNEL, BP(), workers=1, **request) for request in requests]
    assert [simulate(CODE, CHANNEL, BP(), workers=5, **request) for request in requests] == expected
    pool = (
        ThreadPoolExecutor(3)
        if kind == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(kind))
    )
    with pool:
        assert [simulate(CODE, CHANNEL, BP(), executor=pool, **request) for request in requests] == expected


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(monkeypatch):
    monkeypatch.setattr(runner, "_REPORT_EVERY", 0)
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    request = {"max_frames": 60_000, "max_errors": None, "seed": 5}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, killed_at = psutil.Process(next(iter(cluster.workers.values())).pid), []

        def kill(point):
            if not killed_at and point.frames > 1000:
                victim.kill()
                killed_at.append(point.frames)

        point = simulate(CODE, CHANNEL, BP(), executor=client.get_executor(), progress=kill, **request)
        assert 0 < killed_at[0] < point.frames and not victim.is_running()

        def up_to(errors):  # equal batches from runs that end, and cancel the rest, at different times
            return simulate(CODE, CHANNEL, BP(), max_errors=errors, seed=5, executor=client.get_executor())

        with ThreadPoolExecutor(3) as users:
            for other in users.map(up_to, (1, 30, 200)):
                assert other.failures == point.failures[: other.errors]
        with pytest.raises(TypeError, match="get_executor"):
            simulate(CODE, CHANNEL, BP(), executor=client)
    assert point == simulate(CODE, CHANNEL, BP(), **request)


def test_a_workers_exception_reaches_the_caller(monkeypatch):
    def fail(*arguments):
        raise MemoryError("no room")

    monkeypatch.setattr(Experiment, "transmit", fail)
    with pytest.raises(MemoryError, match="no room"):
        simulate(CODE, CHANNEL, BP())


def test_stopping_on_seconds_or_cancel_gives_a_prefix_of_the_full_run():
    endless, cancel, seen = {"max_frames": None, "max_errors": None}, threading.Event(), []

    def watch(point):
        seen.append(point)
        if len(seen) == 2:
            cancel.set()

    timed = simulate(CODE, CHANNEL, BP(), max_seconds=0, **endless)
    cancelled = simulate(CODE, CHANNEL, BP(), progress=watch, cancel=cancel, **endless)
    assert [point.stop for point in (timed, *seen)] == ["seconds", "unfinished", "unfinished", "cancelled"]
    assert seen[-1] == cancelled
    for point in (timed, seen[0], cancelled):
        same = simulate(CODE, CHANNEL, BP(), max_frames=point.frames, max_errors=None)
        assert same == dataclasses.replace(point, stop="frames")
    nothing = simulate(CODE, CHANNEL, BP(), cancel=cancel)
    assert (nothing.frames, nothing.interval) == (0, (0, 1)) and math.isnan(nothing.bler)
    assert sweep(CODE, CHANNEL, BP(), cancel=cancel) == []


def test_the_bar_shows_the_time_left_and_can_be_turned_off(capsys, monkeypatch):
    monkeypatch.setattr(leenb._progress, "BAR_DELAY", 0)
    monkeypatch.setattr(runner, "_REPORT_EVERY", 0)
    simulate(CODE, CHANNEL, BP(), progress=False)
    assert capsys.readouterr() == ("", "")
    simulate(CODE, CHANNEL, BP())
    assert " left, " in "".join(capsys.readouterr())


def test_sweep_ends_each_curve_at_its_first_point_without_errors():
    memoryless = [LeeChannel(5, delta) for delta in (1e-4, 0.2, 1e-3, 0.12, 0.2)]
    fixed = [ConstantWeightChannel(5, 96, weight) for weight in (0, 1, 20)]
    points = sweep(CODE, iter(memoryless + fixed), [SMP(), BP()], max_frames=2000, seed=2)
    assert points == [
        simulate(CODE, channel, decoder, max_frames=2000, seed=2)
        for decoder in (SMP(), BP())
        for channel in memoryless[1:4] + fixed[1:]
    ]
    assert [point.errors > 0 for point in points[:5]] == [True, False, True, False, True]


def test_sweep_carries_on_below_a_channel_that_always_flips():
    code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    points = sweep(code, [LeeChannel(2, 1), LeeChannel(2, 0.3)], BP(), max_frames=2000)
    assert [point.errors for point in points] == [0, 100]


@pytest.mark.parametrize("seed", range(10))
def test_a_tally_answers_shorter_runs_exactly_or_from_an_earlier_frame(seed):
    rng = np.random.default_rng(seed)
    failed = np.flatnonzero(rng.random(30_000) < rng.choice([0.001, 0.1, 0.9]))
    failures = np.column_stack(
        [failed, rng.integers(1, 9, len(failed)), *rng.integers(2, size=(2, len(failed)))]
    )
    tally = Tally()
    for stop in [*np.unique(rng.integers(1, 30_000, 20)), 30_000]:
        tally = tally.extended(Batch(stop, failures[(tally.frames <= failed) & (failed < stop)], 0), math.inf)
    assert len(tally.marks) < 2200
    for max_frames, max_errors in (40_000 ** rng.random((300, 2))).astype(int):
        end = min(30_000, max_frames, failed[max_errors - 1] + 1 if max_errors <= len(failed) else math.inf)
        part = tally.within(max_frames, max_errors)
        errors = (failed < part.frames).sum()
        assert part.marks[-1, [0, 2, 3, 4]].tolist() == [errors, *failures[:errors, 1:].sum(0)]
        assert part.frames == end or (part.frames < end and 1000 <= errors >= 0.99 * (failed < end).sum())


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
@pytest.mark.slow
def test_memory_stays_flat_over_ten_million_frames_and_millions_of_errors():
    script = """
import re, leenb
code, channel = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2), leenb.LeeChannel(2, 0.4)
for frames in 10**6, 10**7:
    point = leenb.simulate(code, channel, leenb.BP(), max_frames=frames, max_errors=None, workers=2)
    print(point.errors, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    _, before, errors, after = map(int, output.split())
    assert errors > 3e6 and after - before < 20_000  # kB; keeping each error would take 80,000


def test_csv(tmp_path):
    points = sweep(CODE, [CHANNEL, ConstantWeightChannel(5, 96, 16)], SMP(), max_errors=5)
    points[1] = dataclasses.replace(points[1], decoder='=1+1,"a"')
    leenb.write_csv(points, tmp_path / "curves.csv")
    with open(tmp_path / "curves.csv", newline="") as file:
        first, second = csv.DictReader(file)
    assert (first["channel"], first["delta"], first["settings"]) == ("memoryless", "0.13", repr(SMP()))
    assert (int(first["frames"]), float(first["high"])) == (points[0].frames, points[0].interval[1])
    assert (second["channel"], second["weight"], second["decoder"]) == ("constant-weight", "16", '\'=1+1,"a"')


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"max_frames": 0}, "max_frames must"),
        ({"max_errors": 2.5}, "max_errors must"),
        ({"max_seconds": -1}, "max_seconds must"),
        ({"max_frames": None, "max_errors": None}, "at least one of"),
        ({"codewords": "all"}, "codewords must be one of 'zero', 'random', got 'all'"),
        ({"seed": -1}, "seed must"),
        ({"workers": 0}, "workers must"),
        ({"executor": 4}, "executor must"),
        ({"store": 4}, "store must"),
        ({"progress": "yes"}, "progress must"),
        ({"cancel": True}, "cancel must"),
        ({"decoder": BP}, "decoder must"),
        ({"channel": 0.1}, "channel must"),
        ({"channel": LeeChannel(7, 0.1)}, "q=7"),
    ],
)
def test_bad_arguments(keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        simulate(**{"code": CODE, "channel": CHANNEL, "decoder": BP(), **keywords})
