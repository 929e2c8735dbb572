"""`OnlineLP-v0` and `OnlineTransport-v0`, one episode at a time."""

from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym.envs.episodes import METADATA, Episodes, ResetNeeded, checked_actions, checked_options, checked_scenario
from olp_gym.envs.kernel import step_one
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError


class OnlineLPEnv(gym.Env[Array, Array]):
    """Bids for bundles of `m` resources arrive one at a time, and a fraction of each is accepted for good.

    ## Action
    The fraction to accept, shape (1,). It is clipped to [0, 1] and cut to what fits. On an integral instance 0.5 or
    more takes the whole bid if it fits.

    ## Observation
    `[bid, demand (m), remaining (m), steps_left]`, float64, in the problem's own units.

    ## Reward
    `bid * fraction`. `info["fraction"]` is the fraction really filled.

    ## Start
    `reset(seed=s)` plays `scenario.sample(s)`, and `reset(options={"instance": ...})` a given instance.

    ## End
    The last bid sets `terminated`. Nothing sets `truncated`.

    ## Arguments
    `scenario` and `options` are those of `load_scenario`. `render_mode` is `ansi` or `rgb_array`.
    """

    metadata = METADATA
    _default_scenario, _transport = "classic", False

    def __init__(self, scenario: Any = None, render_mode: str | None = None, **options: Any) -> None:
        self.scenario = checked_scenario(self._default_scenario if scenario is None else scenario, options)
        self.layout = self.scenario.layout
        self.render_mode = render_mode
        self.episodes = Episodes(self.scenario, 1, self._transport, render_mode)
        self.observation_space, self.action_space = self.episodes.spaces()
        self._sizes = (self.layout.action_size,), self.layout.observation_size, self.layout.m
        self._running: tuple[Array, Array] | None = None
        self._why_stopped = "step() before reset(): call reset() first"

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        instance = checked_options(options, "instance").get("instance")
        super().reset(seed=seed)
        observation = np.empty(self.layout.observation_size)
        self.episodes.start(0, self.scenario.draw(self.np_random) if instance is None else instance, observation)
        self._running = self.episodes.tables[0], self.episodes.states[0]
        return observation, {"fraction": 0.0}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if self._running is None:
            raise ResetNeeded(self._why_stopped)
        table, state = self._running
        shape, size, m = self._sizes
        observation = np.empty(size)
        reward, fraction, terminated = step_one(table, state, checked_actions(action, shape), m, observation)
        if fraction < 0:
            raise OLPError("the action is NaN")
        if terminated:
            self._running, self._why_stopped = None, "step() after the end of the episode: call reset() first"
        if self.render_mode:
            self.episodes.record(reward, fraction)
        return observation, reward, terminated, False, {"fraction": fraction}

    def render(self) -> Any:
        return self.episodes.render(0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy must step its own episode: copying turns views into separate arrays."""
        vars(self).update(state)
        if self._running is not None:
            self._running = self.episodes.tables[0], self.episodes.states[0]


class OnlineTransportEnv(OnlineLPEnv):
    """As `OnlineLPEnv`, but each of the `m` goods ships, at a cost, from `K` suppliers that hold the stock.

    ## Action
    `[fraction, shares (m * K)]`. Each good's shares are normalised over the suppliers, and a good whose shares are
    all zero goes to the cheapest suppliers with stock.

    ## Observation
    `[bid, demand (m), cost (m * K), remaining (K), steps_left]`. Costs and shares run good by good.

    ## Reward
    `bid * fraction`, less the shipping cost.
    """

    _default_scenario, _transport = "transport", True


def single_env(scenario: Any, render_mode: str | None = None, **options: Any) -> OnlineLPEnv:
    """The environment of the kind that `scenario` needs."""
    scenario = checked_scenario(scenario, options)
    kind = OnlineTransportEnv if scenario.layout.suppliers else OnlineLPEnv
    return kind(scenario, render_mode)


vars(single_env)["metadata"] = METADATA  # gym.make reads the render modes from its entry point
