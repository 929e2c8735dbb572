"""The batched environments, many episodes in one compiled step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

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
from olp_gym.envs.kernel import STEP, observe, step_many
from olp_gym.envs.spec import WritableSpec
from olp_gym.support import Array, OLPError, integer, unknown
from olp_gym.support.limits import MAX_ENVS, check_limit

Step = tuple[Array, Array, Array, Array, dict[str, Any]]


class OnlineLPVectorEnv(VectorEnv):
    """`num_envs` copies of `OnlineLPEnv`, equal step for step to a `SyncVectorEnv` of them.

    `autoreset_mode` is any of Gymnasium's three, and `max_episode_steps` truncates as `TimeLimit` does. `reset` takes
    the options `reset_mask` and `instance`, which is one Instance for all or a list with one for each environment.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    spec: Any = WritableSpec()
    scenario: Any = Fixed()
    layout: Any = Fixed()
    _default_scenario = "classic"
    _kind: type[Stepped] | None = Bundle

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Any = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = integer("num_envs", num_envs)
        check_limit("environments", self.num_envs, MAX_ENVS)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode]) from None
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        unlimited = max_episode_steps in (None, -1)  # -1 is how gym.make is told so
        self.max_episode_steps = None if unlimited else integer("max_episode_steps", max_episode_steps)
        self.scenario = checked_scenario(self._default_scenario if scenario is None else scenario, options, self._kind)
        self.layout = self.scenario.layout
        self.render_mode = render_mode
        self.episodes = Episodes(self.scenario, self.num_envs, self._kind, render_mode)
        self.single_observation_space, self.single_action_space = self.episodes.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._rngs: list[Any] = [None] * self.num_envs
        self._seeds = [-1] * self.num_envs
        self._ended: list[int] | None = None  # the environments that wait for a reset; None before the first
        self._shapes = (self.num_envs, self.layout.action_size), (self.num_envs, self.layout.observation_size)
        self._step_many = FastCall(step_many)
        self._all = np.ones(self.num_envs, dtype=bool)

    @property
    def np_random(self) -> Any:
        """Each environment's generator."""
        for e, rng in enumerate(self._rngs):
            if rng is None:
                self._seed(e, None)
        return tuple(self._rngs)

    @np_random.setter
    def np_random(self, value: Any) -> None:
        self._rngs, self._seeds = self._one_each("np_random", value), [-1] * self.num_envs

    @property
    def np_random_seed(self) -> Any:
        """Each environment's seed, or -1 where its generator was set directly."""
        return tuple(self._seeds[e] for e, _ in enumerate(self.np_random))

    @property
    def history(self) -> tuple[list[Instance], ...]:
        """Each environment's past instances."""
        return tuple(map(self.episodes.history, range(self.num_envs)))

    def _seed(self, index: int, seed: int | None) -> None:
        checked = None if seed is None else integer("seed", seed, 0, 2**128)
        self._rngs[index], self._seeds[index] = seeding.np_random(checked)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        options = checked_options(options, "instance", "history", "reset_mask")
        if isinstance(seed, int | np.integer):
            seed = range(int(seed), int(seed) + self.num_envs)
        seeds, instances = self._one_each("seed", seed), self._one_each("instance", options.get("instance"))
        histories = self._one_each("history", options.get("history"))
        mask = np.array(self._one_each("reset_mask", options.get("reset_mask", True)), dtype=bool)
        if self._ended is None and not mask.all():
            raise ResetNeeded("the first reset() must reset every environment: leave out reset_mask")
        observations = np.empty(self._shapes[1])
        for e in range(self.num_envs):
            if not mask[e]:
                observe(self.episodes.bids.tables[e], self.episodes.states[e], observations[e])
                continue
            if seeds[e] is not None or self._rngs[e] is None:
                self._seed(e, seeds[e])
            first = None if seeds[e] is None else int(seeds[e])
            self.episodes.start(e, observations[e], self._rngs[e], first, instances[e], histories[e])
        self.episodes.show_estimates(observations)
        self._ended = [e for e in self._ended or [] if not mask[e]]
        return observations, {"fraction": np.zeros((self.num_envs, *self.layout.bid_shape)), "_fraction": mask}

    def _one_each(self, name: str, value: Any) -> list[Any]:
        values = list(value) if isinstance(value, Sequence | np.ndarray) else [value] * self.num_envs
        if len(values) != self.num_envs:
            raise OLPError(f"{name} must have one entry for each of {self.num_envs} environments, got {len(values)}")
        return values

    def step(self, actions: Array) -> Step:
        waiting = self._ended
        if waiting is None:
            raise ResetNeeded("step() before reset(): call reset() first")
        if waiting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"step() after the end of the episode in environment {waiting[0]}: call reset() first")
        count, episodes = self.num_envs, self.episodes
        actions = checked_actions(actions, self._shapes[0])
        observations, rewards, terminated = np.empty(self._shapes[1]), np.empty(count), np.empty(count, bool)
        filled, shown = np.empty((count, self.layout.offers)), episodes.shown() if self.render_mode else None
        if isinstance(episodes.bids, WindowTables):
            episodes.bids.write_next(episodes.states, episodes.instances)
        arrays = episodes.bids.tables, episodes.states, actions, observations, rewards, filled, terminated
        if (ended := self._step_many.call(episodes.kind, *arrays)) < 0:
            raise OLPError(f"the action of environment {np.isnan(actions).any(axis=1).argmax()} is NaN")
        if episodes.book:
            episodes.book.after_step(episodes.states, filled, rewards, observations)
        if episodes.estimates:
            episodes.show_estimates(observations)
        fractions = filled if self.layout.bid_shape else filled.reshape(count)
        info: dict[str, Any] = {"fraction": fractions, "_fraction": self._all.copy()}
        if shown is not None:
            episodes.record(shown, rewards, fractions)
        truncated, done = np.zeros(count, bool), terminated
        if self.max_episode_steps:
            truncated = episodes.states[:, STEP] >= self.max_episode_steps
            # The kernel has played on in a truncated episode that waits for its reset.
            rewards[waiting], fractions[waiting], terminated[waiting], truncated[waiting] = 0.0, 0.0, False, False
            done = terminated | truncated
            ended = done.any()
        self._ended = np.flatnonzero(done).tolist() if ended else []
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            waiting, self._ended = self._ended, []
            info |= _final_info(observations, fractions, done)
            fractions[done] = 0.0
            episodes.set_aside(waiting)
        for e in waiting:
            episodes.start(e, observations[e], self._rngs[e])
        return observations, rewards, terminated, truncated, info

    def render(self) -> Any:
        return tuple(self.episodes.render(e) for e in range(self.num_envs))


