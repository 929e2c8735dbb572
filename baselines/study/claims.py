"""The classic claims, each as quantities that must be above 0, measured on paired `classic` episodes."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from baselines.study.measure import KS, SCPMS, STRIDE, Course
from olp_gym.leaderboard.statistics import Estimate, mean
from olp_gym.support.arrays import Array

_EARLY = 1000


class Claim(NamedTuple):
    statement: str
    checks: dict[str, Estimate]

    @property
    def verdict(self) -> str:
        """`supported` if every interval lies above 0, `refuted` if one lies below, and else `inconclusive`."""
        if any(check.high is not None and check.high < 0 for check in self.checks.values()):
            return "refuted"
        held = all(check.low is not None and check.low > 0 for check in self.checks.values())
        return "supported" if held else "inconclusive"


def claims(courses: Mapping[str, Course]) -> list[Claim]:
    """The verdicts on the courses of `measure.CLASSIC`."""
    scpm = {key: courses[spec] for key, spec in SCPMS.items()}
    slpm, combined = ({k: courses[f"{name}:k={k}"].revenue[:, -1] for k in KS} for name in ("slpm", "combined"))
    gains = {f"from k = {small} to {large}": slpm[large] - slpm[small] for small, large in pairwise(KS)}
    first_gain, second_gain = gains.values()
    lead, dynamic = scpm["log", 1].revenue - courses["slpm:k=200"].revenue, courses["dynamic"].revenue[:, -1]
    climbing, early_swings, swings = {}, {}, {}
    for utility in ("log", "exp"):
        light, heavy = scpm[utility, 1], scpm[utility, 10]
        climbing[f"{utility}: price in the last tenth, less that in the first"] = light.last_prices - light.first_prices
        climbing[f"{utility}: relative miss of the true prices in the last tenth, less 0.05"] = light.miss - 0.05
        moved = f"{utility}: distance that a price moves with w = 10, less with w = 1"
        early_swings[moved], swings[moved] = heavy.window_swing - light.window_swing, heavy.swing - light.swing
    checks: dict[str, dict[str, Array]] = {
        "SCPM's prices climb and do not settle on the true prices": climbing,
        "A larger w gives larger swings, over bids 1,200 to 1,300": early_swings,
        "A larger w gives larger swings, over the whole episode": swings,
        "exp prices end above log prices": {
            f"w = {w}: exp less log, in the last tenth": scpm["exp", w].last_prices - scpm["log", w].last_prices
            for w in (1, 10)
        },
        "SLPM gains from a larger k, by less each time": {f"gain {span}": gain for span, gain in gains.items()}
        | {"the first gain less the second": first_gain - second_gain},
        "Dynamic learning earns about what SLPM does": {
            "dynamic less 98 % of SLPM (k = 200)": dynamic - 0.98 * slpm[200],
            "102 % of SLPM (k = 200) less dynamic": 1.02 * slpm[200] - dynamic,
        },
        "SCPM leads early and SLPM overtakes it": {
            f"SCPM less SLPM (k = 200) after {_EARLY:,} bids": lead[:, _EARLY // STRIDE - 1],
            "SLPM (k = 200) less SCPM at the end": -lead[:, -1],
        },
        "combined beats SLPM": {f"k = {k}: combined less SLPM": combined[k] - slpm[k] for k in KS},
    }
    return [Claim(text, {label: mean(values) for label, values in parts.items()}) for text, parts in checks.items()]
