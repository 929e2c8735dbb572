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


def test_a_users_thread_can_solve_after_the_main_thread_has_ended():
    program = f"""
import runpy, threading
solves = runpy.run_path({str(ROOT / "tests/oldest/beside_highs.py")!r})
def late():
    threading.main_thread().join()
    solves["alternate"](solves["with_highspy"], solves["ours"])
    print("solved")
threading.Thread(target=late).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "solved\n", done.stderr
