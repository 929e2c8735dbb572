"""The values of a user's SQL expression on the rows of a table."""

import json
import re
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from olp_gym.logs.edit.process import SMALL, ask_sandbox
from olp_gym.logs.edit.readings import Reading, column_readings
from olp_gym.logs.edit.sandbox import REFUSED
from olp_gym.logs.read import Column, Table, folded
from olp_gym.logs.read.sql_names import names_in, quoted, with_quotes
from olp_gym.support import OLPError, require_extra

MEMORY, SECONDS = 1_000_000_000, 60  # for a small table; both grow with its size
_MOST_CHOICES = 300


def evaluate_sql(table: Table, option: str, expression: str, dates: str | None) -> Any:
    """An array of pyarrow with a double, a boolean or text for each row. Messages start with the `option`."""
    require_extra("tables", "--where or --compute", "duckdb", "pyarrow")
    expression = with_quotes(expression, table.has)
    known = set(map(folded, table.names))
    columns = [table.find(name) for name in dict.fromkeys(map(folded, names_in(expression))) if name in known]
    readings = {column: column_readings(table, column, expression, dates) for column in columns}
    choices = _choices([len(each) for each in readings.values()])
    try:
        result = _run(expression, len(table.rows), readings, choices)
    except OLPError as error:
        listed = ", ".join(quoted(name) for name in table.names[:100] if name)
        raise OLPError(f"{table.where}: {option}: {error}\nThe columns are: {listed}") from None
    values = result["value"].combine_chunks()
    unknown = values.is_null().to_numpy(zero_copy_only=False)
    for (column, each), index in zip(readings.items(), choices[int(result.schema.metadata[b"choice"])], strict=True):
        reading = each[index]
        table.notes += [note for note in reading.notes if note not in table.notes]
        if reading.unread is not None and (bad := reading.unread & unknown).any():
            raise table.bad_rows(bad, column, f"{column.cells[bad.argmax()].strip()[:60]!r} is not {reading.kind}")
    return values


def _choices(counts: list[int]) -> list[list[int]]:
    """Which reading each column takes. Those come first in which fewest columns depart from their likeliest."""
    places = range(len(counts))
    departures = (
        dict(zip(changed, indices, strict=True))
        for size in range(len(counts) + 1)
        for changed in combinations(places, size)
        for indices in product(*(range(1, counts[place]) for place in changed))
    )
    return [[each.get(place, 0) for place in places] for each in islice(departures, _MOST_CHOICES)]


def _run(expression: str, count: int, readings: dict[Column, list[Reading]], choices: list[list[int]]) -> Any:
    import pyarrow

    fields = {
        f"{place}.{index}": reading.values
        for place, each in enumerate(readings.values())
        for index, reading in enumerate(each)
    }
    sent = pyarrow.table({"#": np.arange(count, dtype=np.int64), **fields})
    memory, seconds = MEMORY + 10 * max(sent.nbytes, SMALL), SECONDS + count // 10_000
    spelled = {folded(name): name for name in names_in(expression)}
    names = [spelled[folded(column.name)] for column in readings]
    named = [{names[place]: f"{place}.{index}" for place, index in enumerate(choice)} for choice in choices]
    request = json.dumps({"expression": expression, "choices": named})
    sent, data = sent.replace_schema_metadata({"request": request}), pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(data, sent.schema) as stream:
        stream.write_table(sent)
    answer = ask_sandbox(data.getvalue().to_pybytes(), memory, seconds)
    if answer.startswith(REFUSED):
        raise OLPError(_cause(answer.removeprefix(REFUSED).decode(errors="replace")))
    return pyarrow.ipc.open_stream(answer).read_all()


def _cause(message: str) -> str:
    """The first line of DuckDB's message, with the commonest remedy."""
    cause = re.sub(r"^[A-Za-z ]+ Error: ", "", message.strip()).partition("\n")[0][:300]
    if "syntax error" in cause or "Referenced " in cause:
        cause = re.sub(r'^Referenced \w+ (".*") (?:was )?not found.*', r"there is no column \1", cause)
        return f"{cause}. Text goes in 'single' quotes, and a name with spaces or a word of SQL in \"double\" ones."
    return cause
