"""The base of channels and decoders, which knows a user's class from one of ours."""

import contextlib
import dataclasses
import functools
import inspect
import types
from collections.abc import Iterator
from typing import Any, ClassVar

from leenb._threads import Cancelled


class Plugin:
    """A channel or a decoder.

    Attributes:
        symmetric: whether all codewords are treated alike, so that the zero word is a fair test. A class that
            `brings_own_code` starts with False, whatever it inherits from.
        independent_frames: whether a frame comes out the same in any batch. A user's code is not trusted with
            that, so it always samples and decodes the same blocks of frames.
        hook_names: the methods that a user writes.
    """

    symmetric: Any = False
    independent_frames: Any = True
    hook_names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if is_ours(cls):
            return
        _free_field_names(cls)
        inherits_own_code = any(brings_own_code(base) for base in cls.__bases__)
        writes_a_hook = any(name in vars(cls) for name in cls.hook_names)
        if brings_own_code(cls) and (writes_a_hook or not inherits_own_code):
            cls.symmetric = vars(cls).get("symmetric", False)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in public_state(self).items())
        return f"{type(self).__name__}({settings})"


def is_ours(kind: type) -> bool:
    """Whether leenb defines this class."""
    return kind.__module__.startswith("leenb.")


def definer(kind: type, name: str) -> type:
    """The class from which `kind` gets an attribute."""
    return next(base for base in kind.__mro__ if name in vars(base))


def brings_own_code(kind: type) -> bool:
    """Whether a user wrote how this class samples or decodes. A subclass of `BP` with just a new name did not."""
    return issubclass(kind, Plugin) and not all(is_ours(definer(kind, name)) for name in kind.hook_names)


def vouches_for_symmetry(plugin: Plugin) -> bool:
    """Whether it is `symmetric`, and that was said of the hooks that it has: a mixin may have replaced them."""
    kind = type(plugin)
    if "symmetric" in whole_state(plugin):
        return bool(plugin.symmetric)
    said_at = kind.__mro__.index(definer(kind, "symmetric"))
    hooks_at = [kind.__mro__.index(definer(kind, name)) for name in kind.hook_names]
    return bool(plugin.symmetric) and said_at <= min(hooks_at)


def public_state(thing: Any) -> dict[str, Any]:
    """The fields of a dataclass, or the public attributes of any other object."""
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name, None) for field in dataclasses.fields(thing)}
    return {
        name: value for name, value in whole_state(thing, slots=False).items() if not name.startswith("_")
    }


def whole_state(thing: Any, slots: bool = True) -> dict[str, Any]:
    """Every attribute that an object holds, but for what a `cached_property` has left there."""
    state = {}
    for name, value in getattr(thing, "__dict__", {}).items():
        if not isinstance(inspect.getattr_static(type(thing), name, None), functools.cached_property):
            state[name] = value
    if slots:
        for name, member in inspect.getmembers_static(type(thing)):
            if isinstance(member, types.MemberDescriptorType) and hasattr(thing, name):
                state[name] = getattr(thing, name)
    return state


def holds_users_class(thing: Any) -> bool:
    """Whether a channel or decoder is of a user's class, or wraps one. So may a class that it is told to fit."""
    if isinstance(thing, type):
        return not is_ours(thing)
    if not isinstance(thing, Plugin):
        return False
    return not is_ours(type(thing)) or any(map(holds_users_class, public_state(thing).values()))


@contextlib.contextmanager
def blaming(owner: object, method: str) -> Iterator[None]:
    """Turn an exception in a user's method into one that names it, and keep the original as its cause."""
    try:
        yield
    except (Cancelled, MemoryError):
        raise
    except Exception as error:
        culprit = f"{type(owner).__name__}.{method}"
        raise RuntimeError(f"{culprit} raised {type(error).__name__}: {error}") from error


def _free_field_names(kind: type) -> None:
    """Let a user's dataclass have a field such as `punctured`, without our method of that name as its default."""
    try:
        annotated = inspect.get_annotations(kind)
    except NameError:  # from Python 3.14, one that names a class yet to be defined
        return
    inherited_fields = getattr(kind, "__dataclass_fields__", {})
    for name in annotated:
        if name in vars(kind) or name in inherited_fields or not hasattr(kind, name):
            continue
        inherited = getattr(kind, name)
        if is_ours(definer(kind, name)) and (inherited is None or inspect.isfunction(inherited)):
            setattr(kind, name, dataclasses.field())
