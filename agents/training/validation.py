"""Scores a policy during training, on seeds that neither training nor evaluation uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.training.seeds import validation_seeds
from olp_gym.lp.hindsight import hindsight
from olp_gym.play.loop import revenues
from olp_gym.scenarios.scenario import Scenario

_MOST_BIDS = 250_000  # for one scenario; several get twice as many in all
_STEPS_FOR_A_SCENARIO = 500_000  # a short run is validated on fewer
_LEAST_LOSS = 1e-3  # of the optimum
BASELINES = ("greedy", "dual-descent", "resolve")


def _seeds(scenario: Scenario, bids: int) -> range:
    if scenario.logged.periods:  # some of those before the held-out ones
        return range(len(scenario.logged.periods))
    return validation_seeds(1 if scenario.fixed else max(bids // scenario.outline.horizon, 2))


class Validation:
    """The mean regret on one scenario. Over several, the mean of the regret relative to the last baseline's."""

    def __init__(self, scenarios: Sequence[Scenario], steps: int) -> None:
        bids = min(_MOST_BIDS * min(len(scenarios), 2), steps // 8) // len(scenarios)
        self._cases = [(scenario, _seeds(scenario, bids)) for scenario in scenarios]
        optima = [np.mean([hindsight(each.sample(seed)).value for seed in seeds]) for each, seeds in self._cases]
        self._optima = np.array(optima)
        regrets = {name: self._regrets(name) for name in BASELINES}
        self._unit = regrets[BASELINES[-1]] + 1e-4 * self._optima if len(scenarios) > 1 else np.ones(1)
        self.measure = "mean regret" if len(scenarios) == 1 else f"regret relative to {BASELINES[-1]}"
        self.baselines = {name: self._score(regret) for name, regret in regrets.items()}

    def _regrets(self, policy: Any) -> Any:
        return self._optima - [revenues(policy, scenario, seeds).mean() for scenario, seeds in self._cases]

    def _score(self, regrets: Any) -> float:
        return float(np.mean(regrets / self._unit))

    def __call__(self, policy: Any) -> float:
        return self._score(self._regrets(policy))


class VariedValidation(Validation):
    """For scenarios of which some leave the last baseline no regret. It takes the geometric mean, of fewer episodes."""

    def __init__(self, scenarios: Sequence[Scenario], steps: int) -> None:
        super().__init__(scenarios[: max(steps // _STEPS_FOR_A_SCENARIO, 2)], min(steps, _MOST_BIDS))

    def _score(self, regrets: Any) -> float:
        least = _LEAST_LOSS * self._optima
        return float(np.exp(np.mean(np.log((np.maximum(regrets, 0.0) + least) / (self._unit + least)))))
