"""Vectors of unsigned integers for kernels, where the compiler does not find SIMD by itself.

A vector has 32 bytes. Operators work lane by lane, wrap around, and take a number for either side. A comparison gives
a lane of all ones or all zeros. Only LLVM's portable operations are used, so every processor gives the same results.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint32, uint64
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from abm.jit import inline, pointer

BYTES = 32
_INDEX = ir.IntType(32)
_ARITHMETIC = {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
}
_COMPARISONS = {operator.eq: "==", operator.lt: "<", operator.gt: ">"}


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, lane: Any) -> None:
        self.lane, self.count = lane, 8 * BYTES // lane.bitwidth
        self.llvm = ir.VectorType(ir.IntType(lane.bitwidth), self.count)
        super().__init__(f"vector({lane})")


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _shuffle(builder: Any, one: Any, other: Any, order: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INDEX, len(order)), list(order)))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _Vector) -> Any:
    if isinstance(given, _Vector):
        return value
    first = builder.insert_element(kind.llvm(None), context.cast(builder, value, given, kind.lane), _INDEX(0))
    return _shuffle(builder, first, first, [0] * kind.count)


def _define(operation: Callable[..., Any]) -> None:
    def typer(one: Any, other: Any) -> Any:
        kind, *others = {each for each in (one, other) if not isinstance(each, types.Integer)} or {None}
        return kind if isinstance(kind, _Vector) and not others else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        sides = [_spread(context, builder, *each, kind) for each in zip(arguments, signature.args, strict=True)]
        if operation in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[operation])(*sides)
        return builder.sext(builder.icmp_unsigned(_COMPARISONS[operation], *sides), kind.llvm)

    type_callable(operation)(lambda _: typer)
    for sides in ((_Vector, _Vector), (_Vector, types.Integer), (types.Integer, _Vector)):
        lower_builtin(operation, *sides)(emit)


for _operation in (*_ARITHMETIC, *_COMPARISONS):
    _define(_operation)


def _load(_context: Any, array: Any, index: Any) -> Any:
    """A vector from `array[index]` on. The caller sees to it that the array is long enough."""
    kind = _Vector(array.dtype)

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = pointer(context, builder, array, index, *arguments)
        return builder.load(builder.bitcast(address, kind.llvm.as_pointer()), align=1)

    return kind(array, index), emit


def _store(_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector's bytes from `array[index]` on."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        address = pointer(context, builder, array, index, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, vector.llvm.as_pointer()), align=1)

    return types.void(array, index, vector), emit


def _of(_context: Any, numbers: Any) -> Any:
    """A vector of the numbers in a tuple, repeated if they are too few."""
    kind = _Vector(numbers.dtype)

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = kind.llvm(None)
        for lane in range(kind.count):
            number = builder.extract_value(arguments[0], lane % numbers.count)
            vector = builder.insert_element(vector, number, _INDEX(lane))
        return vector

    return kind(numbers), emit


def _recast(_context: Any, vector: Any, lane: Any) -> Any:
    """The same bytes, as lanes of another width."""
    kind = _Vector(lane.dtype)
    return kind(vector, lane), lambda _context, builder, _, arguments: builder.bitcast(arguments[0], kind.llvm)


def _halves(_context: Any, one: Any, other: Any) -> Any:
    """The high and the low halves of two vectors of 64 bits, as two of 32 in which lanes of the same place belong."""
    kind = _Vector(types.uint32)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = [builder.bitcast(each, kind.llvm) for each in arguments]
        order = 0, 2, 8, 10, 4, 6, 12, 14  # AVX2 has one instruction for this order.
        halves = [_shuffle(builder, *both, [lane + high for lane in order]) for high in (1, 0)]  # type: ignore[call-arg]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(kind, 2)(one, other), emit


def _low_bytes(_context: Any, one: Any, other: Any) -> Any:
    """Those of two vectors of 16 bits, in order."""
    kind = _Vector(types.uint8)

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.trunc(_shuffle(builder, arguments[0], arguments[1], range(kind.count)), kind.llvm)

    return kind(one, other), emit


def _look_up(_context: Any, table: Any, indices: Any) -> Any:
    """For each index, that lane of the table. It must be one of its lanes."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        found = table.llvm(None)
        for lane in map(_INDEX, range(table.count)):
            entry = builder.extract_element(arguments[0], builder.extract_element(arguments[1], lane))
            found = builder.insert_element(found, entry, lane)
        return found

    return table(table, indices), emit


def _gather(_context: Any, table: Any, indices: Any, first: Any) -> Any:
    """A vector of the array `table`, at the unsigned `indices[first:]`."""
    kind = _Vector(table.dtype)

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        found, places = kind.llvm(None), pointer(context, builder, indices, first, *arguments[1:])
        for lane in map(_INDEX, range(kind.count)):
            index = builder.load(builder.gep(places, [lane]))
            entry = builder.load(pointer(context, builder, table, indices.dtype, arguments[0], index))
            found = builder.insert_element(found, entry, lane)
        return found

    return kind(table, indices, first), emit


def _flags(_context: Any, vector: Any) -> Any:
    """A number with one bit for each lane: its highest."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        raised = builder.icmp_signed("<", arguments[0], vector.llvm(None))
        return builder.zext(builder.bitcast(raised, ir.IntType(vector.count)), ir.IntType(64))

    return types.uint64(vector), emit


def _total(_context: Any, vector: Any) -> Any:
    """The sum of the lanes, which wraps around as they do."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lanes, half = arguments[0], vector.count // 2
        while half:
            lanes = builder.add(lanes, _shuffle(builder, lanes, lanes, [lane ^ half for lane in range(vector.count)]))
            half //= 2
        return builder.extract_element(lanes, _INDEX(0))

    return vector.lane(vector), emit


def _lowest(_context: Any, number: Any) -> Any:
    """The place of a number's lowest bit that is set."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), emit


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
of: Any = intrinsic(_of)
recast: Any = intrinsic(_recast)
halves: Any = intrinsic(_halves)
low_bytes: Any = intrinsic(_low_bytes)
look_up: Any = intrinsic(_look_up)
gather: Any = intrinsic(_gather)
flags: Any = intrinsic(_flags)
lowest: Any = intrinsic(_lowest)
total: Any = intrinsic(_total)

# For each set of eight flags: the places of those that are raised, a hexadecimal digit each, and how many they are.
_RAISED = [[lane for lane in range(8) if raised >> lane & 1] for raised in range(256)]
_PLACES = np.array([sum(lane << 4 * rank for rank, lane in enumerate(lanes)) for lanes in _RAISED], np.uint32)
_COUNTS = np.array([len(lanes) for lanes in _RAISED], np.uint8)


@inline
def places() -> Any:
    """Eight lanes, from 0 to 7."""
    return of((uint32(0), uint32(1), uint32(2), uint32(3), uint32(4), uint32(5), uint32(6), uint32(7)))


@inline
def chosen(mask: Any) -> tuple[Any, int]:
    """Of eight lanes: the indices for `look_up` that bring those of the mask to the front, and how many they are."""
    raised = flags(mask)
    return of((_PLACES[raised],)) >> 4 * places() & 7, uint64(_COUNTS[raised])
