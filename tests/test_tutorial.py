"""Runs the code cells of the tutorial as one script, with little training and few episodes."""

import json
import os
import re
import subprocess
import sys

import olp_gym
from support import ROOT

CELLS = json.loads((ROOT / "examples" / "tutorial.ipynb").read_text())["cells"]
CODE = [cell for cell in CELLS if cell["cell_type"] == "code"]


def test_the_tutorial_runs_to_a_leaderboard(tmp_path):
    script = "\n".join("".join(cell["source"]) for cell in CODE)
    for name, value in {"ROUNDS": 1, "ROUND_STEPS": 1, "EPISODES": 10}.items():
        script, count = re.subn(rf"^{name} = \S+", f"{name} = {value}", script, flags=re.MULTILINE)
        assert count == 1
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    results = olp_gym.load_results(tmp_path / "tutorial-results")
    assert [row.policy for row in results if row.error or row.warning] == []
    assert results["your agent"].regret.mean() < results["greedy"].regret.mean()


def test_the_tutorial_is_stored_without_outputs():
    assert not any(cell["outputs"] or cell["execution_count"] for cell in CODE)
