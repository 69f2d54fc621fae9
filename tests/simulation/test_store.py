import contextlib
import dataclasses
import signal
import sqlite3
import subprocess
import sys
import time

import numpy as np
import pytest

import leenb
from leenb import BP, SMP, ConstantWeightChannel, LeeChannel, read_results, simulate
from leenb.simulation import runner
from leenb.simulation.experiment import Experiment
from leenb.simulation.store import Store
from leenb.simulation.tally import Tally

CODE = leenb.peg_code(q=5, n=96, ensemble=leenb.Ensemble.regular(3, 6), seed=1)
CHANNEL = LeeChannel(5, 0.13)
PRELUDE = """
import sys, leenb
leenb.simulation.runner._SAVE_EVERY = 0.01
code = leenb.peg_code(q=5, n=96, ensemble=leenb.Ensemble.regular(3, 6), seed=1)
def simulate(**keywords):
    channel, decoder = leenb.LeeChannel(5, 0.13), leenb.BP()
    return leenb.simulate(code, channel, decoder, store=sys.argv[1], max_errors=None, **keywords)
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "it's 100% a #store?.sqlite"


@pytest.fixture
def frames_run(monkeypatch):
    """The first frame of each batch."""
    firsts, original = [], Experiment.run
    monkeypatch.setattr(Experiment, "run", lambda self, *a: (firsts.append(a[0]), original(self, *a))[1])
    return firsts


@contextlib.contextmanager
def child(path, script):
    with subprocess.Popen([sys.executable, "-c", PRELUDE + script, path], stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_frames(process, path, frames):
    while not (path.exists() and any(point.frames >= frames for point in read_results(path))):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def fresh(frames, **keywords):
    return simulate(CODE, CHANNEL, BP(), max_frames=frames, max_errors=None, **keywords)


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def test_running_again_runs_nothing_and_more_only_adds(path, frames_run):
    first = simulate(CODE, CHANNEL, BP(), store=path)
    frames_run.clear()
    assert simulate(leenb.Code(CODE.H.toarray(), 5), CHANNEL, BP(), store=str(path)) == first
    assert not frames_run
    more = simulate(CODE, CHANNEL, BP(), store=path, max_errors=200)
    assert min(frames_run) == first.frames
    assert read_results(path) == [more] == [simulate(CODE, CHANNEL, BP(), max_errors=200)]
    assert sql(path, "SELECT frames, errors FROM points") == [(more.frames, 200)]


def test_a_read_only_store_answers_smaller_requests_like_a_fresh_run(path):
    channel = LeeChannel(5, 0.22)
    full = simulate(CODE, channel, BP(), store=path, max_errors=1500)
    path.chmod(0o444)
    before = path.read_bytes(), path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns
    edge = full.failures[40]
    for frames, errors in [
        (1, 1),
        (edge, 99),
        (edge + 1, 99),
        (edge + 1, 41),
        (None, 1234),
        (full.frames - 9, None),
    ]:
        limits = {"max_frames": frames, "max_errors": errors}
        assert simulate(CODE, channel, BP(), store=path, **limits) == simulate(CODE, channel, BP(), **limits)
    assert read_results(path) == [full]
    assert (path.read_bytes(), path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns) == before
    assert list(path.parent.iterdir()) == [path]


def test_whatever_changes_the_counts_changes_the_key(path, monkeypatch):
    base = {"code": CODE, "channel": CHANNEL, "decoder": SMP(), "max_errors": 3, "store": path}
    lifted = leenb.peg_code(q=5, n=96, ensemble=leenb.Ensemble.protograph([[3, 3]]), seed=1)
    changes = [
        *({"code": code} for code in (CODE, CODE.relabel(5, seed=9), lifted, leenb.Code(lifted.H, 5))),
        *({"channel": channel} for channel in (LeeChannel(5, 0.125), ConstantWeightChannel(5, 96, 12))),
        *({"decoder": decoder} for decoder in (SMP(max_iterations=49), SMP(xi_floor=0.1), BP())),
        {"seed": 2**100},
        {"codewords": "random"},
    ]
    points = [simulate(**base | change) for change in changes]
    monkeypatch.setattr(SMP, "revision", SMP.revision + 1)
    points.append(simulate(**base))
    assert set(read_results(path)) == set(points) and len(read_results(path)) == len(changes) + 1


def test_a_shorter_run_never_replaces_a_longer_one(path):
    short, long = fresh(100), fresh(1000, store=path)
    Store(path).save(short, Store(path).load(long.key).within(100, np.inf))
    assert read_results(path) == [long]


@pytest.mark.slow
def test_forty_curves_stay_small(path):
    rng, store, point = np.random.default_rng(0), Store(path), fresh(1)
    for number in range(400):
        steps = [np.ones(100, int), rng.geometric(10 ** -rng.uniform(0, 5), 100), rng.integers(5, 70, 100)]
        marks = np.vstack(
            [Tally().marks, np.column_stack([*steps, *(rng.random((2, 100)) < 0.05)]).cumsum(0)]
        )
        store.save(dataclasses.replace(point, key=f"{number:032}"), Tally(int(marks[-1, 1]), marks))
    assert len(read_results(path)) == 400 and path.stat().st_size < 400_000


@posix
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_killed_run_resumes_to_the_same_counts(path, ending, frames_run):
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    with child(path, handler + "simulate(max_frames=10**12)") as process:
        wait_for_frames(process, path, 5000)
        process.send_signal(getattr(signal, ending))
        output = process.communicate()[1].decode()
    (kept,) = read_results(path)
    assert kept.frames >= 5000 and kept.stop == "unfinished"
    if ending == "SIGINT":
        assert "KeyboardInterrupt" in output and f"in {kept.frames} frames" in output
    resumed = fresh(kept.frames + 5000, store=path)
    assert min(frames_run) == kept.frames
    assert resumed == fresh(kept.frames + 5000)


@posix
def test_a_kill_in_the_middle_of_a_write_loses_nothing(path):
    point = fresh(1000, store=path)
    script = """
