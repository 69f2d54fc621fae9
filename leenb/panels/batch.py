"""A notebook as a program: parameters in through papermill, and numbers out."""

import ast
import json
import os
from pathlib import Path
from typing import Any

from IPython.display import display

from leenb import _checks
from leenb.plots.tables import cell_text, table
from leenb.refusals import Refusal

RESULTS = "application/vnd.leenb.results+json"  # the MIME type of what `record` keeps
_SUMMARY = '<summary style="cursor: pointer; opacity: 0.7">Numbers recorded for batch runs</summary>'


def check_parameters(namespace: dict[str, Any], /, **rules: Any) -> None:
    """Check a notebook's parameters, given `globals()`, and refuse any other name that papermill set.

    A rule is a range `(low, high)`, of whole numbers if `low` is an int; a set of choices; a type such as
    `bool` or `str`; or a list holding the rule for each item of a list. Numbers that arrive as text, as
    YAML's `1e-3` does, are converted in place.

    >>> check_parameters({"q": 1}, q=(2, 16))
    Traceback (most recent call last):
    leenb.refusals.Refusal: q must be a whole number from 2 to 16, got 1
    """
    for name in _injected(namespace):
        if name not in rules and not name.startswith("PAPERMILL_"):
            raise Refusal(f"{name} is not a parameter of this notebook, which takes {', '.join(rules)}")
    for name, rule in rules.items():
        namespace[name] = _checked(name, namespace[name], rule)


def _injected(namespace: dict[str, Any]) -> list[str]:
    """The names that papermill set, in the cell that it adds."""
    cells = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters\n")]
    if not cells:
        return []
    nodes = ast.walk(ast.parse(cells[-1]))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _parsed(text: str) -> Any:
    """The number, truth value or list that a text spells. Other text stays, for its rule to refuse."""
    try:
        return ast.literal_eval(text.capitalize())
    except (ValueError, SyntaxError):
        return text


def _checked(name: str, value: Any, rule: Any) -> Any:
    if isinstance(value, str) and (rule is bool or isinstance(rule, tuple | list)):
        value = _parsed(value)
    if isinstance(rule, tuple):
        check = _checks.integer if isinstance(rule[0], int) else _checks.real
        return check(name, value, *rule)
    if isinstance(rule, set):
        return _checks.choice(name, value, tuple(sorted(rule)))
    if isinstance(rule, list):
        if not isinstance(value, list | tuple) or not value:
            raise TypeError(f"{name} must be a list of one or more values, got {value!r}")
        return [_checked(f"each of {name}", item, rule[0]) for item in value]
    _checks.instance(name, value, rule)
    return value


def record(**results: Any) -> None:
    """Keep a notebook's results at full precision in its output, for `collect`. A reader sees one folded line."""
    text = json.dumps(results, default=lambda array: array.tolist())
    plain = json.loads(text, parse_constant=lambda _: None)  # JSON has no NaN or infinity
    shown = table(["result", "value"], [(name, cell_text(value)) for name, value in plain.items()])
    folded = f"<details>{_SUMMARY}{shown._repr_html_()}</details>"
    display({RESULTS: plain, "text/html": folded, "text/plain": repr(shown)}, raw=True)


def collect(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What an executed notebook passed to `record`. Infinities and NaN come back as None."""
    results: dict[str, Any] = {}
    notebook = json.loads(Path(path).read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            results |= output.get("data", {}).get(RESULTS, {})
    if not results:
        raise Refusal(f"path must be a notebook that ran to its end, but {path} holds no results")
    return results
