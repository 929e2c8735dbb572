"""Graphs are solved as a maximum flow. HiGHS, through linprog, is the independent solver."""

import numpy as np
import pytest

from olp_gym import Instance, hindsight, run_episode
from support import dual_value, linprog_value


def graph(seed, compact):
    rng = np.random.default_rng(seed)
    capacity = rng.integers(0, 3, 12) + rng.random(12) * (seed % 2)
    return Instance.matching(2.5 * (rng.random((25, 12)) < 0.15), capacity, compact=compact)


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_and_its_prices(seed):
    solution, best = hindsight(graph(seed, True)), linprog_value(graph(seed, False))
    assert solution.value == pytest.approx(best)
    assert dual_value(graph(seed, False), solution.prices) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_the_flow_follows_bids_that_come_and_stock_that_goes(seed):
    episode, instance = run_episode("resolve", graph(seed, True)), graph(seed, False)
    for t in range(1, 25):
        seen = instance.select(slice(t), episode.remaining[t - 1] * t / (25 - t))
        assert dual_value(seen, episode.prices[t]) == pytest.approx(linprog_value(seen))
