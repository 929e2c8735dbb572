"""Gives a saved agent its network as ONNX, and checks that it then decides as the original does."""

from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from agents.saved.format import FORMAT, SavedAgent
from agents.saved.graph import Graph, graph_of
from agents.saved.imported import network_in
from olp_gym.core import Instance
from olp_gym.play.loop import play
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.network import Memory, Network, Run, agree, with_masks
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.models.torch_modules import as_array, leaves
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import Array, OLPError, describe_error, read_bytes
from olp_gym.support.archives import ZIP
from olp_gym.support.limits import MAX_NETWORK_BYTES
from olp_gym.support.versions import versions

_EPISODES, _BIDS = 4, 250  # that the comparison plays
_FIXED_ROWS = 64  # for a module whose export holds the size of the batch as a constant
_RULES = (
    "A module must not branch on values in Python, keep a state of its own, draw random numbers or mix the rows of its "
    "batch: return the scores, and pass any memory by state="
)
_NEAR_TIES = 0.002  # the share of choices that rounding may turn, where a model shows no scores


def network_in_file(path: Path, state: Any, masked: bool) -> Network:
    if (content := read_bytes(path, MAX_NETWORK_BYTES + 1)).startswith(ZIP):
        raise OLPError(f"{path} is a file of torch or Stable-Baselines3, and not ONNX: load it, and save the model")
    graph = graph_of(content)
    if isinstance(state, dict):
        if set(state) != set(graph.state_names):
            raise OLPError(f"the keys of state= must be the names of the further inputs of {path}: {graph.state_names}")
        state = [state[name] for name in graph.state_names]
    first, further = list(map(as_array, leaves(state))), len(graph.state_names)
    if len(first) != further:
        raise OLPError(f"{path} has {further} inputs besides the observations, and state= gives {len(first)}")
    return Network(_FileForward(graph, masked), first, graph.rows)


@dataclass(frozen=True)
class _FileForward:
    graph: Graph
    masked: bool

    def __call__(self, observations: Array, memory: list[Array], masks: Array | None) -> tuple[Array, list[Array]]:
        outputs, *following = self.graph([observations, *memory])
        return with_masks(outputs, masks if self.masked else None), following


class _Call(NamedTuple):
    """What the original was given for one bid of one episode, and what it gave."""

    observation: Array
    mask: Array | None
    outputs: Array


def with_graph(saved: SavedAgent, policy: ModelPolicy, instance: Instance) -> SavedAgent:
    """`saved` has the wrappers of the `policy`, and gets its network. They are compared on the bids of `instance`."""
    assert policy.network
    episodes = [_calls(policy, instance, seed) for seed in range(_EPISODES)]
    observation, forward = episodes[0][0].observation, policy.network.forward
    memory, masked = policy.network.first_memory(observation), policy.options[1]
    if isinstance(forward, _FileForward):
        return _compared(saved, forward.graph.content, memory, forward.masked, episodes)
    from agents.saved import tracing

    if is_sb3_model(policy.model):
        flat, memory, masked = tracing.flat_model(policy.model)
    else:
        flat = tracing.flat_module(policy.model, policy.options[0])
    faults = []
    for rows in (None, _FIXED_ROWS):
        try:
            return _compared(saved, tracing.exported(flat, observation, memory, rows), memory, masked, episodes)
        except OLPError as error:
            faults.append(error)
    raise OLPError(f"{faults[0]}. {_RULES}") from faults[0].__cause__


def _calls(policy: ModelPolicy, instance: Instance, seed: int) -> list[_Call]:
    """The original plays some of the bids with no other episode, in their order, with a capacity in proportion."""
    share, calls, network = min(_BIDS / instance.n, 1.0), list[_Call](), cast(Network, policy.network)
    rows = np.sort(np.random.default_rng(seed).integers(instance.n, size=min(_BIDS, instance.n)))
    instance = instance.select(rows, instance.capacity * share).with_steps_left(None)

    def recorded(observations: Array, memory: list[Array], masks: Array | None) -> tuple[Array, list[Array]]:
        try:
            outputs, following = network.forward(observations, memory, masks)
        except Exception as error:
            cause = describe_error(error)
            raise OLPError(f"the model fails on observations of shape {observations.shape}: {cause}") from error
        first = outputs.ravel()[: outputs.size // len(observations)]
        calls.append(_Call(observations[0], None if masks is None else masks[0], first))
        return outputs, following

    watched = copy(policy)
    watched.model = watched.network = replace(network, forward=recorded, is_live=False, most=2)
    watched.knows = "history"  # which is the instance itself, for wrappers that read one
    play(watched, Scenario("the comparison", lambda rng: instance, past=1), [seed], [instance])
    network.memory = watched.network.memory
    return calls[-instance.n :]


def _compared(saved: SavedAgent, graph: bytes, memory: Memory, masked: bool, episodes: list[list[_Call]]) -> SavedAgent:
    """The agent with this graph, which must give in a batch what the original gave for each episode alone."""
    described = {"shape": episodes[0][0].observation.shape, "state_axes": list(memory.axes), "masked": masked}
    card = saved.card | {"format": FORMAT, "versions": saved.card["versions"] | versions("onnx")}
    weights = saved.weights | {f"state.{index}": part for index, part in enumerate(memory.parts)}
    run = Run(network_in(SavedAgent({"network": described | {"vec_normalize": None}}, weights, graph)), len(episodes))
    pairs: list[tuple[Array, Array]] = []
    for calls in zip(*episodes, strict=True):
        observations, masks, expected = (np.array(each) for each in zip(*calls, strict=True))
        pairs += zip(expected, run(observations, None if calls[0].mask is None else masks), strict=True)
    are_choices = pairs[0][0].dtype.kind in "iu"
    if are_choices and pairs[0][1].size > 1:
        pairs = [(expected, found.argmax(0, keepdims=True)) for expected, found in pairs]
    size = max(np.abs(expected[np.isfinite(expected)]).max(initial=0.0) for expected, _ in pairs)
    wrong = [(expected, found) for expected, found in pairs if not agree(expected, found, size)]
    if len(wrong) > are_choices * _NEAR_TIES * len(pairs):
        raise OLPError(
            f"the export differs from the model on {len(wrong)} of {len(pairs)} real observations: the model gives "
            f"{wrong[0][0][:4]}, and the export {wrong[0][1][:4]}"
        )
    return SavedAgent(card | {"network": saved.card["network"] | described}, weights, graph)
