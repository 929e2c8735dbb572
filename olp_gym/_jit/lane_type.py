"""Teaches numba the type `Lanes`, eight floats in a vector, and its arithmetic. See `primitives` for its use."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model

from olp_gym._jit.memory import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_NUMBERS = types.Float, types.Integer, types.Boolean


class Lanes(types.Type):
    """A plain number that meets lanes is repeated in each."""

    def __init__(self) -> None:
        super().__init__("lanes")

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, _NUMBERS) else None


LANES_TYPE = Lanes()


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    """In memory the vector is inside a packed structure, so that it may stand at any address."""

    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)

    def get_data_type(self) -> Any:
        return ir.LiteralStructType([_VECTOR], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(self.get_data_type()(ir.Undefined), value, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)

    get_return_type, as_return, from_return = get_data_type, as_data, from_data


class _RecordOfLanes(types.Record):
    @property
    def dtype(self) -> np.dtype:
        """numba asks for it, and NumPy has no lanes."""
        return np.dtype((np.void, self.size))


register_model(_RecordOfLanes)(models.RecordModel)


def in_lanes(item: Any) -> Any:
    """The type of the items of an array of floats, or of records of them, when it is viewed as lanes."""
    if not isinstance(item, types.Record):
        return LANES_TYPE
    fields: Any = [(name, {"type": LANES_TYPE, "offset": item.offset(name)}) for name in item.fields]
    return _RecordOfLanes(fields, item.size, aligned=False)


def is_true(builder: Any, lanes: Any) -> Any:
    """A bit for each lane."""
    return builder.fcmp_unordered("!=", lanes, _VECTOR(None))


def _from_bits(builder: Any, bits: Any) -> Any:
    return builder.select(bits, _VECTOR([1.0] * LANES), _VECTOR(None))


def from_floats(builder: Any, floats: list[Any]) -> Any:
    lanes = _VECTOR(ir.Undefined)
    for lane, value in enumerate(floats):
        lanes = builder.insert_element(lanes, value, cgutils.int32_t(lane))
    return lanes


def _repeat(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    first = from_floats(builder, [context.cast(builder, value, given, types.float64)])
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


for _number in _NUMBERS:
    lower_cast(_number, Lanes)(_repeat)


def _define(function: Any, operands: int, generate: Callable[..., Any]) -> None:
    """`function` of lanes, or of lanes and numbers, is `generate(builder, *lanes)`."""

    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            fits = len(args) == operands and all(isinstance(each, (Lanes, *_NUMBERS)) for each in args)
            return signature(LANES_TYPE, *[LANES_TYPE] * operands) if fits and LANES_TYPE in args else None

    infer_global(function)(Template)
    lower_builtin(function, *[Lanes] * operands)(lambda context, builder, _, lanes: generate(builder, *lanes))


def _call(name: str, builder: Any, value: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(value.type, [value.type]), name)
    return builder.call(function, [value])


def _comparison(sign: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: _from_bits(builder, compare(builder, sign, a, b))


_OF_ONE: dict[Any, Callable[..., Any]] = {
    operator.neg: ir.IRBuilder.fneg,
    abs: lambda builder, a: _call(f"llvm.fabs.v{LANES}f64", builder, a),
    math.sqrt: lambda builder, a: _call(f"llvm.sqrt.v{LANES}f64", builder, a),
}
_OF_TWO: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys([operator.add, operator.iadd], ir.IRBuilder.fadd),
    **dict.fromkeys([operator.sub, operator.isub], ir.IRBuilder.fsub),
    **dict.fromkeys([operator.mul, operator.imul], ir.IRBuilder.fmul),
    **dict.fromkeys([operator.truediv, operator.itruediv], ir.IRBuilder.fdiv),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
    operator.ne: _comparison("!="),
    operator.and_: lambda builder, a, b: _from_bits(builder, builder.and_(is_true(builder, a), is_true(builder, b))),
    operator.or_: lambda builder, a, b: _from_bits(builder, builder.or_(is_true(builder, a), is_true(builder, b))),
    max: lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a),
    min: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a),
}
for _operands, _functions in ((1, _OF_ONE), (2, _OF_TWO)):
    for _function, _generate in _functions.items():
        _define(_function, _operands, _generate)


@infer_global(operator.pow)
class _Square(AbstractTemplate):
    """The only power that lanes have."""

    def generic(self, args: Any, kws: Any) -> Any:
        return signature(LANES_TYPE, *args) if args == (LANES_TYPE, types.literal(2)) else None


@lower_builtin(operator.pow, Lanes, types.Integer)
def _square(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    return builder.fmul(arguments[0], arguments[0])
