"""A short use of every base dependency. `make test` runs it where only their lowest declared versions are installed."""

import json
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import gymnasium
import numpy as np

import olp_gym
from olp_gym._jit.accelerators import accelerator
from olp_gym.lp.base.highs import solve_transport


def cli(*arguments, code=0):
    done = subprocess.run([sys.executable, "-m", "olp_gym", *arguments], capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def command_line():
    """typer."""
    assert "leaderboard" in cli("--help").stdout
    for command in ("evaluate", "leaderboard", "verify", "study", "train"):
        assert f"olp-gym {command} [OPTIONS]" in cli(command, "--help").stdout
    assert cli("--version").stdout.strip() == olp_gym.__version__
    assert "--polcy" in cli("evaluate", "--polcy", "greedy", code=2).stderr
    assert "--episodes" in cli("evaluate", "--episodes", "many", code=2).stderr
    assert "given 2 times" in cli("evaluate", "--seed", "1", "--seed", "2", code=2).stderr
    assert "Did you mean 'slpm'" in cli("evaluate", "--policy", "slmp", code=2).stderr


def highs():
    """highspy and scipy."""
    runpy.run_path(str(Path(__file__).with_name("beside_highs.py")), run_name="__main__")
    cost = np.array([[[1.0, 2.0]]])
    fractions, routing, _ = solve_transport(np.array([9.0]), np.array([[3.0]]), cost, np.array([2.0, 5.0]))
    np.testing.assert_allclose([*fractions, *routing.ravel()], [1, 2, 1])


def environment():
    """gymnasium, numpy and numba, and pillow for the frame."""
    env = gymnasium.make("olp_gym:OnlineLP-v0", scenario="classic:n=200", render_mode="rgb_array")
    env.reset(seed=0)
    assert env.step([1.0])[1] == env.unwrapped.scenario.sample(0).bids[0]
    assert env.render().std() > 0
    assert all(map(accelerator, ("linking", "lanes", "prefetch", "checksums")))


def evaluation():
    """safetensors for the agent, joblib for the workers, filelock, jinja2 and matplotlib for the folder, and rich."""
    here = olp_gym.evaluate(["greedy", "ppo-raw"], "classic-short", 2)  # and the workers find it compiled
    with tempfile.TemporaryDirectory() as out:
        work = ["--scenario", "classic-short", "--policy", "greedy", "--policy", "ppo-raw", "--episodes", "2"]
        done = cli("evaluate", *work, "--jobs", "2", "--json", "--out", out)
        assert [row["revenue"] for row in json.loads(done.stdout)["results"]] == [list(row.revenue) for row in here]
        assert "100%" in done.stderr
        assert "ppo-raw" in Path(out, "index.html").read_text(encoding="utf-8")
        assert Path(out, "results.png").read_bytes().startswith(b"\x89PNG")


if __name__ == "__main__":
    for check in (command_line, highs, environment, evaluation):
        check()
        print(f"{check.__name__}: passed", flush=True)
