import json

import pytest

from leenb import panels

RULES = {"q": (2, 16), "delta": (0.0, 1.0), "deep": bool, "rings": [(2, 9)], "kind": {"lee", "fixed"}}
GOOD = {"q": 7, "delta": 0.1, "deep": True, "rings": [5], "kind": "lee"}


def test_what_papermill_leaves_as_text_is_converted():
    namespace = GOOD | {"q": 8.0, "delta": "1e-3", "deep": "false", "rings": "(5, 7)"}
    panels.check_parameters(namespace, **RULES)
    assert namespace == GOOD | {"q": 8, "delta": 0.001, "deep": False, "rings": [5, 7]}
    assert type(namespace["q"]) is int


@pytest.mark.parametrize(
    "name, value",
    [("q", 1), ("q", 2.5), ("q", "seven"), ("q", True), ("delta", float("nan")), ("delta", "")]
    + [("deep", "perhaps"), ("rings", []), ("rings", 5), ("rings", [5, 10]), ("kind", "Lee")],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name} must be"):
        panels.check_parameters(GOOD | {name: value}, **RULES)


def test_a_misspelt_name_is_refused():
    with pytest.raises(ValueError, match="detla is not a parameter"):
        panels.check_parameters(GOOD | {"In": ["", "# Parameters\nq = 5\ndetla = 0.2\n"]}, **RULES)


def test_an_unfinished_notebook_has_nothing_to_collect(tmp_path):
    (tmp_path / "a.ipynb").write_text('{"cells": [{"outputs": []}]}')
    with pytest.raises(ValueError, match="holds no results"):
        panels.collect(tmp_path / "a.ipynb")


def test_recorded_results_are_folded_and_can_be_collected(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(panels.batch, "display", lambda data, raw: shown.append({"data": data}))
    panels.record(third=1 / 3, lost=float("nan"))
    assert shown[0]["data"]["text/html"].startswith("<details><summary")
    (tmp_path / "a.ipynb").write_text(json.dumps({"cells": [{"outputs": shown}]}))
    assert panels.collect(tmp_path / "a.ipynb") == {"third": 1 / 3, "lost": None}
