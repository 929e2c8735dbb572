"""The `study` command."""

from pathlib import Path
from typing import Annotated

import typer

from olp_gym.cli.options import Jobs


def study(
    out: Annotated[Path, typer.Option(help="The folder for the figures and the page.")],
    episodes: Annotated[int, typer.Option(help="Paired episodes for the claims. The sweeps use a tenth.")] = 200,
    jobs: Jobs = 1,
) -> None:
    """Draw the classical policies and test claims about them."""
    import baselines

    print(baselines.run_study(out, episodes, jobs=jobs, progress=True))
