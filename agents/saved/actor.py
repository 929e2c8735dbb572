"""The actor of a Stable-Baselines3 model, run without torch."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from olp_gym._jit import inline, jit
from olp_gym.support import Array


@inline
def affine(inputs: Array, weights: Array, bias: Array, out: Array) -> None:
    """Write `bias + inputs @ weights`. BLAS would round differently with the processor and the size of the batch."""
    for k in range(len(out)):
        out[k] = bias[k]
    for j in range(len(inputs)):
        value, row = inputs[j], weights[j]
        if value != 0.0:
            for k in range(len(out)):
                out[k] += value * row[k]


@jit
def _dense(inputs: Array, weights: Array, bias: Array) -> Array:
    outputs = np.empty((len(inputs), len(bias)))
    for e in range(len(inputs)):
        affine(inputs[e], weights, bias, outputs[e])
    return outputs


ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "Identity": lambda values: values,
    "Tanh": np.tanh,
    "ReLU": lambda values: np.maximum(values, 0.0),
    "LeakyReLU": lambda values: np.maximum(values, 0.01 * values),
    "ELU": lambda values: np.where(values > 0, values, np.expm1(np.minimum(values, 0.0))),
    "Sigmoid": lambda values: (1 + np.tanh(values / 2)) / 2,
    "SiLU": lambda values: values * (1 + np.tanh(values / 2)) / 2,
}
"""By their names in torch, with its default settings."""


class Perceptron:
    """Layers `weight.0`, `bias.0`, ..., each followed by one of the `activations`."""

    def __init__(self, weights: Mapping[str, Array], activations: Sequence[str]) -> None:
        self._layers = [
            (weights[f"weight.{i}"].T.astype(float, "C"), weights[f"bias.{i}"], ACTIVATIONS[name])
            for i, name in enumerate(activations)
        ]
        self.inputs = self.outputs = len(self._layers[0][0])
        for weight, bias, _ in self._layers:
            if bias.ndim != 1 or weight.shape != (self.outputs, len(bias)):
                raise ValueError("the shapes of its layers do not match")
            self.outputs = len(bias)

    def __call__(self, inputs: Array) -> Array:
        values = inputs.astype(float)
        for weight, bias, activation in self._layers:
            values = activation(_dense(values, weight, bias))
        return values


class Actor(Perceptron):
    """A perceptron with tanh between its layers and one action, which is clipped or else `squashed` by tanh."""

    def __init__(self, weights: Mapping[str, Array], inputs: int, squashed: bool) -> None:
        hidden = sum(name.startswith("weight.") for name in weights) - 1
        super().__init__(weights, ["Tanh"] * hidden + ["Tanh" if squashed else "Identity"])
        if (self.inputs, self.outputs) != (inputs, 1):
            raise ValueError(f"its layers must lead from {inputs} inputs to one output")

    def __call__(self, inputs: Array) -> Array:
        return super().__call__(inputs).clip(-1.0, 1.0)
