"""The versioned suites. A released one never changes: a change is a new entry with the next version."""

from typing import NamedTuple

from olp_gym.specs import newest


class Suite(NamedTuple):
    name: str
    episodes: dict[str, int]
    """The scenarios, and how many episodes each has. The seeds count from 0."""
    policies: tuple[str, ...]


_CORE = ("greedy", "random", "scpm", "slpm", "dynamic", "combined", "transport-slpm", "transport-scpm", "ppo-raw")

SUITES = {
    suite.name: suite
    for suite in [
        Suite("quick-v0", {"classic-short-v0": 100, "hidden-prices-v0": 100, "classic-v0": 20}, _CORE),
    ]
}


def find_suite(name: str) -> Suite:
    """The suite of this name. A bare name means the newest version."""
    return SUITES[newest("suite", name, SUITES)]
