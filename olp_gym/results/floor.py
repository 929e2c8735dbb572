"""The floor of a scenario, as results hold it."""

import math
from collections.abc import Iterable
from typing import Any, Self

from olp_gym.results.result import Result
from olp_gym.results.statistics import Estimate

KINDS = {"exact": "exact", "lagrangian": "from the Lagrangian bound, so the true one may be higher"}


class Floor(float):
    """The least mean regret that any online policy can have."""

    error: float
    """The margin of its 95 % interval, which comes from sampling the hindsight optimum."""
    kind: str
    """`exact` if the best online policy has just this regret, or `lagrangian` if it may have more."""
    online: float
    """The most that an online policy can expect to earn, or the bound on that."""

    def __new__(cls, value: float, error: float = 0.0, kind: str = "exact", online: float = math.nan) -> Self:
        floor = super().__new__(cls, value)
        floor.error, floor.kind, floor.online = error, kind, online
        return floor

    @property
    def estimate(self) -> Estimate:
        return Estimate(float(self), self - self.error, self + self.error)

    def left_to_win(self, regret: Estimate) -> Estimate:
        """How far a mean regret is above it. The two were estimated on different episodes."""
        if regret.high is None:
            return Estimate(regret.value - self)
        left, margin = regret.value - self, math.hypot(regret.high - regret.value, self.error)
        return Estimate(left, left - margin, left + margin)


def floor_among(rows: Iterable[Result]) -> Floor | None:
    """That of rows of one scenario. An exact one comes first."""
    return min((Floor(**row.floor) for row in rows if row.floor), key=lambda floor: floor.kind != "exact", default=None)


def is_floor(stored: Any) -> bool:
    """Whether a file's value has this shape."""
    numbers = [stored.get(key) for key in ("value", "error", "online")]
    are_numbers = all(type(x) is float and 0 <= x < 1e300 for x in numbers)
    return len(stored) == 4 and stored.get("kind") in KINDS and are_numbers
