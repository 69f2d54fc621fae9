"""What a simulation returns, and its export."""

import csv
import html
import io
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from leenb import _checks
from leenb._atomic import replacing
from leenb._checks import Ints
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders import Decoder, Trace
from leenb.simulation.experiment import Experiment
from leenb.simulation.tally import LISTED, Tally

_ASCII = str.maketrans({"δ": "delta", "ε": "epsilon"})  # for consoles with no Greek


@dataclass(frozen=True, eq=False)
class Replay:
    """One frame of a simulation: the codeword that was sent, the word received, and the decoder's trace."""

    sent: Ints
    received: Any
    trace: Trace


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

    @property
    def q(self) -> int:
        """The size of the ring."""
        return self.channel.q

    @property
    def delta(self) -> float:
        """The channel's mean Lee weight per symbol, or NaN if it has none."""
        delta = getattr(self.channel, "delta", None)
        return float(delta) if isinstance(delta, int | float) else math.nan

    @property
    def level(self) -> float:
        """The channel's noise level, in its own terms: δ, ε, Es/N0 in dB, or a user's field."""
        return self.channel.describe().level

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
        Pass a user's `channel` too, if the point was read from a store.
        """
        _checks.instance("code", code, Code)
        _checks.instance("decoder", decoder, Decoder)
        frame = _checks.integer("frame", frame, 0, self.frames - 1)
        channel = self.channel if channel is None else channel
        decoder.check_inputs(code, channel)
        experiment = Experiment(code, channel, decoder, self.seed, self.codewords)
        if experiment.key != self.key:
            raise ValueError(
                f"code and decoder must be those of this point, {self.code[:8]} and {self.settings} on "
                f"{self.channel!r} at revision {self.revision}, got {code.digest[:8]} and {decoder!r} on "
                f"{channel!r} at revision {experiment.revision}"
            )
        return Replay(*experiment.replay(frame))

    def _repr_html_(self) -> str:
        return Points([self])._repr_html_()

    def __repr__(self) -> str:
        low, high = self.interval
        rate = f"BLER {self.bler:.3g} [{low:.3g}, {high:.3g}]" if self.errors else f"BLER < {high:.3g}"
        stop = self.stop if self.stop in ("unfinished", "cancelled") else f"stopped on {self.stop}"
        return (
            f"<{label(self)}: {self.errors} errors ({self.undetected} undetected) in {self.frames} frames, "
            f"{rate}, seed {self.seed}, {stop}>"
        )


class Points(list[Point]):
    """A list of points, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        rows = [
            ("decoder", "ring", "n", "channel", "errors", "undetected", "frames", "block error rate", "seed")
        ]
        for p in self[:200]:
            (low, high), (family, axis, level) = p.interval, p.channel.describe()
            rate = f"{p.bler:.3g} [{low:.3g}, {high:.3g}]" if p.errors else f"below {high:.3g}"
            rate += f", {p.stop}" * (p.stop in ("unfinished", "cancelled"))
            counted = f"{p.errors:,}", f"{p.undetected:,}", f"{p.frames:,}", rate, str(p.seed)
            rows.append((p.decoder, f"Z_{p.q}", str(p.n), f"{family}, {axis} = {level:.4g}", *counted))
        lines = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for row, tag in zip(rows, ["th"] + ["td"] * len(rows), strict=False)
        )
        note = "Intervals are exact, at 95%." + f" The first 200 of {len(self)} points." * (len(self) > 200)
        caption = f'<caption style="caption-side: bottom; text-align: left">{note}</caption>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{caption}<tr>{"</tr><tr>".join(lines)}</tr></table>'


def exact_interval(errors: int, frames: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval."""
    from scipy.special import betaincinv

    good = frames - errors
    low = float(betaincinv(errors, good + 1, 0.025)) if errors else 0.0
    return low, float(betaincinv(errors + 1, good, 0.975)) if good else 1.0


def label(point: Point) -> str:
    """What was simulated, in a few words."""
    family, axis, level = point.channel.describe()
    noise = f"{family}, {axis}={level:g}".removeprefix("Lee channel, ").translate(_ASCII)
    if point.channel.fixed_length:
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
        "failures": tuple((tally.marks[1 : LISTED + 1, 1] - 1).tolist()),
    }


def point_of(experiment: Experiment, tally: Tally, stop: str) -> Point:
    """The public view of a run."""
    return Point(
        channel=experiment.channel,
        n=experiment.code.n,
        code=experiment.code.digest,
        decoder=str(experiment.decoder.name),
        settings=repr(experiment.decoder),
        seed=experiment.seed,
        codewords=experiment.codewords,
        revision=experiment.revision,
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
    >>> point = leenb.simulate(leenb.Code([[1, 1]], q=2), leenb.LeeChannel(2, 0.5), leenb.BP(), max_errors=5)
    >>> [(row["q"], row["delta"], row["errors"]) for row in records(point)]
    [(2, 0.5, 5)]
    """
    _checks.instance("points", points, Point, Iterable)
    rows, more = [], _checks.flag("more", more)
    for point in [points] if isinstance(points, Point) else points:
        _checks.instance("each of points", point, Point)
        (low, high), (family, axis, _) = point.interval, point.channel.describe()
        kind = None if point.channel._users else _LEE.get(family)
        weight = getattr(point.channel, "weight", None) if kind else None
        derived = {
            "channel": kind or repr(point.channel),
            "weight": weight,
            "low": low,
            "high": high,
            "axis": axis,
        }
        rows.append({c: derived[c] if c in derived else getattr(point, c) for c in _COLUMNS + _MORE})
        more = more or not kind
    return rows if more else [{column: row[column] for column in _COLUMNS} for row in rows]


def write_csv(points: Point | Iterable[Point], path: str | os.PathLike[str], more: bool = False) -> None:
    """Write a header and one line for each of the `records`. A failed write leaves an existing file whole."""
    rows, text = records(points, more), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0] if rows else _COLUMNS + _MORE * more)
    writer.writerows(map(_inert, row.values()) for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _inert(value: Any) -> Any:
    """The value, with a leading apostrophe if a spreadsheet would take it for a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
