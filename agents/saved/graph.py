"""Plays an ONNX graph, once it is known to stay within the limits on inputs of that shape."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

from agents.saved.graph_file import TYPES, opset_of, read_model
from agents.saved.operators import OUR_OWN, work_of
from olp_gym.support import Array, OLPError
from olp_gym.support.limits import MAX_BID_WORK, MAX_CALL_NUMBERS, MAX_FIXED_ROWS, check_limit, check_so_far

_SHAPE_LIKE = 4096  # the most numbers in a tensor that may give another its shape


@contextmanager
def _faults_named(what: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # a NaN in the outputs is refused later
            yield
    except OLPError, MemoryError:
        raise
    except Exception as error:
        raise OLPError(f"{what}: {str(error.__cause__ or error)[:300]!a}") from None


class Graph:
    """Its first input takes the observations, and its first output has the actions or scores. The others are memory."""

    def __init__(self, content: bytes) -> None:
        self.content, self._numbers = content, dict[Any, int]()
        with _faults_named("the network is not valid ONNX"):
            self._model = model = read_model(content)
            self._weights = {tensor.name: numpy_helper.to_array(tensor) for tensor in model.graph.initializer}
            inputs = {x.name: x.type.tensor_type for x in model.graph.input if x.name not in self._weights}
            are_numbers = all(each.elem_type in TYPES for each in inputs.values())
            if not inputs or len(inputs) != len(model.graph.output) or not are_numbers:
                raise OLPError(
                    f"the network has {len(inputs)} inputs and {len(model.graph.output)} outputs. It must take the "
                    "observations to the actions or scores, and each further input to its next value. Leave out any "
                    "other output, such as a critic's"
                )
            self._types = {name: helper.tensor_dtype_to_np_dtype(each.elem_type) for name, each in inputs.items()}
            self.rows = next(iter(inputs.values())).shape.dim[0].dim_value or None
            """How many observations each call must have, if that is fixed."""
            check_limit("rows in the network's batch", abs(self.rows or 0), MAX_FIXED_ROWS)
            self._evaluator = ReferenceEvaluator(model, new_ops=OUR_OWN)
        if any(np.isnan(array).any() for array in self._weights.values()):
            raise OLPError("the network has weights that are not numbers")

    @property
    def state_names(self) -> list[str]:
        return list(self._types)[1:]

    def __reduce__(self) -> tuple[Any, ...]:
        return graph_of, (self.content,)

    def __call__(self, inputs: Sequence[Array]) -> list[Array]:
        self.measure(inputs)
        with _faults_named("the network fails"):
            return list(map(np.asarray, self._evaluator.run(None, self._feeds(inputs))))

    def _feeds(self, inputs: Sequence[Array]) -> dict[str, Array]:
        return {name: np.array(x, dtype) for (name, dtype), x in zip(self._types.items(), inputs, strict=True)}

    def measure(self, inputs: Sequence[Array]) -> int:
        """How many numbers a call on inputs of these shapes computes. It is refused if it goes past a limit."""
        if (shapes := tuple(each.shape for each in inputs)) not in self._numbers:
            self._numbers[shapes] = self._run_with_care(self._feeds(inputs), rows=len(inputs[0]))
        return self._numbers[shapes]

    def _run_with_care(self, feeds: dict[str, Array], rows: int) -> int:
        """Node by node, each only after its cost is known.

        The shapes must follow without the values of the inputs, so they are the same in every later call.
        """
        values, varying, numbers, work = self._weights | feeds, set(feeds), 0, 0.0
        observed = next(iter(feeds.values())).shape
        for node in self._model.graph.node:
            with _faults_named(f"the network's {node.op_type} fails on observations of shape {observed}"):
                inputs = {name: values[name] for name in node.input if name}
                shapes = self._shapes(node, inputs, varying)
                sizes, given = list(map(math.prod, shapes.values())), [inputs[name] for name in node.input if name]
                equation = "".join(each.s.decode() for each in node.attribute if each.name == "equation")
                numbers += sum(sizes)
                work += sum(sizes) + sum(each.size for each in given) + work_of(node.op_type, given, sizes, equation)
                check_so_far("numbers that one call of the network computes", numbers, MAX_CALL_NUMBERS)
                check_so_far("additions that the network takes for a bid", work / rows, MAX_BID_WORK)
                alone = helper.make_graph([node], "", [], list(map(helper.make_empty_tensor_value_info, shapes)))
                evaluator = ReferenceEvaluator(alone, opsets={"": opset_of(self._model)}, new_ops=OUR_OWN)
                values |= zip(shapes, map(np.asarray, evaluator.run(None, inputs)), strict=True)
                if any(values[name].shape != shape for name, shape in shapes.items()):
                    raise ValueError("its result has another shape than ONNX says")
            if node.op_type not in ("Shape", "Size") and not varying.isdisjoint(inputs):
                varying.update(shapes)
        return numbers

    def _shapes(self, node: onnx.NodeProto, inputs: dict[str, Array], varying: set[str]) -> dict[str, tuple[int, ...]]:
        types = {
            name: helper.make_tensor_type_proto(helper.np_dtype_to_tensor_dtype(array.dtype), array.shape)
            for name, array in inputs.items()
        }
        known = {k: numpy_helper.from_array(x) for k, x in inputs.items() if k not in varying and x.size <= _SHAPE_LIKE}
        schema, opsets = onnx.defs.get_schema(node.op_type, opset_of(self._model)), list(self._model.opset_import)
        found = onnx.shape_inference.infer_node_outputs(schema, node, types, known, opset_imports=opsets)
        shapes = {}
        for name in filter(None, node.output):
            tensor = found.get(name, onnx.TypeProto()).tensor_type
            are_known = all(each.HasField("dim_value") and each.dim_value >= 0 for each in tensor.shape.dim)
            if not (tensor.HasField("shape") and are_known):
                raise OLPError(f"the shape of the network's {node.op_type} depends on the values of the observations")
            if tensor.elem_type not in TYPES:
                raise OLPError(f"the network's {node.op_type} must give plain numbers")
            shapes[name] = tuple(each.dim_value for each in tensor.shape.dim)
        return shapes


@lru_cache(maxsize=4)
def graph_of(content: bytes) -> Graph:
    """A policy is made anew for each task, and need not check its graph again."""
    return Graph(content)
