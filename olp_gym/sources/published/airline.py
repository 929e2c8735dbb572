"""Reads the hub-and-spoke network files of H. Topaloglu."""

from pathlib import Path

import numpy as np

from olp_gym.core import Products
from olp_gym.scenarios.generators.products import ProductRequests, route
from olp_gym.sources.published.tokens import Tokens
from olp_gym.support import MAX_BIDS, MAX_NUMBERS, MAX_RESOURCES, Array, check_limit, check_size

Itinerary = tuple[int, int, int]
_ROUNDING = 1e-4  # how far above 1 the probabilities of a period may add up


def read_airline(path: Path, text: str) -> ProductRequests:
    """The periods; the legs, `from to capacity`; the itineraries, `from to class fare`; then a line a period."""
    tokens = Tokens(path, text)
    n = tokens.integer("the number of periods", 1, MAX_BIDS)
    legs: dict[tuple[int, int], int] = {}
    for index in range(tokens.integer("the number of legs", 1, MAX_RESOURCES)):
        leg = tokens.integer(f"the origin of leg {index + 1}"), tokens.integer(f"the end of leg {index + 1}")
        if leg in legs:
            raise tokens.error(f"leg {leg} is listed twice")
        legs[leg] = tokens.integer(f"the capacity of leg {index + 1}")
    check_size(n, len(legs))
    count = tokens.integer("the number of itineraries", 1, MAX_BIDS)
    check_limit(f"numbers in {path}", count * (n + len(legs)), MAX_NUMBERS)
    fares: dict[Itinerary, float] = {}
    demand = []
    for index in range(count):
        itinerary = _itinerary(tokens, f"itinerary {index + 1}")
        if itinerary in fares:
            raise tokens.error(f"itinerary {itinerary} is listed twice")
        fares[itinerary] = tokens.number(f"the fare of itinerary {index + 1}")
        used = [itinerary[:2]] if itinerary[:2] in legs else route(*itinerary[:2])
        if missing := [leg for leg in used if leg not in legs]:
            raise tokens.error(f"itinerary {itinerary} needs leg {missing[0]}, which is not listed")
        demand.append([float(leg in used) for leg in legs])
    probability = _read_periods(tokens, n, {itinerary: column for column, itinerary in enumerate(fares)})
    products = Products(np.array(list(fares.values())), np.array(demand), probability)
    return ProductRequests(products, np.array(list(legs.values()), dtype=float))


def _itinerary(tokens: Tokens, what: str) -> Itinerary:
    origin, end, fare_class = (tokens.integer(f"the {part} of {what}") for part in ("origin", "end", "class"))
    return origin, end, fare_class


def _read_periods(tokens: Tokens, n: int, columns: dict[Itinerary, int]) -> Array:
    rows, listed = [], []
    for t in range(n):
        if tokens.integer(f"period {t} (the file declares {n})") != t:
            raise tokens.error(f"expected period {t}")
        row: dict[int, float] = {}
        while tokens.peek() == "[":
            tokens.expect("[", f"period {t}")
            itinerary = _itinerary(tokens, f"an itinerary in period {t}")
            tokens.expect("]", f"period {t}")
            if itinerary not in columns or columns[itinerary] in row:
                raise tokens.error(f"itinerary {itinerary} in period {t} is unknown or repeated")
            row[columns[itinerary]] = tokens.number(f"the probability of {itinerary} in period {t}", 0, 1)
        if sum(row.values()) > 1 + _ROUNDING:
            raise tokens.error(f"the probabilities of period {t} add up to {sum(row.values()):g}, above 1")
        listed.append(len(row))
        rows.append(np.bincount(np.array(list(row), dtype=int), list(row.values()), len(columns)))
    tokens.finish(f"the last of {n} periods")
    if n > 1 and listed[-1] < min(listed[:-1]) == len(columns):
        raise tokens.error(f"the file is cut short: period {n - 1} lists {listed[-1]} of {len(columns)} itineraries")
    return np.array(rows, dtype=float)
