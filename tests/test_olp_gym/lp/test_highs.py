import subprocess
import sys

import highspy
import pytest

from olp_gym import OLPError, hindsight, load_scenario
from support import ROOT

WIDE = "classic:n=30,m=1001"


def test_a_users_own_solves_work_before_and_after_ours():
    """It takes a new process, in which nothing has used HiGHS yet."""
    done = subprocess.run([sys.executable, ROOT / "tests/oldest/beside_highs.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("status", "error", "message"),
    [("kSolveError", OLPError, "HiGHS ended with: Solve error$"), ("kMemoryLimit", MemoryError, "HiGHS")],
)
def test_a_failure_of_highs_is_reported_as_it_is(monkeypatch, status, error, message):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status))
    with pytest.raises(error, match=message):
        hindsight(load_scenario(WIDE).sample(0))


@pytest.mark.parametrize("can_start_threads", [True, False], ids=["as in Python 3.11", "as in later ones"])
def test_a_users_thread_can_solve_after_the_main_thread_has_ended(can_start_threads):
    program = f"""
import threading, olp_gym
def refuse(_):
    raise RuntimeError("can't create new thread at interpreter shutdown")
def solve():
    threading.main_thread().join()
    if not {can_start_threads}:
        threading.Thread.start = refuse
    print(round(olp_gym.hindsight(instance).value, 2))
instance = olp_gym.load_scenario("{WIDE}").sample(0)
threading.Thread(target=solve).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "3136.77\n", done.stderr
