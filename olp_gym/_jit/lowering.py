"""Short cuts through numba's pipeline, for what kernels do most. They give the same program sooner."""

from functools import cache
from types import CodeType
from typing import Any, cast

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering, NopythonRewrites, NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes
from numba.np.arrayobj import load_item, store_item


class _QuickLower(Lower):
    def lower_inst(self, inst: Any) -> None:
        """The end of a variable's life matters only if it holds a reference that is counted."""
        if isinstance(inst, ir.Del):
            model = self.context.data_model_manager[self.typeof(inst.value)]
            if not (self.context.enable_nrt and model.contains_nrt_meminfo()):
                return
        super().lower_inst(inst)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address_of_item(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        array = self.typeof(value.name)
        return self.context.cast(
            self.builder, load_item(self.context, self.builder, array, address), array.dtype, resty
        )

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        array, given = self.typeof(target_var.name), self.typeof(value_var.name)
        is_number = isinstance(given, types.Number | types.Boolean)
        if not is_number or (address := self._address_of_item(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self.context.cast(self.builder, self.loadvar(value_var.name), given, array.dtype)
        return store_item(self.context, self.builder, array, value, address)

    def _address_of_item(self, array_var: Any, index_var: Any) -> Any:
        """None unless this is an array with an integer for each axis."""
        builder, kind, index = self.builder, self.typeof(array_var.name), self.typeof(index_var.name)
        axes = list(cast(Any, index)) if isinstance(index, types.BaseTuple) else [index]
        plain = type(kind) is types.Array and kind.ndim == len(axes) > 0 and not self.context.enable_boundscheck
        if not plain or not all(isinstance(axis, types.Integer) for axis in axes):
            return None
        model, array, given = (
            self.context.data_model_manager[kind],
            *map(self.loadvar, (array_var.name, index_var.name)),
        )
        shape = cgutils.unpack_tuple(builder, model.get(builder, array, "shape"))
        strides = None if kind.is_contig else cgutils.unpack_tuple(builder, model.get(builder, array, "strides"))
        places = cgutils.unpack_tuple(builder, given) if isinstance(index, types.BaseTuple) else [given]
        for k, axis in enumerate(axes):
            places[k] = place = self.context.cast(builder, places[k], axis, types.intp)
            if axis.signed:
                from_the_end = builder.icmp_signed("<", place, place.type(0))
                places[k] = builder.select(from_the_end, builder.add(shape[k], place), place)
        data = model.get(builder, array, "data")
        return cgutils.get_item_pointer2(self.context, builder, data, shape, strides, kind.layout, places)


@register_pass(mutates_CFG=False, analysis_only=False)
class _QuickLowering(NativeLowering):
    _name = "olp_gym_lowering"

    @property
    def lowering_class(self) -> Any:
        return _QuickLower


class _Remembering:
    """numba's typing context, which works out the type of an operator's result anew at each use of it."""

    def __init__(self, context: Any) -> None:
        self._context, self._known = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        source = getattr(getattr(function, "typing_key", function), "__module__", None)
        if kws or source not in ("_operator", "builtins"):
            return self._context.resolve_function_type(function, args, kws)
        return self._recall("resolve_function_type", (function, tuple(args)), {})

    def resolve_setitem(self, *operands: Any) -> Any:
        return self._recall("resolve_setitem", operands)

    def _recall(self, method: str, arguments: tuple[Any, ...], *rest: Any) -> Any:
        key = method, arguments, ConfigStack().top()  # an overload is compiled for its caller's options
        if self._known.get(key) is None:
            self._known[key] = getattr(self._context, method)(*arguments, *rest)
        return self._known[key]


_remembering = cache(_Remembering)


@register_pass(mutates_CFG=False, analysis_only=False)
class _QuickInference(NopythonTypeInference):
    _name = "olp_gym_inference"

    def run_pass(self, state: Any) -> Any:
        context, state.typingctx = state.typingctx, _remembering(state.typingctx)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context


_OURS = {NativeLowering: _QuickLowering, NopythonTypeInference: _QuickInference}


def shorten(pipeline: Any, state: Any) -> None:
    """Put our passes in the pipeline, and take out the passes that have nothing to do in this function."""
    idle: list[Any] = []
    if not any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts):
        idle.append(InlineClosureLikes)
    if not state.flags.nrt:  # it allocates nothing, and so has no array expressions to fuse
        idle.append(NopythonRewrites)
    pipeline.passes = [(_OURS.get(step, step), text) for step, text in pipeline.passes if step not in idle]
    pipeline.finalize()
