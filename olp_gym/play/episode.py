"""One played episode, bid by bid: as arrays, as a table and as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from olp_gym.core import Instance, Layout
from olp_gym.core.kinds.transport import SHARES, ship
from olp_gym.lp.regret import regrets_of
from olp_gym.support import Array, OLPError, import_pandas, new_figure, png

_MOST_NAMED = 10  # resources in a legend


@dataclass(frozen=True, eq=False)
class Episode:
    """One episode, bid by bid."""

    revenue: float
    fractions: Array
    """What was filled of each bid, shape (n,), or of each of its options, shape (n, K)."""
    prices: Array | None
    """The prices behind each decision, shape (n, resources), if the policy has any."""
    rewards: Array
    remaining: Array
    """The stock after each bid, shape (n, resources)."""
    instance: Instance | None = field(default=None, repr=False)
    resources: Sequence[str] | None = field(default=None, repr=False)
    """Their names, if they have any."""
    turned_away: float = 0.0
    """With outcomes, how many accepted bids were not served. A part of one counts as that fraction."""
    bump_cost: float = 0.0
    """What that cost. The `revenue` is the profit after it."""
    actions: Array | None = field(default=None, repr=False)
    """What the environment was given for each bid. They play the episode again, on every kind of bid."""

    @cached_property
    def routing(self) -> Array | None:
        """On transport, the units of each good that each supplier shipped, shape (n, m, K)."""
        bids = self._bids()
        if bids.cost is None or self.actions is None:
            return None
        flows, stock = np.zeros(bids.cost.shape), bids.capacity.copy()
        for t, row in enumerate(np.column_stack([bids.bids, bids.demand, bids.cost.reshape(bids.n, -1)])):
            ship(bids.layout.kind, row, self.actions[t, SHARES:], self.fractions[t], stock, flows[t].ravel())
        return flows

    @cached_property
    def regrets(self) -> Array:
        """What each decision lost in hindsight, shape (n,). None is negative, and they add up to the regret."""
        return regrets_of(self._bids(), self.fractions, self.rewards, self.remaining)

    def _bids(self) -> Instance:
        if self.instance is None:
            raise OLPError("this Episode was made without its instance: take one from run_episode")
        return self.instance

    def _names(self) -> list[str]:
        return list(map(str, self.resources or range(self.remaining.shape[1])))

    def table(self) -> Array:
        """A row for each decision, with the `column_names`."""
        prices = np.full_like(self.remaining, np.nan) if self.prices is None else self.prices
        columns = [self._bids().bids, self.fractions, self.rewards, prices, self.remaining, self.regrets]
        return np.column_stack(columns + ([] if self.routing is None else [self.routing.reshape(len(prices), -1)]))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each `step`, counted from 1, and the columns of a trace."""
        pd, columns = import_pandas(), column_names(self._bids().layout, self._names())
        return pd.DataFrame(self.table(), pd.RangeIndex(1, len(self.rewards) + 1, name="step"), columns)

    def plot(self) -> Any:
        """A matplotlib Figure of the prices, the stock and where the regret arose. Keep it with `savefig`."""
        figure, names, steps = new_figure(8, 7), self._names(), np.arange(1, len(self.rewards) + 1)
        capacity = self._bids().capacity
        curves = {"price": self.prices, "stock left (%)": 100 * self.remaining / np.where(capacity > 0, capacity, 1)}
        shown = {label: values for label, values in curves.items() if values is not None}
        *panels, losses = figure.subplots(len(shown) + 1, sharex=True)
        for axes, (label, values) in zip(panels, shown.items(), strict=True):
            lines = axes.plot(steps, values, linewidth=1)
            axes.set_ylabel(label)
        if len(names) <= _MOST_NAMED:
            for text in figure.legend(lines, names, title="resource", loc="outside right upper").get_texts():
                text.set_parse_math(False)
        self._plot_regrets(losses, steps)
        bumps = f", {self.turned_away:,.1f} turned away for {self.bump_cost:,.2f}" * bool(self._bids().outcomes)
        figure.suptitle(
            f"{'Profit' if bumps else 'Revenue'} {self.revenue:,.2f}, regret {self.regrets.sum():,.2f}{bumps}"
        )
        figure._repr_png_ = partial(png, figure)  # a notebook shows it
        return figure

    def _plot_regrets(self, axes: Any, steps: Array) -> None:
        sold = self.fractions.reshape(len(steps), -1).any(axis=1)
        axes.plot(steps, self.regrets.cumsum(), color="black", label="in all")
        for which, label, colour in ((sold, "by accepting", "C3"), (~sold, "by rejecting", "C0")):
            axes.plot(steps, (self.regrets * which).cumsum(), color=colour, linewidth=1, label=label)
        axes.set(xlabel="bid", ylabel="regret so far")
        axes.legend(loc="upper left", frameon=False)


def column_names(layout: Layout, resources: Sequence[Any]) -> list[str]:
    """Those of an episode's `table`."""
    numbers = [f":{k + 1}" for k in range(layout.options)] or [""]
    offers = [what + number for what in ("bid", "fraction") for number in numbers]
    stock = [f"{what}:{name}" for what in ("price", "remaining") for name in resources]
    shipped = [f"shipped:{good}:{name}" for good in range(layout.m) for name in resources if layout.suppliers]
    return [*offers, "reward", *stock, "regret", *shipped]
