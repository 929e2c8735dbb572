"""A model that decides many episodes in one call, with or without a memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from olp_gym.support import Array, OLPError

Forward = Callable[[Array, list[Array], Array | None], tuple[Array, list[Array]]]
"""From observations, the memory and the masks of the open actions, to actions or scores and the next memory."""
_TRIAL_ROWS = 3
_LOOK_EVERY = 50  # bids, between two checks that the episodes of a batch do not affect each other


class Memory(NamedTuple):
    """The state with which an episode begins."""

    parts: Sequence[Array] = ()
    axes: Sequence[int] = ()
    """The axis along which each part has a row for each episode. Here it has one."""

    def rows(self, chosen: Array, parts: Sequence[Array] | None = None) -> list[Array]:
        """The `chosen` rows of the first state, or of the `parts` of a later one."""
        return [part.take(chosen, axis) for part, axis in zip(parts or self.parts, self.axes, strict=True)]


@dataclass(eq=False)
class Network:
    forward: Forward
    memory: Memory | Sequence[Array] = ()
    """Its first state. The parts as the user gave them are made a `Memory` by the first observation."""
    rows: int | None = None
    """How many rows each call must have, if it cannot take any number."""
    most: int = 256
    """The most rows for a call otherwise."""
    is_live: bool = False
    """Whether it is the user's own object. That may round otherwise with another number of rows, or take only one."""

    def first_memory(self, observation: Array) -> Memory:
        if not isinstance(self.memory, Memory):
            self.memory = self._fitting_memory(self.memory, observation) if len(self.memory) else Memory()
        return self.memory

    def _fitting_memory(self, parts: Sequence[Array], observation: Array) -> Memory:
        """The first reading of the parts for which the network gives back a state of the same shape."""
        chosen, causes = np.zeros(self.rows or _TRIAL_ROWS, int), []
        for memory in _readings(parts):
            shapes = [part.shape for part in memory.rows(chosen)]
            try:
                outputs, following = self.forward(observation[None][chosen], memory.rows(chosen), None)
            except Exception as error:
                causes.append(str(error))
                continue
            if len(outputs) == len(chosen) and [part.shape for part in following] == shapes:
                return memory
            causes.append(f"from a state of shape {shapes} it returns {[part.shape for part in following]}")
        cause = "; or ".join(dict.fromkeys(causes))
        raise OLPError(f"the model does not take (observations, state) to (scores, state) with this state: {cause}")


def _readings(parts: Sequence[Array]) -> Iterator[Memory]:
    """A state may have a row for each environment along any axis, or be that of one episode, with no such axis."""
    for axis in range(min(part.ndim for part in parts)):
        if all(part.size and (part == part.take([0], axis)).all() for part in parts):
            yield Memory([part.take([0], axis) for part in parts], [axis] * len(parts))
    yield Memory([part[None] for part in parts], [0] * len(parts))


class Run:
    """A network on `count` episodes. It keeps their memory, and gives a row of outputs for each.

    A live one is always given `block` rows, so that no decision depends on how many episodes play.
    """

    def __init__(self, network: Network, count: int, block: int = 1) -> None:
        self._network, self._count, self._calls = network, count, 0
        # NumPy sums a single row in another order than several.
        self._block = network.rows or (block if network.is_live else min(max(count, 2), network.most))

    def __call__(self, observations: Array, masks: Array | None = None) -> Array:
        if not self._calls:
            self._start(observations[0])
        if not self._network.is_live and self._count > 1 and self._calls % _LOOK_EVERY == 1:
            self._check_alone(observations, masks)
        parts = []
        for index, rows in enumerate(self._blocks):
            outputs, self._memories[index] = self._forward(observations, self._memories[index], masks, rows)
            parts.append(outputs)
        self._calls += 1
        return np.concatenate(parts)[: self._count]

    def _forward(self, observations: Array, memory: list[Array], masks: Array | None, rows: Array) -> tuple[Array, Any]:
        outputs, following = self._network.forward(observations[rows], memory, None if masks is None else masks[rows])
        if len(rows) > 1 and outputs.shape[:1] != rows.shape:
            raise OLPError(f"the model must give a row for each of {len(rows)} observations, got {outputs.shape}")
        return outputs.reshape(len(rows), -1), following

    def _start(self, observation: Array) -> None:
        self._memory = self._network.first_memory(observation)
        if self._network.is_live and self._block > 1 and not self._takes_batches(observation):
            self._block = 1
        self._blocks = np.resize(np.arange(self._count), (-(-self._count // self._block), self._block))
        self._memories = [self._memory.rows(0 * rows) for rows in self._blocks]

    def _takes_batches(self, observation: Array) -> bool:
        """Whether a row has the same outputs alone as among others, which are the first at other scales."""
        rows = np.arange(self._block)
        batch = np.array([observation * (1 - row / self._block) for row in rows], observation.dtype)
        try:
            alone = self._forward(batch, self._memory.rows(0 * rows[:1]), None, rows[:1])[0]
            among = self._forward(batch, self._memory.rows(0 * rows), None, rows)[0]
        except Exception:
            return False
        return agree(alone[0], among[0])

    def _check_alone(self, observations: Array, masks: Array | None) -> None:
        """Refuse a saved network that gives one of the rows other outputs when it has no company."""
        index, place = divmod(self._calls // _LOOK_EVERY % self._count, self._block)
        rows, memory = self._blocks[index], self._memories[index]
        same = np.full(self._network.rows or 1, place)
        among = self._forward(observations, memory, masks, rows)[0][place]
        if not agree(self._forward(observations, self._memory.rows(same, memory), masks, rows[same])[0][0], among):
            raise OLPError("the network's decision for one episode depends on the other episodes of its batch")


def agree(first: Array, second: Array, size: float = 1.0) -> bool:
    """Whether two outputs of about this `size` differ by no more than single precision can explain."""
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-4, atol=1e-4 * size, equal_nan=True)


def with_masks(scores: Array, masks: Array | None) -> Array:
    """The scores, where an action that is not open cannot be the best."""
    if masks is not None and scores.shape != masks.shape:
        raise OLPError(f"masked=True needs a score for each of {masks.shape[1]} actions, got shape {scores.shape}")
    return scores if masks is None else np.where(masks, scores, -np.inf)


def as_actions(outputs: Array, space: gym.Space) -> Array:
    """An action for each row. For a discrete space a row may be a score for each action, of which the best is taken."""
    count, width = outputs.shape
    if isinstance(space, gym.spaces.Discrete):
        if width == space.n > 1 and not np.isnan(outputs).any():
            return np.asarray(space.start + outputs.argmax(axis=1))
        if width == 1 and (outputs % 1 == 0).all():
            return outputs[:, 0].astype(int)
    elif space.shape is not None and width == np.prod(space.shape):
        return outputs.reshape(count, *space.shape)
    raise OLPError(f"the model returned {outputs[0, :8]}, of shape {(width,)}, which is no action of {space}")
