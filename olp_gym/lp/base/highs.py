"""HiGHS behind the interface of the compiled solvers: their fallback, and the faster choice for many resources."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

import numpy as np

from olp_gym.support import Array, OLPError


class SolverError(OLPError):
    """No solver reached an optimum that it could certify."""


class HighsProgram:
    """max c·x with Ax <= b and 0 <= x <= u, warm-started as columns and bounds change.

    HiGHS's tolerances are absolute, so the program is scaled by the first columns that it is given, unless the
    caller has `scaled` it.
    """

    def __init__(self, values: Array, matrix: Any, uppers: Array, scaled: bool = False) -> None:
        import highspy
        from scipy.sparse import csr_array

        self._statuses = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()
        options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        for key, value in (options | {"output_flag": False, "small_matrix_value": 1e-12, "threads": 1}).items():
            self._highs.setOptionValue(key, value)
        entries = csr_array(matrix).tocoo()
        count, m = entries.shape
        self._rows, self._columns, self._money = np.ones(m), np.empty(0), 1.0
        self._scaled = scaled
        for _ in range(0 if scaled else 4):
            columns = 1 / _typical(entries.data * self._rows[entries.col], entries.row, count)
            self._rows = 1 / _typical(entries.data * columns[entries.row], entries.col, m)
            self._money = 1 / _typical(values * columns, np.zeros(count, dtype=int), 1)[0]
        self._highs.addRows(m, np.full(m, -np.inf), np.zeros(m), 0, np.zeros(m, np.int32), [], [])
        self.add(values, matrix, uppers)

    def add(self, values: Array, matrix: Any, uppers: Array) -> None:
        """Add a column for each row of `matrix`."""
        from scipy.sparse import csr_array

        block = csr_array(matrix)
        count = block.shape[0]
        owners = np.repeat(np.arange(count), np.diff(block.indptr))
        data = block.data * self._rows[block.indices]
        scale = np.ones(count) if self._scaled else 1 / _typical(data, owners, count)
        self._columns = np.append(self._columns, scale)
        bounds = np.zeros(count), uppers / scale
        sparse = block.indptr[:-1], block.indices, data * scale[owners]
        self._highs.addCols(count, -values * scale * self._money, *bounds, len(data), *sparse)

    def set_uppers(self, first: int, uppers: Array) -> None:
        """Change the upper bounds of the columns from `first` on."""
        columns = np.arange(first, first + len(uppers), dtype=np.int32)
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), uppers / self._columns[columns])

    def solve(self, capacity: Array, equalities: int = 0) -> Array:
        """The prices of the rows. The first `equalities` rows must be met exactly, and their prices have any sign."""
        rows, upper = np.arange(len(capacity), dtype=np.int32), capacity * self._rows
        self._highs.changeRowsBounds(len(rows), rows, np.where(rows < equalities, upper, -np.inf), upper)
        for retry in ({}, {"presolve": "off"}, {"solver": "ipm"}, {"primal_feasibility_tolerance": 1e-7}):
            for key, value in retry.items():
                self._highs.setOptionValue(key, value)
                self._highs.clearSolver()
            if (status := self._run()) == self._statuses.kOptimal:
                prices = -np.array(self._highs.getSolution().row_dual) * self._rows / self._money
                return np.where(rows < equalities, prices, np.maximum(prices, 0.0))
        raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")

    def _run(self) -> Any:
        """Solve, and return the model's status.

        The first solve on a thread fixes the number of HiGHS's `threads` there, even by default, and a solve that asks
        for another number then fails. On a thread of its own, ours neither meets the user's number nor sets it.
        """
        if not _on_own_thread(self._highs.run):
            self._highs.setOptionValue("threads", 0)  # any number that the caller's thread has
            self._highs.run()
        if (status := self._highs.getModelStatus()) == self._statuses.kMemoryLimit:
            raise MemoryError("HiGHS could not allocate what it needs")
        return status

    def amounts(self) -> Array:
        """The columns' values in the last solve."""
        return np.maximum(np.array(self._highs.getSolution().col_value) * self._columns, 0.0)


def _on_own_thread(work: Callable[[], Any]) -> bool:
    """False if no thread is to be had, as happens once the main thread has ended."""
    try:
        running = _own_threads(os.getpid()).submit(work)
    except RuntimeError:
        return False
    try:
        running.result()
    except KeyboardInterrupt:
        wait([running])  # nothing may touch the model while it is being solved
        raise
    return True


