"""Evaluates SQL expressions with DuckDB. It runs as a script in a process of its own, and imports nothing of ours.

An expression may come from someone else's results. DuckDB's settings shut it off from files, the network and
extensions, and the process bounds its memory, as DuckDB's own limit does not cover a call such as `repeat('a', 1e10)`.

Its argument is the memory in bytes. It answers messages until standard input ends. Each is an Arrow stream with one or
more readings of each column, whose metadata has the request: the `expression`, and the `choices` of readings to try,
each from names to fields of the stream. The answer is an Arrow stream with the column `value` and the `choice` made, or
`REFUSED` and the cause.
"""

import json
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

REFUSED = b"refused: "
_LONGEST_TEXT = 1_000
_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "threads": 1,
}
_NOT_ALLOWED = {"SUBQUERY": "a subquery", "PARAMETER": "a parameter"}
_OF_THE_MACHINE = ("current_", "localtime", "get_current", "pg_", "getenv", "getvariable", "version", "json_serial")
_UNSTABLE = """SELECT function_name FROM duckdb_functions() WHERE function_name IN ('age', 'ago')
    OR stability = 'VOLATILE' OR (stability <> 'CONSISTENT' AND len(parameters) = 0)"""
_FRACTIONS = ("DOUBLE", "FLOAT", "DECIMAL")
_AS_LENGTH = """CASE WHEN year("#value") = 0 AND month("#value") = 0 THEN printf('%.6fs', epoch("#value"))
    WHEN day("#value") = 0 AND hour("#value") = 0 THEN (12 * year("#value") + month("#value")) || ' months'
    ELSE "#value"::VARCHAR END"""


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for part in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(part)


def _check(connection: Any, unstable: set[str], expression: str, columns: set[str]) -> None:
    """Refuse all but one expression whose value depends on the table alone."""
    import duckdb

    duckdb.SQLExpression(expression)
    [(serialized,)] = connection.execute("SELECT json_serialize_sql(?)", [f"SELECT ({expression}\n)"]).fetchall()
    tree = json.loads(serialized)
    if tree["error"] or len(tree["statements"]) != 1:
        raise ValueError(f"it must be one expression: {tree.get('error_message', 'this is several statements')}")
    for node in _nodes(tree):
        if node.get("class") in _NOT_ALLOWED:
            raise ValueError(f"it has {_NOT_ALLOWED[node['class']]}, and may use only the columns of the log")
        called = str(node.get("function_name", "")).lower()
        bare = [name.lower() for name in node.get("column_names", []) if name.lower() not in columns]
        for name in [called, *bare]:
            if name.startswith(_OF_THE_MACHINE) or (name == called and name in unstable):
                raise ValueError(f"the value of {name} would differ from one run to the next")


def _bound(connection: Any, readings: Any, request: dict[str, Any]) -> tuple[int, Any]:
    """The first choice of readings whose types fit the expression, and the query under it."""
    import duckdb

    errors = []
    for index, choice in enumerate(request["choices"]):
        connection.register("log", readings.select(["#", *choice.values()]).rename_columns(["#", *choice]))
        try:
            return index, connection.sql(f'SELECT "#" AS place, ({request["expression"]}\n) AS "#value" FROM log')
        except duckdb.BinderException as error:
            errors.append(error)
    raise errors[0]


def _evaluate(connection: Any, readings: Any, request: dict[str, Any]) -> Any:
    """The values as doubles, booleans or text."""
    import pyarrow

    choice, query = _bound(connection, readings, request)
    kind = str(query.types[-1])
    if kind.endswith("]") or kind.startswith(("STRUCT", "MAP", "UNION", "TUPLE")):
        raise ValueError(f"it gives a {kind}, and a cell holds one value")
    value = '"#value"::DOUBLE' if kind.startswith(_FRACTIONS) else f'left("#value"::VARCHAR, {_LONGEST_TEXT + 1})'
    value = {"BOOLEAN": '"#value"', "INTERVAL": _AS_LENGTH}.get(kind, value)
    result = pyarrow.table(query.limit(len(readings) + 1).order("place").project(f"place, {value} AS value").arrow())
    if len(query.columns) != 2 or not result["place"].equals(readings["#"]):
        raise ValueError("it must give one value for each row")
    if kind == "VARCHAR" and any(len(text or "") > _LONGEST_TEXT for text in result["value"].unique().to_pylist()):
        raise ValueError(f"it gives text of more than {_LONGEST_TEXT:,} characters")
    return result.select(["value"]).replace_schema_metadata({"choice": str(choice)})


def _answer(connection: Any, unstable: set[str], message: bytes) -> bytes:
    import duckdb
    import pyarrow

    readings, answer = pyarrow.ipc.open_stream(message).read_all(), pyarrow.BufferOutputStream()
    request = json.loads(readings.schema.metadata[b"request"])
    try:
        _check(connection, unstable, request["expression"], {name.lower() for name in request["choices"][0]})
        result = _evaluate(connection, readings, request)
    except MemoryError, duckdb.OutOfMemoryException:
        sys.exit(1)
    except (duckdb.Error, ValueError, OSError, RecursionError) as error:
        return REFUSED + str(error).encode(errors="replace")
    with pyarrow.ipc.new_stream(answer, result.schema) as stream:
        stream.write_table(result)
    return bytes(answer.getvalue())


def write_message(stream: IO[bytes], message: bytes) -> None:
    stream.writelines([len(message).to_bytes(8), message])
    stream.flush()


def read_message(stream: IO[bytes]) -> bytes:
    """Empty if the other side has ended."""
    size = int.from_bytes(stream.read(8))
    return message if len(message := stream.read(size)) == size else b""


def main(memory: int) -> None:
    import duckdb
    import pyarrow  # noqa: F401  # before the memory is bounded

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that asks
    with suppress(ImportError, ValueError):  # Windows has no such limit, and the user's own may be lower
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    database = duckdb.connect(config={**_SETTINGS, "memory_limit": f"{memory}B"})
    database.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'; SET lock_configuration = true")
    unstable = {name for (name,) in database.execute(_UNSTABLE).fetchall()}
    while message := read_message(sys.stdin.buffer):
        with database.cursor() as connection:
            write_message(sys.stdout.buffer, _answer(connection, unstable, message))


if __name__ == "__main__":
    main(int(sys.argv[1]))
