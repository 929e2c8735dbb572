"""Price-aware wrappers for any RL library, single and batched.

`PriceFeatures` goes on the environment first; `ThresholdAction` and `ShapedReward` read its prices.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from agents.features.history.view import SIZE_WITH_HISTORY, ForecastView, Known
from agents.features.lanes.view import LaneView, suits_lanes
from agents.features.view import SIZE_OF_VIEW, VIEW_BOUND, PriceView
from olp_gym.core import Booking, Rule
from olp_gym.envs.batched import Step, batched_env
from olp_gym.envs.episodes import METADATA, Episodes, checked_actions
from olp_gym.envs.kernel import INTEGRAL, REMAINING, STEP
from olp_gym.envs.single import single_env
from olp_gym.envs.wrappers import BatchWrapper, LastOfAnId, episodes_of, fraction_space, whole_id
from olp_gym.policies.models.stack import wrappers_of
from olp_gym.policies.overbooking import within_stock, without_debts
from olp_gym.support import Array, OLPError, flag, positive

Reset = tuple[Array, dict[str, Any]]
_FEATURES_FIRST = "the price features need the environment's own observations: apply them before other wrappers"


def price_aware(env: Any, reward_scale: float = 1.0, history: bool = False) -> Any:
    """All three wrappers, on a single or a batched environment. `history` is that of `PriceFeatures`."""
    if isinstance(env, VectorEnv):
        return VectorShapedReward(VectorThresholdAction(VectorPriceFeatures(env, history)), reward_scale)
    return ShapedReward(ThresholdAction(PriceFeatures(env, history)), reward_scale)


def priced_env(reward_scale: float = 1.0, **keywords: Any) -> ShapedReward:
    """The entry point in the specs of release 0.3, which list the three wrappers."""
    return price_aware(single_env(**keywords), reward_scale)


def priced_id(**keywords: Any) -> gym.Env:
    """What `gym.make` gives for a priced id."""
    return whole_id(priced_env(**keywords))


vars(priced_env)["metadata"] = vars(priced_id)["metadata"] = METADATA  # gym.make reads the render modes there


def priced_batch(reward_scale: float = 1.0, **keywords: Any) -> VectorEnv:
    """What `gym.make_vec` gives for a priced id."""
    return price_aware(batched_env(**keywords), reward_scale)


def feature_space(history: bool = False) -> gym.spaces.Box:
    return gym.spaces.Box(-VIEW_BOUND, VIEW_BOUND, (SIZE_WITH_HISTORY if history else SIZE_OF_VIEW,), np.float32)


def _known_of(episodes: Episodes, row: int) -> Known:
    return episodes.history(row), bool(episodes.states[row, INTEGRAL]), row not in episodes.estimates


def _view_of(env: Any) -> PriceView:
    while not isinstance(env, PriceFeatures | VectorPriceFeatures):
        if not hasattr(env, "env"):
            raise OLPError("this wrapper reads the prices of PriceFeatures, or VectorPriceFeatures: apply that first")
        env = env.env
    return env.view


def under_rule(rule: Rule, wrap: Callable[[Any], Any], env: Any) -> Any:
    """`wrap(env)`, whose `ThresholdAction` ends in this rule."""
    env = wrap(env)
    for wrapper in wrappers_of(env):
        if isinstance(wrapper, PriceFeatures | VectorPriceFeatures):
            wrapper.view.rule = rule
    return env


class _Featured:
    view: PriceView
    _episodes: Episodes

    def _start_view(self, env: Any, space: gym.Space, history: bool) -> gym.spaces.Box:
        """On `env`, in which an episode's observations have this `space`. Returns that of its features."""
        self._episodes = episodes = episodes_of(env)
        if space != episodes.spaces()[0]:
            raise OLPError(_FEATURES_FIRST)
        layout, count = episodes.layout, len(episodes.states)
        if flag("history", history):
            self.view = ForecastView(count, layout, partial(_known_of, episodes))
        else:
            self.view = LaneView(count, layout) if suits_lanes(count, layout) else PriceView(count, layout)
        return feature_space(history)

    def observations(self, observations: Array) -> Array:
        """The features of each episode's next bid."""
        return self.view.observe(self._held(observations), self._episodes.at_start(), self._episodes.states[:, STEP])

    def _held(self, observations: Array) -> Array:
        """With outcomes, as a price policy is shown them."""
        episodes = self._episodes
        return without_debts(observations, episodes.layout) if isinstance(episodes.kind, Booking) else observations


