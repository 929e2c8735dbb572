"""Runs a kernel as plain Python, for one small job that is not worth the wait for the compiler.

Kernels are compiled with strict floating point, so the numbers are the same to the last bit.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from olp_gym._jit.cache import is_cached

Runner = Callable[[Any], Callable[..., Any]]
"""`compiled` or `interpreted`."""


def compiled(kernel: Any) -> Callable[..., Any]:
    return kernel


def interpreted(kernel: Any) -> Callable[..., Any]:
    """The kernel, with all those that it calls, uncompiled."""
    return np.errstate(all="ignore")(_plain(kernel))


def needs_compiling(kernel: Any) -> bool:
    """Whether the kernel is neither in this process nor in the cache."""
    return is_jitted(kernel) and not kernel.signatures and not is_cached(kernel)


@cache
def _plain(kernel: Any) -> Callable[..., Any]:
    if not is_jitted(kernel):
        return kernel
    source, names = kernel.py_func, kernel.py_func.__globals__
    callees = {
        name: _plain(names[name]) for name in source.__code__.co_names if name in names and is_jitted(names[name])
    }
    return FunctionType(source.__code__, names | callees, source.__name__, source.__defaults__)
