"""Helps the processor's cache, for kernels that go through a thousand episodes."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from olp_gym._jit.compiler import inline, primitive
from olp_gym.support.arrays import Array

CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """Zeros that start at a cache line."""
    memory = np.zeros(math.prod(shape) * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % CACHE_LINE)


@primitive
def prefetch(address: Any) -> None:
    """Ask the processor to fetch a cache line. Any address is safe."""


@inline
def prefetch_first(array: Array, count: int) -> None:
    """Ask for the first `count` items of a contiguous array."""
    for offset in range(0, count * array.itemsize, CACHE_LINE):
        prefetch(np.int64(array.ctypes.data) + offset)


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda address: types.void


@lower_builtin(prefetch, types.Integer)
def _lower_prefetch(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    pointer, word = builder.inttoptr(arguments[0], cgutils.voidptr_t), cgutils.int32_t
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
    intrinsic = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
    builder.call(intrinsic, [pointer, word(0), word(2), word(1)])  # a read of data, into the second-level cache
    return context.get_dummy_value()
