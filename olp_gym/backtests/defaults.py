"""What a backtest plays where the user does not say, and the logs that it refuses."""

from typing import Any

from olp_gym.logs.assemble.cutting import NeedsHistory
from olp_gym.logs.assemble.report import tell, untold
from olp_gym.scenarios.periods import usual_history
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import load_scenario, split_spec
from olp_gym.support import OLPError

POLICIES = ("greedy", "dual-descent", "resolve", "generalist", "rlp", "forecaster")


def load_log(log: Any, options: dict[str, Any]) -> Scenario:
    """The scenario to backtest. Only a log with no history is told its count of bids unasked."""
    log, options = split_spec(log, options)
    horizon = options.pop("horizon", None)
    with untold():
        scenario = _with_history(log, options)
    if scenario.logged.trade is None:
        raise OLPError(f"a backtest needs a log, and {scenario.name} is none: use evaluate")
    file = scenario.name.partition(":")[0]
    if scenario.logged.doubts:
        raise OLPError(f"{file}: {'. Also, '.join(scenario.logged.doubts)}")
    scenario = load_scenario(scenario, horizon=horizon or ("forecast" if scenario.offers("history") else "known"))
    tell(file, scenario.notes)
    return scenario


def _with_history(log: Any, options: dict[str, Any]) -> Scenario:
    """Periods that have no history of their own and were given none get one, of at most half the log."""
    if "period" not in options or options.get("history") is not None:
        return load_scenario(log, **options)
    try:
        scenario = load_scenario(log, **options)
        if scenario.logged.periods is None or scenario.logged.periods.lags:
            return scenario
        count = len(scenario.logged.periods.names)
    except NeedsHistory as error:
        count = error.periods
    return load_scenario(log, **options | {"history": usual_history(count)})
