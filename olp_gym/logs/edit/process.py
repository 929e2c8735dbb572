"""Runs the sandbox. Starting one takes most of a second, so one that had a small table is kept for the next."""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from olp_gym.logs.edit import sandbox
from olp_gym.support import OLPError

SMALL = 100_000  # bytes
_LEAN = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class _Sandbox:
    def __init__(self, memory: int) -> None:
        command, pipe = [sys.executable, "-P", sandbox.__file__, str(memory)], subprocess.PIPE
        self._memory, self._errors, self._is_late = memory, tempfile.TemporaryFile(), False  # noqa: SIM115
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._errors, env=os.environ | _LEAN)

    def ask(self, request: bytes, seconds: float) -> bytes:
        assert self.process.stdin
        assert self.process.stdout
        (timer := threading.Timer(seconds, self._stop_late)).start()
        try:
            with suppress(OSError):  # it has stopped, and its errors say why
                sandbox.write_message(self.process.stdin, request)
            if answer := sandbox.read_message(self.process.stdout):
                return answer
        finally:
            timer.cancel()
        if self._is_late:
            raise OLPError(f"it takes more than {seconds} seconds")
        self._errors.seek(0)
        last = "".join(self._errors.read().decode(errors="replace").strip().splitlines()[-1:])
        raise OLPError(f"DuckDB stopped ({last[:200] or 'out of memory'}); it may use {self._memory / 1e9:.1f} GB")

    def _stop_late(self) -> None:
        self._is_late = True
        self.process.kill()

    def close(self) -> None:
        with suppress(OSError), self._errors, self.process:
            self.process.kill()


_idle: dict[tuple[int, int], _Sandbox] = {}
"""By the process that started each, as a fork must not share one, and by its memory."""


def ask_sandbox(request: bytes, memory: int, seconds: float) -> bytes:
    """The sandbox's answer, or an OLPError if it needs more than this `memory` or these `seconds`."""
    key = os.getpid(), memory
    box = _idle.pop(key, None)
    if box and box.process.poll() is not None:
        box.close()
        box = None
    box = box or _Sandbox(memory)
    try:
        answer = box.ask(request, seconds)
    except BaseException:
        box.close()
        raise
    if len(request) > SMALL or _idle.setdefault(key, box) is not box:
        box.close()
    return answer


@atexit.register
def _close_idle() -> None:
    for key in [key for key in _idle if key[0] == os.getpid()]:
        _idle.pop(key).close()
