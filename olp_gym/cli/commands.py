"""The built-in commands: thin shells on the Python interface."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import olp_gym
from olp_gym.cli.options import SCENARIO_HELP, Jobs, Out, Policies, Scheduler, scenario_words, with_scenario_options
from olp_gym.support import parse_value

Data = Annotated[Path | None, typer.Option(help="The folder with the data files of a suite, also in subfolders.")]
Json = Annotated[bool, typer.Option("--json", help="Print the content of results.json in place of the tables.")]
Knows = Annotated[
    str | None, typer.Option(help="Rank one class only: nothing, history, distribution or other-scenarios.")
]
Trace = Annotated[Path | None, typer.Option(help="A CSV file for each decision, its prices and the stock.")]
_TO_LEARN_FROM = 7  # periods, of which a committee then trains on four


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


@with_scenario_options
def evaluate(
    options: dict[str, Any],
    scenario: Annotated[str, typer.Option(help=SCENARIO_HELP)] = "classic",
    policies: Policies = None,
    episodes: Annotated[int | None, typer.Option(help="100 by default, or 1 for a fixed sequence of bids.")] = None,
    seed: Annotated[int, typer.Option(help="Episode i has the seed SEED + i.")] = 0,
    as_json: Json = False,
    out: Out = None,
    trace: Trace = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Play policies on the same episodes of one scenario."""
    from olp_gym.report.terminal import as_terminal

    loaded = olp_gym.load_scenario(scenario, **options)
    where: dict[str, Any] = {"out": out, "trace": trace, "jobs": jobs, "scheduler": scheduler}
    results = olp_gym.evaluate(policies or [], loaded, episodes, seed, progress=True, **where)
    _report(results, None if as_json else as_terminal(results), out)
    _exit_if_failed(results, policies or [], [loaded.name])


