"""What an agent's card says of the scenario that it was trained on, and whether that is the one at hand."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from olp_gym.scenarios.content import bids_digest
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.catalogue import family_in_catalogue, in_catalogue
from olp_gym.sources.load import load_scenario
from olp_gym.support import OLPError

Record = Mapping[str, Any]
UNKNOWN: dict[str, Any] = {"name": "", "key": ""}
"""The record of training on scenarios that cannot be told, and so may be any."""


def record_of(scenario: Scenario) -> dict[str, Any]:
    """Of a log's periods, all up to the last that it plays count as seen: earlier ones may be a history."""
    record: dict[str, Any] = {"name": scenario.name, "key": scenario.key, "content": scenario.content}
    if scenario.family:
        record["family"] = scenario.family
    if periods := scenario.logged.periods:
        record["periods"] = period_digests(periods, range(periods.played[-1] + 1))
    return record


def training_record(scenario: Scenario, seeds: Iterable[int] = ()) -> dict[str, Any]:
    """The record of training on all of a scenario, in which the episodes of `seeds` were drawn."""
    rows = {"rows": scenario.logged.log.record(scenario.logged.log.instance.n)} if scenario.logged.log else {}
    return record_of(scenario) | rows | {"seeds": sorted(seeds)}


def merged(records: Iterable[Record]) -> list[Record]:
    """One record for those that differ only in their seeds."""
    found: dict[str, Record] = {}
    for record in records:
        key = repr({**record, "seeds": None})
        found[key] = {**record, "seeds": sorted({*found.get(key, record)["seeds"], *record["seeds"]})}
    return list(found.values())


def is_unknown(record: Record) -> bool:
    return bool(record["key"] == UNKNOWN["key"])


def is_recorded(record: Record, identities: Collection[str]) -> bool:
    """Whether `record` is of the scenario with these `identities`."""
    key, name = record["key"], record["name"]
    if record.get("content") in identities:
        return True
    if content := _content_in_catalogue(key):
        return content in identities
    # A key is a digest, or else a name, which counts only on a card of format 1, as that has nothing better.
    return key in identities and (key != name or "content" not in record)


def is_related(record: Record, identities: Collection[str]) -> bool:
    """Whether `record` is of that scenario, or of its generator under other options, which teaches much the same."""
    return is_recorded(record, identities) or (record.get("family") or family_in_catalogue(record["key"])) in identities


@cache
def _content_in_catalogue(spec: str) -> str | None:
    """Drawn here and now, as another NumPy may draw other numbers than the card's."""
    try:
        return load_scenario(spec).content if in_catalogue(spec.partition(":")[0]) else None
    except OLPError:
        return None


def period_digests(periods: Periods, indices: Iterable[int]) -> list[str]:
    """What a card keeps of the periods that were trained on."""
    return [bids_digest(periods.bids(index)) for index in indices]


def has_seen(record: Record, scenario: Scenario, seeds: Iterable[int]) -> bool:
    """Whether the agent may have trained on bids of these periods."""
    assert scenario.logged.periods
    periods, trained = scenario.logged.periods, set(record.get("periods", ()))
    if trained & set(period_digests(periods, map(periods.index, seeds))):
        return True
    cut_alike = trained and trained <= set(period_digests(periods, range(len(periods.names))))
    return is_recorded(record, scenario.identities) and not cut_alike
