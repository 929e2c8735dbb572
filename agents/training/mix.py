"""The training mixes: generated scenarios of many families. No catalogue scenario and no file is in them."""

import numpy as np

from agents.training.mixes.bookings import fares, seasons, stays
from agents.training.mixes.bundles import baskets, changing, linear, unusual
from agents.training.mixes.choices import alternatives, matching, suppliers
from agents.training.mixes.steady import steady
from olp_gym.scenarios.scenario import Scenario

_SHARES = {
    steady: 0.1,
    linear: 0.17,
    changing: 0.07,
    unusual: 0.15,
    baskets: 0.09,
    stays: 0.09,
    seasons: 0.035,
    fares: 0.09,
    matching: 0.17,
    alternatives: 0.02,
    suppliers: 0.015,
}


def draw_scenario(rng: np.random.Generator) -> Scenario:
    """One scenario of `mix-v1`. Its episodes are related as the periods of a log are: they have the same resources
    and capacity, and may differ in their prices and in their number of bids."""
    family = list(_SHARES)[rng.choice(len(_SHARES), p=list(_SHARES.values()))]
    return Scenario(f"{family.__name__}, of the mix", family(rng), stationary=family in (steady, linear, unusual))


def draw_steady_scenario(rng: np.random.Generator) -> Scenario:
    """One scenario of `mix-v0`."""
    return Scenario("a scenario of the mix", steady(rng))


MIXES = {"mix-v0": draw_steady_scenario, "mix-v1": draw_scenario}
