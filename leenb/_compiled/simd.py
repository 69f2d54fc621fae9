"""SIMD vectors for numba. One lane of a vector belongs to one frame, so kernels read like scalar code.

`buffer[i]` is a vector and `buffer[i, lane]` a number. Vectors take the usual operators, with a number on
either side standing for that number in every lane. All operations are exactly rounded and never reordered, so
results depend neither on the number of lanes nor on the CPU.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    unbox,
)

Vector = Any  # exists in compiled code only
_INT32 = ir.IntType(32)
_CACHE_LINE = 64  # bytes, and the width of the widest register
_SCALARS = {
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
    types.int32: _INT32,
    types.boolean: ir.IntType(1),
}


class Buffer:
    """`count` aligned vectors of float32, float64 or int32; `.array` shows them to NumPy as [count, lanes].

    The number of lanes and `q` are part of the compiled type: each value gets its own machine code.
    """

    def __init__(self, count: int, lanes: int, dtype: type, q: int = 0) -> None:
        size = count * lanes * np.dtype(dtype).itemsize
        raw = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -raw.ctypes.data % _CACHE_LINE
        self.array: Any = raw[start : start + size].view(dtype).reshape(count, lanes)
        self.address = self.array.ctypes.data
        self._numba_type_ = _buffer_type(dtype, lanes, q)

    def __getitem__(self, index: Any) -> Vector:
        return self.array[index]

    def __setitem__(self, index: Any, value: Vector) -> None:
        self.array[index] = value


@functools.cache
def float_lanes() -> int:
    """How many float32 fill a register of the CPU that numba compiles for; never fewer than 8."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return 16 if "+avx512f" in features else 8


class _VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"{dtype}x{lanes}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_SCALARS[self.dtype], self.lanes)

    @property
    def bytes(self) -> int:
        return self.lanes * self.dtype.bitwidth // 8


class _BufferType(types.Type):
    def __init__(self, vector: _VectorType, q: int) -> None:
        self.vector = vector
        self.q = q
        super().__init__(f"buffer_{vector}_q{q}")


@functools.cache
def _buffer_type(dtype: type, lanes: int, q: int) -> _BufferType:
    return _BufferType(_VectorType(from_dtype(np.dtype(dtype)), lanes), q)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


@register_model(_BufferType)
class _BufferModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _BufferType) -> None:
        super().__init__(manager, kind, kind.vector.llvm.element.as_pointer())


@unbox(_BufferType)
def _unbox(kind: _BufferType, buffer: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(buffer, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(kind)))


def _vector(context: Any, builder: Any, value: Any, given: Any, wanted: _VectorType) -> Any:
    """`value` as a vector of the wanted type. A number goes into every lane, and float32 widens to float64."""
    if isinstance(given, _VectorType):
        widens = given.dtype == types.float32 and wanted.dtype == types.float64
        return builder.fpext(value, wanted.llvm) if widens else value
    number = context.cast(builder, value, given, wanted.dtype)
    blank = ir.Constant(wanted.llvm, ir.Undefined)
    in_lane_0 = builder.insert_element(blank, number, _INT32(0))
    all_from_lane_0 = ir.Constant(ir.VectorType(_INT32, wanted.lanes), None)
    return builder.shuffle_vector(in_lane_0, blank, all_from_lane_0)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, int]:
    """A pointer to buffer[i] or to buffer[i, lane], and its alignment."""
    kind, index_kind = signature.args[:2]
    buffer, index = arguments[:2]
    vectors = builder.bitcast(buffer, kind.vector.llvm.as_pointer())
    if isinstance(index_kind, types.Integer):
        row = context.cast(builder, index, index_kind, types.intp)
        return builder.gep(vectors, [row]), min(_CACHE_LINE, kind.vector.bytes)
    parts = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
    row, lane = (context.cast(builder, part, part_kind, types.intp) for part, part_kind in parts)
    numbers = builder.bitcast(builder.gep(vectors, [row]), buffer.type)
    return builder.gep(numbers, [lane]), 4


