"""The built-in commands: thin shells on the Python interface."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import olp_gym

if TYPE_CHECKING:
    from olp_gym.leaderboard.results import Results

Policies = Annotated[
    list[str] | None,
    typer.Option("--policy", help="name, name:key=value, file.py:Object or a saved agent's folder. Repeat for more."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the content of results.json in place of the tables.")]
Out = Annotated[Path | None, typer.Option(help="The folder for the results.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(olp_gym.__version__)
        raise typer.Exit


def common(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """A benchmark for online linear programming."""


def list_all() -> None:
    """List the scenarios, policies and suites."""
    lists = {
        "Scenarios": olp_gym.list_scenarios(),
        "Policies": olp_gym.list_policies(),
        "Suites": olp_gym.list_suites(),
    }
    for title, entries in lists.items():
        print(title, *(f"  {name:<18} {summary}" for name, summary in entries.items()), "", sep="\n")


def evaluate(
    scenario: Annotated[str, typer.Option(help="name, name:key=value, or a file.")] = "classic",
    policies: Policies = None,
    episodes: Annotated[int | None, typer.Option(help="100 by default, or 1 for a fixed sequence of bids.")] = None,
    seed: Annotated[int, typer.Option(help="Episode i has the seed SEED + i.")] = 0,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Play policies on the same episodes of one scenario."""
    _report(olp_gym.evaluate(policies or [], scenario, episodes, seed, progress=True), as_json, out)


def leaderboard(
    suite: Annotated[str, typer.Option(help="quick or full.")] = "quick",
    policies: Policies = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Rank the built-in policies, and yours, on a suite of scenarios."""
    _report(olp_gym.run_suite(suite, policies or [], progress=True), as_json, out)


def _report(results: "Results", as_json: bool, out: Path | None) -> None:
    from olp_gym.files import write_atomically

    print(results.to_json() if as_json else results, end="")
    if out is not None:
        write_atomically(out / "results.json", results.to_json())
    if results.failed:
        raise typer.Exit(1)


BUILT_IN: dict[str, Callable[..., None]] = {"list": list_all, "evaluate": evaluate, "leaderboard": leaderboard}
