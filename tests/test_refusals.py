"""Errors carry their kind and the options that would help."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import leenb
from leenb.refusals import Advice, Refusal, TooLarge, is_refusal


@pytest.mark.parametrize("kind", [Refusal, TooLarge])
def test_a_refusal_is_a_value_error_that_survives_pickling(kind):
    advice = Advice("If it holds shifts", {"lift": ..., "layout": "matrix"})
    refusal = pickle.loads(pickle.dumps(kind("no", advice).within("line 3")))
    assert type(refusal) is kind and isinstance(refusal, ValueError)
    assert refusal.args == ("line 3: no. If it holds shifts, pass lift=..., layout='matrix'",)
    assert (refusal.cause, refusal.advice) == ("line 3: no", (advice,))


def on_purpose():
    raise ValueError(
        "a sentence that is long enough to be wrapped, so that the word which raises it is on another line"
    )


def from_numpy():
    return np.zeros(2) + np.zeros(3), "raise "


def wrong_type():
    raise TypeError("no")


@pytest.mark.parametrize(
    ("function", "modules", "expected"),
    [
        (lambda: leenb.LeeChannel(1, 0.1), [], True),
        (on_purpose, [__name__], True),
        (on_purpose, [], False),
        (from_numpy, [__name__], False),
        (wrong_type, [__name__], False),
    ],
)
def test_a_refusal_is_told_from_a_fault(function, modules, expected):
    with pytest.raises((ValueError, TypeError)) as caught:
        function()
    assert is_refusal(caught.value, *modules) is expected


def test_the_package_raises_no_plain_value_error():
    """A panel would show it as a fault, unless the panel's own function raised it."""
    modules = [path for path in Path(leenb.__file__).parent.rglob("*.py") if path.parent.name != "panels"]
    assert len(modules) > 50
    assert [path.name for path in modules if "raise ValueError" in path.read_text("utf-8")] == []
