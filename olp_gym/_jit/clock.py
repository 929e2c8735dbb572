"""A clock that stands still while numba compiles or loads code, which must not count against a policy."""

import threading
import time

from numba.core import event


class _Pauses(threading.local, event.Listener):
    """Each thread has its own count: numba reports in the thread that waits for the compiler."""

    def __init__(self) -> None:
        self.total, self._depth, self._since = 0.0, 0, 0.0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.total += time.perf_counter() - self._since


_PAUSES = _Pauses()
event.register("numba:compiler_lock", _PAUSES)


def seconds_running() -> float:
    """Only differences between two readings in one thread have a meaning."""
    return time.perf_counter() - _PAUSES.total