class _Shifting:
    _view: PriceView
    _episodes: Episodes

    def actions(self, actions: Any) -> Array:
        """The environment's actions for a shift of each episode's threshold. Only some of them may be integral."""
        view, integral = self._view, self._episodes.states[:, INTEGRAL]
        shifts, count = checked_actions(actions, (len(integral), 1))[:, 0], np.count_nonzero(integral)
        if np.isnan(shifts).any():
            raise OLPError("the action is NaN")
        actions = view.actions(shifts, bool(count))
        if 0 < count < len(integral):
            actions = np.where(integral[:, None], actions, view.actions(shifts, False))
        if not isinstance((episodes := self._episodes).kind, Booking):
            return actions
        demand = episodes.layout.split(episodes.shown())[1]
        return within_stock(actions, demand, episodes.states[:, REMAINING:], integral > 0)


class PriceFeatures(_Featured, gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Shows features that are free of units and of the number of resources, from what the observations have shown.

    With `history` it adds the forecaster's, from `env.unwrapped.history`, and the futures give the reference prices.
    """

    def __init__(self, env: gym.Env, history: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, **({"history": True} if history else {}))
        gym.Wrapper.__init__(self, env)
        self.observation_space = self._start_view(env, env.observation_space, history)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        observation, info = self.env.reset(seed=seed, options=options)
        return self.view.observe(observation[None], np.ones(1, bool))[0], info

    def step(self, action: Array) -> Any:
        observation, *rest = self.env.step(action)
        return self.view.observe(self._held(observation[None]), np.zeros(1, bool))[0], *rest


class ThresholdAction(_Shifting, gym.ActionWrapper, gym.utils.RecordConstructorArgs):
    """The action, in [-1, 1], moves the price above which the bid is accepted. At 0 that is the reference price.

    With outcomes it never overbooks, as no price policy does.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self._view, self._episodes, self.action_space = _view_of(env), episodes_of(env), fraction_space(centred=True)

    def action(self, action: Array) -> Array:
        return self.actions([action])[0]


class ShapedReward(LastOfAnId, gym.utils.RecordConstructorArgs):
    """Adds the change in the value of the stock, takes off a baseline, and multiplies by `scale`. For `gamma = 1`.

    The shaped return differs from the revenue by an amount that no action changes, so the best policy stays the same.
    """

    def __init__(self, env: gym.Env, scale: float = 1.0) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gym.Wrapper.__init__(self, env)
        self._view, self._scale = _view_of(env), positive("scale", scale)

    def step(self, action: Array) -> Any:
        before = self._view.potential[0] + self._view.baseline[0]
        observation, reward, *rest = self.env.step(action)
        return observation, float(self._scale * (float(reward) + self._view.potential[0] - before)), *rest


class VectorPriceFeatures(_Featured, BatchWrapper, gym.utils.RecordConstructorArgs):
    """The batched `PriceFeatures`."""

    def __init__(self, env: VectorEnv, history: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, **({"history": True} if history else {}))
        VectorWrapper.__init__(self, env)
        self.single_observation_space = self._start_view(env, env.single_observation_space, history)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Reset:
        observations, info = self.env.reset(seed=seed, options=options)
        return self.view.observe(self._held(observations), info["_fraction"], self._episodes.states[:, STEP]), info

    def step(self, actions: Array) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        steps = self._episodes.states[:, STEP]
        if "final_obs" in info:
            ended, last = np.flatnonzero(info["_final_obs"]), observations.copy()
            last[ended] = np.stack(info["final_obs"][ended])
            features = self.view.observe_final(self._held(last), np.where(info["_final_obs"], np.inf, steps))
            for e in ended:
                info["final_obs"][e] = features[e]
        return self.observations(observations), rewards, terminated, truncated, info


class VectorThresholdAction(_Shifting, BatchWrapper):
    """The batched `ThresholdAction`."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._view, self._episodes = _view_of(env), episodes_of(env)
        self.single_action_space = fraction_space(centred=True)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def step(self, actions: Array) -> Step:
        return self.env.step(self.actions(actions))


class VectorShapedReward(BatchWrapper):
    """The batched `ShapedReward`."""

    def __init__(self, env: VectorEnv, scale: float = 1.0) -> None:
        super().__init__(env)
        self._view, self._scale, self._episodes = _view_of(env), positive("scale", scale), episodes_of(env)

    def step(self, actions: Array) -> Step:
        before = self._view.potential + self._view.baseline
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        restarted = self._episodes.at_start()
        after = np.where(restarted, self._view.final_potential, self._view.potential)
        shaped = self._scale * (rewards + after - before)
        shaped[restarted & ~(terminated | truncated)] = 0.0  # a next-step autoreset plays no bid
        return observations, shaped, terminated, truncated, info
