"""A point as a row of the store, and rows of older versions. docs/simulation.md gives the format."""

import hashlib
import json
import math
import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from leenb import channels
from leenb.channels import Channel, ConstantWeightChannel, Description, LeeChannel, PuncturedChannel, adapted
from leenb.channels.base import description_of
from leenb.refusals import Refusal
from leenb.simulation.results import Point, counts
from leenb.simulation.tally import UNDETECTED, Tally

Row = dict[str, Any]
_FIRST = {
    "key": "TEXT PRIMARY KEY",
    **dict.fromkeys(("q", "n", "weight"), "INTEGER"),
    "delta": "REAL",
    **dict.fromkeys(("code", "decoder", "settings", "seed", "codewords", "revision", "stop"), "TEXT"),
    **dict.fromkeys(("frames", "errors", "symbol_errors", "undetected"), "INTEGER"),
    "marks": "BLOB",
}
COLUMNS = {  # of the points, by format version
    1: {**_FIRST, "checksum": "TEXT"},
    2: {**_FIRST, "likelier": "INTEGER", "channel": "TEXT", "checksum": "TEXT"},
}
_BUILT_IN = {  # the channels that a row can bring back whole, from their arguments
    kind.__name__: kind
    for kind in (
        LeeChannel,
        ConstantWeightChannel,
        channels.AdditiveChannel,
        channels.SymmetricChannel,
        channels.PSKChannel,
        channels.HardPSKChannel,
    )
}
_NOT_COUNTED = -(2**60)  # in the marks, keeps a total negative whatever is added later


@dataclass(frozen=True, repr=False)
class StoredChannel(Channel):
    """What a store keeps of a user's channel. A file never holds code, so it cannot be run."""

    q: int
    delta: float
    text: str
    description: Description

    def describe(self) -> Description:
        return self.description

    def sample(self, words: Any, rng: Any) -> Any:
        raise self._refusal()

    def likelihoods(self, received: Any) -> Any:
        raise self._refusal()

    def check_length(self, n: int) -> None:
        raise self._refusal()

    def __repr__(self) -> str:
        return self.text

    def _refusal(self) -> Refusal:
        return Refusal(f"a store keeps only the description of {self.text}: pass the channel itself")


def row_of(point: Point, tally: Tally) -> Row:
    """With its checksum."""
    channel = adapted(point.channel)
    row = {column: getattr(point, column, None) for column in COLUMNS[2]}
    row["weight"] = channel.weight if isinstance(channel, ConstantWeightChannel) else None
    row["delta"] = None if math.isnan(point.delta) else point.delta + 0.0  # SQLite has no NaN, and no −0
    row["seed"] = str(point.seed)
    row["marks"] = _packed(tally.marks)
    row["channel"] = json.dumps(_channel_entry(point.channel), default=float)
    return sealed(row)


def point_of_row(row: Row) -> Point:
    """With all its frames."""
    entry = json.loads(row["channel"])
    channel = _built_in_channel(entry)
    if channel is None:
        delta = math.nan if row["delta"] is None else row["delta"]
        family, axis, level = entry["description"]
        channel = StoredChannel(row["q"], delta, entry["repr"], Description(family, axis, level))
    return _point(row, channel, tally_of(row))


def _channel_entry(channel: Channel) -> dict[str, Any]:
    """The column `channel`, before it becomes JSON."""
    for kind in type(adapted(channel)).__mro__:
        if kind in _BUILT_IN.values():
            arguments = [getattr(channel, field.name) for field in fields(kind)]
            return {"class": kind.__name__, "arguments": arguments}
    entry: dict[str, Any] = {"repr": repr(channel), "description": description_of(channel)}
    if isinstance(channel, PuncturedChannel):
        entry["whole"] = _channel_entry(channel.channel)
        entry["punctured"] = channel.positions
    return entry


def _built_in_channel(entry: dict[str, Any]) -> Channel | None:
    """The channel of such an entry, unless it holds a user's."""
    if "punctured" in entry:
        whole = _built_in_channel(entry["whole"])
        return None if whole is None else whole.punctured(entry["punctured"])
    if entry.get("class") in _BUILT_IN:
        return _BUILT_IN[entry["class"]](*entry["arguments"])
    return None


def tally_of(row: Row) -> Tally:
    """The counts in a row."""
    return Tally(row["frames"], _unpacked(row["marks"], columns=5))


def upgraded(row: Row) -> Row:
    """A row of version 1, which knew the two Lee channels only, and did not count likelier codewords."""
    marks = _unpacked(row["marks"], columns=4)
    channel: Channel
    if row["weight"] is None:
        channel = LeeChannel(row["q"], row["delta"])
        likelier = np.where(marks[:, UNDETECTED] > 0, _NOT_COUNTED, 0)
    else:
        channel = ConstantWeightChannel(row["q"], row["n"], row["weight"])
        likelier = np.zeros(len(marks), np.int64)  # at constant weight no codeword is ever likelier
    tally = Tally(row["frames"], np.column_stack([marks, likelier]))
    return row_of(_point(row, channel, tally), tally)


def is_sound(row: Row) -> bool:
    """Whether a row matches its checksum. One that was sealed with q = 7.0 comes back from SQLite with q = 7."""
    if row["checksum"] == sealed(row)["checksum"]:
        return True
    return (
        isinstance(row.get("q"), int) and row["checksum"] == sealed(row | {"q": float(row["q"])})["checksum"]
    )


def sealed(row: Row) -> Row:
    """The row with the checksum of its other columns, in their order."""
    values = [value for name, value in row.items() if name != "checksum"]
    text = json.dumps(values, default=bytes.hex)
    return row | {"checksum": hashlib.sha256(text.encode()).hexdigest()[:16]}


def _point(row: Row, channel: Channel, tally: Tally) -> Point:
    texts = {
        name: row[name] for name in ("code", "decoder", "settings", "codewords", "revision", "key", "stop")
    }
    return Point(channel=channel, n=row["n"], seed=int(row["seed"]), **texts, **counts(tally))


def _packed(marks: Any) -> bytes:
    """The steps between marks are small, so with their bytes sorted by significance they compress well."""
    steps = np.diff(marks, axis=0).astype("<i8")
    byte_planes = steps.view(np.uint8).T
    return zlib.compress(byte_planes.tobytes())


def _unpacked(blob: bytes, columns: int) -> Any:
    byte_planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(8 * columns, -1)
    steps = np.frombuffer(byte_planes.T.tobytes(), "<i8").reshape(-1, columns)
    first_mark = np.zeros((1, columns), np.int64)
    return np.concatenate([first_mark, steps]).cumsum(axis=0)
