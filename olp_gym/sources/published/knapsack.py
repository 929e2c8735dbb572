"""Reads 0-1 knapsack files, in the layouts of D. Pisinger and of kplib."""

from pathlib import Path

from olp_gym.core import Instance
from olp_gym.sources.published.tokens import Tokens
from olp_gym.support.limits import MAX_BIDS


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
