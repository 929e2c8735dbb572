"""What a kernel calls so that it works both on floats and, with the accelerator `lanes`, on eight episodes at once.

Where it gets lanes in place of floats, each operation is done in every lane and rounds as it does on a float, so the
results are the same to the last bit. A comparison gives 1.0 or 0.0 in each lane. The lanes cannot take different
branches, so such a kernel chooses by `where`, and an `if` on lanes does not compile.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from olp_gym._jit.accelerators import accelerator
from olp_gym._jit.compiler import inline
from olp_gym._jit.memory import LANES, aligned_zeros
from olp_gym.support import Array


def room_for_lanes(shape: tuple[int, ...], dtype: Any = float) -> Array:
    """Zeros that `as_lanes` takes: floats get a last axis for the lanes, and in records each field does."""
    names = np.dtype(dtype).names
    return aligned_zeros(shape, np.dtype([(name, float, LANES) for name in names] if names else (float, LANES)))


@inline
def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise`, as a float or in each lane."""
    return np.float64(chosen) if condition else np.float64(otherwise)


@inline
def anywhere(condition: Any) -> bool:
    """Whether the condition holds, in any lane if it has them."""
    return bool(condition)


@inline
def look_up(table: Array, index: Any) -> Any:
    """`table[int(index)]`, in a contiguous table of floats. The index must be within it, in every lane."""
    return table[int(index)]


@inline
def as_float32(value: Any) -> Any:
    """The value, rounded to single precision."""
    return np.float64(np.float32(value))


def zeros(shape: Any, like: Any) -> Array:
    """A new array of the items that the array `like` has, or of that dtype."""
    return np.zeros(shape, like.dtype if isinstance(like, np.ndarray) else like)


@overload(zeros, strict=False)
def _compiled_zeros(shape: Any, like: Any) -> Any:
    if isinstance(like, types.Array):
        return lambda shape, like: np.zeros(shape, like.dtype)
    return lambda shape, like: np.zeros(shape, like)


def as_lanes(array: Array) -> Array:
    """A view of contiguous `room_for_lanes`, whose items or fields are lanes."""
    raise NotImplementedError("only kernels have lanes, and only with the accelerator")


HAS_LANES = bool(accelerator("linking") and accelerator("lanes"))  # Python cannot call a function of lanes
if HAS_LANES:
    from olp_gym._jit.lanes import anywhere, as_float32, as_lanes, look_up, where, zeros  # noqa: F401
