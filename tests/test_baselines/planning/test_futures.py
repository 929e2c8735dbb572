from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
import pytest
from scipy.optimize import linprog

import baselines
from baselines.planning.forecast import sampled_forecast
from baselines.planning.futures import Futures
from baselines.planning.places import stretched
from olp_gym import Instance, NotApplicable, OLPError, evaluate, load_scenario, run_episode
from olp_gym.core.problem import Distribution, Problem
from olp_gym.core.rule import Rule
from olp_gym.lp.bundle import stack
from olp_gym.play.loop import play
from support import DATA, dual_value, linprog_arguments, linprog_value, needs_data, published, random_instance

KINDS = {"bundle": {}, "returns": {"returns": True}, "options": {"options": 3}, "transport": {"suppliers": 2}}
N = 14


def small(seed, kind, integral=False):
    return random_instance(seed, n=N, m=3, integral=integral, **KINDS[kind])


def giving(instances):
    draws = cycle(instances)
    return Distribution(lambda rng: next(draws), False, None)


def played(policy, instance, futures):
    """The episode of a policy whose sampler gives `futures`."""
    reset = policy.reset
    policy.reset = lambda problem, rngs: reset(replace(problem, distribution=giving(futures)), rngs)
    return play(policy, load_scenario(instance), [0], [instance], traced=1).traces[0]


def stocks(instance, episode):
    return np.vstack([instance.capacity, episode.remaining[:-1]])


def tail(future, t, stock):
    return future.select(slice(t + 1, None), np.maximum(stock, 0))


def mean_value(futures, t, stock):
    return np.mean([linprog_value(tail(future, t, stock)) for future in futures]) if t < N - 1 else 0.0


def outcomes(instance, t, stock, prices, whole):
    """The reward and the stock left of each action that takes something."""
    if instance.cost is None:
        offers = zip(np.atleast_1d(instance.bids[t]), np.atleast_2d(instance.demand[t]), strict=True)
    else:
        demand, cost = instance.demand[t], instance.cost[t]
        supplier = (cost + prices).argmin(axis=1)
        shipping = demand @ cost[np.arange(instance.m), supplier]
        offers = [(instance.bids[t] - shipping, np.bincount(supplier, demand, len(stock)))]
    for reward, load in offers:
        part = min([1, *(stock[load > 0] / load[load > 0])])
        if part == 1 or not whole:
            yield part * reward, stock - part * load


@pytest.mark.parametrize(
    ("kind", "fit", "integral"),
    [(kind, "whole", False) for kind in KINDS]
    + [("bundle", "part", False), ("options", "part", False), ("options", "part", True)],
)
def test_rams_makes_the_decisions_of_linprog(kind, fit, integral):
    for seed in (0, 10):
        instance, *futures = (small(seed + k, kind, integral) for k in range(3))
        episode = played(baselines.RAMS(2, fit), instance, futures)
        for t, stock in enumerate(stocks(instance, episode)):
            actions = [(0.0, stock), *outcomes(instance, t, stock, episode.prices[t], integral or fit == "whole")]
            reward, left = max(actions, key=lambda action: action[0] + mean_value(futures, t, action[1]))
            assert (episode.rewards[t], *episode.remaining[t]) == pytest.approx((reward, *left), abs=1e-7)


def test_the_options_that_rams_skips_are_never_the_best():
    """Here every option is valued."""
    for seed in range(0, 120, 3):
        instance, *others = (random_instance(seed + k, n=N, m=3, options=8) for k in range(3))
        episode, futures = played(baselines.RAMS(2), instance, others), Futures(others, N)
        for t, stock in enumerate(stocks(instance, episode)):
            actions = [(episode.rewards[t], episode.remaining[t]), *outcomes(instance, t, stock, None, False)]
            totals = [reward + futures.values(futures.outlook(t, left.clip(0))).mean() for reward, left in actions]
            assert totals[0] == pytest.approx(max(totals))


