"""MATLAB's MAT-files of versions 4 to 7.

SciPy's `loadmat` trusts the types and sizes in a file, and can crash on damaged ones. So the real matrices are
found here, as views of the file's bytes, and everything else is skipped. The tests compare the two readers.

A file of version 4 is a run of matrices, each with a header of five integers. One of version 5 to 7 is a run of
*elements*, each a type, a size and that many bytes. A variable is an element that holds more of them: its flags,
its shape, its name and its data.
"""

import contextlib
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leenb.codes.code import check_size
from leenb.files import arrays, contents
from leenb.files.listing import Listing
from leenb.files.notes import Claim
from leenb.files.tables import BareTable
from leenb.refusals import Refusal

_MAX_VARIABLES = 10**4
_CUT_SHORT = "it is cut short, or its sizes do not add up"


class _Variable(NamedTuple):
    """A real array, and the function that reads it, given the claims of q."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[list[Claim]], BareTable | Listing]


def recognises(beginning: bytes) -> bool:
    """Whether a file begins like a MAT-file."""
    return beginning.startswith(_V5_MAGIC) or _v4_header(beginning, 0) is not None


def read(data: bytes, variable: str | None) -> BareTable | Listing:
    """Read the only matrix in the file, or the named one, such as "H" or "code.H". A number q states the ring."""
    found = _v5_variables(data) if data.startswith(_V5_MAGIC) else _v4_variables(data)
    variables = {
        each.name: each for each in found if each.name
    }  # MATLAB keeps its own data in a nameless one
    name = _choose({name: each.shape for name, each in variables.items()}, variable)
    check_size(*variables[name].shape)
    return variables[name].read(_claims(variables, name))


def _damage(cause: str) -> Refusal:
    return Refusal(f"the MAT-file is damaged: {cause}")


def _choose(shapes: arrays.Shapes, variable: str | None) -> str:
    """A field of a struct is read only by name, since structs often hold settings and results."""
    if not arrays.matrices(shapes) and variable not in shapes:
        raise Refusal(
            "it holds no matrix of real numbers. If H is in a cell or an array of structs, take it out in "
            "MATLAB, as in H = c{1}, and save it with save('H.mat', 'H', '-v7')"
        )
    if variable is None:
        outside_structs = {name: shape for name, shape in shapes.items() if "." not in name}
        names = arrays.matrices(outside_structs)
        if not names:
            raise arrays.which_one(shapes, "it holds no matrix of real numbers outside structs, and in them")
        if len(names) == 1:
            return names[0]
    return arrays.choose(shapes, variable)


def _claims(variables: dict[str, _Variable], name: str) -> list[Claim]:
    """The number q beside the matrix: in the same struct, or else among the variables."""
    struct_name = name.rpartition(".")[0]
    number = variables.get(f"{struct_name}.q") or variables.get("q")
    if number is None or number.shape != (1, 1):
        return []
    stored = number.read([])
    entries = stored.matrix if isinstance(stored, BareTable) else stored.values
    return [Claim(int(arrays.whole(entries).sum()), "size", 0)]


def _dense(shape: tuple[int, ...], values: NDArray[Any], claims: list[Claim]) -> BareTable:
    if len(values) != math.prod(shape):
        raise _damage("a matrix does not have the size that it claims")
    return BareTable(values.reshape(shape, order="F"), claims)


# Version 4

_V4_HEADER_BYTES = 20
_V4_MAX_NAME = 256
_V4_MACHINES = {"<": 0, ">": 1}
_V4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_FORMS = ("dense", "text", "sparse")


class _V4Header(NamedTuple):
    name: str
    form: str
    is_complex: bool
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    data_start: int


def _v4_header(data: bytes, start: int) -> _V4Header | None:
    """The header at `start`, or None if the bytes make no sense as one. There is no magic number."""
    name_start = start + _V4_HEADER_BYTES
    if name_start > len(data):
        return None
    for order, machine in _V4_MACHINES.items():
        code, m, n, is_complex, name_length = struct.unpack_from(f"{order}5I", data, start)
        # The code's decimal digits are the machine, 0, the type of the numbers, and the form.
        precision, form = divmod(code - 1000 * machine, 10)
        known = 0 <= precision < len(_V4_DTYPES) and form < len(_V4_FORMS) and is_complex <= 1
        if not known or name_length > _V4_MAX_NAME:
            continue
        name = data[name_start : name_start + name_length]
        if name.endswith(b"\0"):
            return _V4Header(
                name=name.rstrip(b"\0").decode("latin1"),
                form=_V4_FORMS[form],
                is_complex=bool(is_complex),
                shape=(m, n),
                dtype=np.dtype(order + _V4_DTYPES[precision]),
                data_start=name_start + name_length,
            )
    return None


def _v4_variables(data: bytes) -> Iterator[_Variable]:
    start = 0
    for _ in range(_MAX_VARIABLES):
        header = _v4_header(data, start)
        if header is None:
            break
        count = math.prod(header.shape)
        halves = 2 if header.is_complex else 1
        start = header.data_start + halves * count * header.dtype.itemsize
        if start > len(data):
            break
        values = np.frombuffer(data, header.dtype, count, header.data_start)
        if header.form == "dense" and not header.is_complex:
            yield _Variable(header.name, header.shape, partial(_dense, header.shape, values))
        elif header.form == "sparse" and header.shape[1] == 3 and count:  # a complex one has four columns
            yield _v4_sparse(header.name, values.reshape(3, -1))
    if start != len(data):
        raise _damage(_CUT_SHORT)


def _v4_sparse(name: str, triplets: NDArray[Any]) -> _Variable:
    """Each triplet is a row and a column, counted from 1, and a value. The last one is the shape."""
    m, n = arrays.whole(triplets[:2, -1]).tolist()
    entries = triplets[:, :-1]

    def read(claims: list[Claim]) -> Listing:
        check_size(m, n, entries.shape[1])
        rows, columns, values = arrays.whole(entries)
        return arrays.sparse_listing((m, n), rows - 1, columns - 1, values, claims)

    return _Variable(name, (m, n), read)


# Versions 5 to 7

_V5_MAGIC = b"MATLAB 5.0 MAT"
_V5_HEADER_BYTES = 128
_V5_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the last bytes of the header
_TAG_BYTES = 8
_MAX_STRUCT_DEPTH = 8

# The types of an element
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_UINT8 = 2
_INT32 = 5
_VARIABLE = 14
_COMPRESSED = 15

# The classes of a variable, and its flags
_STRUCT = 2
_SPARSE = 5
_DENSE = range(6, 16)
_CLASS_BITS = 0xFF
_LOGICAL = 0x200
_COMPLEX = 0x800


class _Element(NamedTuple):
    type: int
    body: memoryview
    order: str

    def numbers(self) -> NDArray[Any]:
        if self.type not in _DTYPES:
            raise _damage("a variable has parts of an unknown kind")
        dtype = np.dtype(self.order + _DTYPES[self.type])
        return np.frombuffer(self.body, dtype, len(self.body) // dtype.itemsize)

    def text(self) -> str:
        return bytes(self.body).decode("latin1")


def _v5_variables(data: bytes) -> Iterator[_Variable]:
    order = _V5_BYTE_ORDERS.get(data[_V5_HEADER_BYTES - 4 : _V5_HEADER_BYTES])
    if order is None:
        raise _damage("its header gives no byte order")
    unpacked_bytes = 0
    for element in _elements(memoryview(data)[_V5_HEADER_BYTES:], order):
        if element.type == _COMPRESSED:
            element = _unpacked(element, unpacked_bytes)
            unpacked_bytes += len(element.body)
        yield from _variables_in(element)


def _elements(data: memoryview, order: str) -> list[_Element]:
    found: list[_Element] = []
    while data:
        if len(data) < _TAG_BYTES or len(found) > _MAX_VARIABLES:
            raise _damage(_CUT_SHORT)
        kind, size = struct.unpack_from(f"{order}II", data)
        small_size, kind = divmod(kind, 2**16)
        if small_size:  # up to four bytes share the tag's eight
            size = small_size
            body = data[_TAG_BYTES // 2 : _TAG_BYTES][:size]
            end = _TAG_BYTES
        else:
            body = data[_TAG_BYTES:][:size]
            padding = 0 if kind == _COMPRESSED else -size % _TAG_BYTES
            end = _TAG_BYTES + size + padding
        if len(body) != size:
            raise _damage(_CUT_SHORT)
        found.append(_Element(kind, body, order))
        data = data[end:]
    return found


def _unpacked(element: _Element, bytes_so_far: int) -> _Element:
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(element.body, contents.MAX_BYTES - bytes_so_far + 1)
    except zlib.error as error:
        raise _damage(str(error)) from None
    contents.check_bytes(bytes_so_far + len(data))
    if not stream.eof:
        raise _damage("a compressed variable is cut short")
    inside = _elements(memoryview(data), element.order)
    if len(inside) != 1:
        raise _damage(_CUT_SHORT)
    return inside[0]


def _variables_in(element: _Element, path: tuple[str, ...] = ()) -> Iterator[_Variable]:
    """The real array that the element is, or those in its fields. A field gets its name by the `path` to it."""
    is_empty_field = path and not element.body
    if element.type != _VARIABLE or is_empty_field:
        return
    if len(element.body) < 2 * _TAG_BYTES:
        raise _damage(_CUT_SHORT)
    (flags,) = struct.unpack_from(f"{element.order}I", element.body, _TAG_BYTES)
    kind = flags & _CLASS_BITS
    if kind == _STRUCT and len(path) < _MAX_STRUCT_DEPTH:
        with contextlib.suppress(Refusal):  # a struct that makes no sense does not spoil the other variables
            yield from _fields(element, path)
    elif kind in _DENSE and not flags & _COMPLEX:
        path, shape, parts = _parts(element, path, count=1)
        yield _Variable(".".join(path), shape, partial(_dense, shape, parts[0].numbers()))
    elif kind == _SPARSE and not flags & _COMPLEX:
        path, shape, parts = _parts(element, path, count=3)
        yield _Variable(".".join(path), shape, partial(_v5_sparse, shape, parts, bool(flags & _LOGICAL)))


def _parts(
    variable: _Element, path: tuple[str, ...], count: int | None
) -> tuple[tuple[str, ...], tuple[int, ...], list[_Element]]:
    """A variable's path, its shape, and the `count` elements of its data."""
    elements = _elements(variable.body, variable.order)
    if len(elements) < 3:
        raise _damage(_CUT_SHORT)
    flags, sizes, name, *data = elements
    if len(flags.body) != _TAG_BYTES or sizes.type != _INT32 or count not in (None, len(data)):
        raise _damage("a variable has parts of an unknown kind")
    return path or (name.text(),), tuple(sizes.numbers().tolist()), data


