"""Compiles kernels, the functions that run as machine code, with numba, and caches them on disk.

Every kernel works with plain `numba.njit`. What builds on numba's internals is optional: see `accelerators`.
"""

from olp_gym._jit.compiler import FastCall, by_class, inline, jit, macro, no_alloc

__all__ = ["FastCall", "by_class", "inline", "jit", "macro", "no_alloc"]
