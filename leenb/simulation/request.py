"""Checking the arguments that `simulate`, `sweep` and `estimate_bler` share, before any work is done."""

import math
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from typing import Any, NamedTuple

from leenb import _checks, _plugins
from leenb._checks import Seed
from leenb.channels import Channel
from leenb.channels.base import description_of
from leenb.codes import Code
from leenb.decoders import Decoder
from leenb.refusals import Refusal
from leenb.simulation.experiment import Experiment
from leenb.simulation.store import Store

MAX_FRAMES = 10**15


class Limits(NamedTuple):
    """When a run ends. A lifted limit is infinite."""

    frames: float
    errors: float
    seconds: float


def checked_limits(max_frames: int | None, max_errors: int | None, max_seconds: float | None) -> Limits:
    """None lifts a limit."""
    frames = math.inf if max_frames is None else _checks.integer("max_frames", max_frames, 1, MAX_FRAMES)
    errors = math.inf if max_errors is None else _checks.integer("max_errors", max_errors, 1, MAX_FRAMES)
    seconds = math.inf if max_seconds is None else _checks.real("max_seconds", max_seconds, 0)
    return Limits(frames, errors, seconds)


def checked_experiments(
    code: Code, channels: Iterable[Channel], decoders: Iterable[Decoder], seed: Seed, codewords: str
) -> list[Experiment]:
    """One for each decoder on each channel. Equal values are run once, and distinct objects each on their own."""
    number = _checks.seed_number(seed)
    codewords = str(_checks.choice("codewords", codewords, ("zero", "random")))
    experiments: list[Experiment] = []
    by_key: dict[str, list[Experiment]] = {}
    for decoder in decoders:
        for channel in channels:
            experiment = Experiment(code, channel, decoder, number, codewords)
            description_of(channel)  # a fault in a user's version shows before the work, not after it
            _warn_if_unused(decoder, "decode", instead="decode_batch")
            _warn_if_unused(channel, "transmit", instead="sample")
            namesakes = by_key.setdefault(experiment.key, [])
            if not any(_are_equal(experiment, other) for other in namesakes):
                namesakes.append(experiment)
                experiments.append(experiment)
    return experiments


def listed(name: str, values: Any, kind: type) -> list[Any]:
    """One object of this kind, or several, as a list."""
    _checks.instance(name, values, kind, Iterable)
    several = [values] if isinstance(values, kind) else list(values)
    if not several:
        raise Refusal(f"{name} must hold at least one {kind.__name__}, got none")
    return several


def check_executor(executor: Executor | None) -> None:
    """Anything with `submit` will do, but for a Dask client, whose futures are of another kind."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        _checks.instance("executor", executor, Executor)
    if hasattr(executor, "get_executor"):
        kind = type(executor).__name__
        raise TypeError(f"executor must be of type Executor, got a {kind}: use its get_executor()")


def checked_store(path: str | PathLike[str] | None) -> Store | None:
    """The store at this path, if it is sound or yet to be made."""
    if path is None:
        return None
    store = Store(path)
    store.verified_rows()
    return store


def _are_equal(experiment: Experiment, other: Experiment) -> bool:
    """For two with the same key."""
    if not experiment.holds_users_class:
        return True
    mine = experiment.channel.as_given, experiment.decoder.as_given
    theirs = other.channel.as_given, other.decoder.as_given
    try:
        return mine == theirs
    except ValueError:  # a field is an array
        return False


def _warn_if_unused(plugin: _plugins.Plugin, method: str, instead: str) -> None:
    """A user may expect a simulation to call a method that is only there for callers."""
    kind = type(plugin)
    is_overridden = not _plugins.is_ours(_plugins.definer(kind, method))
    if is_overridden and not _plugins.brings_own_code(kind):
        warnings.warn(
            f"simulations do not call {kind.__name__}.{method}: write {instead} instead", stacklevel=4
        )
