"""The algorithms that `train` offers."""

from importlib import import_module
from typing import Any, NamedTuple

from agents.training.settings import GeneralistSettings, PPOSettings, PriceNetSettings, SACSettings, Settings


class Algorithm(NamedTuple):
    learner: str
    """`module:Class` in this package. It is imported on use, as it needs torch."""
    settings: type[Settings]
    steps: int
    """The default number of bids to train on."""
    scenario: str = "hidden-prices"

    def load(self) -> Any:
        module, _, name = self.learner.partition(":")
        return getattr(import_module(f"{__package__}.{module}"), name)


ALGORITHMS = {
    "pricenet": Algorithm("pricenet:PriceNetLearner", PriceNetSettings, 12_000_000),
    "generalist": Algorithm("pricenet:PriceNetLearner", GeneralistSettings, 100_000_000, "mix"),
    "ppo": Algorithm("sb3:PPOLearner", PPOSettings, 8_960_000),
    "sac": Algorithm("sb3:SACLearner", SACSettings, 1_000_000),
    "premium": Algorithm("premium:PremiumLearner", Settings, 4_000_000),
    "ppo-raw": Algorithm("sb3:RawPPOLearner", PPOSettings, 3_840_000, "classic-short"),
}
