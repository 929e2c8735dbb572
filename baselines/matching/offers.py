"""The options that use one resource each, as a list, so that work follows the offers and not the resources."""

from typing import NamedTuple

import numpy as np

from olp_gym.core import Layout
from olp_gym.core.bundles import sparse_bundles
from olp_gym.core.instance import Instance, MatchingInstance
from olp_gym.support import Array, NotApplicable


class Offers(NamedTuple):
    """An entry for each option that pays for a resource, in the order of the bids."""

    bid: Array
    """Its row among the bids."""
    option: Array
    resource: Array
    money: Array
    amount: Array


def offers_shown(layout: Layout, observations: Array) -> Offers:
    """Those of the bids on show."""
    money, demand, _ = layout.split(observations)
    if layout.matching:
        bid, option = np.divmod(np.flatnonzero(demand != 0), layout.m)
        return _paying(Offers(bid, option, option, money[bid, option], demand[bid, option]), layout)
    demand = demand.reshape(-1, layout.offers, layout.m)
    bid, option, resource = np.nonzero(demand)
    offers = Offers(bid, option, resource, money.reshape(len(demand), -1)[bid, option], demand[bid, option, resource])
    return _paying(offers, layout)


def offers_of(instance: Instance) -> Offers:
    """Those of all its bids."""
    layout = instance.layout
    if isinstance(instance, MatchingInstance):
        entries = instance.rows[:, layout.m :].tocoo()
        money = instance.rows[entries.row, entries.col] if entries.nnz else entries.data
        return _paying(Offers(entries.row, entries.col, entries.col, money, entries.data), layout)
    entries = sparse_bundles(instance.bundles).tocoo()
    bid, option = np.divmod(entries.row, layout.offers)
    return _paying(Offers(bid, option, entries.col, instance.bids.ravel()[entries.row], entries.data), layout)


def _paying(offers: Offers, layout: Layout) -> Offers:
    if not layout.matching and not np.diff(offers.bid * layout.offers + offers.option).all():
        raise NotApplicable("it needs options that use one resource each, as on adwords")
    pays = offers.money > 0
    return offers if pays.all() else Offers(*(field[pays] for field in offers))
