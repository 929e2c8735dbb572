"""What one policy earned in each episode of one scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from olp_gym.play.scarcity import Scarcity
from olp_gym.results.backtest import Backtest
from olp_gym.support import Array


def _as_on_an_array(name: str) -> Callable[..., Any]:
    return lambda values, *args, **kwargs: getattr(np.array(values), name)(*args, **kwargs)


class Numbers(list[float]):
    """A list that also has the statistics of an array. Its operators are a list's: `+` joins two of them."""

    mean, std, var, sum, min, max = map(_as_on_an_array, ("mean", "std", "var", "sum", "min", "max"))


@dataclass(frozen=True)
class Result:
    """One policy on one scenario. The lists hold a value for each episode, and are empty if the policy failed."""

    scenario: str
    policy: str
    knows: str
    seeds: list[int]
    revenue: Numbers
    """For a folder of training seeds, the mean over its agents."""
    optimum: Numbers
    greedy: Numbers = field(default_factory=Numbers, repr=False)
    """What `greedy` earned, which is a score of 0."""
    instance_checksums: list[str] = field(default_factory=list, repr=False)
    error: str | None = None
    """Why the policy failed."""
    warning: str | None = None
    """Why the numbers may flatter the policy."""
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    policy_kind: str = field(default="object", repr=False)
    """`name`, `file`, `agent` or `object`."""
    policy_spec: str = field(default="", repr=False)
    """The spec, where `policy` is another name for it."""
    policy_checksum: str | None = field(default=None, repr=False)
    """Of the policy's file or weights."""
    scenario_source: dict[str, Any] | None = field(default=None, repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    seconds_per_decision: float | None = field(default=None, repr=False)
    trace: dict[str, Any] | None = field(default=None, repr=False)
    """The first episode, thinned out for plots."""
    policy_version: str | None = field(default=None, repr=False)
    """The version of a registered policy that played, such as `resolve-v1`."""
    notes: list[str] = field(default_factory=list, repr=False)
    """What a reader of the numbers should know about the scenario."""
    ties: int = field(default=0, repr=False)
    """How many bids were worth exactly their cost at a price policy's prices."""
    periods: list[str] = field(default_factory=list, repr=False)
    """The name of each episode, if they are periods."""
    scarcity: Scarcity | None = field(default=None, repr=False)
    """The hindsight prices of the scarcest resources, if resources have names."""
    training_seeds: list[int] = field(default_factory=list, repr=False)
    """The N of each `seed-N`, if the policy is a folder of them."""
    revenue_by_training_seed: list[list[float]] = field(default_factory=list, repr=False)
    """For each of the `training_seeds`, what its agent earned in each episode."""
    foresight: list[str] = field(default_factory=list, repr=False)
    """On a log, what the policy knew that the log's owner did not."""
    backtest: Backtest | None = field(default=None, repr=False)
    """What it earned at other capacities, if it is the best policy of a backtest."""
    tuned: str = field(default="", repr=False)
    """The options that `tune=true` chose, as in a spec."""
    entry: dict[str, Any] | None = field(default=None, repr=False)
    """Of an entry: its `name`, `authors`, `description`, `url` and `command`, and its training `steps` and `curve`."""
    floor: dict[str, Any] | None = field(default=None, repr=False)
    """The scenario's `Floor`, if one is known."""
    varied: dict[str, Any] | None = field(default=None, repr=False)
    """In a sweep: the `option` that it varies, this scenario's `value` of it, and what scenario it is `of`."""
    turned_away: Numbers = field(default_factory=Numbers, repr=False)
    """With outcomes, how many accepted bids were not served. A part of one counts as that fraction."""
    bump_cost: Numbers = field(default_factory=Numbers, repr=False)
    """What that cost. The `revenue` is the profit after it."""
    overbooks: bool = field(default=False, repr=False)
    """With outcomes, whether the policy could accept more than the stock."""

    def __post_init__(self) -> None:
        for name in ("revenue", "optimum", "greedy", "turned_away", "bump_cost"):
            if type(values := getattr(self, name)) is list:
                object.__setattr__(self, name, Numbers(values))

    @property
    def is_greedy(self) -> bool:
        """Whether the policy is first come, first served."""
        return (self.policy_version or "").startswith("greedy-v") and not self.overbooks

    def overall(self, values: Any) -> float:
        """The sum of `values` over periods. Other episodes replay the same log, so for them it is the mean."""
        return float(np.sum(values) if self.periods else np.mean(values))

    @property
    def runs(self) -> Array:
        """The revenues with the shape (training seeds, episodes). A single policy is one run."""
        return np.array(self.revenue_by_training_seed or [self.revenue], float)

    @property
    def regret(self) -> Array:
        """The optimum less the revenue."""
        return np.subtract(self.optimum, self.revenue)

    @property
    def ratio(self) -> Array:
        """The revenue over the optimum; NaN for an episode whose optimum is 0."""
        return np.divide(self.revenue, np.where(np.greater(self.optimum, 0), self.optimum, np.nan))
