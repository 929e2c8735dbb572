"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from olp_gym.support import format_spec, format_value, parse_value

SCENARIO_HELP = "name, name:key=value, a data file, or file.py:name, which runs as code with your rights."
Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        help="name, name:key=value, the folder of an agent or an entry, or file.py:Object, which runs as code with "
        "your rights. Repeat for more.",
    ),
]
Out = Annotated[Path | None, typer.Option(help="The folder for results and reports. Work that it holds is reused.")]
Jobs = Annotated[int, typer.Option(help="The number of local processes.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]

SCENARIO_OPTIONS: dict[str, tuple[Any, str]] = {
    "capacity": (str, "80 for all resources; of a log also 30% of total demand, or cpu=100,mem=400."),
    "bid_column": (str, "Of a log. By default the one named bid, price, revenue, value or reward."),
    "resources": (str, "Of a log: the columns of demand, as cpu,mem. By default the other columns of numbers."),
    "where": (str, "Of a log: keeps the rows that meet a SQL condition, as in \"status <> 'Canceled'\"."),
    "cancelled": (
        str,
        "Of a log: a SQL condition for the bids that come like any other, and then pay and use nothing.",
    ),
    "cancelled_at": (str, "With --cancelled: the column of when that was known. By default the start of the span."),
    "cancellations": (bool, "Of the hotel file: play its cancelled bookings too, each until the day of its notice."),
    "bump_cost": (float, "With cancellations: the cost of turning a booking away, in multiples of its price; 2."),
    "compute": (list[str], 'Of a log: adds a column from SQL, as in "price = rate * nights". Repeat for more.'),
    "skip_bad_rows": (bool, "Of a log: leave out the rows that would stop the run, and say which."),
    "resource_column": (str, "Of a log: the column whose cell names the resource. The amount is --resources, or 1."),
    "basket": (str, "Of a log: the column whose equal values mark rows as the lines of one bid, which add up."),
    "group": (str, "Of a log: the column whose equal values mark rows as the options of one bid."),
    "period": (str, "Cuts a log into episodes: a column that names the periods, a length such as 28d, or month."),
    "history": (str, "4 is the four periods before, and 12-14 those 12 to 14 back; or independent generated episodes."),
    "horizon": (str, "known tells a policy how many bids will come, and forecast shows it an estimate."),
    "time": (str, "Of a log: the column of dates or times that bids arrive by. By default they come in its order."),
    "start": (str, "Of a log: the column where the span starts over which a bid holds its resources, or one unit."),
    "end": (str, "With --start: the column where the span ends."),
    "length": (str, "With --start: the column of the span's length, as nights or runtime:min, or one length, as 2h."),
    "nights": (bool, "With --start: count by calendar dates, and leave the day of departure free, whatever the hours."),
    "slot": (str, "With --start: each resource in each slot has its own capacity. By default 1d."),
    "dates": (str, "Where a log leaves it open: day-first, month-first, excel, or a unit such as s, ms or d."),
    "bid_value": (float, "One value for every bid of a log, such as 1 to count admissions."),
    "order": (str, "Of a file of bids: given (the default, except for a knapsack), shuffle or bootstrap."),
    "integral": (bool, "Of a log or a knapsack file: take bids whole or not at all."),
    "rows": (str, "A part of the bids of a log or a file of ads, as 80%: or 0:500. Capacity shrinks in proportion."),
    "decimal": (str, "The decimal mark of a log, . or , where the file leaves it open."),
    "encoding": (str, "Of a text file, such as cp1251, where it is not UTF or Windows-1252."),
    "names": (str, "The header of a log that has none, as a,b,c."),
    "sheet": (str, "Of a workbook."),
}


def with_scenario_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags for `load_scenario`. It receives those that were set as its argument `options`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in SCENARIO_OPTIONS if (value := arguments.pop(name)) is not None}
        if "capacity" in given and "=" not in given["capacity"]:
            given["capacity"] = parse_value(given["capacity"])
        command(options=given, **arguments)

    signature = inspect.signature(command)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    for name, (kind, text) in SCENARIO_OPTIONS.items():
        annotation = Annotated[kind | None, typer.Option(f"--{name.replace('_', '-')}", help=text)]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def scenario_words(source: dict[str, Any]) -> list[str]:
    """The command line for these arguments of `load_scenario`. An option that has no flag goes in the spec."""
    given = {key: value for key, value in source.items() if key != "scenario" and value is not None}
    inside = {key: given.pop(key) for key in list(given) if key not in SCENARIO_OPTIONS}
    flags = (word for key, value in given.items() for word in _words(key, value))
    return ["--scenario", format_spec(source["scenario"], inside), *flags]


def _words(key: str, value: Any) -> list[str]:
    flag = f"--{key.replace('_', '-')}"
    if key == "compute" and not isinstance(value, str):
        return [word for each in value for word in (flag, each)]
    return [flag] * value if isinstance(value, bool) else [flag, format_value(value)]
