"""The `train` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from olp_gym.cli.options import SCENARIO_HELP, Jobs, Scheduler, with_scenario_options


@with_scenario_options
def train(
    options: dict[str, Any],
    algorithm: Annotated[
        str,
        typer.Argument(help="ppo-regret, committee, pricenet, generalist, forecaster, ppo, sac, premium or ppo-raw."),
    ],
    scenario: Annotated[str | None, typer.Option(help=f"mix, {SCENARIO_HELP}")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the agent.")] = Path("my-agent"),
    seeds: Annotated[
        list[int] | None, typer.Option("--seed", help="0 by default. Repeat it to train several, in OUT/seed-N.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="How many bids to train on.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="key=value: change a setting.")] = None,
    holdout: Annotated[float | None, typer.Option(help="The later share of a log to keep out; 0.2 by default.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Train an agent. Its folder is then a policy for --policy."""
    import agents
    from olp_gym.support.specs import parse_options

    changes = parse_options(",".join(settings or []))
    what: dict[str, Any] = {"seeds": seeds or [0], "steps": steps, "settings": changes, "holdout": holdout}
    how: dict[str, Any] = {"resume": resume, "jobs": jobs, "scheduler": scheduler, "progress": True}
    try:
        folders = agents.train_seeds(algorithm, scenario, out=out, **what, **how, **options)
    except KeyboardInterrupt:
        typer.echo("Interrupted. The same command with --resume goes on from the last checkpoint.", err=True)
        raise typer.Exit(130) from None
    print(*folders, sep="\n")
