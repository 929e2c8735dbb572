"""What an allocator knows before its first bid, and how much of it a policy is told."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from olp_gym.core import Instance, Layout, Policy, Problem
from olp_gym.policies.attributes import knows_of
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import MAX_BIDS, Array, OLPError, checked_array, flag, number

NO_OUTCOMES = "an Allocator cannot be told that a booking has cancelled, so it takes no bids with outcomes"


@dataclass(frozen=True, eq=False)
class Terms:
    capacity: Array
    horizon: float
    history: Sequence[Instance]
    integral: bool
    seed: int
    layout: Layout | None
    """None until the first bid tells it."""
    exact: bool = True
    """Whether the horizon is the true count, as far as the bids have shown."""
    scenario: Scenario | None = None

    def __post_init__(self) -> None:
        if any(each.outcomes for each in self.history) or (self.scenario and self.scenario.outline.overbooking):
            raise OLPError(NO_OUTCOMES)

    def problem(self, policy: Policy) -> Problem:
        """What an episode would tell the policy."""
        assert self.layout is not None
        wishes = getattr(policy, "can_use", None) or [knows_of(policy)]
        knows = next(filter(self._offers, wishes), wishes[0])
        if self.scenario:
            problem = self.scenario.problem_for(knows, self.scenario.sample(self.seed))
        else:
            problem = Problem(round(self.horizon), self.capacity, self.layout, self.integral, "live bids")
        history = [list(self.history)] if knows == "history" and self.history else None
        return replace(problem, horizon=round(self.horizon), history=history, exact=self.exact)

    def _offers(self, knows: str) -> bool:
        if knows == "history":
            return bool(self.history)
        return self.scenario.offers(knows) if self.scenario else knows != "distribution"


def given_terms(capacity: Any, horizon: Any, history: Any, integral: Any, seed: int, layout: Any) -> Terms:
    """The terms that a user spells out."""
    if capacity is None or horizon is None:
        raise OLPError("an Allocator needs a capacity and a horizon, which is the number of bids to expect")
    stock, whole = checked_array("capacity", capacity, "m"), flag("integral", integral)
    if stock.min() < 0:
        raise OLPError(f"capacity[{stock.argmin()}] is negative: {stock.min()}")
    past = [] if history is None else [history] if isinstance(history, Instance) else history
    if not isinstance(past, list | tuple) or not all(isinstance(each, Instance) for each in past):
        raise OLPError("history must be a list with an Instance for each past period, oldest first")
    if not isinstance(layout, Layout | None):
        raise OLPError(f"layout must be a Layout, such as Layout({len(stock)}, options=3); got {layout!r}")
    layout = layout or (past[0].layout if past else None)
    if layout and layout.resources != len(stock):
        raise OLPError(f"the bids are for {layout}, but capacity has {len(stock)} entries")
    for other in (each.layout for each in past if each.layout != layout):
        raise OLPError(f"the bids are for {layout}, but an instance of the history is for {other}")
    count = number("horizon", horizon, 1, MAX_BIDS)
    return Terms(stock, count, list(past), whole, seed, layout, exact=count.is_integer())


def scenario_terms(scenario: Scenario, seed: int) -> Terms:
    """The terms of the scenario's episode for `seed`."""
    known = scenario.problem(scenario.sample(seed))
    history = scenario.history(seed)
    return Terms(known.capacity, known.horizon, history, known.integral, seed, known.layout, known.exact, scenario)
