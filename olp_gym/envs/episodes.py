"""What the single and the batched environment share: the running episodes, the spaces and the checks."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.envs.kernel import HORIZON, INTEGRAL, REMAINING, REVENUE, STEP, load, observe
from olp_gym.envs.render import Picture, render
from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice
from olp_gym.support.errors import OLPError, UnexpectedKeyword, UnknownOption, unknown
from olp_gym.support.limits import MAX_BATCH_NUMBERS, MAX_BIDS, check_limit

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 30}
BOUND = 1e30  # beyond any stock that the limits allow, and still finite in float32


class ResetNeeded(OLPError, gym.error.ResetNeeded):
    """A step before the first reset or after the last bid."""


class Progress(NamedTuple):
    """One episode, as far as it has been played."""

    layout: Layout
    table: Array
    state: Array
    capacity: Array

    @property
    def revenue(self) -> float:
        return float(self.state[REVENUE])

    @property
    def steps(self) -> int:
        return int(self.state[STEP])

    def instance(self) -> Instance:
        """All of its bids, shown or not."""
        rows, m = self.table[: int(self.state[HORIZON])], self.layout.m
        cost = rows[:, 1 + m :].reshape(len(rows), m, -1) if self.layout.suppliers else None
        return Instance(rows[:, 0], rows[:, 1 : 1 + m], self.capacity, bool(self.state[INTEGRAL]), cost)


class Episodes:
    """`count` episodes of a scenario, in the form that the kernel steps."""

    def __init__(self, scenario: Scenario, count: int, transport: bool, render_mode: str | None) -> None:
        self.scenario, self.layout = scenario, scenario.layout
        if bool(self.layout.suppliers) != transport:
            other = "OnlineLP-v0" if transport else "OnlineTransport-v0"
            raise OLPError(f"scenario {scenario.name} has {self.layout}: play it in {other}")
        self.render_mode = render_mode and choice("render_mode", render_mode, METADATA["render_modes"])
        self.states = np.zeros((count, REMAINING + self.layout.resources))
        self.capacity = np.zeros((count, self.layout.resources))
        self.tables = np.empty((count, 0, self.layout.bid_size))
        self.history = np.empty((count, 0, 2))  # rewards and fractions, kept only for rendering
        self.keeps_finished = False  # set by whoever reads `finished` after a same-step autoreset
        self._finished: dict[int, Progress] = {}
        self._grow(scenario.outline.horizon)

    def spaces(self) -> tuple[gym.spaces.Box, gym.spaces.Box]:
        """The observation space and the action space of one episode."""
        low, high = np.full(self.layout.observation_size, -BOUND), np.full(self.layout.observation_size, BOUND)
        low[self.layout.bid_size :], high[-1] = 0.0, MAX_BIDS
        actions = gym.spaces.Box(0.0, 1.0, (self.layout.action_size,), np.float32)
        return gym.spaces.Box(low, high, dtype=np.float64), actions

    def start(self, index: int, instance: Instance, observation: Array) -> None:
        """Begin `instance` as episode `index`, and write its first observation."""
        if not isinstance(instance, Instance):
            raise OLPError(f"the option 'instance' must be an Instance, got {type(instance).__name__}")
        (n, m), cost = instance.demand.shape, instance.cost
        if m != self.layout.m or (0 if cost is None else cost.shape[2]) != self.layout.suppliers:
            raise OLPError(f"the instance has {instance.layout}, but this environment's shape is {self.layout}")
        if n > self.tables.shape[1]:
            self._grow(n)
        table, state = self.tables[index], self.states[index]
        load(table, state, instance.bids, instance.demand, instance.capacity, instance.integral)
        if cost is not None:
            table[:n, 1 + m :] = cost.reshape(n, -1)
        self.capacity[index] = instance.capacity
        observe(table, state, observation)

    def reveal(self, index: int, observation: Array) -> None:
        """Write the bid that `observation` shows over the one on show, in an episode that began blank."""
        self.tables[index, int(self.states[index, STEP])] = observation[: self.layout.bid_size]

    def set_aside(self, indices: list[int]) -> None:
        """Keep these episodes for `finished`, before a same-step autoreset writes over them."""
        if self.keeps_finished:
            for e in indices:
                arrays = self.tables[e], self.states[e], self.capacity[e]
                self._finished[e] = Progress(self.layout, *(array.copy() for array in arrays))

    def finished(self, index: int) -> Progress:
        """The episode at `index` that the last step ended, even if the next one has begun."""
        if self.states[index, STEP] == 0:
            return self._finished[index]
        return Progress(self.layout, self.tables[index], self.states[index], self.capacity[index])

    def at_start(self) -> Array:
        """Which episodes show their first bid."""
        return self.states[:, STEP] == 0

    def _grow(self, n: int) -> None:
        count, old, width = self.tables.shape
        check_limit("numbers in the episodes of one environment", count * n * width, MAX_BATCH_NUMBERS)
        tables = np.empty((count, n, width))
        tables[:, :old] = self.tables
        self.tables = tables
        if self.render_mode:
            self.history = np.pad(self.history, ((0, 0), (0, n - old), (0, 0)))

    def record(self, rewards: Any, fractions: Any) -> None:
        """Keep the step just made, for rendering."""
        steps = self.states[:, STEP].astype(int) - 1
        self.history[np.arange(len(steps)), steps] = np.column_stack([rewards, fractions])

    def render(self, index: int) -> Any:
        """Episode `index` as text or as an image; None without a render mode."""
        if not self.render_mode:
            return None
        state = self.states[index]
        if not state[HORIZON]:
            raise ResetNeeded("call reset() before render()")
        t = int(state[STEP])
        rewards, fractions = self.history[index, :t].T
        bids, capacity = self.tables[index, :t, 0], self.capacity[index]
        picture = Picture(
            self.scenario.name, int(state[HORIZON]), capacity, state[REMAINING:], bids, fractions, rewards
        )
        return render(picture, self.render_mode)


def checked_scenario(scenario: Any, options: dict[str, Any]) -> Scenario:
    """The scenario that an environment's keywords describe."""
    try:
        return load_scenario(scenario, **options)
    except UnknownOption as error:
        if error.option not in options:
            raise
        raise UnexpectedKeyword(f"got an unexpected keyword argument {error.option!r}: {error}") from None


def checked_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """The options of `reset`, which must be among `known`."""
    for key in options or {}:
        if key not in known:
            raise unknown("option of reset:", key, known)
    return options or {}


def checked_actions(actions: Any, shape: tuple[int, ...]) -> Array:
    """`actions` as a contiguous float64 array of `shape`."""
    try:
        array = np.asarray(actions, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise OLPError(f"an action must be numbers of shape {shape}: {error}") from None
    if array.shape != shape:
        raise OLPError(f"an action must have shape {shape}, got shape {array.shape}")
    return array
