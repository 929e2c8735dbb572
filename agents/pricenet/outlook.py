"""The columns that follow those of `resources` in a row, for a network that also sees the `trends`.

First come more terms: corrections to the price from the snapshot, and the parts of a fallback that hardly relies on
it. Then come features of the stock, and last the trend's own signs. Saved agents rely on this order.
"""

import math

from agents.features import trends
from agents.features.resources import BASE_TERM, FEATURES, MEAN_PACE, PACE_GAP, TERMS, UNIT_TERM, contrast, squash
from agents.features.snapshot import Snapshot
from olp_gym._jit import no_alloc
from olp_gym.support import Array

CORRECTIONS = FEATURES + TERMS
FALLBACK = CORRECTIONS + 4
OUTLOOK = FALLBACK + 8
SIGNS = OUTLOOK + 8
END = SIGNS + trends.SIGNS
(
    SHIFT_TERM,  # towards the prices of the recent bids
    RISE_TERM,  # by which the recent rates exceed all
    GAP_TERM,  # against the resource's pace among the others
    COMMON_TERM,  # against the pace of all
) = range(CORRECTIONS, FALLBACK)
(
    RATE_TERM,  # the resource's recent rate
    MARKET_TERM,  # that of all resources
    SCATTER_TERM,  # the scatter of rates
    SHARE_TERM,  # the rate, rising as the stock goes: the price of msvv
    SHORTFALL_TERM,  # the rate, times the share of the demand to come that the stock cannot meet
    EVEN_TERM,  # the rate, times a step from 0 to 1 as the stock falls behind an even pace
    KEPT_TERM,  # the base price
    TREND_TERM,  # RISE_TERM again
) = range(FALLBACK, OUTLOOK)
(
    SHARE,  # of the capacity that is left
    COVER,  # the stock against all the demand to come, if that is like the bids seen
    RECENT_COVER,  # or like the recent ones
    LATEST_COVER,
    SLACK,  # the stock beyond that recent demand, in standard deviations: whether it will bind at all
    MEAN_SHARE,  # over the resources
    BID_SHARE,  # over what the bid asks for
    BID_COVER,
) = range(OUTLOOK, SIGNS)
_MOST_SHARE = 1.5  # returns can lift the stock above the capacity


@no_alloc
def describe_outlook(
    snapshot: Snapshot, trend: Array, load: Array, stock: Array, steps_left: float, horizon: float, out: Array
) -> None:
    """Fill the columns from `CORRECTIONS` up to `SIGNS`, after `describe` has filled those before."""
    mean_share, bid_share, bid_cover, bid_size = 0.0, 0.0, 0.0, 1e-9
    for i in range(len(stock)):
        resource, own, row = snapshot.resources[i], trend[i], out[i]
        have, coming = stock[i] / resource.size + 0.5, own[trends.RECENT_DEMAND] * steps_left + 0.5
        share = min(stock[i] / own[trends.CAPACITY], _MOST_SHARE) if own[trends.CAPACITY] > 0 else 0.0
        row[SHARE] = 3.0 * share - 1.5
        row[COVER] = contrast(have, resource.frequency * steps_left + 0.5) + 0.5
        row[RECENT_COVER] = contrast(have, coming) + 0.5
        row[LATEST_COVER] = contrast(have, own[trends.LATEST_DEMAND] * steps_left + 0.5) + 0.5
        row[SLACK] = squash((have - coming) / math.sqrt(coming + 1.0) / 3.0, 2.0)
        row[SHIFT_TERM], row[RISE_TERM], row[TREND_TERM] = own[trends.SHIFT], own[trends.RISE], own[trends.RISE]
        row[GAP_TERM], row[COMMON_TERM] = -row[PACE_GAP] * row[UNIT_TERM], -row[MEAN_PACE] * row[UNIT_TERM]
        row[RATE_TERM], row[MARKET_TERM] = own[trends.RATE], own[trends.MARKET_RATE]
        row[SCATTER_TERM], row[KEPT_TERM] = own[trends.SCATTER], row[BASE_TERM]
        row[SHARE_TERM] = own[trends.RATE] * math.exp(-share)
        row[SHORTFALL_TERM] = own[trends.RATE] * coming**2 / (coming**2 + 2.0 * have**2)
        even = own[trends.CAPACITY] / resource.size * steps_left / horizon + 0.5
        row[EVEN_TERM] = own[trends.RATE] * (0.5 - 0.5 * squash((have - even) / math.sqrt(even + 1.0) / 2.0, 1.0))
        asked = abs(load[i]) / resource.size
        mean_share, bid_size = mean_share + row[SHARE] / len(stock), bid_size + asked
        bid_share, bid_cover = bid_share + asked * row[SHARE], bid_cover + asked * row[RECENT_COVER]
    for i in range(len(stock)):
        out[i, MEAN_SHARE] = mean_share
        out[i, BID_SHARE], out[i, BID_COVER] = bid_share / bid_size, bid_cover / bid_size
