import numpy as np
import pytest

from baselines.matching.entropy import loads, step
from baselines.matching.offers import Offers
from baselines.matching.sample import Sample
from baselines.matching.swor import SWOR


def test_swor_draws_in_proportion_to_the_reference():
    policy, count = SWOR(), 6000
    policy._rngs = [np.random.default_rng(seed) for seed in range(count)]
    policy.matches_of = lambda offers: np.tile([1.0, 2.0, 7.0], count)
    offers = Offers(**dict.fromkeys(Offers._fields) | {"bid": np.arange(count).repeat(3)})
    chosen = policy.scores(offers, None).reshape(count, 3).argmax(axis=1)
    assert np.bincount(chosen) / count == pytest.approx([0.1, 0.2, 0.7], abs=0.015)


def test_a_sweep_gives_the_same_prices_when_the_weights_would_overflow():
    def prices_for(offer):
        sample, prices, stock = Sample(2, np.random.default_rng(0)), np.zeros(2), np.full(2, 4.0)
        sample.add(Offers(np.zeros(2, int), np.arange(2), np.arange(2), np.array([offer, offer - 1.0]), np.ones(2)), 1)
        step(loads(sample.table, 30.0, stock, 1.0, 0.5, prices), stock, 1.0, 1.0, np.inf, prices)
        return prices

    assert prices_for(900.0) == pytest.approx(prices_for(60.0))
    assert prices_for(60.0).min() > 0
