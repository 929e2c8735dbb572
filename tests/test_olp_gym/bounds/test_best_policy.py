"""`optimal_value`, `dp` and the floor, against recursions and sums that are written out in full."""

import json
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

import olp_gym
from baselines import lagrangian_bound, optimal_value
from baselines.planning import dp
from olp_gym import Instance, NotApplicable, OLPError, Products, Results, Scenario, evaluate, load_results, verify
from olp_gym.bounds import floor as floors
from olp_gym.bounds import program
from olp_gym.play.loop import play, revenues
from olp_gym.scenarios.generators.products import ProductRequests
from olp_gym.scenarios.scenario import replay
from support import linprog_value


def market(seed, n=7, unit=1.0, count=4):
    """Chances that change and may leave no request, bids for several units or for nothing, and some that lose money."""
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    chances = rng.dirichlet(np.ones(count + 1), n)[:, :count] * (rng.random((n, count)) < 0.9)
    products = Products(rng.uniform(-1, 9, count), unit * rng.integers(0, 4, (count, m)), chances)
    requests = ProductRequests(products, unit * (rng.integers(0, 8, m) + 0.5 * (seed % 2)))
    return Scenario("own", lambda rng: requests(rng), stationary=False, products=products)


def by_recursion(scenario):
    products = scenario.products

    @cache
    def value(t, stock):
        if t == len(products.probability):
            return 0.0
        total = kept = value(t + 1, stock)
        for bid, demand, chance in zip(products.bids, products.demand, products.probability[t], strict=True):
            if (left := np.round(stock - demand, 9)).min() >= 0:
                total += chance * max(bid + value(t + 1, tuple(left)) - kept, 0)
        return total

    return value(0, tuple(scenario.outline.capacity))


def every_episode(scenario):
    """Each possible instance, and its chance."""
    products, capacity = scenario.products, scenario.outline.capacity
    bids, demand = np.append(products.bids, 0), np.vstack([products.demand, 0 * capacity])
    chances = np.column_stack([products.probability, 1 - products.probability.sum(axis=1)])
    paths = np.array(list(product(range(len(bids)), repeat=len(chances))))
    return [Instance(bids[path], demand[path], capacity, True) for path in paths], chances[
        range(len(chances)), paths
    ].prod(1)


@pytest.mark.parametrize("seed", range(30))
def test_the_value_is_that_of_the_plain_recursion(seed):
    scenario = market(seed, unit=(1.0, 0.1, 6.0)[seed % 3])
    assert optimal_value(scenario) == pytest.approx(by_recursion(scenario), abs=1e-12)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kept", [10**6, 0])
def test_over_all_episodes_dp_earns_just_that_and_its_regret_is_the_floor(seed, kept, monkeypatch):
    monkeypatch.setattr(program, "_ALL_LAYERS", kept)
    monkeypatch.setattr(dp, "_last", {})
    scenario = market(seed, n=5, unit=(1.0, 0.1)[seed % 2], count=2)
    instances, chances = every_episode(scenario)
    earned = play(dp.DP(), scenario, range(len(instances)), instances).revenue @ chances
    assert earned == pytest.approx(by_recursion(scenario), abs=1e-12)
    floor, best = evaluate("greedy", scenario, 1).floor(), [olp_gym.hindsight(each).value for each in instances]
    assert floor.kind == "exact"
    assert floor == pytest.approx(best @ chances - earned, abs=2 * floor.error + 1e-9)


def test_the_published_figures_of_the_small_airline_and_no_policy_below_its_floor():
    assert optimal_value("small-airline") == pytest.approx(6415.7, abs=0.05)
    results = evaluate(["dp", "lagrangian", "bayes-selector", "fluid", "resolve"], "small-airline", 1000)
    floor, earned = results.floor("small-airline"), results["dp"].revenue
    assert (floor.kind, results["dp"].parameters) == ("exact", {"method": "exact"})
    assert floor == pytest.approx(318, abs=8)
    assert earned.mean() == pytest.approx(6415.7, abs=3 * stats.sem(earned))
    assert results["dp"].regret.mean() == pytest.approx(floor, abs=3 * stats.sem(results["dp"].regret))
    assert all(row.regret.mean() + 3 * stats.sem(row.regret) > floor for row in results)
    assert f"The floor of regret is {floor:.2f} +/-{floor.error:.2f} (exact)" in str(results)


