"""The control: the price-aware view with no network, only a constant action that is tuned on training episodes."""

from collections.abc import Callable

import numpy as np

from agents.features.view import SIZE_OF_VIEW
from agents.threshold import ThresholdPolicy
from agents.training.learner import Learner, State
from agents.training.seeds import first_training_seed
from agents.training.settings import Settings
from agents.training.source import Source
from olp_gym.play.loop import revenues

_POINTS = 5


class PremiumLearner(Learner):
    """Each round tries a grid of constants around the best so far, on the same episodes, and halves the grid."""

    rounds = 5

    def __init__(self, source: Source, settings: Settings, seed: int, steps: int) -> None:
        self._scenario, self._seed, self._shift = source.single(), seed, 0.0
        self._episodes = max(steps // (self.rounds * _POINTS * source.horizon), 1)
        self.steps = self.rounds * _POINTS * self._episodes * source.horizon

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        first = first_training_seed(self._seed, index)

        def revenue(shift: float) -> float:
            policy = ThresholdPolicy(lambda features: np.full(len(features), shift))
            advance(self.steps / self.rounds / _POINTS)
            return revenues(policy, self._scenario, range(first, first + self._episodes)).mean()

        self._shift = max((self._shift + np.linspace(-0.8, 0.8, _POINTS) / 2**index).clip(-1, 1), key=revenue)

    def weights(self) -> State:
        return {"weight.0": np.zeros((1, SIZE_OF_VIEW)), "bias.0": np.array([self._shift])}

    def state(self) -> State:
        return self.weights()

    def restore(self, state: State) -> None:
        self._shift = float(state["bias.0"][0])
