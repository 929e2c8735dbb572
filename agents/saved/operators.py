"""The operators of ONNX that an agent may use, and our own form of those that `onnx.reference` leaves to BLAS.

BLAS rounds differently with the processor and the size of the batch, and a result must depend on neither.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from onnx.reference.op_run import OpRun
from scipy.special import erf, expit

from agents.saved.actor import affine
from olp_gym._jit import jit
from olp_gym.support import Array
from olp_gym.support.limits import MAX_CALL_NUMBERS, check_limit

OPERATORS = frozenset(
    """
    Abs Acos Acosh Add And ArgMax ArgMin Asin Asinh Atan Atanh BatchNormalization Cast CastLike Ceil Celu Clip Concat
    Constant ConstantOfShape Conv Cos Cosh CumSum Div Einsum Elu Equal Erf Exp Expand Flatten Floor GRU Gather
    GatherElements GatherND Gelu Gemm GlobalAveragePool Greater GreaterOrEqual HardSigmoid HardSwish Identity
    InstanceNormalization IsInf IsNaN LSTM LayerNormalization LeakyRelu Less LessOrEqual Log LogSoftmax MatMul Max Mean
    Min Mish Mod Mul Neg Not OneHot Or PRelu Pad Pow RMSNormalization RNN Range Reciprocal ReduceL1 ReduceL2
    ReduceLogSumExp ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum ReduceSumSquare Relu Reshape Round
    ScatterElements ScatterND Selu Shape Sigmoid Sign Sin Sinh Size Slice Softmax Softplus Softsign Split Sqrt Squeeze
    Sub Sum Tan Tanh Tile TopK Transpose Trilu Unsqueeze Where Xor
    """.split()  # noqa: SIM905
)
_IN_PYTHON = 1000  # the work for each number of an operator that loops over them in Python


def work_of(operator: str, inputs: list[Array], output_sizes: list[int], equation: str) -> float:
    """At least as many additions as the operator will take. `equation` is that of an Einsum."""
    sizes = [each.size for each in inputs]
    if operator == "MatMul":
        return output_sizes[0] * inputs[0].shape[-1]
    if operator == "Gemm":  # the length that two matrices share follows from the sizes of the three
        return output_sizes[0] * math.sqrt(sizes[0] * sizes[1] / max(output_sizes[0], 1))
    if operator == "Conv":
        return output_sizes[0] * sizes[1] / max(len(inputs[1]), 1)
    if operator in ("GRU", "LSTM", "RNN"):
        steps, rows = inputs[0].shape[:2]
        return steps * (rows * (sizes[1] + sizes[2]) + 100 * _IN_PYTHON)
    if operator == "Einsum":
        return _einsum_work(equation, inputs)
    is_slow = operator.startswith("Scatter") or operator in ("GatherElements", "GatherND")
    return _IN_PYTHON * sum(sizes[1:]) if is_slow else 0.0


def _einsum_work(equation: str, inputs: list[Array]) -> float:
    """The product of the lengths of all its indices. Those behind the dots count from the last."""
    lengths: dict[Any, int] = {}
    for term, array in zip(equation.replace(" ", "").partition("->")[0].split(","), inputs, strict=True):
        before, _, after = term.partition("...")
        indices = [*before, *range(len(before) + len(after) - array.ndim, 0), *after]
        lengths |= {index: max(n, lengths.get(index, 0)) for index, n in zip(indices, array.shape, strict=True)}
    return len(inputs) * math.prod(lengths.values())


@jit
def _products(left: Array, right: Array) -> Array:
    products, zeros = np.empty((len(left), left.shape[1], right.shape[2])), np.zeros(right.shape[2])
    for pair in range(len(left)):
        for row in range(left.shape[1]):
            affine(left[pair, row], right[pair], zeros, products[pair, row])
    return products


def matmul(left: Array, right: Array) -> Array:
    """As NumPy's, in double precision and in one order."""
    if right.ndim == 1:
        return matmul(left, right[:, None])[..., 0]
    if left.ndim == 1:
        return matmul(left[None], right)[..., 0, :]
    stack = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    if right.ndim == 2:
        pairs = [left.reshape(1, -1, left.shape[-1]), right[None]]
    else:
        check_limit("numbers in a product of matrices", math.prod(stack + right.shape[-2:]), MAX_CALL_NUMBERS)
        pairs = [np.broadcast_to(x, stack + x.shape[-2:]).reshape(-1, *x.shape[-2:]) for x in (left, right)]
    if left.shape[-1] != right.shape[-2]:
        raise ValueError(f"matrices of shapes {left.shape} and {right.shape} cannot be multiplied")
    return _products(*(x.astype(float, "C") for x in pairs)).reshape(*stack, left.shape[-2], right.shape[-1])


class MatMul(OpRun):
    def _run(self, left: Array, right: Array) -> Any:
        return (matmul(left, right).astype(left.dtype),)


class Gemm(OpRun):
    def _run(self, a: Array, b: Array, c: Any = None, **given: Any) -> Any:
        product = given["alpha"] * matmul(a.T if given["transA"] else a, b.T if given["transB"] else b)
        if c is not None:
            product += given["beta"] * c
        return (product.astype(a.dtype),)


