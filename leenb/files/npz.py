"""NumPy's .npy and .npz, and the archive of `scipy.sparse.save_npz`. An archive may hold q as one more array.

NumPy and SciPy trust the sizes and indices that a file claims, so the arrays are checked here one by one.
"""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from leenb._checks import MAX_EDGES, Ints
from leenb.codes.code import Code, check_size
from leenb.files import arrays, contents
from leenb.files.listing import Listing
from leenb.files.notes import Claim
from leenb.files.tables import BareTable
from leenb.refusals import Refusal, TooLarge

_MAGIC = (b"PK\x03\x04", b"PK\x05\x06", npy.MAGIC_PREFIX)
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError, TypeError)
_DAMAGED_HEADER = (SyntaxError, tokenize.TokenError)
_NUMBERS = "biuf"  # NumPy's letters for the kinds of a dtype
_STRINGS = "SU"
_MAX_AXES = 32
_MAX_ITEM_BYTES = 16

Entries = tuple[Ints, Ints, Ints]  # rows, columns and values


def recognises(beginning: bytes) -> bool:
    """Whether a file begins like an array or a zip archive."""
    return beginning.startswith(_MAGIC)


def read(data: bytes, variable: str | None) -> BareTable | Listing:
    """Read an array, the only or the named matrix of an archive, or any of the five layouts that SciPy saves."""
    try:
        if data.startswith(npy.MAGIC_PREFIX):
            return _read_array(data)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_archive(_Archive(archive), variable)
    except _DAMAGED_ARCHIVE + _DAMAGED_HEADER as error:
        raise Refusal(f"the file is damaged: {error}") from None


def write(code: Code, file: BinaryIO) -> None:
    """Write an archive that `scipy.sparse.load_npz` reads too."""
    buffer = io.BytesIO()
    sparse.save_npz(buffer, code.H)
    with zipfile.ZipFile(buffer, "a") as archive, archive.open("q.npy", "w") as member:
        np.save(member, np.int64(code.q))
    file.write(buffer.getbuffer())


class _Header(NamedTuple):
    """What stands before the bytes of an array."""

    name: str
    shape: tuple[int, ...]
    column_major: bool
    dtype: np.dtype[Any]

    @classmethod
    def read(cls, member: IO[bytes], name: str) -> "_Header":
        if npy.read_magic(member) != (1, 0):  # later versions exist for huge headers only
            raise Refusal("one of its arrays has an unsupported header")
        with warnings.catch_warnings(action="ignore"):
            header = cls(name, *npy.read_array_header_1_0(member))
        if header.dtype.hasobject:
            raise Refusal("it holds pickled objects, which are never loaded; use scipy.sparse.save_npz")
        return header

    @property
    def size(self) -> int:
        """In bytes."""
        return math.prod(self.shape) * self.dtype.itemsize

    def check(self, kinds: str, axes: int, max_entries: int) -> None:
        name, shape, _, dtype = self
        if dtype.kind not in kinds or not 0 < dtype.itemsize <= _MAX_ITEM_BYTES or len(shape) != axes:
            raise Refusal(f"its array {name!r} must have {axes} axes and a plain type, got {shape}, {dtype}")
        counts = [math.prod(shape), *shape]
        if min(counts) < 0 or max(counts) > max_entries or self.size > contents.MAX_BYTES:
            raise TooLarge(f"its array {name!r} claims the shape {shape} of {dtype}, which is past the limit")

    def array(self, data: bytes | memoryview) -> NDArray[Any]:
        if len(data) != self.size:
            raise Refusal(f"its array {self.name!r} does not have the size that it claims")
        return np.frombuffer(data, self.dtype).reshape(self.shape, order="F" if self.column_major else "C")


