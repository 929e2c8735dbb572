import ast
import os
import subprocess
import sys

import pytest

from support import ROOT


def run(code, **kwargs):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **kwargs).stdout


def loaded_by(code):
    return set(run(f"{code}\nimport sys; print(*sys.modules)").split())


def test_the_import_and_the_command_line_load_nothing_heavy():
    heavy = {"torch", "cvxpy", "matplotlib", "numba", "scipy"}
    assert not heavy & loaded_by("import olp_gym.cli; olp_gym.cli.application()")


def test_a_shipped_agent_is_evaluated_without_torch():
    names = ["ppo-raw", "ppo", "pricenet", "generalist"]
    code = f"import olp_gym; assert not olp_gym.evaluate({names}, 'hidden-prices', 2).failed"
    assert not {"torch", "stable_baselines3"} & loaded_by(code)


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = "import gymnasium as g; e = g.make('olp_gym:OnlineLP-v0'); print(e.reset()[0][-1])"
    assert run(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}) == "10000.0\n"


@pytest.mark.parametrize(("package", "above"), [("olp_gym", {"baselines", "agents"}), ("baselines", {"agents"})])
def test_imports_point_one_way(package, above):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.split(".")[0] for name in names}
    assert "olp_gym" in imported
    assert not imported & above
