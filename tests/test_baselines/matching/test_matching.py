import numpy as np
import pytest

from olp_gym import Instance, NotApplicable, evaluate, load_scenario, run_episode
from support import dual_value, linprog_value, random_instance


@pytest.mark.parametrize(
    ("name", "score"),
    [
        ("greedy", lambda bids, stock, capacity: bids),
        ("balance", lambda bids, stock, capacity: stock),
        ("msvv", lambda bids, stock, capacity: bids * (1 - np.exp(-stock / capacity))),
    ],
)
def test_they_take_the_best_score_that_fits(name, score):
    rng = np.random.default_rng(0)
    values, capacity = rng.random((80, 5)) * (rng.random((80, 5)) < 0.5), rng.uniform(2, 8, 5)
    stock, episode = capacity.copy(), run_episode(name, Instance.matching(values, capacity, values, integral=True))
    for bids, filled in zip(values, episode.fractions, strict=True):
        scores = np.where((bids > 0) & (bids <= stock), score(bids, stock, capacity), 0)
        assert np.array_equal(filled, np.eye(5)[scores.argmax()] * scores.any())
        stock -= filled * bids


@pytest.mark.parametrize("name", ["balance", "msvv"])
def test_they_say_why_they_need_one_resource_an_option(name):
    with pytest.raises(NotApplicable, match="one resource each"):
        evaluate(name, "bundles")


def test_the_ratios_on_triangular():
    ratios = [row.ratio.mean() for row in evaluate(["greedy", "balance", "msvv"], "triangular", 1)]
    assert ratios == pytest.approx([1 / 2, 1 - 1 / np.e, 1 - 1 / np.e], abs=0.025)


def test_random_picks_evenly_among_the_options_on_offer():
    taken = run_episode("random", Instance.matching(np.tile([1, 0, 1], (900, 1)), [900] * 3)).fractions > 0
    assert taken.sum(axis=0) == pytest.approx([450, 0, 450], abs=45)


@pytest.mark.parametrize(("spec", "times"), [("slpm", [8]), ("dynamic", [4, 32]), ("resolve", [1, 17, 59])])
def test_prices_are_the_duals_of_the_options_seen(spec, times, monkeypatch):
    monkeypatch.setattr("olp_gym.core.seen._BLOCK", 50)
    instance = random_instance(0, n=60, options=3)
    episode = run_episode(spec, instance)
    for t in times:
        capacity = episode.remaining[t - 1] * t / (60 - t) if spec == "resolve" else instance.capacity * t / 60
        seen = instance.select(slice(t), capacity)
        assert dual_value(seen, episode.prices[t]) == pytest.approx(linprog_value(seen))


def test_prices_beat_greedy_on_display_ads():
    greedy, *others = evaluate(["greedy", "dual-descent", "resolve", "fluid"], load_scenario("display-ads"), 4)
    assert all(row.regret.mean() < greedy.regret.mean() / 2 for row in others)
