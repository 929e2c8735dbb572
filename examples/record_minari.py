"""Records a policy on an environment id as a Minari dataset, for offline RL. It needs `pip install "minari[hdf5]"`.

    python examples/record_minari.py resolve olp/transport-v0 olp/resolve-transport-v0 --scenario transport:n=500

The dataset has the id's observations and rewards. It has the id's actions too, if those can say what the policy did.
Otherwise it has the plain environment's: a choice cannot take a part of a bid or route it, and nor can a threshold.
"""

from typing import Any

import gymnasium as gym
import minari
import numpy as np
import typer
from minari.data_collector import EpisodeBuffer

import agents
import olp_gym

WITH_PLAIN_ACTIONS = {
    "-regret": lambda env: olp_gym.RegretReward(olp_gym.PacedObservation(env)),
    "-priced": lambda env: agents.ShapedReward(agents.PriceFeatures(env)),
}


def replayed(env: gym.Env, seed: int, episode: olp_gym.Episode) -> EpisodeBuffer | None:
    """The episode as `env` shows it, or None if its actions cannot repeat the decisions."""
    actions: Any = np.asarray(episode.actions, np.float32)
    if isinstance(env.action_space, gym.spaces.Discrete):
        filled = episode.fractions.reshape(len(actions), -1)
        actions = np.where(filled.any(axis=1), 1 + filled.argmax(axis=1), 0)
    scored = olp_gym.RecordRegret(env)
    first, _ = scored.reset(seed=seed)
    observations, rewards, ended, cut, infos = map(np.array, zip(*map(scored.step, actions), strict=True))
    fractions = np.array([info["fraction"] for info in infos])
    if not np.allclose([infos[-1]["revenue"], *fractions.flat], [episode.revenue, *episode.fractions.flat], 1e-5, 1e-4):
        return None
    return EpisodeBuffer(None, seed, None, np.array([first, *observations]), actions, rewards, ended, cut)


def main(policy: str, env_id: str, dataset_id: str, scenario: str = "", episodes: int = 10, seed: int = 2**31) -> None:
    """Record POLICY on ENV_ID as DATASET_ID. The seeds of the episodes count up from --seed, far above the suites'."""
    options: dict[str, Any] = {"scenario": scenario} if scenario else {}
    own = gym.make(env_id, **options)
    envs = [] if "-priced" in env_id else [own]
    for suffix, wrap in WITH_PLAIN_ACTIONS.items():
        envs += [wrap(gym.make(env_id.replace(suffix, ""), **options))] if suffix in env_id else []
    seeds = range(seed, seed + episodes)
    played = {each: olp_gym.run_episode(policy, own.get_wrapper_attr("scenario"), each) for each in seeds}
    for env in envs:
        if len(buffers := [x for each in played.items() if (x := replayed(env, *each))]) == episodes:
            minari.create_dataset_from_buffers(dataset_id, buffers, env, algorithm_name=policy)
            print(f"{dataset_id} has {episodes} episodes, with {'the' if env is own else 'plain'} actions of {env_id}")
            return
    raise SystemExit(f"the decisions of {policy} do not survive the rounding to float32 actions")


if __name__ == "__main__":
    typer.run(main)
