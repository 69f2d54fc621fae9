"""What a simulation returns, and its export."""

import functools
import html
import math
import numbers
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from leenb import _checks, _plugins
from leenb._atomic import replacing
from leenb._checks import Ints
from leenb._csv import csv_text
from leenb.channels import Channel, Description, adapted
from leenb.channels.base import ascii_name, description_of
from leenb.channels.lee import Boltzmann
from leenb.codes import Code
from leenb.decoders import Decoder, Trace
from leenb.refusals import Refusal
from leenb.simulation.experiment import Experiment
from leenb.simulation.tally import Tally

_MOST_ROWS = 200  # in a notebook's table
_UNFINISHED = "unfinished", "cancelled"


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """One frame of a simulation: the codeword that was sent, the word received, and the decoder's trace."""

    sent: Ints
    received: Any
    trace: Trace

    def __repr__(self) -> str:
        wrong_symbols = int((self.trace.words[-1] != self.sent).sum())
        return f"<replay: {wrong_symbols} of {len(self.sent)} symbols wrong after iteration {self.trace.iterations}>"


@dataclass(frozen=True, repr=False)
class Point:
    """The counts for one code, channel and decoder.

    Attributes:
        channel: the channel; `q`, `delta` and `level` are its. A store keeps only a description of a user's.
        n: the code's length.
        code: the code's digest.
        decoder: the decoder's name, such as "BP".
        settings: the decoder's repr, with all its settings.
        seed: the seed, also if it was drawn for you.
        codewords: "zero" or "random".
        revision: of the noise and of the decoder's algorithm.
        key: a digest of all of the above, under which a store keeps the counts.
        frames: how many words were sent.
        errors: how many were not decoded to the word that was sent.
        symbol_errors: the wrong symbols in those, among all n of each word.
        undetected: how many of the errors were other codewords, so that the decoder reported success.
        stop: why the run ended: "errors", "frames", "seconds" or "cancelled"; else "unfinished".
        failures: the numbers, from 0, of the first 1000 failed frames.
        likelier: how many of those other codewords were strictly likelier than the one sent. Maximum-likelihood
            decoding fails there too, so likelier / frames estimates a lower bound on its error rate. None if
            the counts began in a store of version 1, which did not keep this.
    """

    channel: Channel = field(compare=False)  # the key stands for it
    n: int
    code: str
    decoder: str
    settings: str
    seed: int
    codewords: str
    revision: str
    key: str
    frames: int
    errors: int
    symbol_errors: int
    undetected: int
    stop: str
    failures: tuple[int, ...]
    likelier: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if _plugins.holds_users_class(self.channel):  # which may be set to another level later
            for name in "q", "delta", "description", "channel_text":
                getattr(self, name)

    @functools.cached_property
    def q(self) -> int:
        """The size of the ring."""
        return int(self.channel.q)

    @functools.cached_property
    def delta(self) -> float:
        """The channel's mean Lee weight per symbol, or NaN if it has none."""
        delta = getattr(self.channel, "delta", None)
        return float(delta) if isinstance(delta, numbers.Real) else math.nan

    @functools.cached_property
    def description(self) -> Description:
        """The channel's family, the name of its noise level, and that level."""
        return description_of(self.channel)

    @functools.cached_property
    def channel_text(self) -> str:
        """The channel's repr."""
        return repr(self.channel)

    @property
    def level(self) -> float:
        """The channel's noise level, in its own terms: δ, ε, Es/N0 in dB, or a user's field."""
        return self.description.level

    @property
    def bler(self) -> float:
        """The block error rate, errors / frames. With no errors, quote `interval[1]` as an upper limit."""
        return self.errors / self.frames if self.frames else math.nan

    @property
    def ser(self) -> float:
        """The symbol error rate, symbol_errors / (n · frames)."""
        return self.symbol_errors / (self.n * self.frames) if self.frames else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper–Pearson) 95% interval for the block error probability.

        It also contains the exact interval for a run that stops at a given number of errors.
        """
        return exact_interval(self.errors, self.frames)

    def replay(self, code: Code, decoder: Decoder, frame: int, channel: Channel | None = None) -> Replay:
        """Send any one frame again, such as `failures[0]`, and trace its decoding.

        A point holds only the digest of its code and the settings of its decoder, so pass the same ones.
        Pass a user's `channel` too, if the point was read from a store. A frame that comes out otherwise than it
        was counted gives a warning.
        """
        frame = _checks.integer("frame", frame, 0, self.frames - 1)
        channel = self.channel if channel is None else channel
        experiment = Experiment(code, channel, decoder, self.seed, self.codewords)
        if not experiment.identity.has_key(self.key, self.revision):
            raise Refusal(
                f"code and decoder must be those of this point, {self.code[:8]} and {self.settings} on "
                f"{self.channel_text} at revision {self.revision}, got {code.digest[:8]} and {decoder!r} on "
                f"{channel!r} at revision {experiment.identity.revision}"
            )
        replay = Replay(*experiment.replay(frame))
        self._warn_if_changed(frame, fails=bool((replay.trace.words[-1] != replay.sent).any()))
        return replay

    def _warn_if_changed(self, frame: int, fails: bool) -> None:
        is_listed = self.errors == len(self.failures) or frame <= self.failures[-1]
        if not is_listed or fails == (frame in self.failures):
            return
        change = (
            "was counted as a success, but now fails"
            if fails
            else "was counted as a failure, but no longer fails"
        )
        warnings.warn(
            f"Frame {frame} {change}. Another CPU or version of leenb may round a borderline frame differently, "
            "which leaves the rate as it is.",
            stacklevel=3,
        )

    def _repr_html_(self) -> str:
        return _html_table([self])

    def __repr__(self) -> str:
        low, high = self.interval
        rate = f"BLER {self.bler:.3g} [{low:.3g}, {high:.3g}]" if self.errors else f"BLER < {high:.3g}"
        stop = self.stop if self.stop in _UNFINISHED else f"stopped on {self.stop}"
        return (
            f"<{label(self)}: {self.errors} errors ({self.undetected} undetected) in {self.frames} frames, "
            f"{rate}, seed {self.seed}, {stop}>"
        )


class Points(list[Point]):
    """A list of points, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        return _html_table(self)


