"""The environments, one episode at a time."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym._jit import FastCall
from olp_gym.core import Instance
from olp_gym.core.kinds import Booking, Bundle, Matching, Options, Stepped, Transport
from olp_gym.envs.bid_tables import WindowTables
from olp_gym.envs.episodes import (
    METADATA,
    Episodes,
    Fixed,
    ResetNeeded,
    checked_actions,
    checked_options,
    checked_scenario,
)
from olp_gym.envs.kernel import step_one
from olp_gym.envs.spec import WritableSpec
from olp_gym.support import Array, OLPError


class OnlineLPEnv(gym.Env[Array, Array]):
    """Bids for bundles of `m` resources arrive one at a time, and a fraction of each is accepted for good.

    ## Action
    The fraction to accept, shape (1,). It is clipped to [0, 1] and cut to what fits. On an integral instance 0.5 or
    more takes the whole bid if it fits.

    ## Observation
    `[bid, demand (m), remaining (m), steps_left]`, float64, in the problem's own units. With `horizon="forecast"`,
    `steps_left` is an estimate of at least 1, until the last bid has been decided.

    ## Reward
    `bid * fraction`. `info["fraction"]` is the fraction really filled.

    ## Start
    `reset(seed=s)` plays `scenario.sample(s)`, and `reset(options={"instance": ...})` a given instance; the
    option `history` gives its past instances.

    ## End
    The last bid sets `terminated`. Nothing sets `truncated`.

    ## Arguments
    `scenario` and `options` are those of `load_scenario`. `render_mode` is `ansi` or `rgb_array`. On a log cut into
    periods, the option `periods`, such as `0:80%`, limits those that are played.
    """

    metadata = METADATA
    spec: Any = WritableSpec()
    scenario: Any = Fixed()
    layout: Any = Fixed()
    _default_scenario = "classic"
    _kind: type[Stepped] | None = Bundle

    def __init__(self, scenario: Any = None, render_mode: str | None = None, **options: Any) -> None:
        self.scenario = checked_scenario(self._default_scenario if scenario is None else scenario, options, self._kind)
        self.layout = self.scenario.layout
        self.render_mode = render_mode
        self.episodes = Episodes(self.scenario, 1, self._kind, render_mode)
        self.observation_space, self.action_space = self.episodes.spaces()
        layout, window = self.layout, self.episodes.bids if isinstance(self.episodes.bids, WindowTables) else None
        self._outline = self.episodes.kind, (layout.action_size,), layout.observation_size, layout.bid_shape, window
        self._filled = np.zeros(self.layout.offers)
        self._kernel, self._running = FastCall(step_one), False
        self._why_stopped = "step() before reset(): call reset() first"

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        options = checked_options(options, "instance", "history")
        super().reset(seed=seed)
        observation = np.empty(self.layout.observation_size)
        if self.episodes.keeps_finished and self.episodes.begun[0]:  # a wrapper may reset within a step
            self.episodes.set_aside([0])
        self.episodes.start(0, observation, self.np_random, seed, **options)
        self._running = True
        return observation, {"fraction": np.zeros(self.layout.bid_shape) if self.layout.bid_shape else 0.0}

    @property
    def history(self) -> list[Instance]:
        """The past instances of the running episode, oldest first."""
        return self.episodes.history(0)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded(self._why_stopped)
        episodes, (kind, shape, size, bid_shape, window) = self.episodes, self._outline
        observation, shown = np.empty(size), self.episodes.shown() if self.render_mode else None
        if window:
            window.write_next(self.episodes.states, self.episodes.instances)
        reward, fraction, terminated = self._kernel.call(
            kind, episodes.bids.tables, episodes.states, self._filled, checked_actions(action, shape), observation
        )
        if fraction < 0.0:
            raise OLPError("the action is NaN")
        if episodes.book:
            rewards = np.array([reward])
            episodes.book.after_step(episodes.states, self._filled[None], rewards, observation[None])
            reward = rewards.item()
        if episodes.estimates:
            episodes.show_estimates(observation[None])
        if terminated:
            self._running, self._why_stopped = False, "step() after the end of the episode: call reset() first"
        if shown is not None:
            self.episodes.record(shown, reward, self._filled)
        return observation, reward, terminated, False, {"fraction": self._filled.copy() if bid_shape else fraction}

    def render(self) -> Any:
        return self.episodes.render(0)

    def _visit(self, look: Callable[[gym.Env], Any]) -> Any:
        """Lets the process that trains a model look at an environment that lives in another."""
        return look(self)


class OnlineBookingEnv(OnlineLPEnv):
    """As `OnlineLPEnv`, but an accepted bid has an outcome: it may cancel, or pay and use more or less than it showed.

    ## Action
    The fraction to accept. It is not cut to what fits.

    ## Observation
    `remaining` is the capacity less what the accepted bids use: really where that is known, and else as they showed.
    It may be negative.

    ## Reward
    `bid * fraction`, plus the corrections to the pay of accepted bids that have become known. The last step also
    pays for the bookings that are turned away, in the cheapest way, so that the rest fit the real capacity.
    """

    _default_scenario, _kind = "overbooking", Booking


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

    _default_scenario, _kind = "transport", Transport


class OnlineAssignmentEnv(OnlineLPEnv):
    """As `OnlineLPEnv`, but a bid has up to `K` options, each an offer for a bundle, and gets at most one in all.

    ## Action
    `K` fractions. They are clipped to [0, 1], scaled down if they add up to more than 1, and cut to what fits. On an
    integral instance the largest, or the first of equals, is taken whole if it is at least 0.5 and fits.

    ## Observation
    `[bid (K), demand (K * m), remaining (m), steps_left]`. Demand runs option by option, and unused options are zero.

    ## Reward
    `bid · fractions`. `info["fraction"]` has the `K` fractions really filled.
    """

    _default_scenario, _kind = "display-ads", Options


class OnlineMatchingEnv(OnlineLPEnv):
    """As `OnlineAssignmentEnv`, where option `i` uses resource `i` alone, so that a bid takes `2 m` numbers.

    It plays graph files, and any other scenario in which each option of a bid uses one resource of its own.

    ## Action
    `m` fractions.

    ## Observation
    `[bid (m), demand (m), remaining (m), steps_left]`. A resource that the bid cannot take has zeros.
    """

    _default_scenario, _kind = "adwords", Matching


def single_env(scenario: Any, render_mode: str | None = None, **options: Any) -> OnlineLPEnv:
    """The environment of the kind that `scenario` needs."""
    scenario = checked_scenario(scenario, options)
    return globals()[f"{scenario.outline.stepped.environment}Env"](scenario, render_mode)


vars(single_env)["metadata"] = METADATA  # gym.make reads the render modes from its entry point
