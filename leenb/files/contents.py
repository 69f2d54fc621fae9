"""The bytes of a file, unpacked if it is in gzip. They come in chunks, so that a file can be refused part way."""

import contextlib
import gzip
import io
import os
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from leenb.refusals import Refusal, TooLarge

MAX_BYTES = 2**28
CHUNK_BYTES = 2**19
GZIP_MAGIC = b"\x1f\x8b"


def check_bytes(size: int) -> None:
    """Refuse a file that is too large, as it is or once unpacked."""
    if size > MAX_BYTES:
        raise TooLarge(f"as it is or unpacked, it is larger than the limit of {MAX_BYTES >> 20} MiB")


class Contents:
    """What a path holds, or the rest of a file that is open in binary mode. It can be read many times."""

    def __init__(self, file: Any) -> None:
        self._source: Path | bytes
        if isinstance(file, str | os.PathLike):
            self._source = Path(file).expanduser()
            check_bytes(self._source.stat().st_size)
            if not self._source.is_file():
                raise Refusal("it is not a regular file")
        else:
            self._source = _joined(_chunks(file))

    def chunks(self) -> Generator[bytes, None, None]:
        """All the bytes, from the start."""
        source = self._source
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            packed = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
            file.seek(0)
            yield from _unpacked_chunks(file) if packed else _chunks(file)

    def beginning(self) -> bytes:
        """The first chunk."""
        with contextlib.closing(self.chunks()) as chunks:
            return next(chunks, b"")

    def whole(self) -> bytes:
        """All the bytes at once."""
        if isinstance(self._source, bytes) and not self._source.startswith(GZIP_MAGIC):
            return self._source
        return _joined(self.chunks())


def _chunks(file: Any) -> Iterator[bytes]:
    size = 0
    while True:
        chunk = file.read(CHUNK_BYTES) if hasattr(file, "read") else None
        if not isinstance(chunk, bytes):
            raise TypeError(f"path must be a path or a file opened in binary mode, got {type(file).__name__}")
        if not chunk:
            return
        size += len(chunk)
        check_bytes(size)
        yield chunk


def _unpacked_chunks(file: Any) -> Iterator[bytes]:
    try:
        yield from _chunks(gzip.GzipFile(fileobj=file))
    except (OSError, EOFError, zlib.error) as error:
        raise Refusal(f"unpacking gzip failed: {error}") from None


def _joined(chunks: Iterator[bytes]) -> bytes:
    """Unlike `bytes.join`, this never holds the bytes twice."""
    buffer = io.BytesIO()
    buffer.writelines(chunks)
    return buffer.getvalue()
