"""An accelerator: the functions of `primitives` for floats and lanes alike. `lane_type` has the arithmetic."""

from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from olp_gym._jit.lane_type import LANES_TYPE, from_floats, in_lanes, is_true
from olp_gym._jit.linking import Kernel
from olp_gym._jit.memory import CACHE_LINE, LANES


def _primitive(name: str) -> Any:
    """A function that only kernels can call. Its type and its code are given below."""

    def primitive(*arguments: Any) -> Any:
        raise NotImplementedError(f"{name} is for kernels")

    return primitive


where, anywhere, look_up, as_float32 = map(_primitive, ("where", "anywhere", "look_up", "as_float32"))
zeros, as_lanes = map(_primitive, ("zeros", "as_lanes"))


def try_out() -> None:
    def trial(room: Any, table: Any) -> bool:
        lanes = zeros((1,), as_lanes(room))[0]
        return anywhere(as_float32(look_up(table, where(lanes > 0.0, 0.0, abs(lanes + 1.0)))))

    if not Kernel(trial, {}, {})(np.zeros((1, LANES)), np.arange(2.0)):
        raise RuntimeError("a kernel in lanes is wrong")


@type_callable(where)
def _type_where(_: Any) -> Any:
    return lambda condition, chosen, otherwise: (
        LANES_TYPE if LANES_TYPE in (condition, chosen, otherwise) else types.float64
    )


@lower_builtin(where, types.Any, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    result = signature.return_type
    wanted = LANES_TYPE if signature.args[0] == LANES_TYPE else types.boolean, result, result
    condition, *choices = (context.cast(builder, *each) for each in zip(arguments, signature.args, wanted, strict=True))
    return builder.select(is_true(builder, condition) if wanted[0] == LANES_TYPE else condition, *choices)


@type_callable(anywhere)
def _type_anywhere(_: Any) -> Any:
    return lambda condition: types.boolean


@lower_builtin(anywhere, types.Any)
def _lower_anywhere(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if signature.args[0] != LANES_TYPE:
        return context.cast(builder, arguments[0], signature.args[0], types.boolean)
    bits = builder.bitcast(is_true(builder, arguments[0]), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@type_callable(look_up)
def _type_look_up(_: Any) -> Any:
    return lambda table, index: index if index in (LANES_TYPE, types.float64) else None


@lower_builtin(look_up, types.Array, types.Any)
def _lower_look_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, index = context.make_array(signature.args[0])(context, builder, arguments[0]).data, arguments[1]

    def item(place: Any) -> Any:
        return builder.load(builder.gep(data, [builder.fptosi(place, cgutils.intp_t)]))

    if signature.return_type != LANES_TYPE:
        return item(index)
    return from_floats(builder, [item(builder.extract_element(index, cgutils.int32_t(lane))) for lane in range(LANES)])


@type_callable(as_float32)
def _type_as_float32(_: Any) -> Any:
    return lambda value: value if value in (LANES_TYPE, types.float64) else None


@lower_builtin(as_float32, types.Any)
def _lower_as_float32(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    single = ir.VectorType(ir.FloatType(), LANES) if signature.args[0] == LANES_TYPE else ir.FloatType()
    return builder.fpext(builder.fptrunc(arguments[0], single), arguments[0].type)


@type_callable(zeros)
def _type_zeros(_: Any) -> Any:
    return lambda shape, like: types.Array(like.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


@lower_builtin(zeros, types.Any, types.Any)
def _lower_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    given, shape = signature.args[0], arguments[0]
    sizes = (
        zip(cgutils.unpack_tuple(builder, shape), cast(Any, given), strict=True)
        if isinstance(given, types.BaseTuple)
        else [(shape, given)]
    )
    shape = [context.cast(builder, size, kind, types.intp) for size, kind in sizes]
    length = _strides(context, builder, signature.return_type, [cgutils.intp_t(1), *shape])[0]
    memory = context.nrt.meminfo_alloc_aligned(builder, length, CACHE_LINE)
    data = context.nrt.meminfo_data(builder, memory)
    cgutils.memset(builder, data, length, 0)
    return _array(context, builder, signature.return_type, data, shape, memory)


@type_callable(as_lanes)
def _type_as_lanes(_: Any) -> Any:
    def result(array: Any) -> Any:
        axes = array.ndim if isinstance(array.dtype, types.Record) else array.ndim - 1
        return types.Array(in_lanes(array.dtype), axes, "C") if array.layout == "C" else None

    return result


@lower_builtin(as_lanes, types.Array)
def _lower_as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    source, result = context.make_array(signature.args[0])(context, builder, arguments[0]), signature.return_type
    shape = cgutils.unpack_tuple(builder, source.shape)[: result.ndim]
    if context.enable_nrt:
        context.nrt.incref(builder, signature.args[0], arguments[0])
    return _array(context, builder, result, source.data, shape, source.meminfo)


def _strides(context: Any, builder: Any, kind: Any, shape: list[Any]) -> list[Any]:
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    return strides


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], memory: Any) -> Any:
    """A contiguous array of the type `kind`."""
    array, strides = context.make_array(kind)(context, builder), _strides(context, builder, kind, shape)
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, strides[-1], memory)
    return array._getvalue()
