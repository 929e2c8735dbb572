from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import softmax

from baselines import SCPM, Combined, TransportSCPM
from olp_gym import Instance, OLPError, Utility, call_auction, run_episode
from support import UTILITIES, cvxpy_value, dual_value, random_instance

SQRT = Utility(np.sqrt, lambda s: 0.5 / np.sqrt(s))


def steps(policy, instance):
    episode = run_episode(policy, instance)
    before = np.vstack([instance.capacity, episode.remaining])
    for t in range(instance.n):
        yield instance.select(slice(t, t + 1), before[t]), episode.rewards[t], episode.remaining[t], episode.prices[t]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("suppliers", [0, 2, 3])
@pytest.mark.parametrize(("utility", "w"), [("log", 1), ("log", 12), ("exp", 1), ("exp", 12)])
def test_every_decision_reaches_the_optimum_and_the_prices_prove_it(seed, suppliers, utility, w):
    instance = random_instance(seed, suppliers, n=20, returns=seed == 2 and not suppliers)
    symbolic, numeric = UTILITIES[utility]
    scale = w / len(instance.capacity)
    for step, reward, left, prices in steps((TransportSCPM if suppliers else SCPM)(utility, w), instance):
        value = reward + scale * numeric(left).sum()
        assert value == pytest.approx(cvxpy_value(step, symbolic, w), rel=1e-6, abs=1e-7)
        kept = scale / prices if utility == "log" else np.maximum(np.log(scale / prices), 0)
        dual = dual_value(step, prices) + (scale * numeric(kept) - prices * kept).sum()
        assert value == pytest.approx(dual, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("suppliers", [0, 2])
def test_a_users_utility(suppliers):
    policy = (TransportSCPM if suppliers else SCPM)(SQRT, 6)
    for step, reward, left, _ in steps(policy, random_instance(0, suppliers, n=15)):
        assert reward + 6 * np.sqrt(left).mean() == pytest.approx(cvxpy_value(step, cp.sqrt, 6), rel=1e-6)


def test_a_blocking_resource_is_raised_just_enough():
    episode = run_episode("scpm:utility=exp", Instance([9], [[2, 1]], [0, 3]))
    assert episode.fractions[0] == 0
    assert episode.prices[0] == pytest.approx([(9 - np.exp(-3) / 2) / 2, np.exp(-3) / 2])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("utility", "w"), [("log", 1), ("log", 12), ("exp", 1), ("exp", 12)])
def test_every_mix_of_options_reaches_the_optimum(seed, utility, w):
    instance, (symbolic, numeric) = random_instance(seed, n=20, options=3), UTILITIES[utility]
    for step, reward, left, _ in steps(SCPM(utility, w), instance):
        assert reward + w * numeric(left).mean() == pytest.approx(cvxpy_value(step, symbolic, w), rel=1e-6, abs=1e-6)


def test_equal_options_are_not_rounded_to_nothing():
    assert run_episode("scpm", Instance.matching(np.ones((4, 3)), [9, 9, 9], integral=True)).revenue == 4


def scoring_rule(stock):
    return -cp.log_sum_exp(-stock)


@pytest.mark.parametrize("kind", [{}, {"suppliers": 2}, {"options": 3}])
@pytest.mark.parametrize("utility", ["log", "exp"])
def test_a_cvxpy_expression_agrees_with_the_fast_path(kind, utility):
    instance, expression = random_instance(0, n=20, **kind), UTILITIES[utility][0]
    fast, general = (call_auction(instance, each, 6) for each in (utility, expression))
    assert general.value == pytest.approx(fast.value, rel=1e-6)
    assert general.prices == pytest.approx(fast.prices, rel=1e-3)
    assert max(general.residuals) < 1e-4
    for policy in [TransportSCPM] if "suppliers" in kind else [SCPM, partial(Combined, 8)]:
        fast, general = (run_episode(policy(each, 6), instance) for each in (utility, expression))
        assert general.rewards == pytest.approx(fast.rewards, abs=2e-3)


def test_the_prices_of_a_market_scoring_rule_are_a_softmax():
    instance = random_instance(1, n=15).select(slice(None), [30, 31, 29, 30])
    auction, episode = call_auction(instance, scoring_rule, 5), run_episode(SCPM(scoring_rule, 5), instance)
    assert auction.prices == pytest.approx(5 * softmax(-auction.remaining), abs=1e-3)
    assert episode.prices == pytest.approx(5 * softmax(-episode.remaining, axis=1), abs=1e-3)
    assert call_auction(instance, scoring_rule(cp.Variable(4)), 5).value == pytest.approx(auction.value)
    assert 0 < episode.fractions.sum() < 15


@pytest.mark.parametrize(
    ("utility", "cause"),
    [
        (cp.sum_squares, "must be concave"),
        (lambda stock: 3.0, "cvxpy expression"),
        (lambda stock: stock[:2], "one number"),
        (lambda stock: cp.log(stock - 99), "no optimum"),
    ],
)
def test_a_bad_expression_is_named(utility, cause):
    with pytest.raises(OLPError, match=cause):
        call_auction(random_instance(0), utility)
