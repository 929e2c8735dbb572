"""Tells whether our own code is the same as when a result was stored."""

import hashlib
import os
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

OUR_PACKAGES = ("olp_gym", "baselines", "agents")
_START_TIME_FIELD = 19  # of /proc/self/stat, counted from after the command's name


def file_stamp(path: str | Path) -> tuple[int, int] | None:
    """A file's time of change in nanoseconds and its size, or None if it is gone."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def code_digest() -> str | None:
    """A digest of our code and shipped weights.

    It is None once they have changed under this process, which may then hold old code, new code or some of each.
    """
    digest, stamps = _first_reading()
    edited = any(stamp and _STARTED < stamp[0] <= time.time_ns() for stamp in stamps.values())
    return None if edited or stamps != _stamps() else digest


def _stamps() -> dict[Path, tuple[int, int] | None]:
    specs = filter(None, map(find_spec, OUR_PACKAGES))
    folders = [Path(folder) for spec in specs for folder in spec.submodule_search_locations or []]
    paths = [path for folder in folders for path in sorted(folder.rglob("[!.]*"))]
    return {path: file_stamp(path) for path in paths if "__pycache__" not in path.parts and path.is_file()}


@cache
def _first_reading() -> tuple[str, dict[Path, tuple[int, int] | None]]:
    hasher, stamps = hashlib.sha256(), _stamps()
    for path in stamps:
        hasher.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return hasher.hexdigest()[:16], stamps


def _process_start() -> int:
    """When this process began, in nanoseconds. Where the system does not say, the present is the best that is known."""
    try:
        ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[_START_TIME_FIELD])
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - (ticks + 1) / os.sysconf("SC_CLK_TCK")
    except OSError, AttributeError, ValueError, IndexError:
        age = 0.0
    return time.time_ns() - int(max(age, 0.0) * 1e9)


_STARTED = _process_start()
