"""What commit 4752097 wrote still opens whole, and the calls that made it find it."""

import csv
import importlib
import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import leenb
from leenb.simulation.experiment import Experiment
from released.second import make

HERE = Path(__file__).with_name("second")
CORRECTED = "layered BP + OSD-1"  # on PSK, where it scored with clipped likelihoods
STANDING = [call for call in make.calls() if call[2].name != CORRECTED]
same_bytecode = pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="a user's keys hold bytecode, and these are Python 3.11's"
)
pytestmark = pytest.mark.filterwarnings("error:The store has results")


@pytest.fixture
def path(tmp_path):
    return shutil.copy(HERE / "store.sqlite", tmp_path / "store.sqlite")


@pytest.fixture
def stretches(monkeypatch):
    """The first and the stop frame of all that is decoded."""
    seen, run = [], Experiment.run
    monkeypatch.setattr(Experiment, "run", lambda self, *a: (seen.append(a[:2]), run(self, *a))[1])
    return seen


@pytest.mark.parametrize("name", make.CODES)
def test_code_files(name):
    assert leenb.read_code(HERE / name) == make.code()


def test_the_store_gives_the_released_csv(path, tmp_path):
    leenb.write_csv(leenb.read_results(path), tmp_path / "points.csv")
    tables = []
    for folder in HERE, tmp_path:
        with open(folder / "points.csv", newline="", encoding="utf-8") as file:
            rows = [
                row | {"low": f"{float(row['low']):.9g}", "high": f"{float(row['high']):.9g}"}
                for row in csv.DictReader(file)
            ]
        tables.append(sorted(tuple(row.items()) for row in rows))
    assert tables[0] == tables[1] and len(tables[0]) == 24


def test_the_same_calls_find_their_counts_without_decoding_or_writing(path, stretches):
    points = {leenb.simulate(*call, **make.LIMITS, store=path) for call in STANDING}
    assert len(points) == 18 and points < set(leenb.read_results(path))
    assert not stretches and path.read_bytes() == (HERE / "store.sqlite").read_bytes()


@pytest.mark.slow
def test_fresh_counts_are_the_stored_ones(path):
    stored = {point.key: point for point in leenb.read_results(path)}
    for call in STANDING:
        if call[0].q != 19:  # its transform rounds otherwise
            point = leenb.simulate(*call, **make.LIMITS)
            assert point == stored[point.key] and point.likelier == stored[point.key].likelier


def test_counts_of_a_corrected_decoder_stay_but_do_not_come_back(path):
    before = leenb.read_results(path)
    (call,) = (call for call in make.calls() if call[2].name == CORRECTED)
    point = leenb.simulate(*call, **make.LIMITS, max_frames=64, store=path)
    assert point.key not in {old.key for old in before}
    assert set(leenb.read_results(path)) == {*before, point}


@same_bytecode
@pytest.mark.parametrize("call", list(make.user_calls()), ids=lambda call: f"{call[1]}-{call[2].name}")
def test_a_users_counts_are_found_after_a_small_sample_and_resumed(call, path, stretches):
    point = leenb.simulate(*call, **make.LIMITS, store=path)
    assert point in leenb.read_results(HERE / "store.sqlite") and point.errors == 20
    assert 0 < sum(stop - first for first, stop in stretches) <= 256
    sample = list(stretches)
    stretches.clear()
    more = leenb.simulate(*call, seed=3, max_errors=None, max_frames=point.frames + 10, store=path)
    assert set(stretches) == {*sample, (point.frames, more.frames)}
    assert more.key == point.key and more.failures[:20] == point.failures


@pytest.mark.parametrize("number", [0, 1, pytest.param(2, marks=same_bytecode)])
def test_estimates_are_read_whole(number, path):
    arguments, keywords = list(make.estimates())[number]
    estimate = leenb.estimate_bler(*arguments, **keywords, max_seconds=0, store=path)
    released = json.loads((HERE / "estimates.json").read_text())[number]
    assert [estimate.bler, *estimate.interval, estimate.decodes] == pytest.approx(released, rel=1e-9, abs=0)


@pytest.mark.slow
def test_pickles(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    comparable, others = pickle.loads((HERE / "values.pickle").read_bytes())
    expected, fresh = make.values()
    if sys.version_info[:2] != (3, 11):
        del comparable[-2], expected[-2]  # points of a user's channel
    assert comparable == expected and others["stored"] == fresh["stored"]
    for name, thing in others.items():
        assert type(thing) is type(fresh[name]) and repr(thing) == repr(fresh[name]), name
    np.testing.assert_allclose(others["spectrum"].counts, fresh["spectrum"].counts)
    np.testing.assert_allclose(others["estimate"].curve, fresh["estimate"].curve)
    np.testing.assert_allclose(others["decoded"].beliefs, fresh["decoded"].beliefs, atol=1e-6)
    code = comparable[0]
    assert (code.random_codewords(3, seed=1) == make.code().random_codewords(3, seed=1)).all()
    assert comparable[-1].replay(code, leenb.SMP(), 0).trace.iterations == others["replay"].trace.iterations


def test_every_public_name_is_still_in_the_module_that_defined_it():
    for module, names in json.loads((HERE / "modules.json").read_text()).items():
        missing = [name for name in names if not hasattr(importlib.import_module(module), name)]
        assert not missing, module
