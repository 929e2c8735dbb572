"""Helps the processor's cache, for kernels that go through a thousand episodes."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from olp_gym._jit.accelerators import accelerator
from olp_gym._jit.compiler import inline
from olp_gym.support import Array

CACHE_LINE = 64  # bytes
LANES = 8  # the floats that fill one, and the widest vector register


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """Zeros that start at a cache line."""
    memory = np.zeros(math.prod(shape) * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % CACHE_LINE)


def prefetch(address: Any) -> None:
    """Ask the processor to fetch a cache line. Any address is safe. With plain numba it does nothing."""


@overload(prefetch, inline="always", strict=False)
def _compiled_prefetch(address: Any) -> Any:
    fetch = getattr(accelerator("prefetch"), "fetch", None)
    return (lambda address: fetch(address)) if fetch else (lambda address: None)


@inline
def prefetch_first(array: Array, count: int) -> None:
    """Ask for the first `count` items of a contiguous array."""
    for offset in range(0, count * array.itemsize, CACHE_LINE):
        prefetch(np.int64(array.ctypes.data) + offset)
