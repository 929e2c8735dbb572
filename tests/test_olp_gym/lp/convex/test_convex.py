import cvxpy as cp
import numpy as np
import pytest

from olp_gym import Instance, OLPError, Utility, call_auction, hindsight, transportation
from support import UTILITIES, cvxpy_value, random_instance


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("suppliers", [0, 3])
@pytest.mark.parametrize(("utility", "w"), [("log", 1), ("log", 30), ("exp", 1), ("exp", 30)])
def test_the_auction_equals_cvxpy(seed, suppliers, utility, w):
    instance = random_instance(seed, suppliers, returns=seed % 2 and not suppliers)
    auction = call_auction(instance, utility, w)
    assert auction.value == pytest.approx(cvxpy_value(instance, UTILITIES[utility][0], w), rel=1e-6)
    assert max(auction.residuals) < (1e-3 if suppliers else 1e-6)
    if utility == "log":
        assert auction.prices == pytest.approx(w / len(instance.capacity) / auction.remaining, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [1, 3])
@pytest.mark.parametrize(("utility", "w"), [("log", 1), ("exp", 30)])
def test_the_auction_on_options_equals_cvxpy(seed, options, utility, w):
    instance = random_instance(seed, returns=seed % 2, options=options)
    auction = call_auction(instance, utility, w)
    assert auction.value == pytest.approx(cvxpy_value(instance, UTILITIES[utility][0], w), rel=1e-6)
    assert auction.fractions.shape == instance.bids.shape
    assert max(auction.residuals) < 1e-6


def test_a_users_utility():
    instance = random_instance(0)
    auction = call_auction(instance, Utility(np.sqrt, lambda s: 0.5 / np.sqrt(s)), 8)
    assert auction.value == pytest.approx(cvxpy_value(instance, cp.sqrt, 8), rel=1e-6)
    with pytest.raises(OLPError, match="concave"):
        call_auction(instance, Utility(np.square, lambda s: 2 * s))


def test_a_sold_out_resource_is_priced_above_the_slope_of_exp():
    auction = call_auction(Instance([5], [[2]], [1]), "exp")
    assert [*auction.remaining, *auction.prices, *auction.fractions] == pytest.approx([0, 2.5, 0.5])


@pytest.mark.parametrize("solve", [hindsight, call_auction])
def test_the_inner_problem_costs_what_the_whole_program_ships_for(solve):
    instance = random_instance(1, suppliers=3)
    best = solve(instance)
    inner = transportation(instance, best.fractions, best.remaining)
    assert inner.cost == pytest.approx((best.routing * instance.cost).sum(), rel=1e-6)
    assert inner.routing.sum(axis=2) == pytest.approx(instance.demand * best.fractions[:, None], abs=1e-8)


def test_the_inner_gradient_is_the_slope_of_the_cost():
    instance = random_instance(2, suppliers=2)
    fractions = np.full(instance.n, 0.95 * instance.capacity.sum() / instance.demand.sum())
    inner = transportation(instance, fractions)
    slopes = [(transportation(instance, fractions + 1e-5 * row).cost - inner.cost) / 1e-5 for row in np.eye(instance.n)]
    assert inner.supplier_prices.max() > 0
    assert slopes == pytest.approx(inner.gradient, abs=1e-4)
    with pytest.raises(OLPError, match="can ship only"):
        transportation(instance, np.ones(instance.n))
