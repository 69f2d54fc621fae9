"""A panel's function, both as work to run and as Python to show. So the two cannot differ."""

import ast
import functools
import inspect
import math
import textwrap
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import plotly.graph_objects as go

from leenb import _checks
from leenb._threads import check_cancel
from leenb.panels.expressions import Call, Unwritable, Writer, made
from leenb.plots.style import Figure

__all__ = ["Call", "Steps", "Work", "run", "show"]

Function = Callable[..., Any]
Steps = Iterator[tuple[float, Figure]]
Work = Generator[tuple[float, Callable[[], Figure] | None], None, Figure]
_REDRAW_SECONDS = 0.4


def run(function: Function, arguments: Mapping[str, Any], cancel: threading.Event) -> Steps:
    """The fraction done and the figure so far, a few times a second, and at last the finished figure."""
    taken = _taken(function, arguments, cancel)
    result = function(**{name: made(value) for name, value in taken.items()})
    next_redraw = -math.inf
    while isinstance(result, Generator):
        check_cancel(cancel)
        try:
            done, draw = next(result)
        except StopIteration as end:
            result = end.value
        else:
            if draw is not None and time.monotonic() > next_redraw:
                yield done, draw()
                next_redraw = time.monotonic() + _REDRAW_SECONDS
    _checks.instance("the result of a panel's function", result, go.Figure)
    yield 1.0, result if isinstance(result, Figure) else Figure(result)


def show(function: Function, arguments: Mapping[str, Any]) -> str:
    """Lines that set `figure` as `function` does: what it needs of its module, its arguments, and its body.

    A function from a notebook relies on that notebook's names. One without source gives "", and so does one with
    an argument that no Python can make.
    """
    body = _body(function)
    if not body:
        return ""
    values = _enclosed(function) | _taken(function, arguments, None)
    writer = Writer()
    try:
        assignments = [f"{name} = {writer.write(value)}" for name, value in values.items()]
    except Unwritable:
        return ""
    imports = "\n".join(sorted(writer.imports))
    parts = [imports, _preamble(function), "\n".join(assignments), body]
    return "\n\n".join(part for part in parts if part)


def _taken(function: Function, arguments: Mapping[str, Any], cancel: Any) -> dict[str, Any]:
    """The arguments that the function names, and its defaults for the rest."""
    given = {**arguments, "cancel": cancel}
    taken = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name in given:
            taken[name] = given[name]
        elif parameter.default is not parameter.empty:
            taken[name] = parameter.default
    return taken


def _enclosed(function: Function) -> dict[str, Any]:
    """The variables that a nested function takes from the one around it."""
    return dict(inspect.getclosurevars(inspect.unwrap(function)).nonlocals)


@functools.lru_cache(maxsize=64)
def _body(function: Function) -> str:
    """The function's statements, with `figure =` for `return` and without `yield`, or "" if they cannot stand alone."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
        (definition,) = ast.parse(source).body
    except (OSError, TypeError, SyntaxError, ValueError):
        return ""
    if not isinstance(definition, ast.FunctionDef) or not isinstance(definition.body[-1], ast.Return):
        return ""
    statements = definition.body if ast.get_docstring(definition) is None else definition.body[1:]
    lines = dict(enumerate(source.splitlines(), 1))
    return_line = statements[-1].lineno
    lines[return_line] = lines[return_line].replace("return", "figure =", 1)
    left_out = _lines_that_yield(definition) | set(range(statements[0].lineno))
    body = "\n".join(line for number, line in lines.items() if number not in left_out)
    body = textwrap.dedent(body).removesuffix("\nfigure = figure")
    try:
        compile(body, "", "exec")
    except SyntaxError:  # an early return, or a block that held only a yield
        return ""
    return body


def _lines_that_yield(definition: ast.FunctionDef) -> set[int]:
    lines: set[int] = set()
    for node in ast.walk(definition):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Yield):
            lines.update(range(node.lineno, (node.end_lineno or node.lineno) + 1))
    return lines


@functools.lru_cache(maxsize=64)
def _preamble(function: Function) -> str:
    """The imports, constants and functions of the function's module to which its body leads."""
    try:
        source = inspect.getsource(inspect.getmodule(function))  # type: ignore[arg-type]
    except (OSError, TypeError):
        return ""
    own_names = {*function.__code__.co_varnames, *function.__code__.co_freevars}
    names = _names_in(ast.parse(_body(function))) - own_names
    statements = ast.parse(source).body
    names = _with_dependencies(names, statements)
    needed = [statement for statement in statements if _defined_by(statement) & names]
    return "\n".join(_as_text(statement, names, source) for statement in needed).strip()


def _with_dependencies(names: set[str], statements: list[ast.stmt]) -> set[str]:
    """The names, those that their definitions use, and so on."""
    while True:
        definitions = [statement for statement in statements if _defined_by(statement) & names]
        more = names.union(*map(_names_in, definitions))
        if more == names:
            return names
        names = more


def _as_text(statement: ast.stmt, names: set[str], source: str) -> str:
    """An import of only these names, or any other statement as it is written, after a blank line."""
    if isinstance(statement, ast.Import | ast.ImportFrom):
        statement.names = [alias for alias in statement.names if _defined_by(alias) & names]
        return ast.unparse(statement)
    decorators = getattr(statement, "decorator_list", [])
    first_line = min(node.lineno for node in [statement, *decorators])
    lines = source.splitlines()[first_line - 1 : statement.end_lineno]
    return "\n".join(["", *lines])


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _defined_by(node: ast.AST) -> set[str]:
    match node:
        case ast.alias():
            return {node.asname or node.name.partition(".")[0]}
        case ast.Import() | ast.ImportFrom():
            return set().union(*map(_defined_by, node.names))
        case ast.Assign():
            return _names_in(node.targets[0])
        case ast.AnnAssign():
            return _names_in(node.target)
        case ast.FunctionDef() | ast.ClassDef():
            return {node.name}
    return set()
