"""The multi-secretary problem, where the best policy's regret is bounded in n (Arlotto and Gurvich, 2019)."""

from typing import Any

import numpy as np

from olp_gym.core import Products
from olp_gym.scenarios.generators.linear import dimensions, vector
from olp_gym.scenarios.generators.products import ProductRequests
from olp_gym.support import MAX_NUMBERS, check_limit, integer


def secretary(n: int = 1000, values: int = 5, capacity: Any = None) -> ProductRequests:
    """Each bid is for one unit of one resource, and offers 1, 2, ... or `values`, with equal chances.

    The capacity is 0.3 n, rounded down.
    """
    (n, _), values = dimensions(n, 1), integer("values", values, 1, 1000)
    check_limit("numbers in the table of probabilities", n * values, MAX_NUMBERS)
    products = Products(np.arange(1.0, values + 1), np.ones((values, 1)), np.full((n, values), 1 / values))
    return ProductRequests(products, vector("capacity", 3 * n // 10 if capacity is None else capacity, 1))
