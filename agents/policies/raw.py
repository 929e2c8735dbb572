"""The policy of a `ppo-raw` agent: a network from the scaled observation to the fraction."""

from agents.policies.actor import Actor
from agents.policies.saved import Agent, SavedAgent
from olp_gym.envs.wrappers import scale
from olp_gym.support.arrays import Array


class RawAgent(Agent):
    def __init__(self, saved: SavedAgent) -> None:
        super().__init__(saved)
        self._actor = Actor(saved.weights, self._layout.observation_size, squashed=False)

    def act(self, observations: Array) -> Array:
        problem = self.problem
        return (self._actor(scale(observations, problem.layout, problem.capacity, problem.horizon)) + 1) / 2
