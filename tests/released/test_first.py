"""What commit ded2364 wrote still opens whole, and what was written against it still runs."""

import csv
import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import leenb
from leenb.simulation import store
from leenb.simulation.experiment import Experiment
from released.first import make

HERE = Path(__file__).with_name("first")


@pytest.fixture
def path(tmp_path):
    return shutil.copy(HERE / "store.sqlite", tmp_path / "store.sqlite")


def run_all(**more):
    return [leenb.simulate(*arguments, **keywords | more) for arguments, keywords in make.calls()]


def version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("name", make.CODES)
def test_code_files(name):
    assert leenb.read_code(HERE / name) == make.code()


def test_the_same_calls_find_their_counts_without_decoding_or_writing(path, monkeypatch):
    monkeypatch.delattr(Experiment, "run")
    points = run_all(store=path)
    assert path.read_bytes() == (HERE / "store.sqlite").read_bytes()
    assert set(points) == set(leenb.read_results(path)) and len(set(points)) == 14
    assert {p.channel for p in points} == {p.channel for p in leenb.read_results(path)}


def test_stored_counts_and_fresh_ones_give_the_released_csv(path, tmp_path):
    with open(HERE / "points.csv", newline="") as file:
        released = list(csv.DictReader(file))
    for points in run_all(store=path), run_all():
        leenb.write_csv(points, tmp_path / "points.csv")
        with open(tmp_path / "points.csv", newline="") as file:
            for ours, theirs in zip(csv.DictReader(file), released, strict=True):
                assert list(ours) == list(theirs)
                for end in "low", "high":  # SciPy may change its last digits
                    assert float(ours.pop(end)) == pytest.approx(float(theirs[end]))
                assert ours.items() < theirs.items()


def test_the_first_write_upgrades_the_store_and_every_run_resumes(path, monkeypatch):
    before, firsts, run = leenb.read_results(path), [], Experiment.run
    leenb.simulate(make.code(), leenb.SymmetricChannel(8, 0.2), leenb.BP(), max_errors=2, store=path)
    assert version(path) == 2 and set(before) < set(leenb.read_results(path))
    monkeypatch.setattr(Experiment, "run", lambda self, *a: (firsts.append(a[0]), run(self, *a))[1])
    for arguments, keywords in make.calls():
        old = leenb.simulate(*arguments, **keywords, store=path)
        deeper = keywords | {"max_errors": old.errors + 5}
        firsts.clear()
        resumed = leenb.simulate(*arguments, **deeper, store=path)
        assert min(firsts) == old.frames
        assert resumed == (fresh := leenb.simulate(*arguments, **deeper))
        uncounted = old.undetected and not hasattr(old.channel, "weight")
        assert resumed.likelier == (None if uncounted else fresh.likelier)


def test_an_upgrade_that_fails_leaves_the_old_file(path, monkeypatch):
    def fail(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(store, "_replace", fail)
    with pytest.raises(KeyboardInterrupt):
        store.Store(path).keep("key", 0, b"")
    assert version(path) == 1 and len(leenb.read_results(path)) == 14


def test_pickles():
    comparable, others = pickle.loads((HERE / "values.pickle").read_bytes())
    expected, fresh = make.values()
    assert comparable == expected
    assert [type(thing) for thing in others] == [type(thing) for thing in fresh]
    assert others[0].delta == fresh[0].delta and others[1].xi == pytest.approx(fresh[1].xi)
    assert (others[2].counts == fresh[2].counts).all() and others[3].beliefs is None
    assert comparable[-1].replay(make.code(), leenb.SMP(), 0).trace.iterations == others[4].trace.iterations


@pytest.mark.parametrize("release", ["first", "second"])
def test_signatures_have_only_grown(release):
    present = make.signatures()
    for name, old in json.loads((HERE.with_name(release) / "signatures.json").read_text()).items():
        assert name in present
        new = present[name] or []
        ordered = [p for p in old or [] if p[1].startswith("POSITIONAL")]
        assert [p[:2] for p in new[: len(ordered)]] == [p[:2] for p in ordered], name
        known = {p[0]: p for p in old or []}
        for parameter, kind, default in new:
            if parameter not in known:
                assert default is not None or kind.startswith("VAR"), f"{name} now needs {parameter}"
            else:
                assert known.pop(parameter)[2] in (None, default), (
                    f"{name} changed the default of {parameter}"
                )
        assert not known, name
