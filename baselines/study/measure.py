"""Plays the episodes of the study, and keeps what the figures and the claims need."""

from typing import Any, NamedTuple

import numpy as np

from olp_gym.api.run import evaluate, sweep
from olp_gym.play.loop import traced_episodes
from olp_gym.results import Estimate, Sweep, mean, sweeps
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES
from olp_gym.sources.load import load_scenario
from olp_gym.support import Array

KS = (50, 100, 200)
SCPMS = {(utility, w): f"scpm:utility={utility},w={w}" for utility in ("log", "exp") for w in (1, 10)}
CLASSIC = [*SCPMS.values(), *(f"{name}:k={k}" for name in ("slpm", "combined") for k in KS), "dynamic"]
TRANSPORT = ["transport-scpm", *(f"transport-slpm:k={k}" for k in KS)]
STRIDE = 100  # bids between the points of a revenue curve
WINDOW = slice(1199, 1300)
SHARES = (0.02, 0.05, 0.1, 0.2)
HORIZONS = (500, 2000, 8000, 32_000)
SWEEPS = {
    "classic": ((250, 500, 1000, 2000, 4000), "greedy random scpm slpm dynamic combined dual-descent resolve fluid"),
    "transport": ((250, 500, 1000, 2000, 4000), "greedy transport-scpm transport-slpm dual-descent resolve fluid"),
    "airline": ((50, 100, 200, 400), "greedy dual-descent resolve fluid bayes-selector lagrangian"),
}


class Course(NamedTuple):
    """One policy over many episodes. The arrays have a row for each episode, and prices are means over resources."""

    example_prices: Array
    """Those of the first episode, for each bid and resource."""
    revenue: Array
    """After every `STRIDE` bids."""
    first_prices: Array
    """Over the first tenth of the bids."""
    last_prices: Array
    """Over the last tenth."""
    miss: Array
    """The mean relative distance from the true prices over the last tenth. Only `classic` has them."""
    swing: Array
    """The total distance that a price moves."""
    window_swing: Array
    """The same within `WINDOW`, while no resource is near its end."""


def course(policy: str, scenario: str, episodes: int) -> Course:
    """Play the policy on the first episodes of the scenario."""
    example, rows = np.empty(0), list[tuple[Any, ...]]()
    for episode in traced_episodes(policy, load_scenario(scenario), range(episodes)):
        prices = np.asarray(episode.prices)
        example = example if rows else prices.copy()
        tenth = len(prices) // 10
        miss = np.abs(prices[-tenth:] / CLASSIC_PRICES - 1).mean() if scenario == "classic" else np.nan
        swings = [np.abs(np.diff(part, axis=0)).sum(axis=0).mean() for part in (prices, prices[WINDOW])]
        curve = episode.rewards.cumsum()[STRIDE - 1 :: STRIDE]
        rows.append((curve, prices[:tenth].mean(), prices[-tenth:].mean(), miss, *swings))
    return Course(example, *map(np.array, zip(*rows, strict=True)))


def ratios_by_share(n: int, episodes: int) -> list[Estimate]:
    """The ratio of `transport-slpm` for each of `SHARES`, where the smaller capacity is n / 10."""
    specs = [f"transport-slpm:k={round(share * n)}" for share in SHARES]
    return [mean(row.ratio) for row in evaluate(specs, f"transport:n={n}", episodes)]


def regrets_by_horizon(scenario: str, episodes: int) -> Sweep:
    """Each baseline at each horizon of the scenario's sweep."""
    horizons, policies = SWEEPS[scenario]
    return sweeps(sweep(policies.split(), scenario, {"n": horizons}, episodes))[0]
