"""A batched step with the regret reward, beside the compiled call that solves its LPs."""

import time
from unittest.mock import patch

import numpy as np
from rows import slower

import olp_gym
from olp_gym.envs.batched import batched_env
from olp_gym.lp import remaining

ENVS = 1024


def valued_graph(rng):
    values = rng.uniform(1, 2, (300, 12)) * (rng.random((300, 12)) < 0.3)
    return olp_gym.Instance.matching(values, np.full(12, 15), compact=True)


KINDS = {"One bundle": "classic-short", "Options": "display-ads:n=300", "Transport": "transport:n=300"}
KINDS |= {"Matching": olp_gym.Scenario("valued graph", valued_graph), "Outcomes": "overbooking"}


def step_and_solves(scenario):
    """Their seconds over the steps within one episode, so that neither has the drawing and loading of new bids."""
    envs, solving = olp_gym.VectorRegretReward(batched_env(scenario, ENVS)), []
    envs.reset(seed=0)
    steps = olp_gym.load_scenario(scenario).outline.horizon - 1
    actions = np.random.default_rng(0).random((steps, *envs.action_space.shape)) ** 2
    envs.step(actions[0])
    lps = envs._charges._regrets._lps
    owner, name = (remaining, "_warm_values") if isinstance(lps, remaining.SeparateLPs) else (lps._kernel, "call")
    kernel = getattr(owner, name)

    def timed(*arguments):
        start, result = time.perf_counter(), kernel(*arguments)
        solving.append(time.perf_counter() - start)
        return result

    with patch.object(owner, name, timed):
        start = time.perf_counter()
        for action in actions[1:]:
            envs.step(action)
    return np.array([time.perf_counter() - start, sum(solving)]) / (steps - 1) / ENVS


def regret_steps():
    for kind, scenario in KINDS.items():
        work = f"Regret reward, {kind.lower()}, per step of one of {ENVS:,} environments"
        yield slower(work, "its LP solves", *step_and_solves(scenario), 2)
