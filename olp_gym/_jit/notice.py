"""Says why a first run is slow, once, while the compiler is at work."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from numba.core import event

from olp_gym.support.fingerprint import OUR_PACKAGES

PATIENCE = 2.0  # seconds


class CompileNotice(event.Listener):
    """Listens to `numba:compile`, which a load from the cache does not set off. numba compiles in one thread at a time.

    It speaks when our kernels have taken `patience` seconds in all. A worker is silent unless it is `appointed`.
    """

    def __init__(self, cache: Callable[[], Path | None], patience: float = PATIENCE) -> None:
        self._cache, self._patience, self._first_turn = cache, patience, iter([True])
        self._depth, self._since = 0, 0.0
        self._timer: threading.Timer | None = None
        self.appointed = self.spoke = False

    def on_start(self, started: event.Event) -> None:
        if not _is_ours(started):
            return
        self._depth += 1
        if self._depth > 1:
            return
        self._since = time.monotonic()
        if self._patience <= 0:
            self._say()
            return
        self._timer = threading.Timer(self._patience, self._say)
        with suppress(RuntimeError):  # no thread is to be had
            self._timer.start()

    def on_end(self, ended: event.Event) -> None:
        if not _is_ours(ended):
            return
        self._depth -= 1
        if self._depth == 0 and self._timer is not None:
            self._timer.cancel()
            self._patience -= time.monotonic() - self._since

    def _say(self) -> None:
        is_mute = sys.stderr is None or (multiprocessing.parent_process() is not None and not self.appointed)
        if not next(self._first_turn, False) or is_mute:
            return
        folder, self.spoke = self._cache(), True
        why = f"This happens once, and is cached in {folder}" if folder else "It cannot be cached: set XDG_CACHE_HOME"
        with suppress(OSError, ValueError):  # stderr is closed
            print(f"olp-gym is compiling its kernels. {why}", file=sys.stderr, flush=True)


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).partition(".")[0] in OUR_PACKAGES
