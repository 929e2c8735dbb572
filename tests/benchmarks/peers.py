"""The usual ways to do what olp-gym does, written as a careful user would."""

import cvxpy as cp
import highspy
import numpy as np


def highspy_resolve(instance):
    """The revenue of `resolve`, with HiGHS warm-started at every bid."""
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
    return revenue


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
