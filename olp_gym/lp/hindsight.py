"""The hindsight optimum: the LP that sees every bid, certified by its duality gap."""

from dataclasses import dataclass, replace

import numpy as np

from olp_gym.core import Instance
from olp_gym.core.repeated import RepeatedInstance
from olp_gym.lp.base.highs import SolverError
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.formulations import HindsightLP
from olp_gym.support import Array, OLPError

_CERTAIN, _ACCEPTABLE = 1e-9, 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal allocation and its prices."""

    value: float
    fractions: Array
    """Shape (n,), or (n, K) with options."""
    prices: Array
    """One for each resource, or on transport for each supplier (λ2). Never negative."""
    remaining: Array
    routing: Array | None = None
    """On transport, the units of each good that each supplier ships, shape (n, m, K)."""


def hindsight(instance: Instance) -> Solution:
    """The best revenue with every bid known and fractions allowed. On an integral instance it is an upper bound.

    It knows the outcomes too, if there are any.
    """
    if not isinstance(instance, Instance):
        raise OLPError(f"hindsight takes an Instance, such as scenario.sample(seed), got {type(instance).__name__}")
    if isinstance(instance, RepeatedInstance):
        merged, rows = instance.merged()
        return replace(solution := hindsight(merged), fractions=solution.fractions[rows])
    return optimum(SOLVERS.hindsight_lp(instance.as_it_turned_out()))


def optimum(lp: HindsightLP) -> Solution:
    """The first of the LP's attempts that is certain, or else the best if that is acceptable."""
    best, least = None, np.inf
    try:
        for fractions, routing, prices in lp.attempts():
            solution, error = _certify(lp, fractions, routing, prices)
            if error <= _CERTAIN:
                return solution
            if error < least:
                best, least = solution, error
    except SolverError as failure:
        if least > _ACCEPTABLE:
            raise SolverError(f"the hindsight LP could not be solved. {failure}") from None
    if best is None or least > _ACCEPTABLE:
        raise SolverError(
            f"the hindsight LP could not be certified (relative error {least:.0e}): its numbers differ by more orders "
            "of magnitude than floating point can add up"
        )
    return best


def _certify(lp: HindsightLP, fractions: Array, routing: Array | None, prices: Array) -> tuple[Solution, float]:
    """The solution, and the larger of its relative duality gap and its relative overdraft."""
    capacity, (value, used) = lp.instance.capacity, lp.outcome(fractions, routing)
    margin = lp.margins(prices)
    bound = float((capacity * prices).sum() + np.maximum(margin, 0.0).sum())
    # A bid that is priced exactly has a margin of rounding noise, in proportion to the bid and not to the optimum.
    # So has a revenue in which bids cancel.
    noise = 1e-14 * (lp.money(prices, margin > 0) + float(np.abs(lp.instance.bids * fractions).sum()))
    gap = max(abs(bound - value) - noise, 0.0) / max(abs(bound), abs(value), 1e-300)
    over = used > capacity
    overdraft = float(((used - capacity)[over] / lp.gross(fractions, over)).max()) if over.any() else 0.0
    solution = Solution(value, fractions, prices, np.maximum(capacity - used, 0.0), routing)
    return solution, max(gap, overdraft) if np.isfinite(gap + overdraft) else np.inf