import os, sqlite3
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")
database.execute("UPDATE points SET frames = 7, marks = zeroblob(1000000)")
os.kill(os.getpid(), 9)
"""
    with child(path, script) as process:
        process.wait()
    assert len(list(path.parent.iterdir())) == 2  # the journal
    assert read_results(path) == [point]


@pytest.mark.slow
def test_two_processes_on_one_file(path):
    script = "for seed in range(20): simulate(max_frames=%d, seed=seed, workers=1)"
    with child(path, script % 1500) as one, child(path, script % 1000) as other:
        assert [(p.communicate()[1], p.returncode) for p in (one, other)] == [(b"", 0)] * 2
    assert set(read_results(path)) == {fresh(1500, seed=seed) for seed in range(20)}


def test_a_run_carries_on_while_another_program_holds_the_lock(path, monkeypatch):
    monkeypatch.setattr(runner, "_SAVE_EVERY", 0)
    monkeypatch.setattr(runner, "_REPORT_EVERY", 0)
    fresh(1, store=path)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        statements = ["COMMIT", "BEGIN EXCLUSIVE"]  # each report comes just after a save
        point = fresh(
            20_000,
            store=path,
            workers=1,
            progress=lambda _: statements and database.execute(statements.pop()),
        )
    assert not statements and read_results(path) == [point] == [fresh(20_000)]


@posix
def test_a_full_disk_keeps_what_was_committed(path):
    first = fresh(3000, store=path)
    script = f"""
import resource
simulate(max_frames=3001)
resource.setrlimit(resource.RLIMIT_FSIZE, ({path.stat().st_size + 6000},) * 2)
for seed in range(1, 1000):
    simulate(max_frames=3000, seed=seed)
    print("saved", file=sys.stderr)
"""
    with child(path, script) as process:
        output = process.communicate()[1].decode()
    assert "OSError: cannot write the store" in output and "Counts so far" in output
    points = {point.seed: point for point in read_results(path)}
    assert len(points) == 1 + output.count("saved\n")
    assert points[0].failures[: first.errors] == first.failures
    assert fresh(4000, store=path) == fresh(4000)


def foreign_database(path):
    path.unlink()
    sql(path, "PRAGMA journal_mode = WAL")
    sql(path, "CREATE TABLE points (x)")


def zero_a_page(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + bytes(4096) + content[8192:])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("delta,bler\n"), "not a leenb store"),
        (foreign_database, "not a leenb store"),
        (lambda path: sql(path, "PRAGMA user_version = 3"), "needs a newer leenb"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (zero_a_page, "damaged"),
        (lambda path: sql(path, "UPDATE points SET frames = frames + 1"), "checksum"),
        (lambda path: sql(path, "DROP TABLE points"), "damaged"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(path, spoil, words):
    fresh(500, store=path)
    spoil(path)
    before = path.read_bytes()
    for use in (read_results, lambda path: fresh(600, store=path, seed=9)):
        with pytest.raises(ValueError, match=words):
            use(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_flipped_bit_is_refused_or_harmless(path):
    point, rng, refused = fresh(2000, store=path), np.random.default_rng(0), 0
    content = np.frombuffer(path.read_bytes(), np.uint8)
    for place in np.flatnonzero(content):
        spoilt = content.copy()
        spoilt[place] ^= 1 << rng.integers(8)
        path.write_bytes(spoilt.tobytes())
        try:
            assert read_results(path) == [point]
        except ValueError:
            refused += 1
    assert refused > 300


def test_paths(path):
    with pytest.raises(FileNotFoundError, match="no store"):
        read_results(path)
    with pytest.raises(FileNotFoundError, match="folder"):
        fresh(1, store=path / "below")
    with pytest.raises(ValueError, match="regular file"):
        fresh(1, store=path.parent)
    assert not list(path.parent.iterdir())
    path.touch()
    assert read_results(path) == []
    assert [fresh(10, store=path)] == read_results(path)
