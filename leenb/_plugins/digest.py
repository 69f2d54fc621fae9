"""A digest of a user's object: its code, its state, and all that they name, however indirectly.

No reading of Python can find all that an object depends on, so a store also runs some frames again before it
trusts old counts: see simulation/stored.py. What is left to the digest is to tell most objects apart at no
cost, and to stay the same for an unedited one. For that, logs and memos count as they were before the first call.

`code` and `values` are in the keys that users have stored, and `values` seeds their noise, so what those two
describe must not change. Whatever they pass over is put aside, and described in `rest`.
"""

import collections
import contextlib
import dataclasses
import functools
import hashlib
import importlib
import importlib.util
import inspect
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from leenb._plugins import bytecode
from leenb._plugins.plugin import brings_own_code, is_ours, public_state, whole_state

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_HOOKS = "decode_batch", "sample", "likelihoods"  # these count even in an installed library
_CONSTRUCTORS = "__init__", "__post_init__"
_WRAPPED = "py_func", "__wrapped__", "__func__", "fget", "func"  # by numba, caches, methods and properties
_GENERATED = {  # what `dataclass` and Python may add to a class
    *("__repr__", "__eq__", "__hash__", "__lt__", "__le__", "__gt__", "__ge__", "__replace__"),
    *("__init__", "__setattr__", "__delattr__", "__getstate__", "__setstate__", "__annotate_func__"),
}


class Fingerprint(NamedTuple):
    """Three digests of one object."""

    code: str  # the bytecode of its classes, and the functions and outer values that they name
    values: str  # its fields or public attributes
    rest: str  # its other state; empty if there is none, as for an ordinary frozen dataclass


def fingerprint(thing: object, rebuild: bool = True) -> Fingerprint:
    """The digests of an object. An installed library counts by its name alone.

    With `rebuild`, a frozen dataclass is constructed again, to leave out the attributes that its fields decide.
    """
    running = {*_HOOKS, "pmf", "__call__"}
    memos: dict[int, Any] = {}
    while True:  # a memo may be met before the code that fills it, so read until nothing more is learned
        known = len(running), len(memos)
        reader = _Reader(running, memos, rebuild)
        values = _digest(reader.describe(thing))
        code = _digest(reader.code)
        rest = reader.describe_the_rest()
        if known == (len(running), len(memos)):
            return Fingerprint(code, values, _digest(rest) if rest else "")


