"""Order fulfilment: the instances of Li and Zhang (2026), on the network of W. Ma (2023)."""

from itertools import product

import numpy as np

from olp_gym.core import Instance, Products, sparse_bundles
from olp_gym.core.repeated import RepeatedInstance
from olp_gym.scenarios.option_lists import from_options
from olp_gym.support import MAX_BIDS, Array, integer

# New York, Los Angeles, Chicago, Miami, Dallas, Houston, Philadelphia, Atlanta, Washington and Boston.
_LATITUDES = 40.6943, 34.1141, 41.8375, 25.784, 32.7935, 29.786, 40.0077, 33.7628, 38.9047, 42.3188
_LONGITUDES = -73.9249, -118.4068, -87.6866, -80.2101, -96.7667, -95.3885, -75.1339, -84.422, -77.0163, -71.0852
_PEOPLE = 18680025, 12531334, 8586888, 6076316, 5910669, 5724418, 5540199, 5151496, 5066973, 4465966
# The latitude and longitude of the centres OAK4, IND1, AVP3, CAE1 and DFW7.
_PLACES = (37.7448, -121.3985), (39.9797, -86.3833), (41.2776, -75.4973), (33.9114, -81.0501), (32.9709, -97.3348)
_REGIONS, _CENTRES = len(_PEOPLE), len(_PLACES)
_UNSENT = _CENTRES  # in place of a centre
_PER_PARCEL, _PER_ITEM, _PER_MILE = 8.759, 0.423, 0.000541
_EMPTY, _BASKETS_OF_A_SIZE, _CARRIED = 0.1, 5, 0.75
_N_OF_THE_UNIT = 100_000  # money is counted in the largest offer that the stock for so many orders allows


class Fulfilment:
    """An order is a basket of up to `largest` of the `items`, from one of ten regions. It is taken whole.

    An option says which of five centres sends each item, or that it is not sent, and offers what that saves against
    sending nothing. Resource `5 * item + centre` is that stock, and the kind of an order is `10 * basket + region`.
    """

    def __init__(self, items: int = 10, largest: int = 3, n: int = 1000) -> None:
        items, largest = integer("items", items, 10, 60), integer("largest", largest, 1, 5)
        self.n, seed = integer("n", n, 1, MAX_BIDS), 20260910 if items in (10, 40, 60) else 20260909
        baskets, chances = _baskets(items, largest, np.random.default_rng([seed, items, 1]))
        carried, miles = np.random.default_rng([seed, items, 2]).random((items, _CENTRES)) < _CARRIED, _miles()
        by_region, wanted = np.outer(chances, np.divide(_PEOPLE, sum(_PEOPLE))), np.zeros((items, _CENTRES))
        for basket, of_regions in zip(baskets, by_region, strict=True):
            for item in basket:
                np.add.at(wanted[item], np.where(carried[item], miles, np.inf).argmin(axis=1), of_regions)
        asked, self._chances = (wanted * carried).ravel(), by_region.ravel()
        unit = _kinds(baskets, miles, _stock(asked, _N_OF_THE_UNIT)).bids.max()
        kinds = _kinds(baskets, miles, _stock(asked, self.n))
        self._kinds = kinds.with_bids(kinds.bids / unit)
        self.products = Products(self._kinds.bids, kinds.bundles, np.broadcast_to(self._chances, (self.n, kinds.n)))

    def __call__(self, rng: np.random.Generator) -> Instance:
        return RepeatedInstance(self._kinds, rng.choice(len(self._chances), self.n, p=self._chances))


def _baskets(items: int, largest: int, rng: np.random.Generator) -> tuple[list[tuple[int, ...]], list[float]]:
    """The baskets, from the empty one up, and the chance of each. Each size is half as likely as the one before."""
    baskets, chances, shares = [tuple[int, ...]()], [_EMPTY], 0.5 ** np.arange(largest)
    for size, share in enumerate(shares / shares.sum(), 1):
        weights: dict[tuple[int, ...], float] = {(item,): rng.random() for item in range(items) if size == 1}
        while len(weights) < _BASKETS_OF_A_SIZE:
            if (basket := tuple(sorted(rng.choice(items, size, replace=False).tolist()))) not in weights:
                weights[basket] = rng.random()
        baskets += weights
        chances += [(1 - _EMPTY) * share * weight / sum(weights.values()) for weight in weights.values()]
    return baskets, chances


def _miles() -> Array:
    """From each region to each centre, by the haversine. Rounding drops the digits in which machines differ."""
    (north, east), (to_north, to_east) = np.radians([_LATITUDES, _LONGITUDES])[..., None], np.radians(_PLACES).T
    chord = np.sin((to_north - north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    return np.round(2 * 6371 / 1.61 * np.arcsin(np.sqrt(chord)), 7)


def _stock(wanted: Array, n: int) -> Array:
    """The mean demand at the nearest centre that carries the item, and half a standard deviation more."""
    return np.rint(n * wanted + 0.5 * np.sqrt(n * wanted * (1 - wanted)))


def _kinds(baskets: list[tuple[int, ...]], miles: Array, stock: Array) -> Instance:
    """A bid for each kind of order, with the options that save something and use only resources with `stock`."""
    sending = _PER_ITEM + _PER_MILE * miles
    saved = np.column_stack([2 * sending.max(axis=1, keepdims=True) - sending, np.zeros(_REGIONS)])
    owners, offers, used = [], [], []
    for index, basket in enumerate(baskets[1:], 1):
        plans = np.array(list(product(range(_CENTRES + 1), repeat=len(basket))))
        resources = np.where(plans == _UNSENT, -1, _CENTRES * np.array(basket) + plans)
        parcels = (plans[..., None] == np.arange(_CENTRES)).any(axis=1).sum(axis=1)
        savings = saved[:, plans].sum(axis=2) + _PER_PARCEL * (2 * (plans != _UNSENT).all(axis=1) - parcels)
        region, plan = np.nonzero((savings > 0) & ((resources < 0) | (stock[resources] > 0)).all(axis=1))
        owners.append(_REGIONS * index + region)
        offers.append(savings[region, plan])
        used.append(np.pad(resources[plan], ((0, 0), (0, len(baskets[-1]) - len(basket))), constant_values=-1))
    option, place = np.nonzero((table := np.concatenate(used)) >= 0)
    bundles = sparse_bundles((np.ones(len(option)), (option, table[option, place])), (len(table), len(stock)))
    count = _REGIONS * len(baskets)
    return from_options(count, np.concatenate(owners), np.concatenate(offers), bundles, stock, True, options=2)
