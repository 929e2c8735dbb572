"""Wrappers, single and batched, that put an episode's revenue, optimum and regret in its last info."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from olp_gym.envs.batched import Step
from olp_gym.envs.episodes import Progress
from olp_gym.envs.wrappers import BatchWrapper, add_info, episodes_of
from olp_gym.lp.hindsight import hindsight
from olp_gym.lp.serving import settlement
from olp_gym.support import Array

SCORES = ("revenue", "optimum", "regret")


def _scores(episode: Progress) -> dict[str, float]:
    optimum, scores = hindsight(episode.instance).value, {"revenue": episode.revenue}
    if (outcomes := episode.instance.outcomes) and episode.accepted is not None:  # a truncated one is settled too
        scores = dict(zip(("revenue", "turned_away", "bump_cost"), settlement(outcomes, episode.accepted), strict=True))
    return scores | {"optimum": optimum, "regret": optimum - scores["revenue"]}


class RecordRegret(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Adds `revenue`, `optimum` and `regret` to the last info, in true money whatever other wrappers do to rewards.

    The optimum is that of the whole instance, so the bids that a truncation cuts off count as rejected. With
    outcomes, the revenue is the profit, and the bookings `turned_away` and their `bump_cost` are added too.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._episodes = episodes_of(env)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            info = info | _scores(self._episodes.finished(0))
        return observation, reward, terminated, truncated, info


class VectorRecordRegret(BatchWrapper):
    """The batched `RecordRegret`. With same-step autoreset the last info is `info["final_info"]`."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._episodes = episodes_of(env)
        self._episodes.keeps_finished = True

    def step(self, actions: Array) -> Step:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        done = terminated | truncated
        if done.any():
            scores = [_scores(self._episodes.finished(e)) for e in np.flatnonzero(done).tolist()]
            for key in scores[0]:
                add_info(info.get("final_info", info), key, np.array([each[key] for each in scores]), done)
        return observations, rewards, terminated, truncated, info
