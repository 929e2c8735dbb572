"""The decorators that make a function a kernel. In all of them, division by zero gives inf or NaN, as in NumPy."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

import numba
from numba.extending import is_jitted, overload

from olp_gym._jit.accelerators import accelerator
from olp_gym._jit.cache import enable_caching

Function = Callable[..., Any]

_LINKING = accelerator("linking")
_JIT: dict[str, Any] = {"error_model": "numpy"}
_NO_ALLOC = _JIT | (_LINKING.UNCOUNTED if _LINKING else {})
_INLINE = _NO_ALLOC | {"forceinline": True}
_ENTRY_POINTS: dict[Any, Function] = {}


def jit(function: Function) -> Any:
    """Compile `function` on first use."""
    return _kernel(function, _JIT)


def no_alloc(function: Function) -> Any:
    """As `jit`, for a function that allocates nothing, and so need not count the references to its arrays."""
    return _kernel(function, _NO_ALLOC)


def inline(function: Function) -> Any:
    """As `no_alloc`, for a small function that is compiled into its callers."""
    return _kernel(function, _INLINE)


def macro(function: Function) -> Any:
    """For a function that returns views or records. Its source is pasted into its callers, whose views they are."""
    return numba.njit(inline="always")(function)


def _kernel(function: Function, options: dict[str, Any]) -> Any:
    kernel = _LINKING.Kernel(function, {}, options) if _LINKING else numba.njit(**options)(function)
    if is_jitted(kernel):
        enable_caching(kernel)
    return kernel


def by_class(kernels: Mapping[type, Any] | None = None, inlined: bool = True) -> Callable[[Function], Any]:
    """Lets kernels call a function that depends on the class of its first argument, a named tuple.

    They get that class's entry of `kernels`, or else its method of the function's name, and no other class's code.
    """

    def register(function: Function) -> Function:
        def choose(first: Any, *others: Any) -> Function:
            kind = first.instance_class
            return kernels[kind].py_func if kernels else getattr(kind, function.__name__)

        options: Any = (_INLINE if inlined else _JIT) | (_LINKING.AS_A_PART if _LINKING else {})
        overload(function, jit_options=options, strict=False)(choose)
        return function

    return register


class FastCall:
    """`call` runs a kernel without numba's look at the types of the arguments, which can take longer than the kernel.

    All calls must have the types of the first, and contiguous arrays. A copy or a pickle starts anew.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.call: Function = self._first_call if _LINKING and is_jitted(kernel) else kernel

    def _first_call(self, *arguments: Any) -> Any:
        key = self._kernel, _rough_type(arguments)
        if key not in _ENTRY_POINTS:
            _ENTRY_POINTS[key] = self._kernel.compile(tuple(map(numba.typeof, arguments)))
        self.call = _ENTRY_POINTS[key]
        return self.call(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _fast_call_by_name, (f"{self._kernel.__module__}:{self._kernel.__name__}",)


def _fast_call_by_name(name: str) -> FastCall:
    return FastCall(resolve_name(name))


def _rough_type(value: Any) -> Any:
    """As much of its type as can differ between the callers of a kernel. `numba.typeof` is slow on nested tuples."""
    if isinstance(value, tuple):
        return type(value), *map(_rough_type, value)
    return (value.dtype, value.ndim) if hasattr(value, "dtype") else type(value)