class _Reader:
    """Turns objects into plain values that stand for them.

    Attributes:
        code: the insides of the classes and functions met, once each. Elsewhere they go by their names.
        aside: what `describe` has passed over.
        seen: the objects met, each with the name under which it was first held.
        repeats: the objects met again under another name.
        running: the names that the code of a run can reach, as far as is known.
        memos: the lists, sets and dicts that such code adds to, by their `id`. They count as empty.
    """

    def __init__(self, running: set[str], memos: dict[int, Any], rebuild: bool) -> None:
        self.code: list[Any] = []
        self.aside: list[Any] = []
        self.seen: dict[int, tuple[Any, str | None]] = {}
        self.repeats: list[Any] = []
        self.running = running
        self.memos = memos
        self.rebuild = rebuild

    def describe(self, thing: Any, held_as: str | None = None) -> Any:
        """A value whose `repr` stands for the thing. `held_as` is the variable or attribute that holds it.

        An object that is met again goes by its name, which ends any cycle.
        """
        if isinstance(thing, np.generic):
            thing = thing.item()
        if isinstance(thing, str | bytes | int | float | complex | None):
            return thing
        if isinstance(thing, np.ndarray) and thing.dtype != object:
            return thing.shape, str(thing.dtype), hashlib.sha256(thing.tobytes()).hexdigest()
        if isinstance(thing, tuple | set | frozenset):
            return self._collection(thing)
        if isinstance(thing, types.CodeType):
            return thing.co_code, thing.co_names, self.describe(thing.co_consts)
        if isinstance(thing, types.ModuleType):
            return thing.__name__
        if isinstance(getattr(thing, "digest", None), str):
            return self._own_digest(thing)
        if not self._is_new(thing, held_as):
            return _name(thing)
        return self._insides(thing, held_as)

    def describe_the_rest(self) -> list[Any]:
        """What was put aside, and which object each repeat was where its name could mean several."""
        first_code = len(self.code)
        rest = [self.describe(thing) for thing in self.aside]  # the list grows as it is read
        rest += self.code[first_code:]
        namesakes = collections.Counter(_kind_and_name(thing) for thing, _ in self.seen.values())
        places = {identity: place for place, identity in enumerate(self.seen)}
        rest += [places[id(thing)] for thing in self.repeats if namesakes[_kind_and_name(thing)] > 1]
        return rest

    def _is_new(self, thing: Any, held_as: str | None) -> bool:
        if id(thing) not in self.seen:
            self.seen[id(thing)] = thing, held_as
            return True
        _, first_held_as = self.seen[id(thing)]
        if held_as is None or held_as != first_held_as:
            self.repeats.append(thing)
        return False

    def _insides(self, thing: Any, held_as: str | None) -> Any:
        """The rest of `describe`, for an object that could hold itself, when it is first met."""
        if isinstance(thing, list | dict) or id(thing) in self.memos:
            return self._collection(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, types.FunctionType):
            return self._function(thing, held_as)
        if isinstance(thing, functools.partial):
            return self.describe((thing.func, thing.args, thing.keywords))
        wrapped = _wrapped_function(thing)
        if wrapped is not None:
            self._set_aside_subclass(thing)
            return self.describe((wrapped, getattr(thing, "__self__", None)))
        if dataclasses.is_dataclass(thing) or not _is_installed(type(thing).__module__):
            return self._instance(thing)
        return self._library_object(thing)

    def _named(self, pairs: Iterable[tuple[str, Any]]) -> list[Any]:
        return [[name, self.describe(value, held_as=name)] for name, value in pairs]

    def _collection(self, thing: Any) -> list[Any]:
        if id(thing) in self.memos:
            return []
        self._set_aside_subclass(thing)
        if isinstance(thing, set | frozenset):
            return sorted(repr(self.describe(part)) for part in thing)
        parts = thing.items() if isinstance(thing, dict) else thing
        return [self.describe(part) for part in parts]

    def _own_digest(self, thing: Any) -> str:
        """A `Code` is its digest. In a user's object, an attribute of that name may mean anything."""
        if not _is_installed(type(thing).__module__) and self._is_new(thing, None):
            state = whole_state(thing)
            state.pop("digest", None)
            self.aside.append((type(thing), state))
        return thing.digest

    def _set_aside_subclass(self, thing: Any) -> None:
        """What a user's class adds to the tuple, dict or wrapper that it is described as."""
        if _is_installed(type(thing).__module__):
            return
        methods = [
            method for method in _methods(type(thing)).values() if not _is_installed(method.__module__)
        ]
        self.aside += [method for method in methods if method.__name__ != "__new__"]
        self.aside += whole_state(thing).items()

    def _class(self, kind: type) -> str:
        if not _is_installed(kind.__module__) or brings_own_code(kind):
            self.code.append([_name(kind), self.describe(kind.__bases__), self._named(_members(kind))])
            self.aside += _operators(kind)
        return _name(kind)

    def _function(self, function: types.FunctionType, held_as: str | None) -> Any:
        if not _is_installed(function.__module__) or function.__name__ in _HOOKS:
            outer_values = list(_outer_values(function))
            if {function.__name__, held_as} & self.running:
                self._note_running(function, outer_values)
            body = self.describe((function.__code__, function.__defaults__, function.__kwdefaults__))
            self.code.append(body + self._named(outer_values))
            self.aside += _imported_values(function)
            self.aside += [item for item in vars(function).items() if not item[0].startswith("__")]
        return _name(function), self.describe(getattr(function, "__wrapped__", None))

    def _note_running(self, function: types.FunctionType, values: Iterable[tuple[str, Any]]) -> None:
        """Learn from a function that a run can call: what else it calls, and which of the values it fills."""
        self.running |= bytecode.names_used(function) - set(_CONSTRUCTORS)
        filled = bytecode.filled_containers(function)
        for name, value in values:
            if name in filled and isinstance(value, list | dict | set | collections.deque):
                self.memos[id(value)] = value

    def _instance(self, thing: Any) -> list[Any]:
        public = public_state(thing)
        if not is_ours(type(thing)):
            state = self._before_any_call(thing)
            public = {name: state[name] for name in public if name in state}
            others = {name: value for name, value in state.items() if name not in public}
            if others and not (self.rebuild and _follow_from_fields(thing, others)):
                self.aside.append((len(self.seen), others))
        return [self.describe(type(thing)), self._named(public.items())]

    def _before_any_call(self, thing: Any) -> dict[str, Any]:
        """The object's state, with its counters at their start, and without what it has worked out lazily.

        Both are attributes that a run can assign. One that a constructor sets to a literal is a counter, and gets
        that value back. One that no constructor sets, and that is no field, is lazy. Any other stays as it is.
        On the way, this notes the memos that the object's methods fill.
        """
        state = whole_state(thing) | public_state(thing)
        methods = _methods(type(thing))
        constructors = [method for name, method in methods.items() if name.endswith(_CONSTRUCTORS)]
        given = {name for method in constructors for name in bytecode.assigned_attributes(method)}
        given |= set(getattr(thing, "__dataclass_fields__", ()))
        literals: dict[str, Any] = {}
        for constructor in reversed(constructors):
            literals |= bytecode.constant_attributes(constructor)
        class_values = inspect.getmembers_static(type(thing))
        for path, method in methods.items():
            if _last_part(path) not in self.running:  # such as a setter, which only the user calls
                continue
            self._note_running(method, [*state.items(), *class_values])
            for name in bytecode.assigned_attributes(method) & state.keys():
                if name in literals:
                    state[name] = literals[name]
                elif name not in given:
                    del state[name]
        return state

    def _library_object(self, thing: Any) -> Any:
        try:
            return _name(thing), hashlib.sha256(pickle.dumps(thing, 4)).hexdigest()
        except Exception:  # such as a lock or an open file, which say nothing about how a word decodes
            self.aside += _contents(thing)
            return _name(thing)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _name(thing: Any) -> str:
    return getattr(thing, "__qualname__", type(thing).__qualname__)


