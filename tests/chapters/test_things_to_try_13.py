"""Chapter 13's things to try, on its own panel, and what its text says of the stored estimates."""

import importlib.resources
import re

import pytest

import leenb
from leenb import panels
from tools import rare_results

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def panel():
    return panels.RarePanel(q=7, decodes=100_000)


def view(panel, **values):
    values = {"delta": 0.005, "decodes": 100_000, "name": "SMP", "pattern": False} | values
    with panel.hold():
        for name, value in values.items():
            panel.controls[name].value = value
    panel.wait()
    return panel.figure


def rate(figure):
    return float(re.match(r"BLER (\S+)", figure.layout.title.text)[1])


def test_less_noise_and_less_work(panel):
    first = view(panel)
    assert ", reliable" in first.layout.title.text
    assert any("still set for δ = 0.005" in (trace.name or "") for trace in first.data)
    assert rate(view(panel, delta=0.001)) < rate(first) / 100
    hasty = view(panel, decodes=30_000)
    assert rate(hasty) == pytest.approx(rate(first), rel=0.1)
    assert "NOT RELIABLE<br><sup>it takes 8 runs" in hasty.layout.title.text


@pytest.mark.parametrize("name, symbols", [("LSF", 2), ("SMP", 3), ("BP", 4)])
def test_the_likeliest_failures(panel, name, symbols):
    figure = view(panel, decodes=30_000, name=name, pattern=True)
    assert figure.layout.title.text.startswith(f"{symbols} wrong symbols")


def stored(name, q, delta):
    return leenb.estimate_bler(
        *rare_results.setting(name, q, delta), seed=1, store=rare_results.STORE, max_seconds=0, progress=False
    )


@pytest.mark.parametrize("name", ["BP", "PreciseBP"])
@pytest.mark.parametrize("q", [5, 7, 8])
def test_each_curve_overlaps_the_counts_and_runs_down(name, q):
    deltas = rare_results.POINTS[name, q]
    top = stored(name, q, max(deltas))
    counts = leenb.read_results(importlib.resources.files("leenb") / "data" / "finite_length.sqlite")
    (count,) = [
        point for point in counts if (point.channel, point.settings) == (top.channel, repr(leenb.BP()))
    ]
    assert count.errors and count.interval[0] < top.interval[1] and top.interval[0] < count.interval[1]
    lowest = stored(name, q, min(deltas))
    assert lowest.decodes and (lowest.interval[0] < 1e-12 or min(deltas) <= 0.02)


def test_the_command_has_nothing_to_add_to_the_file(tmp_path):
    copy = tmp_path / "copy.sqlite"
    copy.write_bytes(rare_results.STORE.read_bytes())
    assert copy.stat().st_size < 3_000_000
    rare_results.main(["--store", str(copy), "--only", "BP8", "PreciseBP7", "PreciseBP8"])
    assert copy.read_bytes() == rare_results.STORE.read_bytes()
