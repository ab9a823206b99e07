"""Explicit SIMD for Numba: a value of 64 bytes, that is 16 singles or 8 doubles.

LLVM maps it to whatever vector registers the processor has. Its own vectoriser gives up on the short,
nested loops of small problems. Vectors take + - * / and comparisons, also with a scalar on one side.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64
SINGLES = 16
DOUBLES = 8
_INDEX = ir.IntType(32)


def padded(count: int, width: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // width) * width


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Any:
    """Zeros that start on a cache line: a vector that straddles two loads at half the speed."""
    memory = np.zeros(math.prod(shape) + VECTOR_BYTES, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # far quicker than `memory.ctypes`
    return np.ndarray(shape, dtype, memory, -address % VECTOR_BYTES)


class Vector(types.Type):
    """Numba's type for a vector. A comparison gives a vector of booleans."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype} x {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_of(dtype: Any) -> Vector:
    return Vector(dtype, VECTOR_BYTES * 8 // dtype.bitwidth)


def _common(*operands: Any) -> Any:
    return next((operand for operand in operands if isinstance(operand, Vector)), None)


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    """The value as a vector: a scalar is repeated in every lane."""
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, vector.dtype), _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, vector.count), None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, value, kind, _common(*kinds)) for value, kind in zip(values, kinds)]


def _define_operator(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            vector = _common(left, right)
            return Vector(types.boolean, vector.count) if vector and compares else vector

        return result

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Number)
    @lower_builtin(function, types.Number, Vector)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds, and none of fast math's assumptions.
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _arithmetic(_instruction))
    _define_operator(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_operator(getattr(operator, _name), _comparison(_symbol), compares=True)


def _address(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> Any:
    """Where array[index] lies; an index one short means the start of that row."""
    (array_type, index_type), (array_value, index_value) = kinds, values
    array = context.make_array(array_type)(context, builder, array_value)
    given = zip(cgutils.unpack_tuple(builder, index_value), index_type)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    index += [cgutils.intp_t(0)] * (array_type.ndim - len(index))
    checked = context.enable_boundscheck
    if checked:
        last = [*index[:-1], builder.add(index[-1], cgutils.intp_t(vector.count - 1))]
        cgutils.get_item_pointer(context, builder, array_type, array, last, boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index, boundscheck=checked)
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at array[index], for a tuple `index`, along the contiguous last axis."""
    vector = _vector_of(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values, vector)
        return builder.load(address, align=1, typ=context.get_value_type(vector))

    return vector(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a scalar in every lane, from array[index] on."""
    vector = _vector_of(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args[:2], values[:2], vector)
        builder.store(_spread(context, builder, values[2], value, vector), address, align=1)

    return (types.void(array, index, value), emit) if _common(value) in (None, vector) else None


def _repeated(vector: Vector, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], value, vector)

    return vector(value), emit


@intrinsic
def singles(typing: Any, value: Any) -> Any:
    """A scalar in each of 16 float32 lanes."""
    return _repeated(_vector_of(types.float32), value)


@intrinsic
def doubles(typing: Any, value: Any) -> Any:
    """A scalar in each of 8 float64 lanes."""
    return _repeated(_vector_of(types.float64), value)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, signature.args[1:], values[1:]))

    return _common(chosen, otherwise)(condition, chosen, otherwise), emit


def _extreme(symbol: str, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second = _operands(context, builder, signature.args, values)
        return builder.select(builder.fcmp_ordered(symbol, first, second), first, second)

    return _common(left, right)(left, right), emit


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return _extreme("<", left, right)


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    return _extreme(">", left, right)


def _call(builder: Any, name: str, vector: Vector, values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    full_name = f"llvm.{name}.v{vector.count}f{vector.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)


def _elementwise(name: str, vector: Vector) -> Any:
    return vector(vector), lambda context, builder, signature, values: _call(builder, name, vector, values)


@intrinsic
def absolute(typing: Any, vector: Any) -> Any:
    return _elementwise("fabs", vector)


@intrinsic
def square_root(typing: Any, vector: Any) -> Any:
    return _elementwise("sqrt", vector)


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, added pairwise in a fixed order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, count = values[0], vector.count
        while count > 1:
            count //= 2
            masks = (ir.Constant(ir.VectorType(_INDEX, count), list(range(s, s + count))) for s in (0, count))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), emit


@intrinsic(prefer_literal=True)
def registers(typing: Any, count: Any) -> Any:
    """Room for a constant number of float32 vectors. With constant indices they stay in registers."""
    vector = _vector_of(types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(context.get_value_type(vector), count.literal_value))
        return builder.bitcast(room, context.get_value_type(signature.return_type))

    return (types.CPointer(vector)(count), emit) if isinstance(count, types.IntegerLiteral) else None


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend, fused even where LLVM would rather share the product with another sum."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", addend, _operands(context, builder, signature.args, values))

    return addend(left, right, addend), emit
