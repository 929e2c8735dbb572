"""The two random inputs of Li and Ye's study of online linear programming."""

from typing import Any

import numpy as np

from olp_gym.core import Instance, trusted_instance
from olp_gym.scenarios.generators.linear import add_worth, dimensions, vector


class LiYe1:
    """Demand is U(-0.5, 1) and the bid U(0, 10), with no link between them. Capacity is 0.25 n by default."""

    def __init__(self, n: int = 300, m: int = 4, capacity: Any = None) -> None:
        self.n, self.m = dimensions(n, m)
        self.capacity = vector("capacity", self.n / 4 if capacity is None else capacity, self.m)

    def __call__(self, rng: np.random.Generator) -> Instance:
        demand = rng.uniform(-0.5, 1.0, (self.n, self.m))
        return trusted_instance(rng.uniform(0.0, 10.0, self.n), demand, self.capacity)


class LiYe2:
    """Demand is N(0.5, 1) and the bid is its sum. Capacity is 0.2 n and 0.3 n in turn by default."""

    def __init__(self, n: int = 300, m: int = 4, capacity: Any = None) -> None:
        self.n, self.m = dimensions(n, m)
        in_turn = np.resize([2, 3], self.m) * self.n / 10
        self.capacity = vector("capacity", in_turn if capacity is None else capacity, self.m)

    def __call__(self, rng: np.random.Generator) -> Instance:
        demand = rng.normal(0.5, 1.0, (self.n, self.m))
        return trusted_instance(add_worth(np.zeros(self.n), demand, np.ones(self.m)), demand, self.capacity)
