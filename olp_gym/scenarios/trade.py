"""What a log sold, and what a policy that plays it knows that its owner did not."""

from collections.abc import Sequence
from typing import NamedTuple


class Trade(NamedTuple):
    goods: Sequence[str]
    """What was sold. Where bids have spans, the resources are all slots of the first good, then of the second."""
    per: str
    """What a capacity lasts for, in words such as "a night"."""


IN_ALL, IN_A_SLOT, A_NIGHT = "in all", "in a time slot", "a night"
KNOWN_COUNT = "Policies are told how many bids will come. With a history, --horizon forecast shows an estimate."
CANCELLED = "Cancelled bookings are left out, though nobody knew on arrival which ones would be cancelled."
FILTERED = "Rows are left out by --where. That is foresight if the reason came later, as it does for cancelled ones."
FINAL_PRICES = "The final price and amounts of each bid are known when it arrives."
FINAL_SPANS = "The final price and length of each bid are known when it arrives."
OWN_DEMAND = "The capacity is a share of the demand that is still to come."
OWN_BIDS = "Policies that know the distribution draw their samples from the very bids that are played."
EARLY_HISTORY = "Some bids arrived while their history was not yet complete, but policies are shown all of it."
EARLY_CANCELLATIONS = "A history shows all its cancellations, though some were not yet known when a period's bids came."
SPLIT_SPANS = "A stay that lies in two periods is decided separately in each, so only a part of it may be accepted."
CATEGORIES = "The product categories are the commonest of the whole year, which was not known at its start."
ACCEPTED_ONLY = "A log holds only the demand that was accepted. Whoever was turned away, or never asked, is missing."
