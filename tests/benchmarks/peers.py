"""The usual ways to do what olp-gym does, written as a careful user would."""

import time

import cvxpy as cp
import highspy
import numpy as np


def highspy_resolve(instance):
    """Plays `resolve` with HiGHS warm-started at every bid, and yields the revenue after each."""
    n, m = instance.demand.shape
    highs, rows, free = highspy.Highs(), np.arange(m, dtype=np.int32), np.full(m, -np.inf)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addRows(m, free, instance.capacity, 0, np.zeros(m, np.int32), [], [])
    stock, prices, revenue = instance.capacity.copy(), np.zeros(m), 0.0
    for t, (bid, demand) in enumerate(zip(instance.bids, instance.demand, strict=True), 1):
        if bid > demand @ prices and (demand <= stock).all():
            stock, revenue = stock - demand, revenue + bid
        if t < n:
            used = rows[demand != 0]
            highs.addCol(-bid, 0, 1, len(used), used, demand[used])
            highs.changeRowsBounds(m, rows, free, stock * t / (n - t))
            highs.run()
            prices = -np.array(highs.getSolution().row_dual)
        yield revenue


def highspy_step_seconds(instance, remaining, places=10, steps=20):
    """The mean time of a warm step of `resolve` on options, from a few `steps` at evenly spread `places`.

    `remaining[t]` is the stock after bid t. Each place starts with a solve that is not timed.
    """
    (n, k), m, bundles = instance.bids.shape, instance.m, instance.bundles
    highs, rows, free = highspy.Highs(), np.arange(m, dtype=np.int32), np.full(m, -np.inf)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addRows(m, free, instance.capacity, 0, np.zeros(m, np.int32), [], [])
    starts, times = (np.arange(places) * n + n // 2) // places, []
    for t in range(starts[-1] + steps + 1):
        began, since = time.perf_counter(), t - starts[starts <= t].max(initial=-n)
        highs.addRow(-np.inf, 1, 0, [], [])
        for option in np.flatnonzero(instance.bids[t]):
            entries = slice(*bundles.indptr[t * k + option :][:2])
            used, amounts = np.append(bundles.indices[entries], m + t), np.append(bundles.data[entries], 1)
            highs.addCol(-instance.bids[t, option], 0, 1, len(used), used, amounts)
        if since <= steps:
            highs.changeRowsBounds(m, rows, free, remaining[t] * (t + 1) / (n - t - 1))
            highs.run()
            assert len(highs.getSolution().row_dual) > m
            if since:
                times.append(time.perf_counter() - began)
    return np.mean(times)


def cvxpy_scpm(m):
    """A function that plays the bids of an instance with SCPM, on a program that is compiled once."""
    x, bid, demand, stock = cp.Variable(), cp.Parameter(), cp.Parameter(m), cp.Parameter(m)
    problem = cp.Problem(cp.Maximize(bid * x + cp.sum(cp.log(stock - demand * x)) / m), [x >= 0, x <= 1])

    def play(instance):
        stock.value = instance.capacity
        for bid.value, demand.value in zip(instance.bids, instance.demand, strict=True):
            problem.solve(solver=cp.CLARABEL)
            stock.value = stock.value - demand.value * x.value

    return play
