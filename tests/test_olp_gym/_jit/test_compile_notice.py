import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import pytest
from numba.core import event

from olp_gym._jit import notice as compile_notice
from olp_gym._jit.notice import CompileNotice
from olp_gym.play.workers import Workers


def ours(function):
    function.__module__ = "olp_gym"
    return numba.njit(function)


KERNEL = ours(lambda x: x)
PROGRAM = """
from numba.core import event
from olp_gym._jit.notice import CompileNotice
from olp_gym.envs.kernel import copy_rows
import numpy as np
with event.install_listener("numba:compile", CompileNotice(lambda: "the folder", patience=0)):
    copy_rows(np.ones(1), np.ones((1, 1)), np.ones((1, 2)))
"""


@pytest.fixture
def wait(monkeypatch):
    """Moves a made-up clock on by so many seconds, and sets off the timers that fall due."""
    now, timers = [0.0], []

    class Timer:
        def __init__(self, seconds, function):
            self.due, self.function = now[0] + seconds, function

        def start(self):
            timers.append(self)

        def cancel(self):
            self.due = float("inf")

    def wait(seconds):
        now[0] += seconds
        for timer in timers:
            if timer.due <= now[0]:
                timer.cancel()
                timer.function()

    monkeypatch.setattr(compile_notice, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(compile_notice, "threading", SimpleNamespace(Timer=Timer))
    return wait


def compile_with(notice, meanwhile=lambda: None, kernel=KERNEL):
    compilation = SimpleNamespace(data={"dispatcher": kernel})
    notice.on_start(compilation)
    result = meanwhile()
    notice.on_end(compilation)
    return result


def test_it_speaks_once_while_the_sum_passes_its_patience(wait, capsys):
    def said_after(seconds):
        return lambda: wait(seconds) or capsys.readouterr().err

    notice = CompileNotice(lambda: "the folder", patience=10)
    assert compile_with(notice, said_after(6)) == ""
    assert said_after(100)() == ""
    assert compile_with(notice, said_after(100), numba.njit(lambda x: x)) == ""
    assert compile_with(notice, said_after(3)) == ""
    assert "This happens once, and is cached in the folder" in compile_with(notice, said_after(2))
    assert compile_with(notice, said_after(100)) == ""


def test_it_promises_no_cache_where_there_is_none(capsys):
    with event.install_listener("numba:compile", CompileNotice(lambda: None, patience=0)):
        assert ours(lambda x: 2 * x)(21) == 42
    assert "cannot be cached" in capsys.readouterr().err


def test_a_load_from_the_cache_is_silent(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert ("cached in the folder" in first.stderr, second.stderr) == (True, "")


def test_a_worker_is_silent():
    def said():
        import contextlib
        import io

        with contextlib.redirect_stderr(io.StringIO()) as stderr:
            CompileNotice(lambda: None, patience=0)._say()
        return stderr.getvalue()

    assert "compiling" in said()
    assert [text for _, text in Workers(jobs=2).run([said] * 2)] == ["", ""]


def test_one_worker_speaks_for_a_parent_that_does_not_compile():
    program = """
import time
from olp_gym.play.workers import Workers
def work():
    from olp_gym._jit.cache import NOTICE
    time.sleep(0.2)
    NOTICE._say()
list(Workers(2).run([work] * 8))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr.count("is compiling") == 1
