"""Finds the second file of a format that has two."""

import os
from pathlib import Path

from olp_gym.support import OLPError
from olp_gym.support.archives import plain_name


def companion(path: Path, name: str, holds: str) -> Path:
    """The file `name` beside `path`, in any letter case, and perhaps packed."""
    wanted = path.with_name(name)
    if os.path.exists(wanted):
        return wanted
    found = [other for other in path.parent.iterdir() if other.name.casefold() == name.casefold()]
    found = found or [other for other in path.parent.iterdir() if plain_name(other).name.casefold() == name.casefold()]
    if len(found) != 1:
        raise OLPError(f"{path} needs {name} beside it, with {holds}: there is no {wanted}")
    return found[0]
