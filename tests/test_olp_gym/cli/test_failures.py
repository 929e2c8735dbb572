import errno
import json
import logging
import os
import sys

import numpy as np
import pytest

import olp_gym
from olp_gym.cli import main
from olp_gym.play.workers import Workers
from support import cli


def raising(error):
    def fail():
        raise error

    return fail


def too_much():
    return np.empty(2**60, dtype=np.uint8)


def too_much_in_compiled_code():
    import numba

    return numba.njit(lambda size: np.empty(size, dtype=np.uint8))(2**60)


def too_much_in_a_worker():
    return list(Workers(jobs=2).run([lambda: bytearray(2**60)] * 2))


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (too_much, "out of memory (Unable to allocate 1.00 EiB"),
        (too_much_in_compiled_code, "out of memory"),
        (too_much_in_a_worker, "out of memory"),
        (raising(OSError(errno.ENOMEM, os.strerror(errno.ENOMEM))), "out of memory"),
        (raising(ImportError("libx.so: failed to map segment from shared object")), "out of memory (libx.so"),
        (raising(EOFError("Ran out of input")), "ended too early: EOFError('Ran out of input') in "),
    ],
)
def test_a_failure_of_the_machine_gives_one_message(run_list, capsys, failure, message):
    with pytest.raises(SystemExit, match=r"^2$"):
        run_list(failure)
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_bug_is_not_taken_for_one(run_list):
    with pytest.raises(KeyError):
        run_list(raising(KeyError("memory")))


@pytest.fixture
def run_list(monkeypatch):
    """Runs `olp-gym list` here, with other work in place of listing the scenarios."""
    log = logging.getLogger("olp_gym")
    for owner, name in [(log, "handlers"), (log, "propagate"), (log, "level"), (sys, "excepthook")]:
        monkeypatch.setattr(owner, name, getattr(owner, name))  # a command changes them
    monkeypatch.setattr(sys, "argv", ["olp-gym", "list"])

    def run(work):
        monkeypatch.setattr(olp_gym, "list_scenarios", work)
        main()

    return run


@pytest.mark.parametrize("encoding", ["ascii", "cp932"])
def test_commands_print_in_any_encoding(tmp_path, encoding):
    log = tmp_path / "é🚀.csv"
    log.write_text("bid,cpu\n1,1\n3,1\n2,1\n")
    arguments = ["evaluate", "--scenario", log, "--capacity", 2, "--policy", "greedy"]
    terminal = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    assert r"\xe9\U0001f680.csv" in cli(*arguments, **terminal).stdout
    assert "é🚀.csv" in json.loads(cli(*arguments, "--json", **terminal).stdout)["results"][0]["scenario"]
