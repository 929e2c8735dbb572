"""Which of LLVM's passes a kernel goes through. None of them changes a number."""

import copy
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import CPUCodegen, JITCodeLibrary


class QuickLibrary(JITCodeLibrary):
    """Optimises once, when the code is whole, and unrolls no loop beyond what vectorising it does."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(_without_unrolling(codegen), name)

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, so that less is copied into its callers."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.add_refprune_pass()
                passes.run(function, self._codegen._pass_builder())


Library: Any = QuickLibrary if hasattr(CPUCodegen, "_pass_builder") else JITCodeLibrary
"""numba 0.61 sets up its passes in another way, and keeps its own."""


@cache
def _without_unrolling(codegen: Any) -> Any:
    ours = copy.copy(codegen)
    ours._pass_builder = partial(_pass_builder, codegen._tm)
    return ours


def _pass_builder(machine: Any, opt: int | None = None, loop_vectorize: bool = True, **_: Any) -> Any:
    options = llvm.create_pipeline_tuning_options(speed_level=int(vars(config)["OPT"]) if opt is None else opt)
    options.loop_vectorization, options.slp_vectorization, options.loop_unrolling = loop_vectorize, False, False
    return llvm.create_pass_builder(machine, options)
