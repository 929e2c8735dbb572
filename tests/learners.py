"""Networks as users would write them, and the loop by which a user would score one."""

import gymnasium as gym
import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import nn

import olp_gym
from olp_gym.envs.batched import batched_env

FIRST_SEED = 2**31


def graph_bids(rng):
    values = rng.uniform(1, 2, (25, 4)) * (rng.random((25, 4)) < 0.6)
    return olp_gym.Instance.matching(values, np.full(4, 4), values, compact=True)


KINDS = {"bundle": "classic-short:m=3,n=25", "transport": "transport:m=2,n=25", "options": "bundles:n=25"}
KINDS["matching"] = olp_gym.Scenario("graph", graph_bids)


def batch(scenario, discrete=True, count=3, **keywords):
    envs = olp_gym.VectorPacedObservation(batched_env(scenario, count, **keywords))
    return olp_gym.VectorDiscreteAction(envs) if discrete else envs


def used(envs, steps=4):
    """As after training."""
    envs.reset(seed=FIRST_SEED)
    envs.action_space.seed(0)
    for _ in range(steps):
        envs.step(envs.action_space.sample())
    return envs


def sizes(envs):
    space = envs.single_action_space
    return envs.single_observation_space.shape[0], int(getattr(space, "n", 0) or space.shape[0])


class Lively(nn.Module):
    """A last layer whose decisions vary although it is not trained."""

    def __init__(self, width, outputs):
        super().__init__()
        self.linear = nn.Linear(width, outputs)

    def forward(self, values):
        return 0.5 + 0.6 * torch.sin(9 * self.linear(values))


class Attending(nn.Module):
    def __init__(self, inputs, outputs):
        super().__init__()
        self.embed, self.norm, self.head = nn.Linear(inputs, 24), nn.LayerNorm(8), Lively(8, outputs)
        self.layer = nn.TransformerEncoderLayer(8, 2, 16, dropout=0.3, activation="gelu", batch_first=True)

    def forward(self, observations):
        return self.head(self.layer(self.norm(self.embed(observations).reshape(-1, 3, 8))).mean(1))


class Remembering(nn.Module):
    def __init__(self, inputs, outputs):
        super().__init__()
        self.gru, self.head = nn.GRU(inputs, 6), Lively(6, outputs)

    def forward(self, observations, state):
        hidden, state = self.gru(observations[None], state)
        return self.head(hidden[0]), state


def plain(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, 8), nn.Tanh(), Lively(8, outputs))


def own_loop(envs, decide, state=None):
    """The revenue of the episodes from seed 0. `decide` is a torch module, or a function of arrays."""
    (observations, _), revenue, done = envs.reset(seed=0), 0, False
    while not np.all(done):
        with torch.no_grad():
            given = torch.as_tensor(observations).float() if isinstance(decide, nn.Module) else observations
            outputs, state = (decide(given), None) if state is None else decide(given, state)
        outputs = np.asarray(outputs)
        is_choice = isinstance(envs.single_action_space, gym.spaces.Discrete)
        observations, rewards, done, _, _ = envs.step(outputs.argmax(1) if is_choice and outputs.ndim > 1 else outputs)
        revenue += rewards
    return revenue


def onnx_model(nodes, inputs, outputs, rows="batch", **weights):
    """The graph from `x` to `y`."""
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, [rows, size])]
        for name, size in zip("xy", (inputs, outputs), strict=True)
    ]
    tensors = [numpy_helper.from_array(np.asarray(array), name) for name, array in weights.items()]
    nodes = [helper.make_node(kind, given.split(), [made], **dict(*rest)) for kind, given, made, *rest in nodes]
    return helper.make_model(
        helper.make_graph(nodes, "net", *ends, tensors), opset_imports=[helper.make_opsetid("", 17)]
    )


def sine_network(path, inputs, outputs, seed=0, rows="batch"):
    """Writes an ONNX file, and returns the same function in NumPy."""
    weights = np.random.default_rng(seed).normal(size=(inputs, outputs)).astype(np.float32)
    model = onnx_model([("MatMul", "x w", "a"), ("Sin", "a", "y")], inputs, outputs, rows, w=weights)
    path.write_bytes(model.SerializeToString())
    return lambda observations: np.sin(observations @ weights)
