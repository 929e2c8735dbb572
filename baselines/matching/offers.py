"""The options as a list, so that work follows the offers and not the resources."""

from typing import NamedTuple

import numpy as np

from olp_gym.core import Instance, Layout, MatchingInstance, sparse_bundles
from olp_gym.support import Array, NotApplicable


class Offers(NamedTuple):
    """An entry for each resource of each option that pays, in the order of the bids and their options."""

    bid: Array
    """Its row among the bids."""
    option: Array
    resource: Array
    money: Array
    amount: Array


def offers_shown(layout: Layout, observations: Array, several: bool = False) -> Offers:
    """Those of the bids on show. An option for `several` resources is refused, unless that is set."""
    money, demand, _ = layout.split(observations)
    if layout.matching:
        bid, option = np.divmod(np.flatnonzero(demand != 0), layout.m)
        return _paying(Offers(bid, option, option, money[bid, option], demand[bid, option]))
    money, demand = money.reshape(-1, layout.offers), demand.reshape(-1, layout.offers, layout.m)
    bid, option = np.nonzero(money > 0 if several else demand.any(axis=2))
    row, resource = np.nonzero((amounts := demand[bid, option]) != 0)
    offers = Offers(bid[row], option[row], resource, money[bid, option][row], amounts[row, resource])
    return _paying(offers, several)


def offers_of(instance: Instance, several: bool = False) -> Offers:
    """Those of all its bids."""
    layout = instance.layout
    if isinstance(instance, MatchingInstance):
        entries = instance.rows[:, layout.m :].tocoo()
        money = instance.rows[entries.row, entries.col] if entries.nnz else entries.data
        return _paying(Offers(entries.row, entries.col, entries.col, money, entries.data))
    entries = sparse_bundles(instance.bundles).tocoo()
    bid, option = np.divmod(entries.row, layout.offers)
    return _paying(Offers(bid, option, entries.col, instance.bids.ravel()[entries.row], entries.data), several)


def _paying(offers: Offers, several: bool = True) -> Offers:
    if not several and not (np.diff(offers.bid) | np.diff(offers.option)).all():
        raise NotApplicable("it needs options that use one resource each, as on adwords")
    pays = offers.money > 0
    return offers if pays.all() else Offers(*(field[pays] for field in offers))
