"""Reads knapsack files: 0-1 in the layouts of D. Pisinger and of kplib, and those of J. E. Beasley's OR-Library."""

from pathlib import Path

import numpy as np

from olp_gym.core import Instance
from olp_gym.sources.published.tokens import Tokens
from olp_gym.support import MAX_BIDS, MAX_RESOURCES, check_size


def read_knapsack(path: Path, text: str, integral: bool = False) -> list[Instance]:
    """The one problem of a file: `n capacity`, n times `value weight`, and perhaps a solution of n 0s and 1s."""
    tokens = Tokens(path, text)
    n = tokens.integer("the number of items", 1, MAX_BIDS)
    capacity = tokens.number("the capacity", 0)
    bids, weights = [], []
    for item in range(1, n + 1):
        bids.append(tokens.number(f"the value of item {item} of {n}"))
        weights.append([tokens.number(f"the weight of item {item} of {n}", 0)])
    if tokens.peek() in ("0", "1"):
        for item in range(1, n + 1):
            tokens.integer(f"entry {item} of the solution that follows the {n} items", 0, 1)
    tokens.finish(f"the last of {n} items")
    return [Instance(bids, weights, [capacity], integral)]


def read_orlib(path: Path, text: str, integral: bool = False) -> list[Instance]:
    """All problems of a file: their count, then for each `n m optimum`, n profits, m rows of weights, m capacities."""
    tokens = Tokens(path, text)
    count = tokens.integer("the number of problems", 1, MAX_BIDS)
    problems = [_read_problem(tokens, f"problem {index}", integral) for index in range(count)]
    tokens.finish(f"the last of {count} problems")
    return problems


def _read_problem(tokens: Tokens, name: str, integral: bool) -> Instance:
    n = tokens.integer(f"the number of items of {name}", 1, MAX_BIDS)
    m = tokens.integer(f"the number of resources of {name}", 1, MAX_RESOURCES)
    check_size(n, m)
    tokens.number(f"the optimum of {name}")
    bids = [tokens.number(f"profit {j + 1} of {n} in {name}") for j in range(n)]
    weights = [[tokens.number(f"weight {j + 1} of {n} in row {i + 1} of {name}") for j in range(n)] for i in range(m)]
    capacity = [tokens.number(f"capacity {i + 1} of {m} in {name}", 0) for i in range(m)]
    return Instance(bids, np.transpose(weights), capacity, integral)
