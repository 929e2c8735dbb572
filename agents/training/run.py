"""The training loop: train a round, validate, checkpoint; at the end, save the best weights."""

import os
import random
import shlex
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from agents.saved.format import SavedAgent, check_unused
from agents.saved.load import policy_of
from agents.training.algorithms import ALGORITHMS, WITH_OUTCOMES, algorithm_on
from agents.training.checkpoint import read_checkpoint
from agents.training.curve import write_curve
from agents.training.learner import Learner
from agents.training.seeds import MAX_SEED, training_rng
from agents.training.settings import Settings
from agents.training.source import MIX, Source, source_of
from agents.training.validation import Validation, VariedValidation
from olp_gym.support import OLPError, build, choice, format_spec, integer, output_folder, require_extra
from olp_gym.support.progress import progress_bar
from olp_gym.support.versions import versions

_ONE_RUN_A_PROCESS = threading.Lock()


@dataclass(frozen=True, eq=False)
class Run:
    """A checked request to train."""

    algorithm: str
    source: Source
    seed: int
    steps: int
    settings: Settings

    @property
    def identity(self) -> dict[str, Any]:
        facts = {"algorithm": self.algorithm, "seed": self.seed, "steps": self.steps, **asdict(self.settings)}
        data = self.source.draw(training_rng(0, 0)).checksum()
        return facts | {"scenario": self.source.key, "first episode": data}

    @property
    def command(self) -> str:
        if self.source.arguments is None:
            return f"agents.train of {self.algorithm} on the Python object {self.source.name}"
        defaults = asdict(type(self.settings)())
        changed = {key: value for key, value in asdict(self.settings).items() if value != defaults[key]}
        words = [self.algorithm, *self.source.arguments, "--seed", str(self.seed), "--steps", str(self.steps)]
        return shlex.join(["olp-gym", "train", *words, *(["--set", format_spec("", changed)[1:]] if changed else [])])


def plan_run(
    algorithm: str,
    scenario: Any,
    seed: int,
    steps: int | None,
    settings: Mapping[str, Any] | None,
    holdout: float | None,
    options: Mapping[str, Any],
) -> Run:
    """Check the arguments of `train`."""
    chosen = ALGORITHMS[choice("algorithm", algorithm, ALGORITHMS)]
    require_extra("train", "training", "torch", "stable_baselines3")
    source = source_of(chosen.scenario if scenario is None else scenario, holdout, **options)
    chosen = algorithm_on(algorithm, source.key)
    if source.scenario and source.scenario.outline.overbooking and algorithm not in WITH_OUTCOMES:
        raise OLPError(f"{algorithm} cannot learn from bids with outcomes: use one of {', '.join(WITH_OUTCOMES)}")
    steps = integer("steps", chosen.steps if steps is None else steps)
    source = chosen.prepare(source, steps) if chosen.prepare else source
    seed = integer("seed", seed, 0, MAX_SEED)
    return Run(algorithm, source, seed, steps, build(chosen.settings, settings or {}, algorithm))


def train(
    algorithm: str,
    scenario: Any = None,
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    holdout: float | None = None,
    resume: bool = False,
    progress: bool = False,
    **options: Any,
) -> Path:
    """Train an agent and save it in the folder `out`, which is then a policy spec.

    Args:
        algorithm: `ppo-regret`, `committee`, `pricenet`, `generalist`, `forecaster`, `ppo`, `sac`, `premium` or
            `ppo-raw`.
        scenario: anything that `load_scenario` takes, or `mix`. Each algorithm has a default.
        seed: the same seed gives the same agent, interrupted or not.
        steps: how many bids to train on.
        settings: changes to the algorithm's settings.
        holdout: the later share of a log's rows to keep out of training; 0.2 by default.
        resume: go on from the checkpoint in `out`, if there is one.
        options: for `load_scenario`, such as a log's `capacity`.
    """
    run = plan_run(algorithm, scenario, seed, steps, settings, holdout, options)
    return execute(run, output_folder(out), resume, progress)


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder and off the global generators, and torch on one thread.

    The rounding of torch's sums depends on the number of threads. Afterwards all is as the user had it.
    """
    import torch

    with _ONE_RUN_A_PROCESS, torch.random.fork_rng(devices=[]):
        threads, of_python, of_numpy = torch.get_num_threads(), random.getstate(), np.random.get_state()
        try:
            with filelock.FileLock(folder / ".lock", timeout=0):
                torch.set_num_threads(1)
                yield
        except filelock.Timeout:
            raise OLPError(f"another run is training in {folder}") from None
        finally:
            torch.set_num_threads(threads)
            random.setstate(of_python)
            np.random.set_state(of_numpy)


def execute(run: Run, folder: Path, resume: bool, progress: bool) -> Path:
    """Carry out a run in `folder`."""
    with _exclusive(folder):
        check_unused(folder, resume)
        checkpoint, clock = read_checkpoint(folder, run.identity, run.source.key_without_costs), time.monotonic()
        algorithm = algorithm_on(run.algorithm, run.source.key)
        learner: Learner = algorithm.load()(run.source, run.settings, run.seed, run.steps)
        card = _card(run, learner)
        if checkpoint.curve:
            learner.restore(checkpoint.learner)
        with progress_bar("Training", learner.steps, progress) as advance:
            validate = VariedValidation if run.source.key == MIX else Validation
            validation, note = validate(run.source.validation, run.steps), ""
            advance(learner.steps_after(max(len(checkpoint.curve) - 1, 0)), note)
            for done in range(len(checkpoint.curve), learner.rounds + 1):
                if done:
                    learner.train_round(done - 1, lambda bids: advance(bids, note))  # noqa: B023
                score = validation(policy_of(SavedAgent(card, learner.weights())))
                if learner.keeps_last or all(score <= earlier for _, earlier in checkpoint.curve):
                    checkpoint.best = learner.weights()
                checkpoint.curve.append((learner.steps_after(done), score))
                checkpoint.seconds, clock = checkpoint.seconds + time.monotonic() - clock, time.monotonic()
                checkpoint.learner = learner.state()
                checkpoint.save(folder)
                write_curve(folder, f"{run.algorithm} on {run.source.name}", checkpoint.curve, validation)
                note = f"{validation.measure} {score:.4g} (resolve: {validation.baselines['resolve']:.4g})"
        best = checkpoint.curve[-1][1] if learner.keeps_last else min(score for _, score in checkpoint.curve)
        weights, findings = learner.conclude(checkpoint.best)
        card["validation"] = {"measure": validation.measure, "agent": best, **validation.baselines, **findings}
        SavedAgent(card | {"seconds": round(checkpoint.seconds + time.monotonic() - clock)}, weights).save(folder)
    return folder


def _card(run: Run, learner: Learner) -> dict[str, Any]:
    return {
        "algorithm": run.algorithm,
        "command": run.command,
        "seed": run.seed,
        "steps": learner.steps,
        "scenarios": [run.source.record],
        "settings": asdict(run.settings),
        "layout": asdict(run.source.single().layout) if learner.one_layout else None,
        **({"overbooks": True} if learner.one_layout and run.source.single().outline.overbooking else {}),
        "versions": versions("torch", "stable-baselines3"),
        **learner.card,
    }
