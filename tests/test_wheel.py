import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from support import ROOT

LEFT_OUT = (
    "torch",
    "stable_baselines3",
    "olp_gym",
    "__editable__",
    "cvxpy",
    "pandas",
    "pyarrow",
    "dask",
    "distributed",
)


def test_the_wheel_works_outside_the_checkout_without_the_extras(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "docs", "build", "*.egg-info"))
    shutil.rmtree(source / "results", ignore_errors=True)  # only the one at the top: `olp_gym/results` is source
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not path.name.startswith(LEFT_OUT):
            (site / path.name).symlink_to(path)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-S", "-m", "olp_gym", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    done = run(
        "evaluate", "--scenario", "classic-short", "--policy", "pricenet", "--episodes", "3", "--json", "--out", "out"
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"][0]["summary"]["score"]["value"] > 0.5
    assert (tmp_path / "out" / "index.html").exists()
    for arguments, extra in [(["train", "ppo"], "train"), (["leaderboard", "--scheduler", "127.0.0.1:1"], "cluster")]:
        refused = run(*arguments)
        assert (refused.returncode, f"olp-gym[{extra}]" in refused.stderr) == (2, True)