@type_callable(operator.getitem)
def _type_load(context: Any) -> Any:
    def typer(buffer: Any, index: Any) -> Any:
        if isinstance(buffer, _BufferType):
            return buffer.vector if isinstance(index, types.Integer) else buffer.vector.dtype
        return None

    return typer


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    return lambda buffer, index, value: types.none if isinstance(buffer, _BufferType) else None


@lower_builtin(operator.getitem, _BufferType, types.Any)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, alignment = _address(context, builder, signature, arguments)
    return builder.load(pointer, align=alignment)


@lower_builtin(operator.setitem, _BufferType, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index, given = signature.args
    if isinstance(index, types.Integer):
        value = _vector(context, builder, arguments[2], given, kind.vector)
    else:
        value = context.cast(builder, arguments[2], given, kind.vector.dtype)
    pointer, alignment = _address(context, builder, signature, arguments)
    builder.store(value, pointer, align=alignment)
    return context.get_dummy_value()


def _compare(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    if a.type.element == _INT32:
        return builder.icmp_signed(symbol, a, b)
    return builder.fcmp_ordered(symbol, a, b)


def _define(functions: list[Any], emit: Callable[..., Any], mask: bool = False) -> None:
    """Teach numba an operation on two vectors, or on a vector and a number. With `mask`, it gives booleans."""

    def operand(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)

    def typer(a: Any, b: Any) -> Any:
        kind = operand(a, b)
        return _VectorType(types.boolean, kind.lanes) if kind and mask else kind

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = operand(*signature.args)
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, value, given, kind) for value, given in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType):
            lower_builtin(function, *kinds)(lower)