def _html_table(points: list[Point]) -> str:
    headings = "decoder", "ring", "n", "channel", "errors", "undetected", "frames", "block error rate", "seed"
    rows = [_html_row("th", headings)]
    rows += [_html_row("td", _cells(point)) for point in points[:_MOST_ROWS]]
    note = "Intervals are exact, at 95%."
    if len(points) > _MOST_ROWS:
        note += f" The first {_MOST_ROWS} of {len(points)} points."
    caption = f'<caption style="caption-side: bottom; text-align: left">{note}</caption>'
    return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{"".join(rows)}</table>'


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _cells(point: Point) -> list[str]:
    low, high = point.interval
    family, axis, level = point.description
    rate = f"{point.bler:.3g} [{low:.3g}, {high:.3g}]" if point.errors else f"below {high:.3g}"
    if point.stop in _UNFINISHED:
        rate += f", {point.stop}"
    setup = [point.decoder, f"Z_{point.q}", str(point.n), f"{family}, {axis} = {level:.4g}"]
    counted = [f"{count:,}" for count in (point.errors, point.undetected, point.frames)]
    return [*setup, *counted, rate, str(point.seed)]


def exact_interval(errors: int, frames: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval."""
    from scipy.special import betaincinv

    good = frames - errors
    low = float(betaincinv(errors, good + 1, 0.025)) if errors else 0.0
    high = float(betaincinv(errors + 1, good, 0.975)) if good else 1.0
    return low, high


def label(point: Point) -> str:
    """What was simulated, in a few words."""
    family, axis, level = point.description
    noise = ascii_name(f"{family}, {axis}={level:g}").removeprefix("Lee channel, ")
    if _lee_kind(point) == "constant-weight":
        noise = f"weight {round(level * point.n)}"
    return f"{point.decoder}, Z_{point.q}, n={point.n}, {noise}"


def counts(tally: Tally) -> dict[str, Any]:
    """The fields of a Point that come from its tally."""
    errors, _, symbol_errors, undetected, likelier = tally.marks[-1].tolist()
    return {
        "frames": tally.frames,
        "errors": errors,
        "symbol_errors": symbol_errors,
        "undetected": undetected,
        "likelier": likelier if likelier >= 0 else None,
        "failures": tuple(tally.listed_failures[:, 0].tolist()),
    }


def point_of(experiment: Experiment, tally: Tally, stop: str) -> Point:
    """The public view of a run."""
    return Point(
        channel=experiment.channel.as_given,
        n=experiment.code.n,
        code=experiment.code.digest,
        decoder=str(experiment.decoder.name),
        settings=repr(experiment.decoder),
        seed=experiment.seed,
        codewords=experiment.codewords,
        revision=experiment.identity.revision,
        key=experiment.key,
        stop=stop,
        **counts(tally),
    )


_COLUMNS = (
    *("q", "n", "channel", "delta", "weight", "decoder", "frames", "errors", "undetected", "symbol_errors"),
    *("bler", "low", "high", "ser", "stop", "seed", "codewords", "settings", "revision", "code"),
)
_MORE = "axis", "level", "likelier"
_LEE = {"Lee channel": "memoryless", "constant weight": "constant-weight"}


def records(points: Point | Iterable[Point], more: bool = False) -> list[dict[str, Any]]:
    """The rows that `write_csv` writes, as dictionaries: `pandas.DataFrame(leenb.records(points))`.

    The columns `axis`, `level` and `likelier` follow if `more` is true or a channel is not one of Lee's.

    >>> import leenb
    >>> code = leenb.Code([[1, 1]], q=2)
    >>> point = leenb.simulate(code, leenb.LeeChannel(2, 0.5), leenb.BP(), max_errors=5, progress=False)
    >>> [(row["q"], row["delta"], row["errors"]) for row in records(point)]
    [(2, 0.5, 5)]
    """
    _checks.instance("points", points, Point, Iterable)
    more = _checks.flag("more", more)
    points = [points] if isinstance(points, Point) else list(points)
    for point in points:
        _checks.instance("each of points", point, Point)
    has_more = more or not all(map(_lee_kind, points))
    return [_record(point, _COLUMNS + _MORE if has_more else _COLUMNS) for point in points]


def _record(point: Point, columns: Iterable[str]) -> dict[str, Any]:
    kind = _lee_kind(point)
    low, high = point.interval
    derived = {
        "channel": kind or point.channel_text,
        "weight": getattr(point.channel, "weight", None) if kind else None,
        "low": low,
        "high": high,
        "axis": point.description.axis,
    }
    return {column: derived[column] if column in derived else getattr(point, column) for column in columns}


def _lee_kind(point: Point) -> str | None:
    """What the column `channel` says for the paper's two channels."""
    is_lee = isinstance(adapted(point.channel), Boltzmann)
    return _LEE.get(point.description.family) if is_lee else None


def write_csv(points: Point | Iterable[Point], path: str | os.PathLike[str], more: bool = False) -> None:
    """Write a header and one line for each of the `records`. A failed write leaves an existing file whole."""
    rows = records(points, more)
    columns = _COLUMNS + _MORE if more else _COLUMNS
    header = rows[0].keys() if rows else columns
    text = csv_text([header, *(row.values() for row in rows)])
    with replacing(path) as file:
        file.write(text.encode())
