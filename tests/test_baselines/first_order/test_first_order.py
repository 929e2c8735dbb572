"""The first-order policies against their formulas and their figures."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from olp_gym import Instance, OLPError, evaluate, load_policy, load_scenario, run_episode
from support import random_instance

SCALED = ["dual-descent", "mirror-descent", "mirror-descent:geometry=entropic", "decoupled", "wait-less"]
N = 70
INSTANCE = random_instance(2, n=N, returns=True)


def gradient(t, prices):
    """Of bid t, counted from 1."""
    bid, demand = INSTANCE.bids[t - 1], INSTANCE.demand[t - 1]
    return demand * (bid > demand @ prices + 1e-9) - INSTANCE.capacity / N


def stepped(t, prices, size):
    return np.maximum(prices + size * gradient(t, prices), 0)


def assert_follows(spec, update, start=0.0):
    episode, prices = run_episode(spec, INSTANCE), np.full(4, start)
    for t in range(1, N):
        assert episode.prices[t - 1] == pytest.approx(prices), t
        prices = update(t, prices, episode.remaining[t - 1])


def test_textbook_descent_paced_by_the_stock_is_the_formula():
    def update(t, prices, stock):
        return np.maximum(prices + (gradient(t, prices) + INSTANCE.capacity / N - stock / (N - t)) / t**0.5, 0)

    assert_follows("dual-descent:step=textbook", update)


def test_textbook_mirror_descent_is_the_formula():
    assert_follows("mirror-descent:step=textbook", lambda t, p, _: stepped(t, p, N**-0.5))
    entropic = "mirror-descent:step=textbook,geometry=entropic"
    assert_follows(entropic, lambda t, p, _: p * np.exp(gradient(t, p) / N**0.5), start=0.5)


def test_textbook_decoupled_is_the_formula():
    shadow, switch = np.zeros(4), math.ceil(N ** (2 / 3))

    def update(t, prices, _):
        shadow[:] = stepped(t, shadow, 2 / (t + 1))
        return shadow.copy() if t == switch else stepped(t, prices, N ** (-1 / 3 if t < switch else -2 / 3))

    assert_follows("decoupled:step=textbook", update)


def test_textbook_wait_less_is_the_formula():
    def update(t, prices, stock):
        if t % 5:
            return stepped(t, prices, (t + 1) ** (-2 / 3) + N ** (-2 / 3))
        solved = linprog(-INSTANCE.bids[:t], INSTANCE.demand[:t].T, (stock + 1e-12) * t / (N - t), bounds=(0, 1))
        return -solved.ineqlin.marginals

    assert_follows("wait-less:step=textbook", update)


@pytest.mark.parametrize(
    ("spec", "on_classic", "on_li_ye"),
    [
        ("mirror-descent:", (425, 6), (52, 2)),
        ("mirror-descent:geometry=entropic,", (364, 5), (29, 2)),
        ("decoupled:", (2490, 140), (40, 2)),
        ("wait-less:", (45, 2), (21.7, 0.7)),
    ],
)
def test_textbook_steps_have_the_reference_regrets(spec, on_classic, on_li_ye):
    for scenario, episodes, (mean, error) in [("classic", 6, on_classic), ("li-ye-1", 40, on_li_ye)]:
        regret = evaluate(spec + "step=textbook", scenario, episodes)[0].regret
        assert regret.mean() == pytest.approx(mean, abs=3 * math.hypot(error, regret.std(ddof=1) / episodes**0.5))


@pytest.mark.parametrize("spec", SCALED)
@pytest.mark.parametrize("scenario", ["li-ye-1", "wide:n=300,m=20", "bundles:n=200", "transport:n=200"])
def test_units_do_not_matter(spec, scenario):
    plain = load_scenario(scenario).sample(0)
    if plain.cost is None:
        units = np.append(7e5, np.ones(plain.m - 1))
        scaled = Instance(plain.bids * 3e-4, plain.demand * units, plain.capacity * units)
    else:
        scaled = Instance(plain.bids * 3e-4, plain.demand * 50, plain.capacity * 50, cost=plain.cost * 3e-4 / 50)
    assert run_episode(spec, scaled).fractions == pytest.approx(run_episode(spec, plain).fractions, abs=1e-7)


@pytest.mark.parametrize("spec", SCALED[1:4])
def test_scaled_steps_beat_the_textbook(spec):
    textbook = spec + ("," if ":" in spec else ":") + "step=textbook"
    for scenario in ("classic-short", "heavy-tail", "display-ads"):
        ours, theirs = evaluate([spec, textbook], scenario, 8)
        assert ours.regret.mean() < theirs.regret.mean()


def test_a_number_multiplies_the_scaled_step():
    instance = Instance(np.append(1.0, np.full(399, 9.0)), np.ones((400, 1)), [200])
    once, half = (run_episode(f"mirror-descent:step={step}", instance).prices[1, 0] for step in ("scaled", 0.5))
    assert once == pytest.approx(2 * half)
    assert once > 0


def test_entropic_textbook_steps_on_large_numbers_stay_finite():
    instance = Instance(INSTANCE.bids * 1e9, INSTANCE.demand * 1e9, INSTANCE.capacity * 1e9)
    assert np.isfinite(run_episode("mirror-descent:step=textbook,geometry=entropic", instance).prices).all()


@pytest.mark.parametrize("option", ["geometry=round", "step=0", "step=long", "pace=fast"])
def test_a_bad_option_is_named(option):
    with pytest.raises(OLPError, match=option.split("=")[0]):
        load_policy(f"mirror-descent:{option}")


def test_an_unused_option_leaves_textbook_steps_alone_and_shortens_scaled_ones():
    plain = load_scenario("classic:n=2000").sample(0)
    padded = Instance(np.outer(plain.bids, [1, 0]), plain.demand[:, None] * [[1], [0]], plain.capacity)
    for step, factor in [("textbook", 1), ("scaled", 0.6)]:
        one, two = (run_episode(f"mirror-descent:step={step}", each).prices[1] for each in (plain, padded))
        assert one.max() > 0.01
        assert two == pytest.approx(factor * one, abs=1e-4)  # the guard adds a trifle to a price of 0
