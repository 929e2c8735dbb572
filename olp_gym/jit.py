"""`numba.njit` with a disk cache that is safe to rely on.

numba's own cache writes beside the source and misses a changed callee in another file. Here each module caches in a
folder of the user's that is named after its source and that of every compiled module that it imports from.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


def jit(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def lean(function: Callable[..., Any]) -> Any:
    """As `jit`, for a function that allocates nothing, and so can skip the cost of counting references."""
    return _compile(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """As `lean`, for a small function that is compiled into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    root = _cache_root()
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    try:
        if root is not None:
            config.CACHE_DIR = str(root / _digest(function.__module__))
        return numba.njit(cache=root is not None, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = users_folder


@cache
def _cache_root() -> Path | None:
    """The folder for compiled code, or None where nothing can be written."""
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "olp-gym"
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=root) as probe:
            probe.write(bytes(4096))
    except (OSError, RuntimeError):
        return None
    return root


@cache
def _digest(module_name: str) -> str:
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if numba.extending.is_jitted(value)}
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    for callee in sorted(callees - {module_name}):
        digest.update(_digest(callee).encode())
    return digest.hexdigest()[:16]
