"""The table that says whose each entry is."""

import re
from collections import defaultdict

from olp_gym.report.content.cells import Cell, Row, Table
from olp_gym.results import Rows

_COLUMNS = "Entry", "Authors", "Description", "Link", "Training command", "Training steps"
_LINK = re.compile(r"https?://[!-~]+", re.IGNORECASE | re.ASCII)


def entry_tables(results: Rows) -> list[Table]:
    """One table if any row is of an entry, and otherwise none."""
    entries = defaultdict(list)
    for row in results:
        if row.entry:
            entries[row.policy].append(row.entry)
    rows = []
    for policy, (entry, *others) in entries.items():
        steps = sorted({each["steps"] for each in (entry, *others)})
        link = Cell(entry["url"], link=entry["url"] if _LINK.fullmatch(entry["url"]) else "")
        cells = [*map(Cell, (policy, ", ".join(entry["authors"]), entry["description"])), link, Cell(entry["command"])]
        span = " to ".join(f"{count:,}" for count in dict.fromkeys([steps[0], steps[-1]]))
        rows.append(Row(policy, "", [*cells, Cell(span)]))
    subtitle = "as their authors describe them; the steps are the most for one scenario and seed"
    return [Table("Entries", subtitle, _COLUMNS, len(_COLUMNS) - 1, rows, is_detail=True)] * bool(rows)
