"""The algorithms that `train` offers."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, NamedTuple

from agents.training import settings
from agents.training.histories import with_histories, with_recent_periods
from agents.training.settings import Settings
from agents.training.source import Source


class Algorithm(NamedTuple):
    learner: str
    """`module:Class` within `agents`. It is imported on use, as it needs torch."""
    settings: type[Settings]
    steps: int
    """The default number of bids to train on."""
    scenario: str = "hidden-prices"
    prepare: Callable[[Source, int], Source] | None = None
    """Given the steps, it checks the source and sets its validation apart."""

    def load(self) -> Any:
        return resolve_name(f"agents.{self.learner}")


ALGORITHMS = {
    "ppo-regret": Algorithm(
        "ppo_regret.training:PPORegretLearner", settings.PPORegretSettings, 2_000_000, "classic-short"
    ),
    "pricenet": Algorithm("pricenet.training:PriceNetLearner", settings.PriceNetSettings, 12_000_000),
    "generalist": Algorithm("pricenet.generalist:GeneralistLearner", settings.GeneralistSettings, 14_000_000, "mix"),
    "forecaster": Algorithm(
        "forecaster.training:ForecasterLearner", settings.ForecasterSettings, 96_000, "mix", prepare=with_histories
    ),
    "committee": Algorithm(
        "committee.training:CommitteeLearner", settings.CommitteeSettings, 50_000, prepare=with_recent_periods
    ),
    "ppo": Algorithm("controls.sb3:PPOLearner", settings.PPOSettings, 8_960_000),
    "sac": Algorithm("controls.sb3:SACLearner", settings.SACSettings, 1_000_000),
    "premium": Algorithm("controls.premium:PremiumLearner", Settings, 4_000_000),
    "ppo-raw": Algorithm("controls.sb3:RawPPOLearner", settings.PPOSettings, 3_840_000, "classic-short"),
}
WITH_OUTCOMES = ("ppo-regret", "ppo", "sac", "premium", "ppo-raw")
"""Those that learn in the environment itself. The others simulate episodes in which a bid is what it shows."""
_GENERALIST_V0 = Algorithm("pricenet.training:PriceNetLearner", settings.GeneralistV0Settings, 100_000_000)


def algorithm_on(name: str, scenario_key: str) -> Algorithm:
    """The algorithm for a scenario. On any but `mix-v1`, `generalist` is that of generalist-v0: a wider pricenet."""
    return _GENERALIST_V0 if name == "generalist" and scenario_key != "mix-v1" else ALGORITHMS[name]
