"""The training loop."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from agents.saved import SavedAgent
from agents.training.algorithms import ALGORITHMS
from agents.training.seeds import MAX_SEED
from olp_gym.errors import require_extra
from olp_gym.files import output_folder
from olp_gym.progress import progress_bar
from olp_gym.scenarios.load import load_scenario
from olp_gym.specs import build, choice, integer


def train(
    algorithm: str,
    scenario: Any,
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Path:
    """Train an agent and save it in the folder `out`, which is then a policy spec."""
    chosen = ALGORITHMS[choice("algorithm", algorithm, ALGORITHMS)]
    require_extra("train", "training", "torch", "stable_baselines3")
    scenario, folder = load_scenario(scenario), output_folder(out)
    steps, seed = integer("steps", steps or chosen.steps), integer("seed", seed, 0, MAX_SEED)
    tuned = build(chosen.settings, settings or {}, algorithm)
    learner = chosen.load()(scenario, tuned, seed, steps)
    with progress_bar("Training", learner.steps, progress) as advance:
        for index in range(learner.rounds):
            learner.train_round(index, lambda bids: advance(bids, ""))
    card = {
        "algorithm": algorithm,
        "command": shlex.join(["olp-gym", "train", algorithm, "--scenario", scenario.name, "--seed", str(seed)]),
        "seed": seed,
        "steps": learner.steps,
        "scenarios": [{"name": scenario.name, "key": scenario.key}],
        "settings": asdict(tuned),
        "layout": asdict(scenario.layout),
    }
    SavedAgent(card, learner.weights()).save(folder)
    return folder
