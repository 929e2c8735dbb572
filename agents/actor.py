"""The actor of a Stable-Baselines3 model, run without torch."""

from collections.abc import Mapping

import numpy as np

from olp_gym.jit import jit
from olp_gym.layout import Array


@jit
def _dense(inputs: Array, weight: Array, bias: Array) -> Array:
    """Row by row and not by BLAS, whose rounding depends on the size of the batch."""
    outputs = np.empty((len(inputs), len(bias)))
    for e in range(len(inputs)):
        row = outputs[e]
        for k in range(len(bias)):
            row[k] = bias[k]
        for i in range(len(weight)):
            for k in range(len(bias)):
                row[k] += inputs[e, i] * weight[i, k]
    return outputs


class Actor:
    """Layers `weight.0`, `bias.0`, ... with tanh between them. The action is clipped, or `squashed` by tanh."""

    def __init__(self, weights: Mapping[str, Array], inputs: int, squashed: bool) -> None:
        count = sum(name.startswith("weight.") for name in weights)
        self._layers = [(weights[f"weight.{i}"].T.astype(float, "C"), weights[f"bias.{i}"]) for i in range(count)]
        self._squashed = squashed
        for weight, bias in self._layers:
            if bias.ndim != 1 or weight.shape != (inputs, len(bias)):
                raise ValueError("the shapes of its layers do not match")
            inputs = len(bias)
        if inputs != 1:
            raise ValueError("its last layer must have one output")

    def __call__(self, inputs: Array) -> Array:
        values = inputs.astype(float)
        for layer in self._layers[:-1]:
            values = np.tanh(_dense(values, *layer))
        values = _dense(values, *self._layers[-1])
        return np.tanh(values) if self._squashed else values.clip(-1.0, 1.0)
