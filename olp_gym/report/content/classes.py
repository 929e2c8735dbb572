"""How reports show the classes of policies."""

from collections.abc import Iterable
from typing import NamedTuple


class Look(NamedTuple):
    colour: str
    description: str


_LOOKS = {
    "nothing": Look("#0072b2", "only the horizon, the capacities and the bids so far"),
    "other-scenarios": Look("#009e73", "trained, but never on this scenario"),
    "history": Look("#a8508a", "also the bids of earlier periods"),
    "distribution": Look("#d55e00", "also a sampler of the scenario, or trained or tuned on it"),
}
_UNKNOWN = Look("#555555", "a class that this release lacks")


def look(knows: str) -> Look:
    """The colour and the description of a class."""
    return _LOOKS.get(knows, _UNKNOWN)


def looks(present: Iterable[str]) -> dict[str, Look]:
    """Those of the classes that are present."""
    classes = dict.fromkeys(present)
    return {knows: look(knows) for knows in (*_LOOKS, *classes) if knows in classes}
