"""Prints the table of the published cargo episodes in docs/overbooking.md. They are for scoring only."""

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp

from olp_gym import Instance, Outcomes, load_policy, load_scenario
from olp_gym.play.loop import play
from olp_gym.scenarios.generators.cargo import SIZES
from support import DATA


def published_episodes(weight, volume):
    requests, holds = (pd.read_csv(DATA / "cargo" / f"{name}.csv.gz") for name in ("requests", "holds"))
    holds = holds[(holds.weight_factor == weight) & (holds.volume_factor == volume)].sort_values("episode")
    rates, (shown, real) = np.zeros((1000, 60)), np.zeros((2, 1000, 60, 2))
    at = requests.episode, requests.period
    rates[at], shown[at], real[at] = requests.rate, SIZES[requests.kind], requests[["weight", "volume"]]
    declared, charged = (np.maximum(sizes[..., 0], sizes[..., 1] / 0.6) for sizes in (shown, real))
    capacity = [weight * 12_603, volume * 7_355]
    return [
        Instance(
            rates[e] * declared[e],
            shown[e],
            capacity,
            True,
            outcomes=Outcomes(rates[e] * charged[e], real[e], 2.4 * charged[e], hold),
        )
        for e, hold in enumerate(holds[["weight", "volume"]].to_numpy())
    ]


def with_whole_shipments(episode, gap=2e-4):
    """The profit if shipments are left behind whole, as in the paper. The knapsack's `gap` can only understate it."""
    pay, demand, cost, capacity, _ = episode.instance.outcomes.arrays
    held = episode.fractions > 0
    if not episode.bump_cost:
        return pay[held].sum()
    fitting = LinearConstraint(demand[held].T, ub=capacity)
    best = milp(-cost[held], constraints=fitting, integrality=1, bounds=(0, 1), options={"mip_rel_gap": gap})
    return (pay - cost)[held].sum() - best.fun


def profits(policy, weight, volume):
    scenario, instances = load_scenario("cargo", weight=weight, volume=volume), published_episodes(weight, volume)
    return play(load_policy(policy), scenario, range(1000), instances, traced=1000)


if __name__ == "__main__":
    for factors in (0.5, 0.5), (1.0, 0.5), (0.5, 1.0), (1.0, 1.0):
        for policy in ["greedy", "dp", *["ppo-regret"] * (factors == (0.5, 0.5))]:
            played = profits(policy, *factors)
            whole = np.array(list(map(with_whole_shipments, played.traces)))
            print(factors, policy, f"{whole.mean():,.0f} whole, {played.revenue.mean():,.0f} in parts", flush=True)
