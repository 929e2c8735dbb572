"""Wrappers, single and batched, whose reward is minus the regret of the step. It looks ahead, so it is for training."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from olp_gym.envs.batched import Step, batched_env
from olp_gym.envs.discrete import DiscreteAction, VectorDiscreteAction
from olp_gym.envs.episodes import METADATA, Episodes
from olp_gym.envs.kernel import REMAINING, REVENUE, STEP
from olp_gym.envs.single import single_env
from olp_gym.envs.views import PacedObservation, VectorPacedObservation
from olp_gym.envs.wrappers import BatchWrapper, FractionAction, LastOfAnId, VectorFractionAction, episodes_of, whole_id
from olp_gym.lp.regret import BookedRegrets, Position, StepRegrets
from olp_gym.support import Array, positive, unknown

_ACTIONS = "discrete", "continuous"


class _Charges:
    """Reads the episodes themselves, so it does not matter what other wrappers make of actions and rewards."""

    def __init__(self, episodes: Episodes, scale: float) -> None:
        self.episodes, self._scale, count = episodes, positive("scale", scale), len(episodes.states)
        layout, book = episodes.layout, episodes.book
        self._regrets = BookedRegrets(layout, count, book.accepted) if book else StepRegrets(layout, count)
        self._begun, self._steps = np.zeros(count, int), np.zeros(count)
        episodes.keeps_finished = True

    def before_step(self) -> None:
        """Catch up with the episodes that have begun, or have moved without us."""
        episodes = self.episodes
        is_new = episodes.begun != self._begun
        for e in np.flatnonzero(is_new).tolist():
            self._regrets.load(e, episodes.instances[e])
        if len(behind := np.flatnonzero(is_new | (episodes.states[:, STEP] != self._steps))):
            self._regrets.start(_position(behind, episodes.states))
            self._begun, self._steps = episodes.begun.copy(), episodes.states[:, STEP].copy()

    def rewards(self, done: Array) -> Array:
        """After the step. An episode that was replaced without being `done` has only been reset."""
        states, replaced = self.episodes.states.copy(), self.episodes.begun != self._begun
        for e in np.flatnonzero(replaced & done).tolist():
            states[e] = self.episodes.finished(e).state
        rewards, moved = np.zeros(len(states)), np.flatnonzero((done | ~replaced) & (states[:, STEP] > self._steps))
        rewards[moved] -= self._scale * self._regrets.advance(_position(moved, states))
        self._steps = states[:, STEP]
        return rewards


def _position(which: Array, states: Array) -> Position:
    own = states[which]
    return Position(which, own[:, STEP].astype(int), own[:, REMAINING:], own[:, REVENUE])


class RegretReward(LastOfAnId, gym.utils.RecordConstructorArgs):
    """The reward is minus what the step lost in hindsight, times `scale`. It replaces the reward beneath it.

    An episode's rewards add up to minus its regret, so with `gamma = 1` the best policy stays the same. The bids that a
    time limit cuts off are not charged. While a model is scored, the wrapper does nothing.
    """

    def __init__(self, env: gym.Env, scale: float = 1.0) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gym.Wrapper.__init__(self, env)
        self._charges = _Charges(episodes_of(env), scale)

    def step(self, action: Any) -> Any:
        if not self._charges.episodes.holds_future:
            return self.env.step(action)
        self._charges.before_step()
        observation, _, terminated, truncated, info = self.env.step(action)
        reward = float(self._charges.rewards(np.array([terminated or truncated]))[0])
        return observation, reward, terminated, truncated, info


class VectorRegretReward(BatchWrapper):
    """The batched `RegretReward`."""

    def __init__(self, env: VectorEnv, scale: float = 1.0) -> None:
        super().__init__(env)
        self._charges = _Charges(episodes_of(env), scale)

    def step(self, actions: Array) -> Step:
        if not self._charges.episodes.holds_future:
            return self.env.step(actions)
        self._charges.before_step()
        observations, _, terminated, truncated, info = self.env.step(actions)
        return observations, self._charges.rewards(terminated | truncated), terminated, truncated, info


def _acting[Env](env: Env, actions: str, discrete: Callable[[Env], Env], fraction: Callable[[Env], Env]) -> Env:
    """Continuous actions are the fraction of the bid, or of each option. Both sorts ship by the cheapest routing."""
    if actions not in _ACTIONS:
        raise unknown("value of actions", actions, _ACTIONS)
    if actions == "discrete":
        return discrete(env)
    return fraction(env) if episodes_of(env).layout.suppliers else env


def regret_env(reward_scale: float = 1.0, actions: str = "discrete", **keywords: Any) -> RegretReward:
    """The entry point in the specs of release 0.3, which list the three wrappers."""
    env: gym.Env = PacedObservation(single_env(**keywords))
    return RegretReward(_acting(env, actions, DiscreteAction, FractionAction), reward_scale)


def regret_id(**keywords: Any) -> gym.Env:
    """What `gym.make` gives for an id with `-regret`."""
    return whole_id(regret_env(**keywords))


vars(regret_env)["metadata"] = vars(regret_id)["metadata"] = METADATA  # gym.make reads the render modes there


def regret_batch(reward_scale: float = 1.0, actions: str = "discrete", **keywords: Any) -> VectorEnv:
    """What `gym.make_vec` gives for an id with `-regret`."""
    env: VectorEnv = VectorPacedObservation(batched_env(**keywords))
    return VectorRegretReward(_acting(env, actions, VectorDiscreteAction, VectorFractionAction), reward_scale)
