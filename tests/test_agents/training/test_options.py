import numpy as np
import pandas as pd
import pytest

import agents
import olp_gym
from support import random_instance


def assert_gains(before, after):
    gain = before.regret - after.regret
    assert gain.mean() > 3 * gain.std() / np.sqrt(len(gain))


@pytest.mark.parametrize(("integral", "adaptive"), [(False, False), (False, True), (True, False)])
def test_pricenet_improves_on_its_start(tmp_path, integral, adaptive):
    bundles, settings = olp_gym.load_scenario("bundles:n=60"), {"adaptive": adaptive}

    def draw(rng):
        instance = bundles.draw(rng)
        return olp_gym.Instance(instance.bids, instance.bundles, instance.capacity, integral)

    scenario = olp_gym.Scenario("bundles", draw)
    trained = agents.train("pricenet", scenario, out=tmp_path / "a", steps=20_000, settings=settings)
    start = agents.train(
        "pricenet", scenario, out=tmp_path / "b", steps=300, settings=settings | {"learning_rate": 1e-9}
    )
    assert_gains(*olp_gym.evaluate([start, trained], scenario, 200))


def test_a_short_run_on_display_ads_beats_the_baselines(tmp_path):
    agent = agents.train("pricenet", "display-ads:n=100", out=tmp_path, steps=3000)
    ours, greedy, resolve = olp_gym.evaluate([agent, "greedy", "resolve"], "display-ads:n=100", 30)
    assert_gains(greedy, ours)
    assert_gains(resolve, ours)


@pytest.mark.parametrize("algorithm", ["ppo", "sac", "premium", "ppo-raw"])
def test_the_other_algorithms_train_and_choose_among_the_options(tmp_path, algorithm):
    folder = agents.train(algorithm, "bundles:n=30", out=tmp_path, steps=240)
    fractions = olp_gym.run_episode(folder, "bundles:n=30").fractions
    assert (fractions > 0).sum(axis=1).max() == 1
    assert fractions.any(axis=0).sum() > 1


def test_an_agent_trains_on_a_log_of_options(tmp_path):
    instance = random_instance(0, n=60, m=2, options=3)
    rows = {"request": np.repeat(np.arange(60), 3), "bid": instance.bids.ravel()}
    log = pd.DataFrame(rows | dict(zip(("cpu", "mem"), instance.demand.reshape(-1, 2).T, strict=True)))
    folder = agents.train("pricenet", log, group="request", capacity=10, out=tmp_path, steps=300)
    result = olp_gym.evaluate(folder, log, 1, group="request", capacity=3, rows="80%:")[0]
    assert (result.knows, result.warning) == ("distribution", None)
    assert result.revenue[0] > 0
