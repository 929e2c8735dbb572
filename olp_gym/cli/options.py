"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        help="name, name:key=value, a saved agent's folder, or file.py:Object, which runs as code with your rights. "
        "Repeat for more.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the content of results.json in place of the tables.")]
Out = Annotated[Path | None, typer.Option(help="The folder for results and reports. Work that it holds is reused.")]
Knows = Annotated[str | None, typer.Option(help="Rank one class only: nothing, distribution or other-scenarios.")]
Jobs = Annotated[int, typer.Option(help="The number of local processes.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]
