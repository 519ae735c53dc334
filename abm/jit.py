"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic


def _sources(folder: Traversable) -> bytes:
    entries = sorted(folder.iterdir(), key=lambda entry: entry.name)
    nested = [_sources(entry) for entry in entries if entry.is_dir() and entry.name != "__pycache__"]
    return b"".join([*(entry.read_bytes() for entry in entries if entry.name.endswith(".py")), *nested])


_DIGEST = hashlib.sha256(_sources(files("abm"))).hexdigest()[:10]

_LINE = 128  # Bytes.

# Kernels allocate nothing, so they go without numba's reference counts, which cost more than their own work.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it on disk."""
    # Numba checks only the function's own file for changes, not the files of what it calls.
    function.__qualname__ += f"_{_DIGEST}"
    return numba.njit(cache=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def loop(function: Callable[..., Any]) -> Any:
    """Like `inline`, for a hot loop that calls `stay_apart` to have the registers to itself."""
    return numba.njit(no_cpython_wrapper=True, forceinline=False, **_OPTIONS)(function)


def own_lines(length: int, dtype: Any) -> np.ndarray:
    """Zeros from the start of a cache line, where SIMD is fastest. Other threads' arrays lie on other lines."""
    size = length * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * _LINE, np.uint8)
    return memory[-memory.ctypes.data % _LINE :][:size].view(dtype)


def pointer(context: Any, builder: Any, array_type: Any, index_type: Any, array: Any, index: Any) -> Any:
    """For intrinsics: the address of `array[index]`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(data, [context.cast(builder, index, index_type, numba.intp)])


def _stay_apart(_context: Any) -> Any:
    """Keep the calling function from being inlined."""
    return numba.void(), lambda context, builder, *_: builder.function.attributes.add("noinline")


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Ask the processor to start loading `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = pointer(context, builder, *signature.args, *arguments)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(
            function, [address, flag(0), flag(2), flag(1)]
        )  # For reading, into the second-level cache (which has more loads in flight), as data.

    return numba.void(array, numba.uint64), emit


def _wide_product(_context: Any, _one: Any, _other: Any) -> Any:
    """The high and the low 64 bits of a product."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow, wide = ir.IntType(64), ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in arguments))
        halves = builder.trunc(builder.lshr(product, wide(64)), narrow), builder.trunc(product, narrow)
        return context.make_tuple(builder, signature.return_type, halves)

    return numba.types.UniTuple(numba.uint64, 2)(numba.uint64, numba.uint64), emit


def _publish(_context: Any, array: Any, _index: Any, _value: Any) -> Any:
    """Write `array[index]`. A thread that then `observe`s it also sees all that was written before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(arguments[2], pointer(context, builder, *signature.args[:2], *arguments[:2]), "release", 8)

    return numba.void(array, numba.int64, numba.int64), emit


def _observe(_context: Any, array: Any, _index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(pointer(context, builder, *signature.args, *arguments), "acquire", 8)

    return numba.int64(array, numba.int64), emit


publish: Any = intrinsic(_publish)
observe: Any = intrinsic(_observe)
wide_product: Any = intrinsic(_wide_product)
prefetch: Any = intrinsic(_prefetch)
stay_apart: Any = intrinsic(_stay_apart)