def _fields(variable: _Element, path: tuple[str, ...]) -> Iterator[_Variable]:
    """A struct has the length to which its fields' names are padded, those names, and then the fields."""
    path, shape, parts = _parts(variable, path, count=None)
    if shape != (1, 1) or len(parts) < 3:
        return
    _, padded_names, *fields = parts
    names = padded_names.text()
    length = len(names) // len(fields)
    for index, field in enumerate(fields):
        name = names[index * length : (index + 1) * length].partition("\0")[0]
        yield from _variables_in(field, (*path, name))


def _v5_sparse(shape: tuple[int, ...], parts: list[_Element], logical: bool, claims: list[Claim]) -> Listing:
    """The parts are the entries' rows, where each column starts, and the values. They may have room for more."""
    m, n = shape
    row_part, start_part, value_part = parts
    starts = arrays.whole(start_part.numbers()[: n + 1])
    count = int(starts.max(initial=0))
    check_size(m, n, count)
    if logical and len(value_part.body) == count:  # MATLAB writes a byte for each, but calls them doubles
        value_part = value_part._replace(type=_UINT8)
    rows = arrays.whole(row_part.numbers()[:count])
    columns = arrays.owners(starts, n, len(rows))
    values = arrays.whole(value_part.numbers()[:count])
    return arrays.sparse_listing((m, n), rows, columns, values, claims)
