import ast
import graphlib
import os
import subprocess
import sys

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


LAYERS = [
    "olp_gym.support olp_gym._jit",
    "olp_gym.core",
    "olp_gym.lp olp_gym._compat",
    "olp_gym.logs olp_gym.scenarios",
    *("olp_gym.envs", "olp_gym.policies"),
    "olp_gym.leaderboard olp_gym._compat.corrections",
    *("olp_gym.leaderboard.report", "olp_gym.live", "olp_gym.api", "olp_gym.cli"),
    *("baselines", "agents.features", "agents.wrappers", "agents.policies", "agents.training", "agents.api"),
]
"""A module imports only from its own layer and those before it."""


def import_graph():
    """Each module of ours with those that it imports, inside functions too. The packages' own names load lazily."""
    paths = [path for package in ("olp_gym", "baselines", "agents") for path in (ROOT / package).rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {module: set() for module in modules if "." in module}
    for module, imported in graph.items():
        for node in ast.walk(ast.parse(modules[module].read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                imported.update(name if name in modules else node.module for name in names)
    return {module: imported & {*graph, "baselines", "agents"} for module, imported in graph.items()}


def layer(module):
    inside = [
        index for index, names in enumerate(LAYERS) for name in names.split() if f"{module}.".startswith(f"{name}.")
    ]
    return max(inside, default=len(LAYERS) if module.startswith("agents") else LAYERS.index("olp_gym.cli"))


def test_imports_point_one_way_and_make_no_circle():
    graph = import_graph()
    assert "olp_gym.core.rule" in graph["olp_gym.policies.base"]
    assert [(module, other) for module in graph for other in graph[module] if layer(other) > layer(module)] == []
    graphlib.TopologicalSorter(graph).prepare()
