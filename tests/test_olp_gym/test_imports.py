import ast
import graphlib
import os
import subprocess
import sys
from collections import Counter
from pkgutil import resolve_name

import pytest

import olp_gym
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


LAYERS = {
    "olp_gym": """
        support _jit core.kinds core
        lp.base lp.bundle lp.options lp.transport lp _compat lp.convex
        scenarios scenarios.generators
        logs logs.read logs.edit logs.infer logs.assemble
        sources.published sources bounds envs policies.models policies play results
        leaderboard.suites leaderboard report.content report backtests leaderboard.verify live api cli __main__
    """,
    "baselines": "effort simple first_order resolving learning convex planning matching _compat study api cli",
    "agents": """
        features features.lanes features.history wrappers threshold saved training.mixes training
        controls ppo_regret pricenet forecaster committee api cli
    """,
}
"""Every folder, and every file at the top of a package. Each imports only from itself and from those before it."""
ORDER = [f"{package}.{name}" for package, names in LAYERS.items() for name in names.split()]
PATHS = [path.relative_to(ROOT) for package in LAYERS for path in (ROOT / package).rglob("*.py")]
MODULES = {".".join(path.with_suffix("").parts).removesuffix(".__init__"): path for path in PATHS}


def import_graph():
    """Each module of ours with those that it imports, inside functions too. The packages' own names load lazily."""
    graph = {module: set() for module in MODULES if "." in module}
    for module, imported in graph.items():
        for node in ast.walk(ast.parse((ROOT / MODULES[module]).read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                imported.update(name if name in MODULES else node.module for name in names)
    return {module: imported & {*graph, "baselines", "agents"} for module, imported in graph.items()}


def layer(module):
    path = MODULES[module]
    if module in LAYERS:
        return max(index for index, name in enumerate(ORDER) if name.startswith(module))
    return ORDER.index(module if len(path.parts) == 2 else ".".join(path.parent.parts))


def test_imports_point_one_way_and_make_no_circle():
    graph = import_graph()
    assert "olp_gym.policies.grid" in graph["olp_gym.policies.base"]
    assert {layer(module) for module in graph} == set(range(len(ORDER)))
    assert [(module, other) for module in graph for other in graph[module] if layer(other) > layer(module)] == []
    graphlib.TopologicalSorter(graph).prepare()


def test_no_folder_has_more_than_20_files():
    assert max(Counter(path.parent for path in PATHS).values()) <= 20


@pytest.mark.parametrize(
    "name",
    [
        "olp_gym.scenarios.catalogue:CATALOGUE",
        "olp_gym.leaderboard.suites:SUITES",
        "olp_gym._compat.corrections:corrections",
        "olp_gym.lp.choice:SOLVERS",
        "agents.training.settings:PPOSettings",
        "agents.wrappers:priced_env",
    ],
)
def test_a_path_that_a_released_manual_or_spec_names_is_there(name):
    assert resolve_name(name)


def test_no_folder_hides_a_public_name():
    assert not {module.split(".")[1] for module in MODULES if module.startswith("olp_gym.")} & set(olp_gym.__all__)
