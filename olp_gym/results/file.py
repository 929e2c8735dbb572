"""The format of `results.json`."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.play.scarcity import is_scarcity
from olp_gym.policies.agent_folders import ENTRY
from olp_gym.policies.curves import thinned
from olp_gym.policies.registry import with_version
from olp_gym.results.backtest import is_backtest
from olp_gym.results.floor import is_floor
from olp_gym.results.growth import is_varied
from olp_gym.results.result import Numbers, Result
from olp_gym.results.rows import Rows, Skipped
from olp_gym.support import OLPError, read_text
from olp_gym.support.notes import WARNING, Note, as_note

FORMAT = 4
FILE_NAME = "results.json"


def as_dict(results: Rows) -> dict[str, Any]:
    """The file's content. Each row also has a `summary`, which is derived from its episodes.

    It has the oldest format that holds it, so that an older release refuses only what it would misread: 3 is for
    training seeds, and 4 for entries and outcomes.
    """
    summaries = {id(row.result): row.summary() for board in results.boards for row in board.rows}
    rows = [_plain(row) | {"summary": summaries.get(id(row))} for row in results]
    version = max([2, *(FORMAT if row.entry or row.bump_cost else 3 if row.training_seeds else 2 for row in results)])
    return {"format": version, "suite": results.suite, "results": rows, "skipped": list(map(asdict, results.skipped))}


def _plain(row: Result) -> dict[str, Any]:
    fields = {name: list(value) if isinstance(value, Numbers) else value for name, value in vars(row).items()}
    return fields | {"notes": list(map(str, row.notes)), "note_kinds": [as_note(note).kind for note in row.notes]}


def as_json(results: Rows) -> str:
    """The file's text."""
    return json.dumps(as_dict(results), allow_nan=False) + "\n"


def results_file(path: str | os.PathLike[str]) -> Path:
    """The file itself, or the `results.json` of a folder."""
    return Path(path) / FILE_NAME if os.path.isdir(path) else Path(path)


def read_rows(path: str | os.PathLike[str]) -> Rows:
    """Read a `results.json`, or the one in a folder."""
    file = results_file(path)
    if not os.path.lexists(file) and file.with_name(ENTRY).exists():
        raise OLPError(f"the entry {path} has no results yet: run `olp-gym submit` on it")
    text = read_text(file)
    try:
        stored = json.loads(text)
        if (version := stored["format"]) not in range(1, FORMAT + 1):
            raise ValueError(f"it has format {version!r}, and this release reads 1 to {FORMAT}; upgrade olp-gym")
        skipped = [Skipped(**row) for row in stored.get("skipped", [])]
        rows = [_checked_row(row) for row in stored["results"]]
        return Rows(list(map(_from_format_1, rows)) if version == 1 else rows, skipped, stored.get("suite"))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise OLPError(f"{file} cannot be read as results: {cause}") from None


def _from_format_1(row: Result) -> Result:
    """Format 1 had no versions of policies, so each name stands for its `-v0`."""
    name = (row.policy_spec or row.policy).partition(":")[0].strip()
    return replace(row, policy_version=with_version(name)) if row.policy_kind == "name" else row


def _checked_row(stored: dict[str, Any]) -> Result:
    row = Result(**{item.name: stored[item.name] for item in fields(Result) if item.name in stored})
    if not _all_are(str, [row.scenario, row.policy, row.knows, row.policy_spec, row.tuned, row.policy_version or ""]):
        raise ValueError("scenario, policy and knows must be text")
    if not _all_are(dict, filter(None, [row.parameters, row.scenario_source, row.versions, row.trace])):
        raise ValueError("parameters, scenario_source, versions and trace must be objects")
    for name, texts in {"notes": row.notes, "periods": row.periods, "foresight": row.foresight}.items():
        if not isinstance(texts, list) or not _all_are(str, texts):
            raise ValueError(f"{name} must be a list of texts")
    if row.entry is not None and not _is_entry(row.entry):
        raise ValueError("an entry must have a name, authors, description, url, command and steps")
    if not (row.floor is None or is_floor(row.floor)) or not (row.varied is None or is_varied(row.varied)):
        raise ValueError("floor must have a value, error, kind and online, and varied an option, value and of")
    if fault := _fault_in_episodes(row):
        raise ValueError(f"{row.policy} on {row.scenario} {fault}")
    kinds = stored.get("note_kinds") or []
    if len(kinds) != len(row.notes):
        kinds = [_kind_in_release_0_3(text, row) for text in row.notes]
    notes = (Note(text, kind, row.policy * (kind == "policy")) for text, kind in zip(row.notes, kinds, strict=True))
    return replace(row, notes=list(notes))


def _kind_in_release_0_3(note: str, row: Result) -> str:
    """Up to that release, a file has only the text of a note."""
    if row.tuned and note == row.notes[-1]:
        return "policy"
    return "doubt" if note.startswith(WARNING) else "nights" if note.endswith("a night") else "scenario"


def _is_entry(entry: Any) -> bool:
    texts = [entry.get(key) for key in ("name", "description", "url", "command")]
    return (
        type(entry.get("steps")) is int
        and type(entry.get("authors")) is list
        and _all_are(str, texts + entry["authors"])
        and ("curve" not in entry or bool(thinned(entry["curve"])))
    )


def _all_are(kind: type, values: Iterable[Any]) -> bool:
    return all(isinstance(value, kind) for value in values)


def _fault_in_episodes(row: Result) -> str | None:
    if row.scarcity is not None and not is_scarcity(row.scarcity, len(row.seeds)):
        return "has a scarcity that is not counts and prices of resources"
    if row.backtest is not None and not (is_backtest(row.backtest) and row.greedy):
        return "has a backtest that is not goods, capacities and revenues"
    if not all(isinstance(seed, int) and seed >= 0 for seed in [*row.seeds, *row.training_seeds]):
        return "has a seed that is not a whole number"
    runs = row.revenue_by_training_seed
    if not len(runs) == len(row.training_seeds) == len(set(row.training_seeds)):
        return "does not have one list of revenues for each training seed"
    lists: list[Any] = [row.revenue, row.optimum, *filter(None, [row.greedy, row.instance_checksums, row.periods])]
    bumps = [row.turned_away, row.bump_cost] if row.turned_away or row.bump_cost else []
    if set(map(len, lists + runs + bumps)) != {len(row.seeds)} or (row.error is None and not row.seeds):
        return "does not have one value for each seed"
    numbers = np.array([row.revenue, row.optimum, row.greedy or row.revenue, *runs, *bumps])
    finite = numbers.dtype.kind in "if" and numbers.ndim == 2 and np.isfinite(numbers).all()
    return None if finite else "has a value that is not a number"
