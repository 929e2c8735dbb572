"""The policy of a `ppo-raw` agent: a network from the scaled observation to the fraction."""

import numpy as np

from agents.saved.actor import Actor
from agents.saved.format import Agent, SavedAgent
from olp_gym.core import Rule
from olp_gym.envs.views import scale
from olp_gym.support import Array

_ANY_MARGIN = np.full(1, -np.inf)


class RawAgent(Agent):
    """Among options, the fraction is of the best one that has stock, as in `FractionAction`."""

    def __init__(self, saved: SavedAgent) -> None:
        super().__init__(saved)
        self._actor = Actor(saved.weights, self._layout.observation_size, squashed=False)

    def act(self, observations: Array) -> Array:
        problem, layout = self.problem, self.problem.layout
        fractions = (self._actor(scale(observations, layout, problem.capacity, problem.horizon)) + 1) / 2
        if layout.offers == 1:
            return fractions
        free = np.zeros((len(observations), layout.resources))
        return fractions * Rule().actions(observations, free, layout, problem.integral, _ANY_MARGIN)