def test_a_larger_airline_has_the_lagrangian_floor_and_classic_has_none(tmp_path):
    results = olp_gym.run_suite(["airline", "classic:n=20"], ["greedy"], episodes=30, out=tmp_path)
    floor, [row, _] = load_results(tmp_path).floor("airline"), results
    assert (floor.kind, results.floor("classic:n=20")) == ("lagrangian", None)
    assert floor == pytest.approx(773, abs=17)
    assert lagrangian_bound("airline") <= floor.online < 18_690
    margin = np.hypot(stats.t.ppf(0.975, 29) * stats.sem(row.regret), floor.error)
    for name in ("index.html", "results.md"):
        text = (tmp_path / name).read_text()
        assert f"The leader has at most {row.regret.mean() - floor:,.1f} +/-{margin:.1f} left to win" in text
        assert "No floor is known" in text
    assert f",{float(floor)},{floor.error},lagrangian" in (tmp_path / "results.csv").read_text()
    with pytest.raises(OLPError, match="Did you mean 'airline-v0'"):
        results.floor("airlin")


def test_the_floor_is_computed_once_and_verify_checks_it(tmp_path, monkeypatch):
    [row] = evaluate("greedy", "secretary:n=37", 2, out=tmp_path)
    monkeypatch.setattr(floors, "_known", {})
    with monkeypatch.context() as patch:
        patch.setattr(floors, "_floor", None)
        assert evaluate("greedy", "secretary:n=37", 2)[0].floor == row.floor
    assert verify(tmp_path)[0].problem is None
    (tmp_path / "results.json").write_text(Results([replace(row, floor=row.floor | {"value": 9.0})]).to_json())
    assert "its floor is not the same" in verify(tmp_path)[0].problem
    stored = Results([row]).to_dict()
    stored["results"][0]["floor"]["kind"] = "<b>"
    (tmp_path / "results.json").write_text(json.dumps(stored))
    with pytest.raises(OLPError, match="floor must have"):
        load_results(tmp_path)


def test_a_file_that_is_drawn_with_replacement_is_a_finite_list():
    pool = Instance([3, 3, 5, 1], [[1, 0], [1, 0], [2, 1], [0, 1]], [3, 1], integral=True)
    same = Products(pool.bids[1:], pool.demand[1:], np.tile([0.5, 0.25, 0.25], (4, 1)))
    expected = by_recursion(Scenario("", ProductRequests(same, pool.capacity), products=same))
    assert optimal_value(replay("pool", pool, "bootstrap")) == pytest.approx(expected)
    with pytest.raises(NotApplicable, match="finite list"):
        optimal_value(replay("pool", pool, "shuffle"))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("airline", r"needs [\d,.]+ times its limit of 20,000,000 states"),
        ("airline:spokes=20", r"needs about 10\^\d+ times"),
        ("airline:spokes=2,n=290", "times its limit of 2,000,000,000 bytes"),
        ("classic-short", "taken whole"),
    ],
)
def test_what_is_past_a_limit_is_refused_with_the_excess(scenario, message):
    for refused in (optimal_value, lambda scenario: evaluate("dp", scenario)):
        with pytest.raises(NotApplicable, match=message):
            refused(scenario)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda bids, rng: bids.with_bids(bids.bids + 1), "not among its products"),
        (lambda bids, rng: bids.select(np.argsort(bids.bids)), "other chances"),
        (lambda bids, rng: bids.select(slice(None), rng.integers(9, size=1)), "their capacity"),
    ],
)
def test_products_that_are_not_the_generators_give_no_value_and_no_floor(change, message):
    true = olp_gym.load_scenario("secretary:n=20")
    scenario = Scenario("own", lambda rng: change(true.generate(rng), rng), False, true.products)
    with pytest.raises(NotApplicable, match=message):
        optimal_value(scenario)
    assert evaluate("greedy", scenario, 2).floor() is None


def test_the_grid_is_close_to_the_exact_program_and_is_never_called_exact():
    listed = olp_gym.load_scenario("airline:spokes=1,n=60")
    hidden = Scenario("hidden", lambda rng: listed.generate(rng), stationary=False)
    [row] = results = evaluate("dp", hidden, 400)
    assert (row.parameters, results.floor()) == ({"method": "approximate, on a grid"}, None)
    assert row.revenue.mean() == pytest.approx(revenues("dp", listed, range(400)).mean(), rel=0.002)


@pytest.mark.parametrize("scenario", ["classic:n=80,m=1", "li-ye-1:n=60,m=2", "heavy-tail:n=60,m=2"])
def test_with_fractions_and_returns_the_grid_is_no_worse_than_planning(scenario):
    grid, fluid = evaluate(["dp", "fluid"], scenario, 200)
    gaps = grid.regret - fluid.regret
    assert gaps.mean() < stats.sem(gaps)
    assert grid.optimum[0] == pytest.approx(linprog_value(olp_gym.load_scenario(scenario).sample(0)))
