"""The LP of a graph, whose options all offer the same for one unit of one resource, as a maximum flow.

Its bases are so degenerate that a simplex takes seconds where augmenting paths take a millisecond. Each group of bids
sends at most its weight along its options, and each resource takes at most its capacity. The prices are those of the
least cut: the offer for each resource that a group with weight to spare can reach, and else 0.
"""

from typing import NamedTuple

import numpy as np

from olp_gym._jit import jit
from olp_gym.lp.options.offers import Offers
from olp_gym.support import Array

_DUST = 1e-12  # of a bid
_UNREACHED, _ROOT = -2, -1


class Graph:
    """Follows the options that are stored, and keeps the flow along each from one solve to the next."""

    def __init__(self) -> None:
        self.offer, self.flows = 0.0, np.zeros(0)
        self._resources, self._groups = np.zeros((2, 0), np.int32)

    def takes_in(self, offers: Offers) -> bool:
        """Whether the options that are new since the last call leave it a graph."""
        new = offers.options[len(self.flows) : offers.counts[0].options]
        if not len(new):
            return True
        is_edge = new["slot"] >= 0
        money, entries = new["bid"][is_edge], offers.entries[new["first"][is_edge]]
        self.offer = self.offer or float(money.max(initial=0.0))
        resources = np.full(len(new), -1, np.int32)
        resources[is_edge] = entries["resource"]
        self._resources, self._groups = np.append(self._resources, resources), np.append(self._groups, new["group"])
        self.flows = np.append(self.flows, np.zeros(len(new)))
        uses_one = (new["last"] - new["first"] == is_edge).all()
        return bool(uses_one and (money == self.offer).all() and (entries["amount"] == 1).all())

    def solve(self, offers: Offers, weights: Array, capacity: Array) -> Array:
        """The prices."""
        edges = _Edges(np.append(0, offers.groups["last"][: len(weights)]), self._groups, self._resources, self.flows)
        return self.offer * _maximum_flow(edges, weights.astype(float), capacity.copy())


class _Edges(NamedTuple):
    """Those of group j are from `starts[j] + 1` up to `starts[j + 1]`. The one before them is the group's refusal."""

    starts: Array
    group: Array
    resource: Array
    flow: Array


@jit
def _maximum_flow(edges: _Edges, spare: Array, room: Array) -> Array:
    """Cut the flow to the groups' `spare` weights and the resources' `room`, and raise it. Returns what is reached."""
    starts, group, resource, flow = edges
    for edge in range(len(flow)):
        if flow[edge] > 0.0:
            flow[edge] = min(flow[edge], spare[group[edge]], room[resource[edge]])
            spare[group[edge]] -= flow[edge]
            room[resource[edge]] -= flow[edge]
    to_group, to_resource = np.empty(len(spare), np.int64), np.empty(len(room), np.int64)  # the edges of the search
    queue, latest, earlier = np.empty_like(to_group), np.empty_like(to_resource), np.empty(len(flow), np.int64)
    raised = True
    while raised:
        raised, queued = False, 0
        for i in range(len(room)):
            to_resource[i], latest[i] = _UNREACHED, -1
        for edge in range(len(flow)):  # for each resource, a linked list of the edges that flow into it
            if flow[edge] > _DUST:
                earlier[edge], latest[resource[edge]] = latest[resource[edge]], edge
        for j in range(len(spare)):
            to_group[j], queue[queued] = _ROOT if spare[j] > _DUST else _UNREACHED, j
            queued += spare[j] > _DUST
        done = 0
        while done < queued:
            j, done = queue[done], done + 1
            for edge in range(starts[j] + 1, starts[j + 1]):
                i = resource[edge]
                if to_resource[i] != _UNREACHED:
                    continue
                if room[i] > _DUST:
                    raised |= _augment(edges, edge, to_group, to_resource, spare, room)
                    continue
                to_resource[i], back = edge, latest[i]
                while back >= 0:
                    if to_group[group[back]] == _UNREACHED:
                        to_group[group[back]], queue[queued], queued = back, group[back], queued + 1
                    back = earlier[back]
    return np.array([1.0 * (edge != _UNREACHED) for edge in to_resource])


@jit
def _augment(edges: _Edges, last: int, to_group: Array, to_resource: Array, spare: Array, room: Array) -> bool:
    """Send what still fits along the search's path that ends with the edge `last`."""
    _, group, resource, flow = edges
    amount, j = room[resource[last]], group[last]
    while to_group[j] != _ROOT:
        amount, j = min(amount, flow[to_group[j]]), group[to_resource[resource[to_group[j]]]]
    amount = min(amount, spare[j])
    if amount <= _DUST:
        return False
    spare[j] -= amount
    room[resource[last]] -= amount
    flow[last] += amount
    j = group[last]
    while to_group[j] != _ROOT:
        back = to_group[j]
        forth = to_resource[resource[back]]
        flow[back], flow[forth], j = flow[back] - amount, flow[forth] + amount, group[forth]
    return True
