"""Where the bids of the running episodes are held for the kernel, which reads a table of rows `[bid, demand, cost]`."""

from collections.abc import Mapping

import numpy as np

from olp_gym.core import Instance, Layout
from olp_gym.envs.kernel import STEP, copy_rows
from olp_gym.support import Array
from olp_gym.support.limits import MAX_BATCH_NUMBERS, check_limit

SMALL = 200_000  # numbers in an episode that is written out whole, however sparse it is


class WholeTables:
    """Each episode is written out whole, so that a step needs no Python for each episode."""

    def __init__(self, layout: Layout, count: int, horizon: int) -> None:
        self.tables = np.empty((count, 0, layout.bid_size))
        self._is_plain = not (layout.suppliers or layout.options)
        self._grow(horizon)

    def _grow(self, n: int) -> None:
        count, old, width = self.tables.shape
        check_limit("numbers in the episodes of one environment", count * n * width, MAX_BATCH_NUMBERS)
        tables = np.empty((count, n, width))
        tables[:, :old] = self.tables
        self.tables = tables

    def load(self, index: int, instance: Instance) -> None:
        if (n := instance.n) > self.tables.shape[1]:
            self._grow(n)
        if self._is_plain and type(instance.bundles) is np.ndarray:  # the most common, in less time
            copy_rows(instance.bids, instance.bundles, self.tables[index])
        else:
            instance.write_rows(0, self.tables[index, :n])


class WindowTables:
    """Each episode stays in its instance. Its table has two rows, which take turns for the bid on show and the next."""

    def __init__(self, layout: Layout, count: int, footprint: int) -> None:
        check_limit("numbers in the episodes of one environment", count * footprint, MAX_BATCH_NUMBERS)
        self.tables = np.empty((count, 2, layout.bid_size))

    def load(self, index: int, instance: Instance) -> None:
        instance.write_rows(0, self.tables[index, :1])

    def write_next(self, states: Array, instances: Mapping[int, Instance]) -> None:
        """Before a step: write the bid that it will show."""
        for index, t in enumerate((states[:, STEP] + 1).astype(int).tolist()):
            if t < (instance := instances[index]).n:
                instance.write_rows(t, self.tables[index, t & 1, None])


def tables_for(layout: Layout, count: int, horizon: int, footprint: int) -> WholeTables | WindowTables:
    """The tables for episodes of about `horizon` bids, whose instances hold `footprint` numbers."""
    if horizon * layout.bid_size > max(SMALL, 3 * footprint):
        return WindowTables(layout, count, footprint + 4 * layout.bid_size)
    return WholeTables(layout, count, horizon)
