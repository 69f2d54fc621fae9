"""Why something was refused: the kind is the class, and the options that would help travel with the error.

A `Refusal` is a `ValueError` that leenb raises on purpose, with a sentence meant for the user. So a panel can show
it as it stands, and can name its own controls in place of the options. An argument of the wrong type is a plain
`TypeError`, and a file that cannot be opened a plain `OSError`.
"""

import dis
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

Options = Mapping[str, Any]


class Advice(NamedTuple):
    """When to pass which keyword arguments, and what for.

    The value `...` is one that only the user knows, and None is an argument to leave out.
    """

    condition: str
    options: Options
    outcome: str = ""


def as_arguments(options: Options) -> str:
    """What a programmer does to set the options.

    >>> as_arguments({"lift": ..., "layout": "matrix", "q": None})
    "pass lift=..., layout='matrix' and leave out q"
    """
    passed = []
    left_out = []
    for name, value in options.items():
        if value is None:
            left_out.append(f"leave out {name}")
        else:
            passed.append(f"{name}=..." if value is ... else f"{name}={value!r}")
    steps = [f"pass {', '.join(passed)}"] if passed else []
    return " and ".join(steps + left_out)


def explain(cause: str, advice: Iterable[Advice], instruct: Callable[[Options], str] = as_arguments) -> str:
    """The cause, and then a sentence for each piece of advice. `instruct` says how options are set."""
    sentences = [cause]
    for condition, options, outcome in advice:
        sentences.append(f"{condition}, {instruct(options)} {outcome}".rstrip())
    return ". ".join(sentences)


class Refusal(ValueError):
    """An impossible choice of arguments, or a file that cannot be trusted.

    Attributes:
        cause: what is wrong.
        advice: the options that would help, if there are any. The message ends with them.

    >>> refusal = Refusal("H has more rows than columns", Advice("If H is its transpose", {"transpose": True}))
    >>> print(refusal)
    H has more rows than columns. If H is its transpose, pass transpose=True
    >>> refusal.advice[0].options
    {'transpose': True}
    """

    def __init__(self, cause: str, *advice: Advice) -> None:
        super().__init__(explain(cause, advice))
        self.cause = cause
        self.advice = advice

    def within(self, place: str) -> "Refusal":
        """The same refusal, with the place in front: a file's name, say, or a line."""
        return type(self)(f"{place}: {self.cause}", *self.advice)


class TooLarge(Refusal):
    """A size past one of the limits in docs/limits.md."""


def is_refusal(error: BaseException, *modules: str) -> bool:
    """Whether the error is a `Refusal`, or a `ValueError` from a `raise` statement in one of these modules.

    A user's function need not know of `Refusal`. But a `ValueError` that it gets from NumPy is a fault.
    """
    if isinstance(error, Refusal):
        return True
    origin = error.__traceback__
    if origin is None or not isinstance(error, ValueError):
        return False
    while origin.tb_next is not None:
        origin = origin.tb_next
    module = origin.tb_frame.f_globals.get("__name__", "")
    instruction = origin.tb_frame.f_code.co_code[origin.tb_lasti]
    return dis.opname[instruction] == "RAISE_VARARGS" and module in modules
