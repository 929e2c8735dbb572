"""The policy of a `ppo`, `sac` or `premium` agent: an actor that moves the threshold of the price-aware view."""

from agents.features.view import SIZE_OF_VIEW
from agents.saved.actor import Actor
from agents.saved.format import Agent, Delegating, SavedAgent
from agents.threshold import ThresholdPolicy
from olp_gym.core import Problem, Rngs


class ThresholdAgent(Delegating, Agent):
    """Its `prices` are the reference prices, before the actor moves the threshold."""

    max_batch = ThresholdPolicy.max_batch

    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "reject") -> None:
        super().__init__(saved, fit=fit, ties=ties)
        actor = Actor(saved.weights, SIZE_OF_VIEW, squashed=saved.card["algorithm"] == "sac")
        self._policy = ThresholdPolicy(actor, fit=fit, ties=ties)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self._policy.reset(problem, rngs)
