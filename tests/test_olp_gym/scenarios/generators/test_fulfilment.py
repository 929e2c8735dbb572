"""The scenario `fulfilment`, its instances of repeated kinds, and its table."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from olp_gym import Instance, OLPError, Result, Results, hindsight, load_scenario, run_episode
from olp_gym.leaderboard.suites import SUITES
from olp_gym.report.content.published import published_tables
from support import linprog_value


@pytest.mark.parametrize(
    ("items", "largest", "optimum"), [(10, 1, 853.618477), (20, 3, 578.963761), (40, 5, 442.682041)]
)
def test_the_published_optima_of_the_papers_own_paths(items, largest, optimum):
    scenario = load_scenario("fulfilment", items=items, largest=largest)
    chances, rng = scenario.products.probability[0], np.random.default_rng([20260919, items, largest, 0, 920])
    path = rng.choice(len(chances), 100_000, p=chances)[:1000]
    instance = scenario.generate(np.random.default_rng([20260919, items, largest, 0, 920]))
    assert np.array_equal(instance.drawn, path)
    assert hindsight(instance).value == pytest.approx(optimum, abs=1e-6)


def test_the_largest_instance_is_played_and_solved_without_writing_out_its_bids():
    episode = run_episode("greedy", "fulfilment:items=40,largest=5")
    assert episode.instance.layout.options == 1164
    assert 0.9 < episode.revenue / hindsight(episode.instance).value < 1
    assert not {"bids", "bundles"} & vars(episode.instance).keys()


def test_an_instance_of_repeated_kinds_is_the_instance_that_it_stands_for():
    scenario = load_scenario("fulfilment:n=80")
    instance, products = scenario.sample(3), scenario.products
    plain = Instance(products.bids, products.demand, instance.capacity, True).select(instance.drawn)
    assert np.array_equal(instance.bids, plain.bids)
    assert np.array_equal(instance.demand, plain.demand)
    solution = hindsight(instance)
    assert solution.value == pytest.approx(linprog_value(plain))
    assert (solution.fractions * plain.bids).sum() == pytest.approx(solution.value)
    assert plain.capacity - plain.bundles.T @ solution.fractions.ravel() == pytest.approx(solution.remaining)
    ours, theirs = (run_episode("resolve", each) for each in (instance, plain))
    assert np.array_equal(ours.rewards, theirs.rewards)
    assert ours.regrets == pytest.approx(theirs.regrets)
    parts = [each.with_steps_left(np.arange(80) + 1).select(slice(5, 40), np.ones(50)) for each in (instance, plain)]
    for name in ("bids", "capacity", "steps_left", "integral"):
        assert np.array_equal(*(getattr(part, name) for part in parts))
    assert pickle.loads(pickle.dumps(parts[0])).checksum() == parts[0].checksum()
    assert (
        len({each.checksum() for each in (instance, scenario.sample(4), instance.select(slice(None), np.ones(50)))})
        == 3
    )


def test_one_order_has_no_stock_and_bad_sizes_are_refused():
    assert run_episode("smooth:knows=distribution", "fulfilment:n=1,items=60").revenue == 0
    for spec in ("fulfilment:items=9", "fulfilment:largest=6", "fulfilment:n=0"):
        with pytest.raises(OLPError, match="must be"):
            load_scenario(spec)


def test_the_table_has_the_mean_loss_of_a_policy_that_played_every_instance():
    seeds, names = list(range(10)), SUITES["fulfilment-v0"].episodes
    rows = [
        Result(name, "mine", "nothing", seeds, [k * (99.0 + seed % 2) for seed in seeds], [k * 100.0] * 10)
        for k, name in enumerate(names, 1)
    ]
    [table] = published_tables(Results([*rows, *(replace(row, policy="partial") for row in rows[1:])]))
    losses = {row.policy: row.cells[-1] for row in table.rows}
    assert (len(names), "partial" in losses, losses["Li and Zhang's"].text) == (30, False, "1.639")
    assert (losses["mine"].text, losses["mine"].margin) == ("0.500", "±0.377")
    assert published_tables(Results(rows[1:])) == []
