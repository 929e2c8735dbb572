"""The `train` command."""

from pathlib import Path
from typing import Annotated

import typer


def train(
    algorithm: Annotated[str, typer.Argument(help="ppo-raw.")],
    out: Annotated[Path, typer.Option(help="The folder for the agent.")],
    scenario: Annotated[str, typer.Option(help="name, name:key=value, or a file.")] = "classic-short",
    seed: Annotated[int, typer.Option(help="The same seed gives the same agent.")] = 0,
    steps: Annotated[int | None, typer.Option(help="How many bids to train on.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
) -> None:
    """Train an agent and save it."""
    import agents

    print(agents.train(algorithm, scenario, out=out, seed=seed, steps=steps, resume=resume, progress=True))
