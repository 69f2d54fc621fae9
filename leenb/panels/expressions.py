"""Python that makes a given value, for the call that a panel shows.

A value is written as a person would write it, if that gives the same value again. One that is too large for that,
or has no such spelling, is written as a packed pickle: no pleasure to read, but exact.
"""

import ast
import base64
import dataclasses
import functools
import io
import math
import pathlib
import pickle
import sys
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import leenb

MAX_WRITTEN_NUMBERS = 2000
_UNPACK = "pickle.loads(zlib.decompress(base64.b64decode({!r})))"


class Call(functools.partial):
    """An argument that one of leenb's functions makes. It is shown as that call, and not as its value."""

    def __call__(self, /) -> Any:
        return self.func(*map(made, self.args), **self.keywords)


def made(value: Any) -> Any:
    """The value itself, or what it makes if it is a `Call`."""
    return value() if isinstance(value, Call) else value


class Unwritable(Exception):
    """No Python makes this value. It may be a lambda, or hold a lock."""


class Writer:
    """Writes values, and collects the `imports` that they need beside `np` and `leenb`.

    >>> Writer().write({"decoder": leenb.BP(20), "y": np.array([0.5, np.inf])})
    "{'decoder': leenb.BP(max_iterations=20), 'y': np.array([0.5, float('inf')])}"
    """

    def __init__(self) -> None:
        self.imports: set[str] = set()

    def write(self, value: Any) -> str:
        """An expression for the value."""
        for spell in self._literal, self._container, self._array, self._call, self._name, self._instance:
            text = spell(value)
            if text is not None:
                return text
        return self._packed(value)

    def _literal(self, value: Any) -> str | None:
        if type(value) is float and not math.isfinite(value):
            return f"float('{value}')"
        if type(value) is complex:
            return f"complex({self._listed([value.real, value.imag])})"
        if value is None or type(value) in (bool, int, float, str, bytes, range):
            return repr(value)
        if isinstance(value, pathlib.Path):
            self.imports.add("import pathlib")
            return f"pathlib.Path({str(value)!r})"
        if isinstance(value, io.IOBase):  # an upload, which the reader has under this name
            return repr(getattr(value, "name", ""))
        return None

    def _container(self, value: Any) -> str | None:
        if type(value) not in (list, tuple, set, frozenset, dict) or len(value) > MAX_WRITTEN_NUMBERS:
            return None
        if isinstance(value, dict):
            pairs = [f"{self.write(key)}: {self.write(item)}" for key, item in value.items()]
            return f"{{{', '.join(pairs)}}}"
        items = self._listed(value)
        if isinstance(value, tuple):
            return f"({items},)" if len(value) == 1 else f"({items})"
        return f"[{items}]" if isinstance(value, list) else f"{type(value).__name__}([{items}])"

    def _array(self, value: Any) -> str | None:
        if type(value) is not np.ndarray and not isinstance(value, np.generic):
            return None
        is_plain = value.dtype.kind in "biufc" and value.dtype.char not in "gG"  # Python has no long double
        if not is_plain or not 0 < value.size <= MAX_WRITTEN_NUMBERS:
            return None
        numbers = value.tolist()
        if isinstance(value, np.generic):
            return f"np.{value.dtype.name}({self.write(numbers)})"
        if np.array(numbers).dtype == value.dtype:
            return f"np.array({self.write(numbers)})"
        return f"np.array({self.write(numbers)}, dtype=np.{value.dtype.name})"

    def _call(self, value: Any) -> str | None:
        if not isinstance(value, Call):
            return None
        arguments = [self.write(argument) for argument in value.args]
        arguments += [f"{name}={self.write(argument)}" for name, argument in value.keywords.items()]
        return f"{self.write(value.func)}({', '.join(arguments)})"

    def _name(self, value: Any) -> str | None:
        """A class or function, by the name under which it can be imported."""
        name = getattr(value, "__qualname__", None)
        if not isinstance(name, str):
            return None
        if _found_in(leenb, name) == value:
            return f"leenb.{name}"
        module = getattr(value, "__module__", None) or ""
        if _found_in(sys.modules.get(module), name) != value:
            return None
        if module != "__main__":  # a notebook's own names are there already
            self.imports.add(f"from {module} import {name.partition('.')[0]}")
        return name

    def _instance(self, value: Any) -> str | None:
        """The object's repr or its constructor, whichever makes it again. If both do, the shorter."""
        from_repr = _repr_as_python(value)
        constructor = _constructor(value)
        if constructor is None or not _makes(constructor, value):
            return from_repr
        draft = Writer()
        text = draft.write(constructor)
        if from_repr is not None and (draft.imports or len(from_repr) < len(text)):
            return from_repr
        self.imports |= draft.imports
        return text

    def _packed(self, value: Any) -> str:
        try:
            data = pickle.dumps(value)
        except Exception as error:  # pickling can raise anything
            raise Unwritable(type(value).__name__) from error
        self.imports |= {"import base64", "import pickle", "import zlib"}
        return _UNPACK.format(base64.b64encode(zlib.compress(data, level=1)).decode())

    def _listed(self, values: Iterable[Any]) -> str:
        return ", ".join(map(self.write, values))


def _found_in(module: object, dotted_name: str) -> object:
    found = module
    for name in dotted_name.split("."):
        found = getattr(found, name, None)
    return found


def _constructor(value: Any) -> Call | None:
    """The call that may make a small code, or a dataclass from those of its fields that are not at their default."""
    if isinstance(value, leenb.Code):
        # A code that was drawn from an ensemble remembers it, and `Code(H, q)` would not.
        if value.ensemble is not None or value.m * value.n > MAX_WRITTEN_NUMBERS:
            return None
        return Call(leenb.Code, value.H.toarray().tolist(), value.q)
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return None
    changed = {}
    for field in dataclasses.fields(value):
        setting = getattr(value, field.name, field.default)
        if field.init and setting is not field.default:
            changed[field.name] = setting
    return Call(type(value), **changed)


def _repr_as_python(value: Any) -> str | None:
    """The repr of one of leenb's objects, with `leenb.` before its names, if that makes the object."""
    if not type(value).__module__.startswith("leenb."):
        return None
    try:
        tree = ast.parse(repr(value), mode="eval")
    except SyntaxError:
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and hasattr(leenb, node.id):
            node.id = f"leenb.{node.id}"
    text = ast.unparse(tree)
    return text if _makes(lambda: eval(text, {"leenb": leenb}), value) else None


def _makes(make: Callable[[], Any], value: Any) -> bool:
    """Whether the call gives the value again.

    For a user's class, `==` may overlook attributes or fail on arrays, so there the pickles must agree.
    """
    try:
        twin = make()
        if type(value).__module__.startswith("leenb.") and twin == value:
            return True
        return pickle.dumps(twin) == pickle.dumps(value)
    except Exception:  # a user's constructor can raise anything
        return False