class OnlineBookingVectorEnv(OnlineLPVectorEnv):
    """`num_envs` copies of `OnlineBookingEnv`."""

    _default_scenario, _kind = "overbooking", Booking


class OnlineTransportVectorEnv(OnlineLPVectorEnv):
    """`num_envs` copies of `OnlineTransportEnv`."""

    _default_scenario, _kind = "transport", Transport


class OnlineAssignmentVectorEnv(OnlineLPVectorEnv):
    """`num_envs` copies of `OnlineAssignmentEnv`."""

    _default_scenario, _kind = "display-ads", Options


class OnlineMatchingVectorEnv(OnlineLPVectorEnv):
    """`num_envs` copies of `OnlineMatchingEnv`."""

    _default_scenario, _kind = "adwords", Matching


def batched_env(
    scenario: Any,
    num_envs: int,
    autoreset_mode: AutoresetMode = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    max_episode_steps: int | None = None,
    **options: Any,
) -> OnlineLPVectorEnv:
    """The batched environment of the kind that `scenario` needs."""
    scenario = checked_scenario(scenario, options)
    kind = globals()[f"{scenario.outline.stepped.environment}VectorEnv"]
    return kind(num_envs, scenario, render_mode, autoreset_mode, max_episode_steps)


def _final_info(observations: Array, fractions: Array, done: Array) -> dict[str, Any]:
    """The last step of the episodes that ended, in the form of Gymnasium's same-step autoreset."""
    final = np.full(len(done), None, dtype=object)
    for e in np.flatnonzero(done):
        final[e] = observations[e].copy()
    return {
        "final_obs": final,
        "_final_obs": done.copy(),
        "final_info": {"fraction": np.where(done, fractions.T, 0.0).T, "_fraction": done.copy()},
        "_final_info": done.copy(),
    }
