"""Writing a code to a file."""

import os
from pathlib import Path

from leenb import _checks
from leenb._atomic import replacing
from leenb.codes import Code
from leenb.files import alist, contents, dense, market, npz
from leenb.refusals import TooLarge

_WRITERS = {
    "alist": alist.write,
    "mtx": market.write,
    "npz": npz.write,
    "csv": dense.write_csv,
    "txt": dense.write_text,
}


def write_code(code: Code, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a code, with its q, so that `read_code(path)` equals it. A failure leaves an old file whole.

    `format` is "alist", "mtx", "npz", "csv" or "txt". By default it is the path's extension.

    >>> import tempfile
    >>> from leenb import read_code
    >>> code = Code([[1, 2, 0, 7], [0, 3, 1, 1]], q=8)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_code(code, f"{folder}/mine.alist")
    ...     read_code(f"{folder}/mine.alist") == code
    True
    """
    _checks.instance("code", code, Code)
    _checks.instance("path", path, str, os.PathLike)
    if format is None:
        format = Path(path).suffix.removeprefix(".").lower()
    format = _checks.choice("format (by default the path's extension)", format, tuple(_WRITERS))
    with replacing(path) as file:
        _WRITERS[format](code, file)
        if file.tell() > contents.MAX_BYTES:
            raise TooLarge(
                f"as {format} this code passes the limit of {contents.MAX_BYTES >> 20} MiB; use npz"
            )
