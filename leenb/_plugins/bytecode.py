"""What a function's bytecode says that it reads, imports and writes. A notebook's cell may have no source."""

import contextlib
import dis
import itertools
import types
from collections.abc import Iterator
from typing import Any

_LOADS_OF_A_NAME = "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR"
_FILLING_METHODS = "append", "extend", "add", "setdefault", "update"
_SETTERS = "setattr", "__setattr__"


def instructions(function: types.FunctionType) -> list[dis.Instruction]:
    """Those of the function, and of the functions and comprehensions inside it."""
    bodies = [function.__code__]
    for body in bodies:
        bodies += [constant for constant in body.co_consts if isinstance(constant, types.CodeType)]
    return [step for body in bodies for step in dis.get_instructions(body)]


def names_used(function: types.FunctionType) -> set[str]:
    """The names of the globals, closure variables and attributes that it mentions."""
    names = {step.argval for step in instructions(function) if step.opcode in dis.hasname}
    return names | set(function.__code__.co_freevars)


def outer_values(function: types.FunctionType) -> dict[str, Any]:
    """The globals and closure variables that it reads and does not assign, in order of their names."""
    scope = dict(function.__globals__)
    free_names = function.__code__.co_freevars
    for name, cell in zip(free_names, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            scope[name] = cell.cell_contents
    steps = instructions(function)
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"} | set(free_names)
    assigned = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
    return {name: scope[name] for name in sorted(read - assigned) if name in scope}


def uses_of(function: types.FunctionType, name: str) -> list[Any]:
    """What follows each mention of a name: for `LOG.append(x)`, "append"."""
    pairs = itertools.pairwise(instructions(function))
    return [following.argval for step, following in pairs if step.argval == name]


def imports(function: types.FunctionType) -> Iterator[str]:
    """The modules that it imports as it runs, with a dot in front for each level of a relative import."""
    steps = instructions(function)
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level = steps[place - 2].argval
            dots = "." * level if isinstance(level, int) else ""
            yield dots + step.argval


def filled_containers(function: types.FunctionType) -> set[str]:
    """The variables and attributes that it adds to, as in `MEMO[key] = value` or `self.log.append(x)`.

    An item with a literal name, as in `SETTINGS["calls"] = 0`, is no addition: its neighbours are settings.
    """
    steps = instructions(function)
    filled = set()
    for step, following in itertools.pairwise(steps):
        if step.opname in _LOADS_OF_A_NAME and following.argval in _FILLING_METHODS:
            filled.add(step.argval)
    for place, step in enumerate(steps):
        if step.opname == "STORE_SUBSCR" and steps[place - 1].opname != "LOAD_CONST":
            filled.update(_container_of(step, steps[:place]))
    return filled


def assigned_attributes(function: types.FunctionType) -> set[str]:
    """The attributes that it sets, also by `object.__setattr__(self, "name", value)`."""
    steps = instructions(function)
    assigned = {step.argval for step in steps if step.opname == "STORE_ATTR"}
    for place, step in enumerate(steps):
        if step.argval in _SETTERS:
            constants = [later.argval for later in steps[place : place + 4] if later.opname == "LOAD_CONST"]
            assigned.update(constants[:1])
    return assigned


def constant_attributes(function: types.FunctionType) -> dict[str, Any]:
    """The attributes that it sets to a literal, as in `self.calls = 0`, with those values."""
    steps = instructions(function)
    constants = {}
    for value, owner, store in zip(steps, steps[1:], steps[2:], strict=False):
        is_literal = value.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and not owner.is_jump_target
        if store.opname == "STORE_ATTR" and is_literal:
            constants[store.argval] = value.argval
    return constants


def _container_of(store: dis.Instruction, earlier: list[dis.Instruction]) -> list[str]:
    """The name before the bracket in `a.b[key] = value`: the last one loaded from the same place in the source."""
    start = _start(store)
    names = [step.argval for step in earlier if step.opname in _LOADS_OF_A_NAME and _start(step) == start]
    return names[-1:] if start else []


def _start(step: dis.Instruction) -> tuple[int | None, int] | None:
    where = step.positions
    if where is None or where.col_offset is None:
        return None
    return where.lineno, where.col_offset
