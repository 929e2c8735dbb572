"""The algorithms that `train` offers."""

from importlib import import_module
from typing import Any, NamedTuple

from agents.training.settings import PPOSettings, Settings


class Algorithm(NamedTuple):
    learner: str
    """`module:Class` in this package. It is imported on use, as it needs torch."""
    settings: type[Settings]
    steps: int
    """The default number of bids to train on."""
    one_layout: bool = False
    """Whether the agent fits only the number of resources that it was trained on."""

    def load(self) -> Any:
        module, _, name = self.learner.partition(":")
        return getattr(import_module(f"{__package__}.{module}"), name)


ALGORITHMS = {
    "ppo-raw": Algorithm("sb3:RawPPOLearner", PPOSettings, 4_000_000, one_layout=True),
}
