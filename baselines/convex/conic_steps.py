"""The decisions of both SCPMs for a utility that is a cvxpy expression: one program, solved again for each bid."""

import numpy as np

from olp_gym.core import Layout
from olp_gym.lp.convex.conic import ConicProgram, Expression, Optimum
from olp_gym.support import Array

_TRICKLE = 1e-6  # a smaller share is the noise of the solver, and would block the bid at a sold-out supplier


class ConicSteps:
    def __init__(self, layout: Layout, utility: Expression, w: float) -> None:
        utility.build(layout.resources)  # it names the extra, if cvxpy is missing
        import cvxpy as cp

        shapes = (layout.offers,), (layout.offers, layout.m), (layout.m, max(layout.suppliers, 1)), (layout.resources,)
        self._layout, self._data = layout, [cp.Parameter(shape) for shape in shapes]
        self._program = ConicProgram(layout, 1, utility, w, *self._data)

    def actions(self, observations: Array, prices: Array) -> Array:
        """The action for each row. Writes its `prices`."""
        actions = np.zeros((len(observations), self._layout.action_size))
        for e, best in enumerate(map(self._solve, observations)):
            actions[e, : self._layout.offers], prices[e] = best.fractions.ravel(), best.prices
            if best.routing is not None:
                shipped = np.maximum(best.routing.sum(axis=2, keepdims=True), 1e-300)
                actions[e, 1:] = np.where(best.routing > _TRICKLE * shipped, best.routing / shipped, 0.0).ravel()
        return actions

    def _solve(self, observation: Array) -> Optimum:
        bid, demand, cost, stock, _ = self._layout.fields(observation)
        demand = np.diag(demand) if self._layout.matching else demand
        for parameter, values in zip(self._data, (bid, demand, cost, stock), strict=True):
            parameter.value = values.reshape(parameter.shape) if values.size else np.zeros(parameter.shape)
        return self._program.solve()
