"""The versions of the packages that a result depends on."""

import platform
from functools import cache
from importlib.metadata import version

_NUMERICAL = ("olp-gym", "numpy", "scipy", "numba", "highspy", "gymnasium")
_version = cache(version)


def versions(*others: str) -> dict[str, str]:
    """Python's, ours, those of our numerical dependencies, and those of `others`."""
    return {"python": platform.python_version()} | {name: _version(name) for name in (*_NUMERICAL, *others)}
