"""What an agent's card says of the scenario that it was trained on, and whether that is the one at hand."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

from olp_gym.scenarios.catalogue import in_catalogue
from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.errors import OLPError

Record = Mapping[str, Any]


def record_of(scenario: Scenario) -> dict[str, Any]:
    return {"name": scenario.name, "key": scenario.key, "content": scenario.content}


def is_recorded(record: Record, identities: Collection[str]) -> bool:
    """Whether `record` is of the scenario with these `identities`."""
    key, name = record["key"], record["name"]
    if key == name and (content := _content_in_catalogue(name)):
        return content in identities
    # A key is a digest, or else a name, which counts only on a card of format 1, as that has nothing better.
    return record.get("content") in identities or (key in identities and (key != name or "content" not in record))


@cache
def _content_in_catalogue(spec: str) -> str | None:
    """Drawn here and now, as another NumPy may draw other numbers than the card's."""
    try:
        return load_scenario(spec).content if in_catalogue(spec.partition(":")[0]) else None
    except OLPError:
        return None
