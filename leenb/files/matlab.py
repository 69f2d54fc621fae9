"""MATLAB's MAT-files of versions 5 to 7, through SciPy.

`loadmat` trusts the types and sizes in a file, and can crash on damaged ones. So the variables are first
unpacked and checked here, and it sees only those that are needed. Cells, structs and objects never are.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from leenb.codes.code import check_size
from leenb.files import npz, tables
from leenb.files.listing import MAX_BYTES, Claim, Listing, Request, whole

_MATRIX, _COMPRESSED, _SPARSE, _COMPLEX = 14, 15, 5, 0x800
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_DAMAGE = (struct.error, zlib.error, OSError, TypeError, IndexError, OverflowError)


def read(data: bytes, request: Request) -> Listing:
    """Read the only matrix in the file, or the named one. A number named q states the ring."""
    from scipy.io import loadmat

    def load(name: str) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return loadmat(io.BytesIO(data[:128] + variables[name][1]), spmatrix=False)[name]

    try:
        order = {b"\0\1IM": "<", b"\1\0MI": ">"}[data[124:128]]
        variables = {name: (shape, packed) for name, shape, packed in _variables(data[128:], order)}
        shapes = {name: shape for name, (shape, _) in variables.items()}
        name = request.choose(shapes)
        check_size(*shapes[name])
        H = load(name)
        stated = [Claim(whole(load("q")).item(), "size", 0)] if shapes.get("q") == (1, 1) else []
    except (*_DAMAGE, KeyError) as error:
        raise ValueError(f"the MAT-file is damaged: {error}") from None
    if not sparse.issparse(H):
        return tables.read(H, None, stated, request)
    columns = npz.owners(H.indptr, H.shape[1], len(H.indices))
    rows = H.indices.astype(np.int64)
    npz.check_places(rows, columns, len(H.data), *H.shape)
    return Listing(H.shape, rows, columns, whole(H.data), np.zeros_like(rows), stated)


def _variables(data: bytes, order: str) -> Iterator[tuple[str, tuple[int, ...], bytes]]:
    """The name, shape and uncompressed bytes of each real array of numbers."""
    room = MAX_BYTES
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            room -= len(body := stream.decompress(body, room + 1))
            if room < 0:
                raise ValueError(f"unpacked, it is larger than the limit of {MAX_BYTES >> 20} MiB")
            if not stream.eof:
                raise OSError("a compressed variable is cut short")
            [(kind, body)] = _elements(body, order)
        (flags,) = struct.unpack_from(order + "I", body, 8)
        if kind == _MATRIX and _SPARSE <= flags & 0xFF <= 15 and not flags & _COMPLEX:
            kinds, parts = zip(*_elements(body, order), strict=True)
            count = 6 if flags & 0xFF == _SPARSE else 4
            if len(parts) != count or len(parts[0]) != 8 or kinds[1] != 5 or set(kinds[3:]) - _NUMBER_TYPES:
                raise OSError("a variable has parts of an unknown kind")
            shape = struct.unpack(f"{order}{len(parts[1]) // 4}i", parts[1])
            yield parts[2].decode("latin1"), shape, struct.pack(order + "II", kind, len(body)) + body


def _elements(data: bytes, order: str) -> list[tuple[int, bytes]]:
    """The type and content of each element. Up to four bytes of content may share the tag's eight."""
    found: list[tuple[int, bytes]] = []
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        first, step = start + 8, 8 + size + (kind != _COMPRESSED) * (-size % 8)
        if kind >> 16:
            kind, size, first, step = kind & 0xFFFF, kind >> 16, start + 4, 8
        if first + size > min(start + step, len(data)) or len(found) > 10**4:
            raise OSError("it is cut short, or its sizes do not add up")
        found.append((kind, data[first : first + size]))
        start += step
    return found
