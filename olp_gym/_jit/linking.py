"""An accelerator: compiles a kernel that another kernel calls as a part of its caller.

numba makes a whole program of every function: it links in all that the function calls, optimises the lot, and makes
machine code and wrappers for Python and for C. A function five calls deep goes through all that six times. A part
stops at LLVM's intermediate code, which is optimised and made into machine code once, with the kernel that Python
calls.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

UNCOUNTED = {"_nrt": False}
"""The option of `numba.njit` for a function that counts no references."""
_BATCH, _NEVER = 100_000, 2**30


class _WholeLibrary(JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        """Each part is linked in once, however many others call it."""
        for name in _link_parts(self._final_module, self._linking_libraries):
            self._final_module.get_function(name).linkage = "linkonce_odr"
        self._linking_libraries = []
        super().finalize()


def _link_parts(module: Any, libraries: list[Any]) -> list[str]:
    """Link in the libraries and all that they need. Returns the functions of those that are parts."""
    needed = list(dict.fromkeys(libraries))
    for library in needed:  # it grows
        if isinstance(library, _PartLibrary):
            needed += [each for each in dict.fromkeys(library._linking_libraries) if each not in needed]
    parts = [library._final_module for library in needed if isinstance(library, _PartLibrary)]
    for part in parts:
        module.link_in(part, preserve=True)
    for library in needed:  # these come last, as they give only what is asked for by then
        if not isinstance(library, _PartLibrary):
            module.link_in(library._get_module_for_linking(), preserve=True)
    return [name for part in parts for name in _exported(part)]


def _exported(module: Any) -> list[str]:
    return [each.name for each in module.functions if not each.is_declaration and each.linkage == Linkage.external]


class _PartLibrary(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, for a caller that numba compiles in its own way."""
        module = self._final_module.clone()
        _link_parts(module, self._linking_libraries)
        for name in _exported(module):
            module.get_function(name).linkage = "linkonce_odr"
        return module

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)


class _WithoutMachineCode:
    """numba's code generator, but for the step that writes into a function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that handles Python's objects reads its environment."""


class _Compiler(Compiler):
    library: Any = _WholeLibrary

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _PartCompiler(_Compiler):
    library = _PartLibrary


AS_A_PART: dict[str, Any] = {"pipeline_class": _PartCompiler, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""The options of `numba.njit` for a function that Python never calls."""


class _Part(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(CPUDispatcher):
    """A compiled function. Python calls a whole program, and other kernels call a part."""

    def __init__(self, py_func: Callable[..., Any], locals: Any, targetoptions: dict[str, Any]) -> None:
        options = targetoptions | {"nopython": True, "no_cfunc_wrapper": True}
        self._part = _Part(py_func, locals, options | {"no_cpython_wrapper": True}, _PartCompiler)
        super().__init__(py_func, locals, options, _Compiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._part)

    def compile(self, sig: Any) -> Any:
        with _collecting_seldom():
            return super().compile(sig)


def try_out() -> None:
    part = Kernel(lambda x: x + 1, {}, UNCOUNTED)
    if Kernel(lambda x: part(x), {}, {}).compile((types.int64,))(1) != 2:
        raise RuntimeError("a linked kernel is wrong")


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The compiler makes millions of objects. Search them for garbage in large batches, and each only once."""
    with global_compiler_lock:
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and _BATCH, _NEVER, _NEVER)
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)