def _kind_and_name(thing: Any) -> tuple[bool, str]:
    """A class and its instance have one name, but do not stand in the same places."""
    return isinstance(thing, type), _name(thing)


def _last_part(path: str) -> str:
    return path.rpartition(".")[2]


def _is_installed(module: str | None) -> bool:
    if module is None or module.partition(".")[0] in ("leenb", *sys.builtin_module_names):
        return True
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    return module != "__main__" and file.startswith(_LIBRARIES)


def _wrapped_function(thing: Any) -> types.FunctionType | None:
    candidates = (getattr(thing, name, None) for name in _WRAPPED)
    return next((found for found in candidates if isinstance(found, types.FunctionType)), None)


def _methods(kind: type) -> dict[str, types.FunctionType]:
    """The functions and properties of a class and its bases, but for leenb's, as "depth.name"."""
    methods = {}
    for depth, base in enumerate(kind.__mro__):
        for name, member in vars(base).items():
            function = _wrapped_function(member) or member
            if isinstance(function, types.FunctionType) and not is_ours(base):
                methods[f"{depth}.{name}"] = function
    return methods


def _members(kind: type) -> list[tuple[str, Any]]:
    """What the body of a class defines, less its operators and what `dataclass`, `ABC` and leenb add."""
    members = dict(vars(kind))
    if brings_own_code(kind):
        members["_users"] = True  # in the keys that users have stored
    if dataclasses.is_dataclass(kind):
        members.pop("__init__", None)

    def counts(name: str, member: Any) -> bool:
        is_our_property = isinstance(member, property) and str(member.fget.__module__).startswith("leenb.")
        if isinstance(member, dataclasses.Field) or is_our_property:
            return False
        return name in (*_CONSTRUCTORS, "__call__") or not name.startswith(("__", "_abc"))

    return [(name, member) for name, member in sorted(members.items()) if counts(name, member)]


def _operators(kind: type) -> list[Any]:
    """The methods such as `__getitem__` that `_members` leaves out."""
    left_out = vars(kind).keys() - dict(_members(kind)).keys() - _GENERATED
    members = [vars(kind)[name] for name in sorted(left_out)]
    return [member for member in members if isinstance(member, types.FunctionType)]


def _outer_values(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """The outer values that a function reads, with those that it takes from a user's module."""
    for name, value in bytecode.outer_values(function).items():
        uses = bytecode.uses_of(function, name)
        if isinstance(value, list) and all(use in ("append", "extend") for use in uses):
            continue
        yield name, value
        if isinstance(value, types.ModuleType) and not _is_installed(value.__name__):
            yield from ((use, vars(value).get(use)) for use in uses if isinstance(use, str))


def _imported_values(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """What a function may take from the user's modules that it imports as it runs."""
    used = sorted(bytecode.names_used(function))
    for name in bytecode.imports(function):
        with contextlib.suppress(Exception):  # the import will fail again in the run, which names the method
            name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
            if _would_be_installed(name):
                continue
            members = vars(importlib.import_module(name))
            yield from ((use, members[use]) for use in used if use in members)


def _would_be_installed(module: str) -> bool:
    """Told without importing it, which for a large library takes long."""
    package = module.partition(".")[0]
    if package in sys.modules:
        return _is_installed(package)
    spec = importlib.util.find_spec(package)
    return spec is None or str(spec.origin).startswith((*_LIBRARIES, "built-in", "frozen"))


def _contents(thing: Any) -> list[Any]:
    """What one of the standard library's plain holders holds."""
    if isinstance(thing, types.SimpleNamespace):
        return list(vars(thing).items())
    if isinstance(thing, types.MappingProxyType):
        return list(thing.items())
    if isinstance(thing, collections.deque | np.ndarray):
        return list(thing)
    return []


def _follow_from_fields(thing: Any, attributes: dict[str, Any]) -> bool:
    """Whether a frozen dataclass made afresh from the same fields has these other attributes too."""
    if (
        not dataclasses.is_dataclass(thing)
        or not inspect.getattr_static(thing, "__dataclass_params__").frozen
    ):
        return False
    try:
        afresh = whole_state(dataclasses.replace(thing))  # type: ignore[type-var]
        expected = {name: afresh[name] for name in attributes}
        return fingerprint(attributes, rebuild=False) == fingerprint(expected, rebuild=False)
    except Exception:  # its constructor takes other arguments than its fields
        return False
