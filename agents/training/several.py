"""Trains several seeds at once, on local cores or on a Dask cluster."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from agents.saved.format import check_unused
from agents.training.run import Run, execute, plan_run
from agents.training.seeds import MAX_SEED
from olp_gym.play.workers import Workers
from olp_gym.policies.recipe import CARD, CHECKPOINT
from olp_gym.support import integer, output_folder, write_atomically
from olp_gym.support.progress import progress_bar


def train_seeds(
    algorithm: str,
    scenario: Any = None,
    *,
    out: str | os.PathLike[str],
    seeds: Iterable[int],
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    holdout: float | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> list[Path]:
    """As `train`, once for each seed, in `out/seed-N`, or in `out` itself for one seed. The agents are the same."""
    workers, plan = Workers(jobs, scheduler), plan_run(algorithm, scenario, 0, steps, settings, holdout, options)
    runs = [replace(plan, seed=integer("seed", seed, 0, MAX_SEED)) for seed in dict.fromkeys(seeds)]
    folders = [output_folder(Path(out) / f"seed-{run.seed}" if len(runs) > 1 else out) for run in runs]
    for folder in folders:
        check_unused(folder, resume)
    work = [  # of the runs that share the cores, one shows its progress
        partial(_locally, run, folder, resume, progress and turn % jobs == 0)
        if scheduler is None
        else partial(_remotely, run, (folder / CHECKPOINT).read_bytes() if (folder / CHECKPOINT).exists() else None)
        for turn, (run, folder) in enumerate(zip(runs, folders, strict=True))
    ]
    with progress_bar("Training seeds", len(runs), progress and scheduler is not None) as advance:
        for index, files in workers.run(work):
            for name in sorted(files, key=lambda name: name == CARD):  # the card last: it marks a finished agent
                write_atomically(folders[index] / name, files[name])
            advance(1, f"seed {runs[index].seed} is done")
    return folders


def _locally(run: Run, folder: Path, resume: bool, progress: bool) -> dict[str, bytes]:
    execute(run, folder, resume, progress)
    return {}


def _remotely(run: Run, checkpoint: bytes | None) -> dict[str, bytes]:
    """A worker need not share our disk: it trains in a folder of its own, and sends back the files."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if checkpoint is not None:
            write_atomically(folder / CHECKPOINT, checkpoint)
        execute(run, folder, resume=True, progress=False)
        files = filter(Path.is_file, folder.rglob("[!.]*"))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
