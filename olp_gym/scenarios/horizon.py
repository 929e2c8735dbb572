"""The option `horizon`: whether a policy is told the number of bids, or shown a forecast of it."""

from dataclasses import replace
from functools import partial

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.bids_left import ByTheCount
from olp_gym.scenarios.scenario import Scenario, with_option, with_periods
from olp_gym.support import Note, OLPError, as_note, choice

HORIZONS = ("known", "forecast")
_SEED = 2**62  # of no episode that is played
_MOST_DRAWS, _FEWEST_DRAWS, _NUMBERS = 2000, 50, 50_000_000
_TELLING = 0.5  # a correlation of capacity and count that chance does not give in the fewest draws


def with_horizon(scenario: Scenario, horizon: str) -> Scenario:
    """The scenario under that horizon. One that is under it already stays as it is."""
    if (choice("horizon", horizon, HORIZONS) == "known") == scenario.outline.exact:
        return scenario
    named = with_option(scenario, "horizon", horizon)
    if scenario.logged.periods:
        if not scenario.logged.periods.lags:
            raise OLPError(f"a forecast of the bids left needs earlier periods, and {scenario.name} has no --history")
        note = "no policy is told how many bids will come: each is shown the mean that the history had left"
        others = tuple(each for each in scenario.notes if as_note(each).kind != "forecast")
        notes = (*others, Note(note, "forecast")) if horizon == "forecast" else others
        periods = replace(scenario.logged.periods, forecast=horizon == "forecast")
        return with_periods(replace(named, notes=notes), periods)
    if horizon == "known":
        return replace(named, shown=_with_true_count)
    if scenario.pool:
        raise OLPError(
            f"every episode of {scenario.name} has the same {scenario.pool.n:,} bids, so a forecast of their number "
            "would be the truth. A log has a forecast once --period and --history cut it"
        )
    counts, caveats = _counts(scenario)
    return replace(named, shown=partial(_with_estimates, ByTheCount(counts)), notes=(*scenario.notes, *caveats))


def _counts(scenario: Scenario) -> tuple[np.ndarray, list[str]]:
    """The generator's own `counts`, or else those of episodes that nobody plays; and what a reader should know."""
    counts, notes = getattr(scenario.generate, "possible_counts", None), []
    if counts is None:
        rng, draws = np.random.default_rng(_SEED), np.clip(_NUMBERS // scenario.footprint, _FEWEST_DRAWS, _MOST_DRAWS)
        counts, stock = np.array([(each.n, each.capacity.sum()) for each in map(scenario.draw, [rng] * draws)]).T
        notes = [f"the forecast of the bids left comes from the lengths of {draws:,} other episodes"]
        if np.ptp(counts) and np.ptp(stock) and abs(np.corrcoef(counts, stock)[0, 1]) > _TELLING:
            notes += ["the capacity goes with the number of bids, so a policy can tell more of it than the forecast"]
    if not np.ptp(counts):
        raise OLPError(
            f"every episode of {scenario.name} has {int(counts[0]):,} bids, so there is nothing to forecast: use a "
            "scenario with a random count, such as random-count, or a log with --period and --history"
        )
    return np.asarray(counts, int), notes


def _with_estimates(forecast: ByTheCount, instance: Instance) -> Instance:
    return instance.with_steps_left(forecast(np.arange(instance.n)))


def _with_true_count(instance: Instance) -> Instance:
    return instance.with_steps_left(None)
