"""What chapter 14 tells the reader to do with its panel, and what it says will happen."""

import re

import pytest

from leenb import panels

pytestmark = pytest.mark.slow


def view(**settings):
    """The words, the upper and the lower bound that the panel draws, and the GV radius in its title."""
    panel = panels.DistancePanel(q=7)
    with panel.hold():
        for name, value in settings.items():
            panel.controls[name].value = value
    panel.wait(120)
    upper, lower = panel.figure.data
    radius = float(re.search(r"radius is (\d+\.\d)", panel.figure.layout.title.text)[1])
    panel.close()
    return upper.x, upper.y, lower.y, radius


def test_most_of_the_work_comes_after_the_lightest_word():
    words, high, low, _ = view(n=32)
    met = next(count for count, a, b in zip(words, high, low, strict=True) if a == b)
    assert words[high.index(high[-1])] < met / 2


def test_the_gap_stays_open_at_48_and_the_lower_bound_is_smaller_at_96():
    _, high, low, _ = view(n=48)
    assert view(n=96)[2][-1] < low[-1] < high[-1]


def test_sparse_checks_give_a_smaller_distance_that_is_proved():
    _, high, low, radius = view(n=48, sparse=True)
    assert low[-1] == high[-1] < 0.8 * radius
    assert view(n=48, sparse=True, q=8)[1][-1] < high[-1]
