"""Counts in one SQLite file. docs/simulation.md gives the format.

A row holds the tally of one experiment from frame 0, and is only ever replaced by a longer one. Nothing is
added up in the file, so writers that overlap, repeat themselves or die cannot count a frame twice.
"""

import contextlib
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from leenb import _checks
from leenb.refusals import Refusal
from leenb.simulation import rows
from leenb.simulation.results import Point, Points
from leenb.simulation.rows import Row
from leenb.simulation.tally import Tally

T = TypeVar("T")
VERSION = 2
PATIENCE = 60.0  # seconds to wait for another program's lock
_APPLICATION = b"LEEN"
_HEADER_BYTES = 100  # of an SQLite file, with these two fields
_VERSION_FIELD = slice(60, 64)
_APPLICATION_FIELD = slice(68, 72)
_POINTS = {
    version: f"CREATE TABLE points ({', '.join(f'{name} {kind}' for name, kind in columns.items())})"
    for version, columns in rows.COLUMNS.items()
}
_PIECE_COLUMNS = "key", "number", "payload", "checksum"
_PIECES = (
    "CREATE TABLE pieces (key TEXT, number INTEGER, payload BLOB, checksum TEXT, PRIMARY KEY (key, number))"
)
_FILE_ERRORS = (
    *(sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY),
    *(sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM),
)
_LOCK = threading.Lock()  # closing a file drops all of a process's locks on it, so threads take turns


def read_results(path: str | os.PathLike[str]) -> Points:
    """Every point in a store, with all its frames, in order of q, n, kind of channel, decoder and level.

    Nothing is run and nothing is written.
    """
    store = Store(path, "path")
    if not store.path.exists():
        raise FileNotFoundError(f"there is no store at {store.name}")
    points = [rows.point_of_row(row) for row in store.verified_rows()]

    def place(point: Point) -> tuple[object, ...]:
        family, _, level = point.description
        return point.q, point.n, family != "Lee channel", family, point.settings, level, point.key

    return Points(sorted(points, key=place))