class _Archive:
    """The arrays in a zip file. Each is unpacked only once its header has passed."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.members = archive.namelist()

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self.members

    def shape(self, name: str) -> tuple[int, ...]:
        return _Header.read(self._open(name), name).shape

    def array(self, name: str, kinds: str, axes: int, max_entries: int) -> NDArray[Any]:
        member = self._open(name)
        header = _Header.read(member, name)
        header.check(kinds, axes, max_entries)
        return header.array(member.read(header.size + 1))

    def integers(self, name: str, axes: int = 1, max_entries: int = MAX_EDGES) -> Ints:
        return arrays.whole(self.array(name, _NUMBERS, axes, max_entries))

    def _open(self, name: str) -> IO[bytes]:
        if name not in self:
            raise Refusal(f"its array {name!r} is missing")
        member = self._archive.getinfo(f"{name}.npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refusal(f"its array {name!r} is compressed in a way that NumPy does not use")
        return self._archive.open(member)


def _read_array(data: bytes) -> BareTable:
    file = io.BytesIO(data)
    header = _Header.read(file, "H")
    header.check(_NUMBERS, axes=2, max_entries=contents.MAX_BYTES)
    return BareTable(header.array(memoryview(data)[file.tell() :]), claims=[])


def _read_archive(archive: _Archive, variable: str | None) -> BareTable | Listing:
    members = archive.members
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise Refusal("it is a spreadsheet or another office document; save the matrix as CSV")
    is_sparse = "format" in archive
    only_arrays = members and all(member.endswith(".npy") for member in members)
    if not is_sparse and not only_arrays:
        raise Refusal("it is a zip archive, but not one from NumPy or SciPy; unpack it first")
    claims = []
    if "q" in archive:
        q = archive.integers("q", axes=0).item()
        claims.append(Claim(q, "size", 0))
    if is_sparse:
        return _read_sparse(archive, claims)
    return BareTable(_chosen_matrix(archive, variable), claims)


def _chosen_matrix(archive: _Archive, variable: str | None) -> NDArray[Any]:
    if not variable and any(part in archive for part in ("indptr", "row", "coords")):
        raise Refusal("it holds parts of a sparse matrix; save it with scipy.sparse.save_npz")
    names = [member.removesuffix(".npy") for member in archive.members]
    shapes = {name: archive.shape(name) for name in names}
    return archive.array(arrays.choose(shapes, variable), _NUMBERS, 2, contents.MAX_BYTES)


def _read_sparse(archive: _Archive, claims: list[Claim]) -> Listing:
    layout = archive.array("format", _STRINGS, 0, 1).astype(str).item()
    shape = archive.integers("shape", max_entries=_MAX_AXES).tolist()
    if len(shape) != 2:
        raise Refusal(f"H must be a matrix, with two axes, got shape {shape}")
    m, n = shape
    check_size(m, n)
    if layout in ("csr", "csc", "bsr"):
        entries = _compressed_entries(archive, layout, m, n)
    elif layout == "coo":
        entries = _coordinate_entries(archive)
    elif layout == "dia":
        entries = _diagonal_entries(archive, m, n)
    else:
        raise Refusal(f"its sparse format must be csr, csc, coo, bsr or dia, got {layout!r}")
    return arrays.sparse_listing((m, n), *entries, claims)


def _compressed_entries(archive: _Archive, layout: str, m: int, n: int) -> Entries:
    """Each row (or column, in csc) lists its blocks. Only in bsr is a block more than one entry."""
    blocks = archive.integers("data", axes=3) if layout == "bsr" else archive.integers("data")[:, None, None]
    _, height, width = blocks.shape
    if height * width == 0 or m % height or n % width:
        raise Refusal(f"blocks of {height} x {width} do not tile {m} x {n}")
    indices = archive.integers("indices")
    start = archive.integers("indptr")
    if layout == "csc":
        block_rows = indices
        block_columns = arrays.owners(start, n, len(indices))
    else:
        block_rows = arrays.owners(start, m // height, len(indices))
        block_columns = indices
    arrays.check_places(block_rows, block_columns, len(blocks), m // height, n // width)
    block, row, column = np.nonzero(blocks)
    rows = block_rows[block] * height + row
    columns = block_columns[block] * width + column
    return rows, columns, blocks[block, row, column]


def _coordinate_entries(archive: _Archive) -> Entries:
    values = archive.integers("data")
    if "coords" not in archive:
        return archive.integers("row"), archive.integers("col"), values
    coordinates = archive.integers("coords", axes=2, max_entries=2 * MAX_EDGES)
    if len(coordinates) != 2:
        raise Refusal("its array 'coords' must hold rows and columns")
    return coordinates[0], coordinates[1], values


def _diagonal_entries(archive: _Archive, m: int, n: int) -> Entries:
    """Each diagonal has a value for every column, also where it runs outside the matrix."""
    diagonals = archive.integers("data", axes=2)
    offsets = archive.integers("offsets")
    if len(offsets) != len(diagonals):
        raise Refusal("its arrays 'offsets' and 'data' differ in length")
    diagonal, columns = np.nonzero(diagonals[:, :n])
    rows = columns - offsets[diagonal]
    values = diagonals[diagonal, columns]
    inside = (rows >= 0) & (rows < m)
    return rows[inside], columns[inside], values[inside]