class Einsum(OpRun):
    def _run(self, *inputs: Array, equation: str) -> Any:
        return (np.asarray(np.einsum(equation, *(each.astype(float) for each in inputs)), inputs[0].dtype),)


class Erf(OpRun):
    """That of `onnx.reference` loops in Python."""

    def _run(self, values: Array) -> Any:
        return (np.asarray(erf(values), values.dtype),)


class Conv(OpRun):
    def _run(self, inputs: Array, weights: Array, bias: Any = None, **given: Any) -> Any:
        if given["auto_pad"] not in ("NOTSET", "VALID"):
            raise ValueError("Conv must list its pads")
        rank, groups = inputs.ndim - 2, given["group"]
        defaults = {"pads": 0, "strides": 1, "dilations": 1}
        pads, strides, gaps = (given[key] or [default] * 2 * rank for key, default in defaults.items())
        ends = [(0, 0), (0, 0), *zip(pads[:rank], pads[rank:], strict=True)]
        size = math.prod(n + int(before) + int(after) for n, (before, after) in zip(inputs.shape, ends, strict=True))
        check_limit("numbers in the padded input of Conv", size, MAX_CALL_NUMBERS)
        reach = [(n - 1) * gap + 1 for n, gap in zip(weights.shape[2:], gaps, strict=False)]
        windows = sliding_window_view(np.pad(inputs, ends), reach, tuple(range(2, 2 + rank)))
        taken: Any = (..., *(slice(None, None, step) for step in (*strides[:rank], *gaps[:rank])))
        windows = np.moveaxis(windows[taken], 1, 1 + rank)
        check_limit("numbers in the windows of Conv", windows.size, MAX_CALL_NUMBERS)
        rows = windows.reshape(-1, groups, weights[0].size).swapaxes(0, 1)
        sums = matmul(rows, weights.reshape(groups, -1, weights[0].size).swapaxes(1, 2)).swapaxes(0, 1)
        sums = sums.reshape(*windows.shape[: 1 + rank], -1) + (0.0 if bias is None else bias)
        return (np.moveaxis(sums, -1, 1).astype(inputs.dtype),)


class _Recurrent(OpRun):
    """What RNN, GRU and LSTM share. A `cell` takes the input's share of the gates and the state to the next state."""

    states = 1
    cell: Callable[..., list[Array]]

    def _run(self, inputs: Array, weights: Array, own: Array, *optional: Any, **given: Any) -> Any:
        biases, lengths, *first, peepholes = (*optional, *[None] * 5)[: 3 + self.states]
        unusual = {"sequence_lens": lengths, "P": peepholes} | {key: given.get(key) or None for key in _UNUSUAL}
        if names := [name for name, value in unusual.items() if value is not None]:
            raise ValueError(f"{type(self).__name__} cannot have {names[0]}")
        zeros = np.zeros((len(own), inputs.shape[1], own.shape[2]))
        histories, lasts = [], []
        for way in range(len(own)):
            bias, own_bias = np.split(biases[way], 2) if biases is not None else np.zeros((2, own.shape[1]))
            state, history = [(zeros if each is None else each)[way] for each in first], []
            order = slice(None, None, -1 if way or given["direction"] == "reverse" else 1)
            for gates in (matmul(inputs, weights[way].T) + bias)[order]:
                state = self.cell(gates, matmul(state[0], own[way].T) + own_bias, *state, **given)
                history.append(state[0])
            histories.append(history[order])
            lasts.append(state)
        return tuple(each.astype(inputs.dtype) for each in (np.stack(histories, 1), *np.stack(lasts, 1)))


_UNUSUAL = "clip", "layout", "input_forget", "activation_alpha", "activation_beta"


class RNN(_Recurrent):
    def cell(self, gates: Array, own: Array, hidden: Array, activations: list[str], **_: Any) -> list[Array]:
        (name,) = set(activations)
        return [{"Tanh": np.tanh(gates + own), "Relu": np.maximum(gates + own, 0.0)}[name]]


class GRU(_Recurrent):
    def cell(self, gates: Array, own: Array, hidden: Array, **given: Any) -> list[Array]:
        if given["activations"] or not given["linear_before_reset"]:
            raise ValueError("GRU must have linear_before_reset and the usual activations, as that of torch has")
        (update, reset, new), (own_update, own_reset, own_new) = np.split(gates, 3, -1), np.split(own, 3, -1)
        kept = expit(update + own_update)
        return [kept * hidden + (1 - kept) * np.tanh(new + expit(reset + own_reset) * own_new)]


class LSTM(_Recurrent):
    states = 2

    def cell(self, gates: Array, own: Array, hidden: Array, held: Array, **given: Any) -> list[Array]:
        if given["activations"]:
            raise ValueError("LSTM must have the usual activations")
        enter, output, forget, new = np.split(gates + own, 4, -1)
        held = expit(forget) * held + expit(enter) * np.tanh(new)
        return [expit(output) * np.tanh(held), held]


OUR_OWN = [MatMul, Gemm, Einsum, Erf, Conv, RNN, GRU, LSTM]