def _instruction(for_integers: str, for_floats: str = "") -> Callable[..., Any]:
    """What emits one LLVM instruction, given by its name for each kind of vector."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        name = for_integers if a.type.element == _INT32 else for_floats
        return getattr(builder, name)(a, b)

    return emit


def _multiply_add(builder: Any, kind: _VectorType, a: Any, b: Any, c: Any) -> Any:
    name = f"llvm.fma.v{kind.lanes}f{kind.dtype.bitwidth}"
    signature = ir.FunctionType(kind.llvm, [kind.llvm] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a, b, c])


def maximum(a: Vector, b: Vector) -> Vector:
    """The larger value in each lane."""
    return np.maximum(a, b)


_define([operator.add, operator.iadd], _instruction("add", "fadd"))
_define([operator.sub, operator.isub], _instruction("sub", "fsub"))
_define([operator.mul, operator.imul], _instruction("mul", "fmul"))
_define([operator.truediv], _instruction("", "fdiv"))
_define([operator.and_], _instruction("and_"))
_define([operator.xor], _instruction("xor"))
_define([operator.rshift], _instruction("lshr"))
_define([operator.eq], lambda builder, a, b: _compare(builder, "==", a, b), mask=True)
_define([operator.gt], lambda builder, a, b: _compare(builder, ">", a, b), mask=True)
_define([maximum], lambda builder, a, b: builder.select(_compare(builder, ">", a, b), a, b))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` holds and `b` in the others. Either or both may be numbers."""
    vectors = [kind for kind in (a, b) if isinstance(kind, _VectorType)]
    dtype = types.float32 if isinstance(a, types.Float) else types.int32
    kind = vectors[0] if vectors else _VectorType(dtype, mask.lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choices = (_vector(context, builder, arguments[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(arguments[0], *choices)

    return kind(mask, a, b), emit


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, rounded once. c is a vector; a and b may be numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return _multiply_add(
            builder, c, *(_vector(context, builder, value, given, c) for value, given in pairs)
        )

    return c(a, b, c), emit


@intrinsic
def modulo(typing: Any, a: Any, q: Any) -> Any:
    """a mod q for 0 ≤ a < 2²⁴, where a float32 division is exact enough. SIMD has no integer division."""
    floats = _VectorType(types.float32, a.lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        divisor = _vector(context, builder, arguments[1], q, a)
        quotient = builder.fdiv(builder.sitofp(value, floats.llvm), builder.sitofp(divisor, floats.llvm))
        return builder.sub(value, builder.mul(builder.fptosi(quotient, a.llvm), divisor))

    return a(a, q), emit


@intrinsic
def ring_size(typing: Any, buffer: Any, q: Any) -> Any:
    """q: as a constant that the compiler can unroll loops with, if the buffer's type has one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant(types.intp, buffer.q) if buffer.q else arguments[1]

    return types.intp(buffer, types.intp), emit


@intrinsic
def prefetch(typing: Any, buffer: Any, index: Any) -> Any:
    """Start loading buffer[index] into the cache, and the whole law there if the buffer's type has a q."""
    options = _INT32(0), _INT32(3), _INT32(1)  # for reading, into the nearest cache, as data

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, _ = _address(context, builder, signature, arguments)
        start = builder.bitcast(pointer, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, buffer.vector.bytes * max(1, buffer.q), _CACHE_LINE):
            builder.call(function, [builder.gep(start, [_INT32(offset)]), *options])
        return context.get_dummy_value()

    return types.none(buffer, index), emit


@intrinsic
def local(typing: Any, like: Any) -> Any:
    """A buffer of q vectors on the stack. If all its indices are constants, it lives in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(like.vector.llvm, like.q))
        room.align = _CACHE_LINE
        return builder.bitcast(room, arguments[0].type)

    return like(like), emit


@intrinsic
def convolve(typing: Any, target: Any, out: Any, left: Any, a: Any, right: Any, b: Any) -> Any:
    """Write the cyclic convolution of the q vectors at left[a] and at right[b] to target[out], which may be either."""
    q = target.q

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a = _load_all(builder, _law(builder, target, *arguments[2:4]))
        b = _load_all(builder, _law(builder, target, *arguments[4:6]))
        sums = [builder.fmul(a[0], b[k]) for k in range(q)]
        for x in range(1, q):
            sums = [_multiply_add(builder, target.vector, a[x], b[k - x], sums[k]) for k in range(q)]
        _store_all(builder, sums, _law(builder, target, *arguments[0:2]))
        return context.get_dummy_value()

    return types.none(target, types.intp, left, types.intp, right, types.intp), emit


@intrinsic
def rotate(typing: Any, law: Any, shifts: Any) -> Any:
    """Make law[x] what law[x + shift mod q] was, with a shift for each lane, one bit of it at a time."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _law(builder, law, arguments[0], context.get_constant(types.intp, 0))
        values = _load_all(builder, pointers)
        for bit in (1 << i for i in range((law.q - 1).bit_length())):
            mask = ir.Constant(shifts.llvm, [bit] * shifts.lanes)
            moves = builder.icmp_signed("==", builder.and_(arguments[1], mask), mask)
            values = [builder.select(moves, values[(x + bit) % law.q], values[x]) for x in range(law.q)]
        _store_all(builder, values, pointers)
        return context.get_dummy_value()

    return types.none(law, shifts), emit


def _law(builder: Any, kind: _BufferType, buffer: Any, first: Any) -> list[Any]:
    """Pointers to q vectors in a row."""
    start = builder.bitcast(buffer, kind.vector.llvm.as_pointer())
    return [builder.gep(start, [builder.add(first, first.type(x))]) for x in range(kind.q)]


def _load_all(builder: Any, pointers: list[Any]) -> list[Any]:
    return [builder.load(pointer, align=4) for pointer in pointers]


def _store_all(builder: Any, values: list[Any], pointers: list[Any]) -> None:
    for value, pointer in zip(values, pointers, strict=True):
        builder.store(value, pointer, align=4)
