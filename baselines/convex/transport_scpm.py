"""The sequential convex programming mechanism with suppliers."""

import numpy as np

from baselines.convex.base import UtilityPolicy
from olp_gym.core import Instance, Transport
from olp_gym.lp.convex.auction import call_auction
from olp_gym.lp.convex.utility import Utility
from olp_gym.support import Array

_DUST = 1e-12  # stock below this share of a bundle is what rounding left of a sold-out supplier


class TransportSCPM(UtilityPolicy):
    """Takes the fraction and routing of each bid that maximise net revenue plus a utility of the stock left.

    That is max `π x - Σ c_ik y_ik + u(s)`, and a good may be split between suppliers. Nearly always, rejecting the bid
    or taking it whole by one routing meets the KKT conditions. The rest is a call auction on the one bid.

    Args:
        utility: `log`, `exp`, a Utility, or a function from the stock to a concave cvxpy expression.
        w: the utility's weight.
    """

    kinds, twin = (Transport,), "scpm"

    def act(self, observations: Array) -> Array:
        if self._conic:
            return self._conic.actions(observations, self.prices)
        bid, demand, cost, stock, _ = self.layout.fields(observations)
        units = demand.sum(axis=1)
        stock = np.where(stock > _DUST * units[:, None], stock, 0.0)
        before, routes, margin = self._route(bid, demand, cost, stock)
        shares = (routes[..., None] == np.arange(self.layout.suppliers)).astype(float)
        left = stock - (shares * demand[..., None]).sum(axis=1)
        after, routes_after, margin_after = self._route(bid, demand, cost, left)
        steady = ((routes == routes_after) | (demand == 0)).all(axis=1)
        whole = (margin > 0) & (margin_after >= 0) & steady & (left >= 0).all(axis=1)
        fractions, self.prices = whole.astype(float), np.where(whole[:, None], after, before)
        for e in np.flatnonzero((margin > 0) & ~whole & stock.any(axis=1)):
            part = min(2 * stock[e].sum() / units[e], 1.0)  # no more can fit, and so the program is well scaled
            step = Instance(part * bid[e, None], part * demand[e, None], stock[e], cost=cost[e, None])
            auction = call_auction(step, self.utility, self.w)
            fractions[e], self.prices[e] = part * auction.fractions[0], auction.prices
            flows = np.array(auction.routing)[0]
            flows *= np.minimum(stock[e] / np.maximum(flows.sum(axis=0), 1e-300), 1.0)
            shares[e] = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300)
        return np.column_stack([fractions, shares.reshape(len(bid), -1)])

    def _route(self, bid: Array, demand: Array, cost: Array, stock: Array) -> tuple[Array, Array, Array]:
        """The prices at this stock, each good's supplier at these prices, and what the bid offers above them.

        A sold-out supplier's price is raised until no good prefers it, or, if all are sold out, until the bid fails.
        """
        assert isinstance(self._function, Utility)
        prices, wanted = self._function.gradient(stock, self.w / stock.shape[1]), demand > 0
        totals = np.where(stock[:, None, :] > 0, cost + prices[:, None, :], np.inf)
        routes, units = totals.argmin(axis=2), np.where(wanted, totals.min(axis=2), 0.0)
        margin = bid - (demand * units).sum(axis=1)
        if not (stock > 0).all():
            cheapest = cost.min(axis=2)
            break_even = (bid - (demand * cheapest).sum(axis=1)) / np.maximum(demand.sum(axis=1), 1e-300)
            units = np.where(np.isinf(units), cheapest + break_even[:, None], units)
            floor = np.where(wanted[..., None], units[..., None] - cost, 0.0).max(axis=1)
            prices = np.where(stock > 0, prices, np.maximum(prices, floor))
        return prices, routes, margin
