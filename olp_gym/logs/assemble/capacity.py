"""The forms of a log's capacity: `80`, `30%`, or `cpu=100,mem=30%`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from olp_gym.support import Array, OLPError, number, parse_options, parse_value

_FORMS = "a number for all resources, a share of total demand such as 30%, or a list such as cpu=100,mem=400"


class Capacity(NamedTuple):
    names: list[str] | None
    amounts: Array
    is_share: Array

    def of(self, total_demand: Array, part: float, whole_units: bool) -> Array:
        """The capacity of a `part` of the log's rows, whose demand adds up to `total_demand`."""
        return np.where(self.is_share, self.amounts * total_demand / 100, scaled(self.amounts, part, whole_units))

    @property
    def texts(self) -> list[str]:
        """Each entry as a user writes it."""
        return [f"{amount:.12g}{'%' * int(share)}" for amount, share in zip(self.amounts, self.is_share, strict=True)]

    def in_slots(self, resources: int, slots: int = 1) -> Capacity:
        """The capacity with an entry for each of the `resources` in each slot."""
        if len(self.amounts) not in (1, resources):
            raise OLPError(f"capacity has {len(self.amounts)} entries for {resources} resources")
        return Capacity(None, *(np.resize(each, resources).repeat(slots) for each in (self.amounts, self.is_share)))


def scaled(capacity: Array, part: float, whole_units: bool) -> Array:
    """A part of the capacity. With `whole_units`, a whole number stays one."""
    return np.where(whole_units & (capacity % 1 == 0), np.round(capacity * part), capacity * part)


def parse_capacity(given: Any) -> Capacity:
    """From text, a number, a list, or a dict from columns to numbers or shares."""
    if given is None:
        raise OLPError(f"a log needs a capacity (--capacity): {_FORMS}")
    if isinstance(given, str):
        given = parse_options(given) if "=" in given else parse_value(given.strip())
    names = [str(name) for name in given] if isinstance(given, Mapping) else None
    listed = list(given.values()) if names else given
    entries = list(listed) if isinstance(listed, list | tuple | np.ndarray) else [listed]
    shares = [isinstance(entry, str) and entry.endswith("%") for entry in entries]
    try:
        amounts = [float(entry.removesuffix("%")) if isinstance(entry, str) else entry for entry in entries]
    except ValueError:
        raise OLPError(f"capacity must be {_FORMS}; got {given!r}") from None
    return Capacity(names, np.array([number("capacity", amount, 0) for amount in amounts]), np.array(shares))
