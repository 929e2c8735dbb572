import numpy as np
import pytest
from scipy.optimize import linprog

from olp_gym import Instance, NotApplicable, evaluate, load_scenario, run_episode
from support import dual_value, linprog_value, random_instance


@pytest.mark.parametrize("suppliers", [0, 2])
@pytest.mark.parametrize("every", [1, 7])
def test_resolve_prices_are_the_paced_duals(suppliers, every):
    instance = random_instance(0, suppliers, n=60, returns=not suppliers)
    episode = run_episode(f"resolve:every={every}", instance)
    assert not episode.prices[:every].any()
    for t in range(every, 60, every):
        seen = instance.select(slice(t), episode.remaining[t - 1] * t / (60 - t))
        assert dual_value(seen, episode.prices[t]) == pytest.approx(linprog_value(seen))


@pytest.mark.parametrize(("policy", "takes_a_part"), [("resolve-v0", False), ("resolve-v1", True)])
def test_resolve_makes_the_decisions_of_linprog(policy, takes_a_part):
    instance = random_instance(1, n=80, m=2)
    stock, prices, taken = instance.capacity.copy(), np.zeros(2), []
    for t, (bid, demand) in enumerate(zip(instance.bids, instance.demand, strict=True), 1):
        fits = np.min(stock[demand > 0] / demand[demand > 0], initial=1.0)
        taken.append(fits if bid > demand @ prices and (takes_a_part or fits == 1) else 0.0)
        stock = np.maximum(stock - demand * taken[-1], 0)
        capacity = stock * t / max(80 - t, 1)
        prices = -linprog(-instance.bids[:t], instance.demand[:t].T, capacity, bounds=(0, 1)).ineqlin.marginals
    assert run_episode(policy, instance).fractions == pytest.approx(taken, abs=1e-9)


@pytest.mark.parametrize("name", ["dual-descent", "dual-descent-v0"])
def test_textbook_descent_is_the_formula(name):
    instance, prices, expected = random_instance(2, n=50), np.zeros(4), []
    for t, (bid, demand) in enumerate(zip(instance.bids, instance.demand, strict=True), 1):
        expected.append(prices)
        prices = np.maximum(prices + (demand * (bid > demand @ prices) - instance.capacity / 50) / np.sqrt(t), 0)
    assert run_episode(f"{name}:step=textbook,pace=fixed", instance).prices == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("spec", "episodes", "least"), [("resolve", 8, 0.995), ("dual-descent", 100, 0.992)])
def test_the_ratio_on_classic(spec, episodes, least):
    assert evaluate(spec, "classic", episodes)[0].ratio.mean() > least


@pytest.mark.parametrize("spec", ["resolve", "dual-descent", "generalist"])
@pytest.mark.parametrize("scenario", ["classic:n=600", "li-ye-1"])
def test_units_do_not_matter(spec, scenario):
    plain = load_scenario(scenario).sample(0)
    units = np.append(7e5, np.ones(plain.m - 1))
    scaled = Instance(plain.bids * 3e-4, plain.demand * units, plain.capacity * units)
    assert run_episode(spec, scaled).fractions == pytest.approx(run_episode(spec, plain).fractions, abs=1e-9)


def test_splitting_ties_helps_where_every_bid_ties():
    results = evaluate(["resolve", "resolve:ties=split"], "li-ye-2", 30)
    assert results[1].regret.mean() < results[0].regret.mean() / 2


def test_fluid_has_the_reference_regret():
    regret = evaluate("fluid", "classic-short", 50)[0].regret
    assert regret.mean() == pytest.approx(15.6, abs=4 * regret.std() / np.sqrt(50))


def test_fluid_foresees_rising_bids():
    results = evaluate(["fluid", "resolve"], "rising", 5)
    assert results[0].regret.mean() < results[1].regret.mean() / 3


def test_fluid_is_not_given_the_one_sequence_that_it_must_play():
    with pytest.raises(NotApplicable, match="reveal the future"):
        run_episode("fluid", random_instance(0))
