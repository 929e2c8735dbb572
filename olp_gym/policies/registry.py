"""The policies that have names, and their versions. A released version never changes."""

import re
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from olp_gym import __version__
from olp_gym.support import OLPError
from olp_gym.support.specs import newest_versions


def with_version(name: str) -> str:
    """`name`, with `-v0` if it has no version."""
    return name if re.search(r"-v\d+$", name) else f"{name}-v0"


@cache
def registered() -> dict[str, EntryPoint]:
    """What installed packages announce in the entry point group `olp_gym.policies`, by versioned name."""
    points = entry_points(group="olp_gym.policies")
    if any(point.dist and point.dist.name == "olp-gym" and point.dist.version != __version__ for point in points):
        raise OLPError("this checkout is newer than its installation: run `pip install -e .` in it again")
    return {with_version(point.name): point for point in points}


def version_meant(name: str) -> str | None:
    """The registered version that `name` means, if any. A bare name means the newest."""
    return name if name in registered() else newest_versions(registered()).get(name)


def listed() -> dict[str, str]:
    """The names to offer, each with its version: the newest by its bare name, and then the earlier ones."""
    newest = newest_versions(registered())
    return dict(sorted((newest | {name: name for name in registered() if name not in newest.values()}).items()))
