"""The `train` command."""

from pathlib import Path
from typing import Annotated

import typer


def train(
    algorithm: Annotated[str, typer.Argument(help="pricenet, generalist, ppo, sac, premium or ppo-raw.")],
    out: Annotated[Path, typer.Option(help="The folder for the agent.")],
    scenario: Annotated[str | None, typer.Option(help="name, name:key=value, a file, or mix.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same agent.")] = 0,
    steps: Annotated[int | None, typer.Option(help="How many bids to train on.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="key=value: change a setting.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
) -> None:
    """Train an agent and save it."""
    import agents
    from olp_gym.specs import parse_options

    print(
        agents.train(
            algorithm,
            scenario,
            out=out,
            seed=seed,
            steps=steps,
            settings=parse_options(",".join(settings or [])),
            resume=resume,
            progress=True,
        )
    )