@with_scenario_options
def backtest(
    options: dict[str, Any],
    file: Annotated[str, typer.Argument(help="A log, with a row for each bid.")],
    policies: Policies = None,
    episodes: Annotated[int | None, typer.Option(help="How many periods to play; by default all.")] = None,
    seed: Annotated[int, typer.Option(help="The first period to play, from 0.")] = 0,
    as_json: Json = False,
    out: Out = None,
    trace: Trace = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find the policy to use on a log, and what it gains.

    Give --capacity, and cut the log with --period and --time. By default a standard set of policies plays, the horizon
    is forecast, and the history is up to four periods.
    """
    from olp_gym.report.terminal import as_terminal

    where: dict[str, Any] = {"out": out, "trace": trace, "jobs": jobs, "scheduler": scheduler}
    results = olp_gym.backtest(file, policies or None, episodes, seed, progress=True, **where, **options)
    _report(results, None if as_json else as_terminal(results), out)
    row = None if as_json else next(iter(results), None)
    # A committee cannot learn from outcomes, which a row with a `bump_cost` has.
    if row and row.scenario_source and not row.bump_cost and len(row.periods) >= _TO_LEARN_FROM:
        words = [*scenario_words(row.scenario_source), "--holdout", "0.4", "--out", "my-committee"]
        print("An agent that is trained on this log may earn more. This trains one on its earlier periods:")
        print(f"  olp-gym train committee {shlex.join(words)}")
    if out is None and not as_json:
        print("With --out FOLDER, a page adds plots, each period and the scarce resources.", file=sys.stderr)
    _exit_if_failed(results, policies or [row.policy for row in results], [row.scenario for row in results][:1])


def leaderboard(
    suite: Annotated[
        str | None, typer.Option(help="quick (the default), full, real, matching, rl or fulfilment.")
    ] = None,
    scenarios: Annotated[
        list[str] | None, typer.Option("--scenario", help=f"In place of a suite: {SCENARIO_HELP} Repeat for more.")
    ] = None,
    episodes: Annotated[int | None, typer.Option(help="Of each --scenario; 100 by default.")] = None,
    policies: Policies = None,
    knows: Knows = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Rank the built-in policies, and yours, on a suite."""
    from olp_gym.leaderboard.suites import find_suite
    from olp_gym.report.terminal import as_digest

    if suite and scenarios:
        raise olp_gym.OLPError("give --suite or --scenario, not both")
    chosen = find_suite(suite or "quick")
    olp_gym.Results([]).knowing(knows or "nothing")  # a wrong class is refused before the work
    own = [olp_gym.load_scenario(scenario) for scenario in scenarios or []]
    where: dict[str, Any] = {"data": data, "out": out, "jobs": jobs, "scheduler": scheduler}
    results = olp_gym.run_suite(own or chosen.name, policies or [], episodes=episodes, progress=True, **where)
    shown = results.knowing(knows) if knows else results
    _report(results, None if as_json else as_digest(shown, policies or []), out)
    played = policies if own and policies else [*chosen.policies, *(policies or [])]
    _exit_if_failed(results, played, [scenario.name for scenario in own] or list(chosen.episodes))


@with_scenario_options
def sweep(
    options: dict[str, Any],
    vary: Annotated[str, typer.Option(help="An option of the scenario and its values, as n=250,1000,4000.")],
    scenario: Annotated[str, typer.Option(help=SCENARIO_HELP)] = "classic",
    policies: Policies = None,
    episodes: Annotated[int | None, typer.Option(help="At each value; 100 by default.")] = None,
    seed: Annotated[int, typer.Option(help="Episode i has the seed SEED + i.")] = 0,
    as_json: Json = False,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Show how regret grows with an option of a scenario, such as the number of bids."""
    from olp_gym.report.terminal import as_digest

    option, _, listed = vary.partition("=")
    values = [parse_value(each.strip()) for each in listed.split(",")]
    varied = {option.strip().replace("-", "_"): values} if listed else {}
    where: dict[str, Any] = {"out": out, "jobs": jobs, "scheduler": scheduler}
    results = olp_gym.sweep(policies or [], scenario, varied, episodes, seed, progress=True, **where, **options)
    _report(results, None if as_json else as_digest(results), out)
    if out is None and not as_json:
        print("With --out FOLDER, a page adds the plot and the ranking at each value.", file=sys.stderr)
    _exit_if_failed(results, policies or [], [row.scenario for row in results if row.varied])


def tune(
    suite: Annotated[str, typer.Option(help="quick, full, real or rl.")],
    data: Data = None,
    out: Annotated[Path | None, typer.Option(help="A folder that keeps finished work, for a second run.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Search again for the tuned settings that a suite holds, and print them.

    To tune one policy on any scenario, give evaluate a policy such as slpm:tune=true.
    """
    from olp_gym.api.run import tune_suite
    from olp_gym.play.workers import Workers

    print(*tune_suite(suite, data, out, Workers(jobs, scheduler), progress=True), sep="\n")


def submit(
    entry: Annotated[Path, typer.Argument(help="A folder with an entry.toml, and agents in SCENARIO/seed-N.")],
    suite: Annotated[str, typer.Option(help="quick, full, real, matching, rl or fulfilment.")],
    data: Data = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Check an entry, play it alone on a suite, and write its results.json."""
    from olp_gym.report.terminal import as_terminal

    print(as_terminal(olp_gym.submit(entry, suite, data=data, jobs=jobs, scheduler=scheduler, progress=True)), end="")
    print(f"The results are in {entry / 'results.json'}", file=sys.stderr)


def merge(
    sources: Annotated[list[Path], typer.Argument(help="Folders with a results.json, such as boards and entries.")],
    out: Annotated[Path, typer.Option(help="The folder for the board and its reports.")],
    as_json: Json = False,
) -> None:
    """Make one board of stored results, with nothing played."""
    from olp_gym.report.terminal import as_digest

    results = olp_gym.merge(sources, out=out)
    _report(results, None if as_json else as_digest(results), out)


def verify(
    folder: Annotated[Path, typer.Argument(help="A folder with a results.json.")],
    policies: Policies = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", help="Where a data file is now, or file.py:name, which runs as code."),
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Also fail a policy that is worse on unseen episodes.")
    ] = False,
    data: Data = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Play stored results again, and name each row that differs."""
    from olp_gym.report.text import printable

    how: dict[str, Any] = {"data": data, "jobs": jobs, "scheduler": scheduler, "fresh": fresh}
    findings = olp_gym.verify(folder, policies or [], scenarios=scenarios or [], progress=True, **how)
    problems = [finding for finding in findings if finding.problem]
    for finding in findings:
        if remark := finding.problem or finding.note:
            print(printable(f"{finding.policy} on {finding.scenario}: {remark}"))
    passed = f"{len(findings) - len(problems)} of {len(findings)} rows"
    print(f"{passed} were played again with the same numbers{', and passed --fresh' * fresh}")
    if problems or not findings:
        raise typer.Exit(1)


def _report(results: olp_gym.Results, tables: str | None, out: Path | None) -> None:
    from olp_gym.results.file import as_json

    print(as_json(results) if tables is None else tables, end="", flush=True)
    if out is not None:
        print(f"The page is {(out / 'index.html').resolve()}", file=sys.stderr)


def _exit_if_failed(results: olp_gym.Results, policies: list[str], scenarios: list[str]) -> None:
    """A failed row that an earlier run left in the folder is not this run's failure."""
    if any({row.policy, row.policy_spec} & {*policies} and row.scenario in scenarios for row in results.failed):
        raise typer.Exit(1)
