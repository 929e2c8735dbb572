"""An accelerator: LLVM's instruction that fetches a line of memory into the processor's cache."""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def fetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(instruction, [pointer, word(0), word(2), word(1)])  # a read of data, into the second-level cache
        return context.get_dummy_value()

    return types.void(address), generate


def try_out() -> None:
    numba.njit(lambda address: fetch(address))(0)  # type: ignore[call-arg]
