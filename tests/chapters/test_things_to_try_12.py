"""Each test does what chapter 12 tells its reader to do, and checks what it promises."""

import re

import nbformat
import numpy as np
import pytest

import leenb
from leenb import panels
from tools import climb, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def view():
    """Sets the controls of the chapter's own panel, and returns its title and its two curves."""
    (path,) = run.chapters(["12_"])
    sources = [cell.source for cell in nbformat.read(path, 4).cells]
    names = {"panels": panels}
    for start in "q = 7", "# Set-up", "regular = ":
        exec(next(source for source in sources if source.startswith(start)), names)
    panel = eval(next(source for source in sources if "panels.RestartPanel(" in source), names)

    def view(word, restarts=10):
        with panel.hold():
            panel.controls["word"].value = word
            panel.controls["restarts"].value = restarts
        panel.wait()
        layered, flooding = (np.array(curve.y, float) for curve in panel.figure.data)
        return panel.figure.layout.title.text, layered[~np.isnan(layered)], flooding[~np.isnan(flooding)]

    return view


@pytest.mark.parametrize("word", range(1, 7))
def test_bp_wanders_among_dozens_of_failed_checks(view, word):
    title, _, flooding = view(word)
    assert title.startswith(f"Lost word {word},")
    assert len(flooding) == 51
    assert flooding[10:].min() >= 24
    assert np.ptp(flooding[10:]) >= 10


def test_the_sixth_attempt_at_word_3_drops_to_none_in_two_iterations(view):
    title, layered, _ = view(3)
    assert title.endswith("is rescued by restart 5")
    assert 5 * 30 < len(layered) - 1 <= 6 * 30
    assert 18 <= layered[-3] <= 22
    assert layered[-1] == 0
    assert view(3, restarts=0)[0].endswith("is still lost")


def test_lost_words_are_heavy_but_luck_matters_too(view):
    titles = {word: view(word, restarts=40)[0] for word in (1, 2, 3, 4, 5, 6, 15)}
    weights = {word: int(re.search(r"weight (\d+)", title)[1]) for word, title in titles.items()}
    by_weight = sorted(weights, key=weights.get)
    assert weights[by_weight[0]] > 55
    assert (by_weight[0], by_weight[-2], by_weight[-1]) == (6, 2, 15)
    assert titles[6].endswith("is rescued by restart 2")
    assert titles[2].endswith("is still lost")
    assert titles[15].endswith("is rescued with no restart")


def test_undetected_errors_make_the_floor_and_the_chosen_labels_lower_it():
    stored = leenb.read_results(climb.DATA / "near_the_bound.sqlite")
    random, chosen = (
        {point.delta: point for point in stored if point.code == code.digest}
        for code, _ in climb.rungs(7)[3:]
    )
    for delta, point in random.items():
        assert (point.undetected > point.errors / 2) == (delta <= 0.2)
    for delta in 0.17, 0.18, 0.19, 0.2, 0.21, 0.22:
        assert (
            3 * chosen[delta].undetected / chosen[delta].frames
            < random[delta].undetected / random[delta].frames
        )
