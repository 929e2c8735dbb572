"""What a backtest plays where the user does not say, and the logs that it refuses."""

from typing import Any

from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.errors import OLPError

POLICIES = ("greedy", "dual-descent", "resolve", "generalist", "rlp", "forecaster")


def load_log(log: Any, options: dict[str, Any]) -> Scenario:
    """The scenario to backtest."""
    scenario = load_scenario(log, **options)
    if scenario.trade is None:
        raise OLPError(f"a backtest needs a log, and {scenario.name} is none: use evaluate")
    return scenario
