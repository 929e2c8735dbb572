"""The policy names that play the shipped weights."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, cast

from agents.policies.saved import CARD, Agent, is_among
from olp_gym.core.problem import Problem
from olp_gym.core.rule import Rule
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.errors import NotApplicable

FOLDER = Path(__file__).parents[1] / "weights"


@cache
def _cards() -> dict[Path, dict[str, Any]]:
    return {path.parent: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob(f"*/{CARD}"))}


class Shipped:
    """Picks, at `reset`, the weights that were trained on the scenario at hand."""

    knows = "other-scenarios"
    algorithm: ClassVar[str]
    anywhere: ClassVar[str] = ""
    """The folder of its weights, if it has one set that also plays the other scenarios that it fits."""

    def __init__(self) -> None:
        self._options: dict[str, str] = {}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        ours = {folder: card["scenarios"] for folder, card in _cards().items() if card["algorithm"] == self.algorithm}
        found = [FOLDER / self.anywhere] if self.anywhere else [f for f in ours if is_among(problem, ours[f])]
        if not found:
            raise NotApplicable(
                f"no weights are shipped for this scenario. Train some on it with `olp-gym train {self.algorithm} "
                "--scenario ... --out my-agent`, and pass --policy my-agent"
            )
        self._agent = cast(Agent, replace(read_recipe(found[0]), options=self._options).make())
        self._agent.reset(problem, rngs)
        self.rule = getattr(self._agent, "rule", None)
        self.knows, self.checksum, self.parameters = self._agent.knows, self._agent.checksum, self._agent.parameters

    def act(self, observations: Array) -> Array:
        actions = self._agent.act(observations)
        self.prices = getattr(self._agent, "prices", None)
        return actions


class ShippedPrices(Shipped):
    """One that ends in the rule, with the `fit` and `ties` of any price policy."""

    def __init__(self, fit: str = "part", ties: str = "reject") -> None:
        self.fit, self.ties = fit, ties
        self._options = {"fit": fit, "ties": ties}
        self.rule = Rule(fit, ties)


class PPORaw(Shipped):
    """Plain PPO on the scaled observation, trained on classic-short. It learns to be greedy."""

    algorithm, anywhere = "ppo-raw", "ppo-raw"


class PPO(ShippedPrices):
    """PPO on the price-aware wrappers, trained on the scenario."""

    algorithm = "ppo"


class Premium(ShippedPrices):
    """The control for ppo: the same reference prices and a tuned constant premium, with no network."""

    algorithm = "premium"


class PriceNet(ShippedPrices):
    """The price network, trained on the scenario by gradient through the episode."""

    algorithm = "pricenet"


class Generalist(ShippedPrices):
    """One price network for any horizon, resources and units, trained on a mix of steady markets."""

    algorithm, anywhere = "generalist", "generalist"


class GeneralistV1(ShippedPrices):
    """One price network for any problem, which falls back to simpler prices where demand changes."""

    algorithm, anywhere = "generalist", "generalist-v1"


class SAC(ShippedPrices):
    """SAC on the price-aware wrappers, trained on the scenario."""

    algorithm = "sac"


class Forecaster(ShippedPrices):
    """One price network for any problem with a history. It weighs the past instances against the bids seen."""

    knows, max_batch = "history", 1
    algorithm, anywhere = "forecaster", "forecaster"

    def __init__(self, fit: str = "part", ties: str = "accept") -> None:
        super().__init__(fit, ties)
