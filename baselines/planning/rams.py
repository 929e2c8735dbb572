"""Repeatedly act using multiple simulations (Besbes, Kanoria and Kumar)."""

import numpy as np

from baselines.planning.futures import Futures, FuturesPolicy, Outlook, worth
from olp_gym._jit import jit
from olp_gym.core import Kind, best_response, covers, settle
from olp_gym.core.kinds.common import INTEGRAL, PART, WHOLE, Response, charge
from olp_gym.support import Array


class RAMS(FuturesPolicy):
    """Takes the action with the best reward plus mean hindsight value, over the futures, of the stock that it leaves.

    The actions are those of a price policy: nothing, or as much as fits of the bid or of one option. It never chooses
    a smaller part. On transport the routing is the cheapest at the futures' mean duals, which are its `prices`.

    Args:
        futures: how many episodes are sampled, or the most past instances to use.
    """

    def act(self, observations: Array) -> Array:
        self.count_bid()
        observations = self.as_priced(observations)
        self.check_effort(observations)
        self.follow_levels(observations)
        seen, actions = self.seen(observations), np.zeros((len(observations), self.layout.action_size))
        for e, futures in enumerate(self._episodes):
            now = futures.outlook(seen, observations[e, self.layout.remaining])
            self.prices[e], actions[e] = now.prices, self._best(observations[e], futures, now)
        return actions

    def _best(self, observation: Array, futures: Futures, now: Outlook) -> Array | float:
        """An action's gain is at most its margin at the prices now, and at least that at the prices after it."""
        fit = WHOLE if self.fit == "whole" else INTEGRAL if self.problem.integral else PART
        offered = np.flatnonzero(self.layout.offered(observation[None]) | (self.layout.offers == 1))
        accept_ties, actions = self.ties == "accept", self.layout.chosen_actions(1 + offered)
        order, rewards, stocks, most = _candidates(
            self.layout.kind, observation, now.prices, now.stock, fit, accept_ties, self.layout.offers, actions
        )
        best, best_gain = None, -np.inf
        for place, k in enumerate(order):
            if most[k] <= best_gain:
                break
            after = futures.outlook(now.seen, stocks[k])
            least = rewards[k] - float(worth(now.stock - after.stock, after.prices))
            rival = most[order[place + 1]] if place + 1 < len(order) else -np.inf
            if least > best_gain and least >= rival and _pays(rewards[k], least, accept_ties):
                return actions[k]
            gain = rewards[k] - futures.loss(now, after)
            if gain > best_gain and _pays(rewards[k], gain, accept_ties):
                best, best_gain = k, gain
        return 0.0 if best is None else actions[best]


@jit
def _pays(reward: float, gain: float, accept_ties: bool) -> bool:
    return covers(Response(reward, reward, gain, True), 0.0, accept_ties)


@jit
def _candidates(
    kind: Kind, bid: Array, prices: Array, stock: Array, fit: int, accept_ties: bool, offers: int, actions: Array
) -> tuple[list[int], Array, Array, Array]:
    """`actions` take one offer each. On transport the routing is written into them.

    Returns the actions that fit and pay at the prices, by falling margin, and each one's reward, stock left and margin.
    """
    count = len(actions)
    rewards, margins, stocks = np.zeros(count), np.zeros(count), np.empty((count, len(stock)))
    order, filled, load = [0][:0], np.zeros(offers), np.empty(len(stock))
    for k in range(count):
        if offers == 1 and not best_response(kind, bid, prices, stock, fit, actions[k], load).possible:
            continue
        for i in range(len(stock)):
            stocks[k, i] = stock[i]
        rewards[k] = settle(kind, bid, actions[k], stocks[k], fit != PART, filled)
        acts = rewards[k] != 0.0
        for i in range(len(stock)):
            load[i] = stock[i] - stocks[k, i]
            acts |= load[i] != 0.0
        margins[k] = rewards[k] - charge(load, prices)
        if acts and _pays(rewards[k], margins[k], accept_ties):
            place = len(order)
            while place > 0 and margins[order[place - 1]] < margins[k]:
                place -= 1
            order.insert(place, k)
    return order, rewards, stocks, margins
