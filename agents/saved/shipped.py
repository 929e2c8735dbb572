"""The policy names that play the shipped weights."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import safetensors.numpy

from agents.saved.format import Delegating, is_among
from olp_gym.core import Problem, Rngs, Rule
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import CARD, WEIGHTS
from olp_gym.support import Array, NotApplicable

FOLDER = Path(__file__).parents[1] / "weights"


@cache
def _cards() -> dict[Path, dict[str, Any]]:
    return {path.parent: json.loads(path.read_bytes()) for path in sorted(FOLDER.glob(f"*/{CARD}"))}


def shipped_weights(name: str) -> dict[str, Array]:
    return safetensors.numpy.load_file(FOLDER / name / WEIGHTS)


class Shipped(Delegating):
    """Picks, at `reset`, the weights that were trained on the scenario at hand."""

    knows = "other-scenarios"
    algorithm: ClassVar[str]
    general: ClassVar[str] = ""
    """The folder of its weights, if it has one set that also plays the other scenarios that it fits."""

    def __init__(self) -> None:
        self._options: dict[str, str] = {}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        ours = {folder: card["scenarios"] for folder, card in _cards().items() if card["algorithm"] == self.algorithm}
        found = [FOLDER / self.general] if self.general else [f for f in ours if is_among(problem, ours[f])]
        if not found:
            raise NotApplicable(
                f"no weights are shipped for this scenario. Train some on it with `olp-gym train {self.algorithm} "
                "--scenario ... --out my-agent`, and pass --policy my-agent"
            )
        self._policy = replace(read_recipe(found[0]), options=self._options).make()
        self._policy.reset(problem, rngs)
        self.rule = getattr(self._policy, "rule", None)
        self.knows, self.checksum, self.parameters = self._policy.knows, self._policy.checksum, self._policy.parameters


class ShippedPrices(Shipped):
    """A shipped agent that decides by prices, and so has the options `fit` and `ties` of any price policy."""

    def __init__(self, fit: str = "part", ties: str = "reject") -> None:
        self.fit, self.ties = fit, ties
        self._options = {"fit": fit, "ties": ties}
        self.rule = Rule(fit, ties)


class PPORaw(Shipped):
    """Plain PPO on the scaled observation, trained on classic-short. It learns to be greedy."""

    algorithm, general = "ppo-raw", "ppo-raw"


class PPORegret(Shipped):
    """PPO on the paced view with the regret reward, trained on the scenario. It has no features and solves no LP."""

    algorithm, overbooks = "ppo-regret", True  # where bids have outcomes, its weights were trained on them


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

    algorithm, general = "generalist", "generalist"


class GeneralistV1(ShippedPrices):
    """One price network for any problem, which falls back to simpler prices where demand changes."""

    algorithm, general = "generalist", "generalist-v1"


class SAC(ShippedPrices):
    """SAC on the price-aware wrappers, trained on the scenario."""

    algorithm = "sac"


class Forecaster(ShippedPrices):
    """One price network for any problem with a history. It weighs the past instances against the bids seen."""

    knows, max_batch = "history", 1
    algorithm, general = "forecaster", "forecaster"

    def __init__(self, fit: str = "part", ties: str = "accept") -> None:
        super().__init__(fit, ties)
