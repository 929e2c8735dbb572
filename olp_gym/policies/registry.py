"""The policies that have names."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points


@cache
def registered() -> dict[str, EntryPoint]:
    """The policies that installed packages announce in the entry point group `olp_gym.policies`."""
    return {point.name: point for point in entry_points(group="olp_gym.policies")}
