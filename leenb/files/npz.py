"""NumPy's .npy and .npz, and the archive of `scipy.sparse.save_npz`. An archive may hold q as one more array.

NumPy and SciPy trust the sizes and indices that a file claims, so the arrays are checked here one by one.
"""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from leenb._checks import MAX_EDGES, Ints
from leenb.codes.code import Code, check_size
from leenb.files import tables
from leenb.files.listing import MAX_BYTES, Claim, Listing, Request, whole

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError, TypeError)
_DAMAGED_HEADER = (SyntaxError, tokenize.TokenError)


def read(data: bytes, request: Request) -> Listing:
    """Read an array, the only or the named matrix of an archive, or any of the five layouts that SciPy saves."""
    try:
        if data.startswith(npy.MAGIC_PREFIX):
            return tables.read(_load(io.BytesIO(data), "H", "biuf", 2, MAX_BYTES), None, [], request)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read(archive, request)
    except _DAMAGE + _DAMAGED_HEADER as error:
        raise ValueError(f"the file is damaged: {error}") from None


def _read(archive: zipfile.ZipFile, request: Request) -> Listing:
    names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ValueError("it is a spreadsheet or another office document; save the matrix as CSV")
    if not names or not all(name.endswith(".npy") for name in names) and "format.npy" not in names:
        raise ValueError("it is a zip archive, but not one from NumPy or SciPy; unpack it first")
    stated = [Claim(_whole(archive, "q", 0, 1).item(), "size", 0)] if "q.npy" in names else []
    if "format.npy" not in names:
        name = request.choose({name[:-4]: _header(_open(archive, name[:-4]))[0] for name in names})
        if {"indptr.npy", "row.npy", "coords.npy"} & {*names} and not request.variable:
            raise ValueError("it holds parts of a sparse matrix; save it with scipy.sparse.save_npz")
        return tables.read(_array(archive, name, "biuf", 2, MAX_BYTES), None, stated, request)
    layout = _array(archive, "format", "SU", 0, 1).astype(str).item()
    shape = _whole(archive, "shape", 1, 32).tolist()
    if len(shape) != 2:
        raise ValueError(f"H must be a matrix, with two axes, got shape {shape}")
    m, n = shape
    check_size(m, n)
    values = _whole(archive, "data", {"bsr": 3, "dia": 2}.get(layout, 1))
    if layout in ("csr", "csc", "bsr"):
        height, width = values.shape[1:] or (1, 1)
        if not height * width or m % height or n % width:
            raise ValueError(f"blocks of {height} x {width} do not tile {m} x {n}")
        lists, indices = n if layout == "csc" else m // height, _whole(archive, "indices", 1)
        listed = owners(_whole(archive, "indptr", 1), lists, len(indices))
        rows, columns = (indices, listed) if layout == "csc" else (listed, indices)
        check_places(rows, columns, len(values), m // height, n // width)
        block, row, column = np.nonzero(values.reshape(len(values), height, width))
        rows, columns, values = (
            rows[block] * height + row,
            columns[block] * width + column,
            values[values != 0],
        )
    elif layout == "coo":
        coordinates = "coords.npy" in names and _whole(archive, "coords", 2, 2 * MAX_EDGES)
        rows, columns = (
            [_whole(archive, x, 1) for x in ("row", "col")] if coordinates is False else coordinates
        )
        check_places(rows, columns, len(values), m, n)
    elif layout == "dia":
        offsets = _whole(archive, "offsets", 1)
        if len(offsets) != len(values):
            raise ValueError("its arrays 'offsets' and 'data' differ in length")
        diagonal, columns = np.nonzero(values[:, :n])
        rows = columns - offsets[diagonal]
        inside = (rows >= 0) & (rows < m)
        rows, columns, values = rows[inside], columns[inside], values[diagonal, columns][inside]
    else:
        raise ValueError(f"its sparse format must be csr, csc, coo, bsr or dia, got {layout!r}")
    return Listing((m, n), rows, columns, values, np.zeros(len(values), np.int64), stated)


def owners(start: Ints, lists: int, count: int) -> Ints:
    """The list to which each of `count` entries belongs, from where each list starts."""
    if len(start) != lists + 1 or start[0] or (start[1:] < start[:-1]).any() or start[-1] != count:
        raise ValueError("its array 'indptr' does not fit its shape and indices")
    return np.arange(lists).repeat(np.diff(start))


def check_places(rows: Ints, columns: Ints, count: int, m: int, n: int) -> None:
    """Refuse indices that are too few or out of range."""
    for name, indices, size in (("row", rows, m), ("column", columns, n)):
        if len(indices) != count:
            raise ValueError(f"it has {count} values but {len(indices)} {name} indices")
        for index in indices[(indices < 0) | (indices >= size)][:1]:
            raise ValueError(f"{name} index {index} is outside 0 to {size - 1}")


def _open(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f"its array {name!r} is missing")
    if archive.getinfo(f"{name}.npy").compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"its array {name!r} is compressed in a way that NumPy does not use")
    return archive.open(f"{name}.npy")


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if npy.read_magic(member) != (1, 0):  # later versions exist for huge headers only
        raise ValueError("one of its arrays has an unsupported header")
    with warnings.catch_warnings(action="ignore"):
        shape, fortran, dtype = npy.read_array_header_1_0(member)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded; use scipy.sparse.save_npz")
    return shape, fortran, dtype


def _load(member: IO[bytes], name: str, kinds: str, axes: int, limit: int) -> NDArray[Any]:
    """One array, unpacked only once its header has passed."""
    shape, fortran, dtype = _header(member)
    if dtype.kind not in kinds or not 0 < dtype.itemsize <= 16 or len(shape) != axes:
        raise ValueError(f"its array {name!r} must have {axes} axes and a plain type, got {shape}, {dtype}")
    size = math.prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0 or max([math.prod(shape), *shape]) > limit or size > MAX_BYTES:
        raise ValueError(f"its array {name!r} claims the shape {shape} of {dtype}, which is past the limit")
    data = member.read(size + 1)
    if len(data) != size:
        raise ValueError(f"its array {name!r} does not have the size that it claims")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _array(archive: zipfile.ZipFile, name: str, kinds: str, axes: int, limit: int) -> NDArray[Any]:
    return _load(_open(archive, name), name, kinds, axes, limit)


def _whole(archive: zipfile.ZipFile, name: str, axes: int, limit: int = MAX_EDGES) -> Ints:
    return whole(_array(archive, name, "biuf", axes, limit))


def write(code: Code, file: BinaryIO) -> None:
    """Write an archive that `scipy.sparse.load_npz` reads too."""
    buffer = io.BytesIO()
    sparse.save_npz(buffer, code.H)
    with zipfile.ZipFile(buffer, "a") as archive, archive.open("q.npy", "w") as member:
        np.save(member, np.int64(code.q))
    file.write(buffer.getbuffer())
