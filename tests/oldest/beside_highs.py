"""Alternates our solves with a user's own, through highspy and through scipy. It runs on old and new versions."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import highspy
from scipy.optimize import OptimizeWarning, linprog

from olp_gym import hindsight, load_scenario

INSTANCE = load_scenario("classic:n=30,m=1001").sample(0)  # so many resources go to HiGHS
OPTIMUM = 3136.77


def ours():
    assert round(hindsight(INSTANCE).value, 2) == OPTIMUM


def with_highspy():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.addCol(-1, 0, 3, 0, [], [])
    assert highs.run() == highspy.HighsStatus.kOk
    assert highs.getObjectiveValue() == -3


def with_scipy():
    solved = linprog(-INSTANCE.bids, INSTANCE.demand.T, INSTANCE.capacity, bounds=(0, 1), options={"threads": 2})
    assert round(-solved.fun, 2) == OPTIMUM


def alternate(first, second):
    for solve in (first, second, first):
        solve()


if __name__ == "__main__":
    warnings.simplefilter("ignore", OptimizeWarning)  # scipy passes `threads` on, with a warning
    for theirs in (with_highspy, with_scipy):
        for order in ((ours, theirs), (theirs, ours)):
            with ThreadPoolExecutor(1) as thread:  # to HiGHS, a new thread is a new process
                thread.submit(alternate, *order).result()