def test_rams_skips_an_option_that_surely_pays_for_one_that_pays_more():
    """The first gains 10 - 4, though its bracket starts at -2. The second gains 7 - 2, and its bracket starts at 1."""
    instance = Instance.matching([[10, 7], [0, 0], [0, 0]], [1, 1], np.full((3, 2), 0.75))
    future = Instance.matching([[0, 0], [8, 0], [0, 4]], [1, 1], np.full((3, 2), 0.5))
    assert played(baselines.RAMS(1), instance, [future]).revenue == 10


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("policy", "every"), [(baselines.RAMS, 1), (baselines.RLP, 1), (partial(baselines.RLP, every=4), 4)]
)
def test_the_prices_are_the_mean_duals(kind, policy, every):
    instance, *futures = (small(k, kind) for k in range(4))
    episode = played(policy(3, fit="whole"), instance, futures)
    for t, stock in list(enumerate(stocks(instance, episode)))[: N - 1 : every]:
        duals = [-linprog(**linprog_arguments(tail(future, t, stock))).ineqlin.marginals for future in futures]
        for prices in episode.prices[t : t + every]:
            assert prices == pytest.approx(np.mean(duals, axis=0)[: len(stock)], abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_level_is_a_factor_on_a_future_s_money(kind):
    instances, levels = [small(k, kind) for k in range(3)], np.array([0.5, 1.0, 3.0])
    futures, stock = Futures(instances, N), instances[0].capacity
    futures.levels = levels
    before, after = futures.outlook(4, stock), futures.outlook(4, stock / 3)
    values = [levels * [linprog_value(tail(each, 4, s)) for each in instances] for s in (stock, stock / 3)]
    assert futures.values(before) == pytest.approx(values[0])
    assert futures.loss(before, after) == pytest.approx(np.mean(values[0] - values[1]))
    assert after.prices == pytest.approx(levels @ after.duals / 3)


@pytest.mark.parametrize("share", [0.05, 1])
def test_futures_with_many_resources(share):
    wide = random_instance(0, n=N, m=160)
    instance = Instance(wide.bids, wide.demand * (np.random.default_rng(0).random((N, 160)) < share), wide.capacity)
    futures = Futures([instance], N)
    for t in (0, 5):
        expected = linprog_value(tail(instance, t, instance.capacity))
        assert futures.values(futures.outlook(t, instance.capacity)) == pytest.approx([expected])


def test_futures_are_stretched_evenly():
    instance = Instance(np.arange(6), np.ones((6, 1)), [1])
    assert stretched(instance, 12).bids.tolist() == np.repeat(np.arange(6), 2).tolist()
    assert stretched(instance, 2).bids.tolist() == [1, 4]
    futures = Futures([instance], 12)
    assert futures.values(futures.outlook(8, [10])) == pytest.approx([4 + 5 + 5])


def test_highs_answers_for_a_future_that_the_simplex_cannot_solve(monkeypatch):
    def fail(lps, *others):
        kernel(lps, *others)
        lps.members["solved"], others[-1][:] = False, np.nan
        return False

    kernel = stack._solve_each
    monkeypatch.setattr(stack, "_solve_each", fail)
    instance = small(0, "bundle")
    rest = tail(instance, 5, instance.capacity / 2)
    assert dual_value(rest, Futures([instance], N).outlook(5, rest.capacity).prices) == pytest.approx(
        linprog_value(rest)
    )


@pytest.mark.parametrize("policy", [baselines.RAMS, baselines.RLP])
def test_one_option_is_a_plain_bid(policy):
    plain = [random_instance(k, n=60) for k in range(5)]
    single = [Instance(each.bids[:, None], each.demand[:, None], each.capacity) for each in plain]
    ours, theirs = (played(policy(4), episode, futures) for episode, *futures in (single, plain))
    assert ours.rewards.tolist() == theirs.rewards.tolist()
    assert ours.prices.tolist() == theirs.prices.tolist()


@pytest.mark.parametrize("policy", [baselines.RAMS, baselines.RLP])
def test_an_episode_does_not_depend_on_its_batch(policy):
    scenario, together = load_scenario("classic:n=60"), policy(4, ties="split")
    together.max_batch = 3
    revenue = play(together, scenario, range(3), [scenario.sample(seed) for seed in range(3)]).revenue
    assert revenue.tolist() == [run_episode(policy(4, ties="split"), scenario, seed).revenue for seed in range(3)]


@pytest.mark.parametrize("policy", [baselines.RAMS, baselines.RLP])
def test_ties(policy):
    same = Instance(np.ones(200), np.ones((200, 1)), [50.5], integral=True)
    early = {
        ties: played(policy(1, ties=ties), same, [same]).fractions[:100].sum() for ties in ("accept", "reject", "split")
    }
    assert (early["accept"], early["reject"]) == (50, 0)
    assert 15 < early["split"] < 35


def test_rams_has_the_reference_regret():
    regret = evaluate("rams", "classic-short", 12)[0].regret
    assert regret.mean() == pytest.approx(19.6, abs=3 * regret.std() / np.sqrt(12))


@needs_data
@pytest.mark.parametrize("index", [0, 5])
def test_rlp_earns_the_published_revenue(index):
    """The published mean is of other episodes. Ours is the mean optimum, which is cheap to find, less our regret."""
    row = published("airline")[index]
    scenario = load_scenario(DATA / "airline" / f"{row['instance']}.txt")
    greedy = evaluate("greedy", scenario, 600)[0]
    revenue = np.mean(greedy.revenue + greedy.regret) - evaluate("rlp", scenario, 40)[0].regret.mean()
    assert revenue > 0.99 * float(row["revenue_randomized_lp"])


@pytest.mark.parametrize("name", ["rams", "rlp"])
def test_what_they_refuse(name):
    with pytest.raises(NotApplicable, match="reveal the future"):
        run_episode(name, random_instance(0))
    with pytest.raises(NotApplicable, match="lower the option futures"):
        run_episode(f"{name}:futures=100000", "classic")
    with pytest.raises(OLPError, match="futures"):
        run_episode(f"{name}:futures=0", "classic")


def test_fluid_forgets_the_samples_of_past_steps():
    """Bids fall, so a sample that was kept would price the stock above every bid to come."""
    falling = Instance(np.arange(20, 0, -1), np.ones((20, 1)), [4.5])
    problem = Problem(20, falling.capacity, falling.layout, distribution=giving([falling]))
    forecast = sampled_forecast(problem, 4, Rule(), np.random.default_rng(0))
    assert [forecast.prices(falling.n - seen, falling.capacity)[0] for seen in (0, 1, 10)] == pytest.approx([16, 15, 6])