@cache
def _own_threads(process: int) -> ThreadPoolExecutor:
    """Kept, as starting one can cost a third of a warm solve, and for each `process`, as a fork inherits no threads."""
    return ThreadPoolExecutor(thread_name_prefix="olp-gym-highs")


def _typical(values: Array, groups: Array, count: int) -> Array:
    """The geometric mean of each group's non-zero magnitudes, or 1."""
    used = np.abs(values) > 1e-100
    totals = np.bincount(groups[used], np.log(np.abs(values[used])), count)
    return np.exp(totals / np.maximum(np.bincount(groups[used], minlength=count), 1))


def solve_lp(bids: Array, demand: Any, uppers: Array, capacity: Array) -> tuple[Array, Array]:
    """The amounts and prices of one LP, dense or sparse, scaled so that even wildly mixed magnitudes solve.

    Each bid is measured by the most of it that could ever fit, and each row by the most that it could ever hold.
    """
    from scipy.sparse import csr_array

    matrix, most = csr_array(demand), uppers.copy()
    starts, resources, amounts = matrix.indptr, matrix.indices, matrix.data
    owners, taking = np.repeat(np.arange(len(bids)), np.diff(starts)), amounts > 0
    for _ in range(3):
        room = np.maximum(capacity + np.bincount(resources, most[owners] * np.maximum(-amounts, 0), len(capacity)), 0.0)
        limits = np.where(taking, 2 * room[resources] / np.where(taking, amounts, 1.0), np.inf)
        np.minimum.at(most, owners, limits)
    rows, values = np.where(room > 0, room, 1.0), bids * most
    money = float(values.max()) if values.max() > 0 else 1.0
    scaled = csr_array((amounts * most[owners] / rows[resources], resources, starts), shape=matrix.shape)
    program = HighsProgram((values / money).clip(-1e15), scaled, np.ones(len(bids)), scaled=True)
    prices = program.solve(capacity / rows) * money / rows
    for j in np.flatnonzero(most < uppers):  # the row that limits a bid must also price it out
        own = slice(starts[j], starts[j + 1])
        entry = starts[j] + limits[own].argmin()
        prices[resources[entry]] += max(bids[j] - amounts[own] @ prices[resources[own]], 0.0) / amounts[entry]
    return np.minimum(program.amounts(), 1.0) * most, prices


def solve_groups(bids: Array, bundles: Any, groups: Array, weights: Array, capacity: Array) -> tuple[Array, Array]:
    """As `solve_lp`, where the amounts in each of the `groups` add up to at most its weight."""
    from scipy.sparse import csr_array, hstack

    if not len(bids):
        return np.zeros(0), np.zeros(len(capacity))
    present, rows = np.unique(groups, return_inverse=True)
    matrix = hstack([bundles, csr_array((np.ones(len(bids)), (np.arange(len(bids)), rows)))], format="csr")
    amounts, prices = solve_lp(bids, matrix, weights[groups], np.append(capacity, weights[present]))
    return amounts, prices[: len(capacity)]


def shipping_matrix(n: int, m: int, suppliers: int, sign: float = 1.0) -> Any:
    """A row for each flow (bid, good, supplier): `sign` at the bid's good, among n * m, and 1 at its supplier."""
    from scipy.sparse import eye_array, hstack, kron

    goods = kron(eye_array(n * m), np.full((suppliers, 1), sign))
    stock = kron(np.ones((n * m, 1)), eye_array(suppliers))
    return hstack([goods, stock], format="csr")


def solve_transport(bids: Array, demand: Array, cost: Array, capacity: Array) -> tuple[Array, Array, Array]:
    """The whole transport LP: the fractions, the routing and the suppliers' prices."""
    from scipy.sparse import csr_array, vstack

    n, m, suppliers = cost.shape
    wanted = csr_array((demand.ravel(), np.arange(n * m), np.arange(n + 1) * m), shape=(n, n * m + suppliers))
    matrix = vstack([wanted, shipping_matrix(n, m, suppliers, -1.0)])
    uppers = np.append(np.ones(n), np.where(np.repeat(demand, suppliers) > 0, np.inf, 0.0))
    program = HighsProgram(np.append(bids, -cost.ravel()), matrix, uppers)
    prices = program.solve(np.append(np.zeros(n * m), capacity), equalities=n * m)
    amounts = program.amounts()
    return np.minimum(amounts[:n], 1.0), amounts[n:].reshape(cost.shape), prices[n * m :]
