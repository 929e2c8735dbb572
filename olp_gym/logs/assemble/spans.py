"""The slots that each row's span holds."""

import math

import numpy as np

from olp_gym.logs.assemble.grid import ROUNDING, Grid
from olp_gym.logs.read import LogOptions, Table
from olp_gym.logs.read.lengths import DAY, HOUR, MINUTE, WEEK, length_text
from olp_gym.support import MAX_RESOURCES, Array, OLPError

_USUAL_SLOTS = (1, 10, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY, WEEK, 4 * WEEK, 52 * WEEK)
_LIKE_STAYS = 0.7  # of spans with random hours, at most about half end earlier in the day than they start
_NIGHTS = (
    "the spans look like overnight stays, and each holds its day of departure too, as the hours differ. To count "
    "by calendar dates and leave that day free, pass --nights. To hold every day that a span touches, pass --slot 24h"
)


def slots_in(episode: Grid, slot: Grid, resources: int, is_period: bool) -> int:
    """The slots of the longest episode. Refuses a `slot` that makes too many resources, or does not divide a period."""

    def count(each: Grid) -> int:
        return math.ceil((episode.length if each.months else episode.longest) / each.length - ROUNDING)

    def divides(each: Grid) -> bool:
        if each.months:
            return not is_period or bool(episode.months and episode.months % each.months == 0)
        ratio = (DAY if episode.months else episode.length) / each.length
        return not is_period or (ratio >= 1 and abs(ratio - round(ratio)) < 1e-6)

    usual = [each for each in map(Grid, _USUAL_SLOTS) if divides(each)]
    whole = f"{episode.months}months" if episode.months else length_text(episode.length)
    if count(slot) * resources > MAX_RESOURCES:
        coarser = next((each.text for each in usual if count(each) * resources <= MAX_RESOURCES), whole)
        raise OLPError(
            f"too many resources: slots of {slot.text} make {count(slot) * resources:,} in an episode, above the limit "
            f"of {MAX_RESOURCES:,}. Try --slot {coarser}, or a shorter --period"
        )
    if not divides(slot):
        finer = next((each.text for each in reversed(usual) if each.length < min(slot.length, episode.length)), whole)
        raise OLPError(f"a period of {episode.text} is not a whole number of slots of {slot.text}: try --slot {finer}")
    return count(slot)


def in_slots(table: Table, options: LogOptions, starts: Array, ends: Array, slot: Grid) -> tuple[Array, Array]:
    """The first slot of each span and the one after its last, which are equal if it has no length."""
    first, last = slot.step(starts), slot.step(ends)
    into_first, into_last, held = slot.position(starts) - first, slot.position(ends) - last, ends > starts
    end = np.where(held, np.maximum(last + (into_last > ROUNDING), first + 1), first)
    if partial := int((held & (np.maximum(into_first, into_last) > ROUNDING)).sum()):
        overnight = (last > first) & (slot.length == DAY)
        if overnight[held].all() and into_last[held].max() <= into_first[held].min() + ROUNDING:
            end = np.where(held, last, first)
            table.notes.append("each day's spans end before its new ones start, so a span leaves its last day free")
        else:
            table.notes.append(f"spans that start or end inside a slot hold all of it: {partial:,}")
            stays = overnight & (into_last <= into_first + HOUR / DAY + ROUNDING)
            if stays[held].mean() >= _LIKE_STAYS and (end > last)[stays].any() and options.slot != "24h":
                table.doubts.append(_NIGHTS)
    if not held.any():
        raise OLPError(f"{table.where}: every span ends {'on the day that' if options.nights else 'when'} it starts")
    if not held.all():
        what = "no night" if options.nights else "no length"
        table.notes.append(f"left out: spans of {what}: {(~held).sum():,}, the first in row {table.rows[~held][0]}")
    return first, end
