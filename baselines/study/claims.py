"""The classic claims, each as effects that must be large enough to matter, measured on paired `classic` episodes."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from baselines.study.measure import KS, SCPMS, STRIDE, Course
from olp_gym.results import Estimate, mean
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES
from olp_gym.support import Array

_EARLY = 1000
_PRICE_MATTERS, _REVENUE_MATTERS, _ABOUT_THE_SAME = 5.0, 1.0, 2.0  # in percent
_WORST_FIRST = ("refuted", "too small to matter", "inconclusive", "supported")


class Check(NamedTuple):
    question: str
    effect: Estimate
    """In percent."""
    unit: str
    """What it is a percentage of."""
    threshold: float
    """The least effect that matters."""
    claims_no_effect: bool = False
    """Whether the claim is that the effect stays within the threshold, on either side."""

    @property
    def verdict(self) -> str:
        """The verdict, from where the whole interval lies against the threshold."""
        _, low, high = self.effect
        if low is None or high is None:
            return "inconclusive"
        if self.claims_no_effect:
            if low > self.threshold or high < -self.threshold:
                return "refuted"
            return "supported" if -self.threshold < low and high < self.threshold else "inconclusive"
        if high < -self.threshold:
            return "refuted"
        if high < self.threshold:
            return "too small to matter"
        return "supported" if low > self.threshold else "inconclusive"


class Claim(NamedTuple):
    statement: str
    checks: list[Check]

    @property
    def verdict(self) -> str:
        """That of its weakest check."""
        return min((check.verdict for check in self.checks), key=_WORST_FIRST.index)


def claims(courses: Mapping[str, Course]) -> list[Claim]:
    """The verdicts on the courses of `measure.CLASSIC`."""
    return [*_on_prices({key: courses[spec] for key, spec in SCPMS.items()}), *_on_revenue(courses)]


def _price_check(question: str, difference: Array) -> Check:
    return Check(question, mean(100 * difference / np.mean(CLASSIC_PRICES)), "of the mean true price", _PRICE_MATTERS)


def _on_prices(scpm: Mapping[tuple[str, int], Course]) -> list[Claim]:
    climbing, early_swings, swings, endings = [], [], [], []
    for utility in ("log", "exp"):
        light, heavy, given = scpm[utility, 1], scpm[utility, 10], f"With the {utility} utility,"
        rise = f"{given} how much do prices rise from the first tenth of the bids to the last?"
        miss = f"{given} how far are the last tenth's prices from the true ones?"
        climbing.append(_price_check(rise, light.last_prices - light.first_prices))
        climbing.append(Check(miss, mean(100 * light.miss), "of the true price", _PRICE_MATTERS))
        further = f"{given} how much further does a price travel, up and down, with w = 10 than with w = 1?"
        early_swings.append(_price_check(further, heavy.window_swing - light.window_swing))
        swings.append(_price_check(further, heavy.swing - light.swing))
    for w in (1, 10):
        higher = f"With w = {w}, how much higher are exp prices than log prices in the last tenth of the bids?"
        endings.append(_price_check(higher, scpm["exp", w].last_prices - scpm["log", w].last_prices))
    return [
        Claim("SCPM's prices climb and do not settle on the true prices", climbing),
        Claim("A larger w gives larger swings, over bids 1,200 to 1,300", early_swings),
        Claim("A larger w gives larger swings, over the whole episode", swings),
        Claim("exp prices end above log prices", endings),
    ]


def _on_revenue(courses: Mapping[str, Course]) -> list[Claim]:
    def check(question: str, difference: Array, base: Array) -> Check:
        return Check(question, mean(100 * difference / base), "of revenue", _REVENUE_MATTERS)

    def more(question: str, revenue: Array, other: Array) -> Check:
        return check(f"How much more does {question}?", revenue - other, other)

    slpm, combined = ({k: courses[f"{name}:k={k}"].revenue[:, -1] for k in KS} for name in ("slpm", "combined"))
    gains = [
        more(f"SLPM earn with k = {large} than with k = {small}", slpm[large], slpm[small])
        for small, large in pairwise(KS)
    ]
    first_gain, second_gain = (slpm[large] - slpm[small] for small, large in pairwise(KS))
    slowing = check("How much larger is the first of these gains than the second?", first_gain - second_gain, slpm[100])
    dynamic = more("dynamic learning earn than SLPM with k = 200", courses["dynamic"].revenue[:, -1], slpm[200])
    dynamic = dynamic._replace(threshold=_ABOUT_THE_SAME, claims_no_effect=True)
    scpm = courses[SCPMS["log", 1]].revenue
    early = [revenue[:, _EARLY // STRIDE - 1] for revenue in (scpm, courses["slpm:k=200"].revenue)]
    leads = more(f"SCPM earn than SLPM with k = 200 on the first {_EARLY:,} bids", *early)
    overtaken = more("SLPM with k = 200 earn than SCPM on all bids", slpm[200], scpm[:, -1])
    beats = [more(f"combined earn than SLPM, both with k = {k}", combined[k], slpm[k]) for k in KS]
    return [
        Claim("SLPM gains from a larger k, by less each time", [*gains, slowing]),
        Claim("Dynamic learning earns about what SLPM does", [dynamic]),
        Claim("SCPM leads early and SLPM overtakes it", [leads, overtaken]),
        Claim("combined beats SLPM", beats),
    ]