class Store:
    """A path. Each operation opens and closes the file, so no lock or journal outlives it."""

    def __init__(self, path: str | os.PathLike[str], argument: str = "store") -> None:
        _checks.instance(argument, path, str, os.PathLike)
        self.name = repr(os.fspath(path))
        self.path = Path(path).expanduser().absolute()
        if self.path.exists() and not self.path.is_file():
            raise Refusal(f"{argument} must name a regular file, got {self.name}")
        if not self.path.parent.is_dir():
            raise FileNotFoundError(f"the folder of {argument}={self.name} does not exist")

    def verified_rows(self) -> list[Row]:
        """All rows, after checking the whole file."""

        def read(database: sqlite3.Connection) -> list[Row]:
            if database.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                raise self._refusal("is damaged")
            return self._rows(database)

        return self._transaction(read) or []

    def load(self, key: str) -> Tally:
        """What is known of an experiment, which may be nothing."""
        found = self._transaction(lambda database: self._rows(database, key))
        return rows.tally_of(found[0]) if found else Tally()

    def save(self, point: Point, tally: Tally, patience: float = PATIENCE) -> None:
        """Commit the counts, unless the file holds more by now."""
        row = rows.row_of(point, tally)

        def write(database: sqlite3.Connection) -> None:
            old = self._rows(database, point.key)
            if not old or _is_superseded(old[0], point):
                _replace(database, "points", row)

        self._transaction(write, writing=True, patience=patience)

    def pieces(self, key: str) -> dict[int, bytes]:
        """The finished parts of another kind of long run, by their number."""

        def read(database: sqlite3.Connection) -> dict[int, bytes]:
            if _version(database) == 1:
                return {}
            found = database.execute("SELECT * FROM pieces WHERE key = ? ORDER BY number", (key,))
            verified = [self._verified(_PIECE_COLUMNS, row) for row in found]
            return {row["number"]: row["payload"] for row in verified}

        return self._transaction(read) or {}

    def keep(self, key: str, number: int, payload: bytes) -> None:
        """Commit one piece, in place of any other with its number."""
        row = rows.sealed({"key": key, "number": int(number), "payload": bytes(payload)})
        self._transaction(lambda database: _replace(database, "pieces", row), writing=True)

    def _rows(self, database: sqlite3.Connection, key: str | None = None) -> list[Row]:
        """All points or one, in the present format whatever the file's."""
        version = _version(database)
        if key is None:
            found = database.execute("SELECT * FROM points")
        else:
            found = database.execute("SELECT * FROM points WHERE key = ?", (key,))
        verified = [self._verified(rows.COLUMNS[version], row) for row in found]
        return verified if version == VERSION else [rows.upgraded(row) for row in verified]

    def _verified(self, columns: Iterable[str], values: tuple[object, ...]) -> Row:
        row = dict(zip(columns, values, strict=True))
        if not rows.is_sound(row):
            raise self._refusal("is damaged: a row does not match its checksum")
        return row

    def _transaction(
        self, action: Callable[[sqlite3.Connection], T], writing: bool = False, patience: float = PATIENCE
    ) -> T | None:
        """Do something in one transaction. Reading a store that is yet to be made gives None."""
        deadline = time.monotonic() + patience
        while True:  # SQLite's own wait for a lock cannot be interrupted, so keep that short
            try:
                with _LOCK:
                    return self._attempt(action, writing)
            except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if code in _FILE_ERRORS:
                    verb = "write" if writing else "read"
                    raise OSError(f"cannot {verb} the store {self.name}: {error}") from None
                if code != sqlite3.SQLITE_BUSY:
                    raise self._refusal(f"is damaged ({error})") from None
                if time.monotonic() > deadline:
                    raise TimeoutError(f"another program keeps the store {self.name} locked") from None
                time.sleep(0.01)

    def _attempt(self, action: Callable[[sqlite3.Connection], T], writing: bool) -> T | None:
        if not self._has_header() and not writing:
            return None
        with contextlib.closing(sqlite3.connect(self.path, timeout=0.1, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            if _is_blank(database):
                if not writing:
                    return None
                database.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION, 'big')}")
                _create(database, [])
            if not _has_its_tables(database):
                raise self._refusal("is damaged: one of its tables is missing or altered")
            if writing and _version(database) < VERSION:
                self._upgrade(database)
            result = action(database)
            database.execute("COMMIT")
            return result

    def _has_header(self) -> bool:
        """Refuses a foreign or newer file before SQLite opens it, which might repair or convert it."""
        header = b""
        with contextlib.suppress(FileNotFoundError), open(self.path, "rb") as file:
            header = file.read(_HEADER_BYTES)
        if not header:
            return False
        if not header.startswith(b"SQLite format 3\0") or header[_APPLICATION_FIELD] != _APPLICATION:
            raise self._refusal("is not a leenb store")
        version = int.from_bytes(header[_VERSION_FIELD], "big")
        if version not in _POINTS:
            advice = ", so it needs a newer leenb" if version > VERSION else ""
            raise self._refusal(f"has format version {version}, not {VERSION}{advice}")
        return True

    def _upgrade(self, database: sqlite3.Connection) -> None:
        """Inside the transaction of the first write, so whole or not at all."""
        points = self._rows(database)
        database.execute("DROP TABLE points")
        _create(database, points)

    def _refusal(self, problem: str) -> Refusal:
        return Refusal(f"{self.name} {problem}; the file was left as it is")


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _schema(version: int) -> list[str]:
    points = _POINTS.get(version, "")
    return [points] if version == 1 else [points, _PIECES]


def _is_blank(database: sqlite3.Connection) -> bool:
    has_tables = database.execute("SELECT 1 FROM sqlite_master").fetchall()
    return not has_tables and not database.execute("PRAGMA application_id").fetchone()[0]


def _has_its_tables(database: sqlite3.Connection) -> bool:
    statements = {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")}
    return statements.issuperset(_schema(_version(database)))


def _is_superseded(row: Row, point: Point) -> bool:
    """By more frames; or by as many, if the row does not say why its run ended."""
    if row["frames"] == point.frames:
        return row["stop"] == "unfinished"
    return row["frames"] < point.frames


def _create(database: sqlite3.Connection, points: list[Row]) -> None:
    for statement in f"PRAGMA user_version = {VERSION}", *_schema(VERSION):
        database.execute(statement)
    for row in points:
        _replace(database, "points", row)


def _replace(database: sqlite3.Connection, table: str, row: Row) -> None:
    database.execute(f"REPLACE INTO {table} VALUES (:{', :'.join(row)})", row)
