"""Wrappers, single and batched, whose action is a choice: reject, or accept the bid or one of its options."""

import reprlib
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space

from olp_gym.envs.batched import Step
from olp_gym.envs.episodes import checked_actions
from olp_gym.envs.kernel import keep_those_that_fill
from olp_gym.envs.wrappers import BatchWrapper, add_info, episodes_of, outside_in
from olp_gym.support import Array, OLPError

REJECT = 0


class Choices:
    """The environment's action for each choice, and which choices are open."""

    def __init__(self, env: Any) -> None:
        self.episodes = episodes_of(env)
        for layer in reversed(list(outside_in(env))):
            rewrites = isinstance(layer, gym.ActionWrapper | VectorActionWrapper)
            if rewrites or layer.action_space != env.unwrapped.action_space:
                raise OLPError(
                    f"DiscreteAction gives the environment's own actions, which {type(layer).__name__} would misread: "
                    "leave that wrapper out. Of the price-aware ones, PriceFeatures and ShapedReward go with it"
                )
        layout = self.episodes.layout
        accepting = f"1 to {layout.offers} to take that option" if layout.offers > 1 else "1 to accept"
        self._rule = f"an action must be 0 to reject or {accepting}"
        self.space: gym.spaces.Discrete = gym.spaces.Discrete(1 + layout.offers)

    def actions(self, choices: Any) -> Array:
        """The environment's actions for the choice of each episode."""
        try:
            numbers = checked_actions(choices, (len(self.episodes.states),))
        except OLPError:
            raise OLPError(f"{self._rule}, one number for each environment, got {reprlib.repr(choices)}") from None
        valid = (numbers >= 0) & (numbers < self.space.n) & (numbers == np.floor(numbers))
        if not valid.all():
            raise OLPError(f"{self._rule}, got {numbers[~valid][0]:g}")
        return self.episodes.layout.chosen_actions(numbers)

    def masks(self) -> Array:
        """A row for each running episode: rejecting is always open, and another choice if it would fill anything."""
        return self._masks(self.episodes.shown(), self.episodes.states)

    def final_mask(self, index: int) -> Array:
        """The mask on which episode `index` ended."""
        episode = self.episodes.finished(index)
        return self._masks(episode.shown[None], episode.state[None])[0]

    def _masks(self, shown: Array, states: Array) -> Array:
        layout = self.episodes.layout
        fills = layout.offered(shown) if layout.offers > 1 else np.ones((len(shown), 1), bool)
        keep_those_that_fill(self.episodes.kind, shown, states, np.zeros(layout.action_size), fills)
        return np.insert(fills, REJECT, True, axis=1)


class _Choosing:
    choices: Choices

    def actions(self, choices: Any) -> Array:
        return self.choices.actions(choices)


class DiscreteAction(_Choosing, gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """0 rejects the bid. 1 takes as much of it as fits, and on transport ships by the cheapest routing.

    With outcomes it takes all, whether that fits or not. With options, k takes the k-th, counted from 1, and an unused
    one is masked.

    `info["action_mask"]`, int8 as `action_space.sample` takes it, is 0 for accepting where nothing can be taken.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self.choices = Choices(env)
        self.action_space = self.choices.space

    def action(self, action: Any) -> Array:
        return self.actions([action])[0]

    def action_masks(self) -> Array:
        """The mask of the bid on show as booleans, for sb3-contrib's `MaskablePPO`."""
        return self.choices.masks()[0]

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, info | {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> Any:
        *rest, info = self.env.step(self.action(action))
        return *rest, info | {"action_mask": self.action_masks().astype(np.int8)}


class VectorDiscreteAction(_Choosing, BatchWrapper):
    """The batched `DiscreteAction`."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self.choices = Choices(env)
        self.choices.episodes.keeps_finished = True
        self.single_action_space = self.choices.space
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def action_masks(self) -> Array:
        """A row of booleans for each environment."""
        return self.choices.masks()

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        started = info["_fraction"]
        add_info(info, "action_mask", self.action_masks()[started].astype(np.int8), started)
        return observations, info

    def step(self, actions: Array) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(self.actions(actions))
        add_info(info, "action_mask", self.action_masks().astype(np.int8), np.ones(self.num_envs, bool))
        if "final_info" in info:
            done = info["_final_info"]
            masks = np.array([self.choices.final_mask(e) for e in np.flatnonzero(done).tolist()], np.int8)
            add_info(info["final_info"], "action_mask", masks, done)
        return observations, rewards, terminated, truncated, info
