"""`smooth` and the published rivals for online matching."""

import numpy as np
import pytest

from olp_gym import Instance, NotApplicable, evaluate, load_scenario, run_episode
from olp_gym.scenarios.scenario import replay
from support import DATA, dual_value, linprog_value, needs_data, published


def graph(rows, order="given"):
    return replay("graph", Instance.matching(rows, np.ones(len(rows[0])), integral=True, compact=True), order)


def test_min_degree_takes_the_least_asked_for_and_then_the_lowest():
    episode = run_episode("min-degree", graph([[0, 1, 1, 1], [1, 0, 1, 0], [1, 0, 1, 1], [0, 0, 1, 1]]))
    assert episode.fractions.argmax(axis=1).tolist() == [1, 0, 3, 2]


def test_ranking_keeps_one_order_for_an_episode():
    rows = np.array([[1, 1, 0], [1, 1, 1], [1, 1, 1]])
    orders = [tuple(run_episode("ranking", graph(rows), seed).fractions.argmax(axis=1)) for seed in range(300)]
    # Resource 2 is second unless both others rank above it. A new order at each bid would give a half.
    assert np.mean([order[1] == 2 for order in orders]) == pytest.approx(2 / 3, abs=0.07)


@pytest.mark.parametrize("name", ["swor", "regularized-greedy"])
def test_the_reference_needs_a_graph(name):
    with pytest.raises(NotApplicable, match="needs a graph"):
        run_episode(name, "adwords:n=50")


@pytest.mark.parametrize("knows", ["nothing", "history", "distribution"])
def test_smooth_beats_balance_on_budgets_whatever_it_knows(knows):
    scenario = load_scenario("display-ads:n=600", history=2)
    smooth, balance = evaluate([f"smooth:knows={knows}", "balance"], scenario, 3)
    assert smooth.knows == knows
    assert smooth.regret.mean() < balance.regret.mean() / 2


def test_blend_mixes_the_prices_of_rlp_and_resolve():
    def prices(spec):
        return run_episode(spec, "classic-short:n=60", seed=3).prices

    assert prices("blend:weight=0,futures=4") == pytest.approx(prices("rlp:level=false,futures=4"))
    episode = run_episode("blend:weight=1,futures=4", "classic-short:n=60", seed=3)
    instance = load_scenario("classic-short:n=60").sample(3)
    for t in (15, 40):  # from a quarter of the bids on, they are the duals of the bids seen
        seen = instance.select(slice(t), episode.remaining[t - 1] * t / (60 - t))
        assert dual_value(seen, episode.prices[t]) == pytest.approx(linprog_value(seen))


@needs_data
def test_the_published_ratios_on_caltech36_are_met_and_beaten():
    figures = {name: float(ratio) for name, ratio in list(published("graphs")[0].items())[3:]}
    specs = ["regularized-greedy:samples=1000", "swor:samples=1000", "min-degree", "ranking"]
    rows = evaluate([*specs, "smooth", "smooth:knows=distribution"], DATA / "graphs/socfb-Caltech36.txt", 16)
    *rivals, blind, informed = (row.revenue.mean() / row.optimum.mean() for row in rows)
    assert rivals == pytest.approx(list(figures.values()), abs=0.01)
    assert blind > figures["min-degree"] + 0.005
    assert informed >= 0.96
