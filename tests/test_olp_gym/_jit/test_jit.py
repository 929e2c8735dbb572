import gc
import json
import os
import runpy
import shutil
import subprocess
import sys
from collections import namedtuple
from types import ModuleType

import numba
import pytest

from olp_gym._jit import cache, jit
from olp_gym._jit.accelerators import TESTED, accelerator
from support import ROOT, cli

ACCELERATORS = ["linking", "lanes", "prefetch", "checksums"]
accelerated = pytest.mark.skipif(
    not numba.__version__.startswith(TESTED) or "OLP_GYM_PLAIN_NUMBA" in os.environ, reason="this is plain numba"
)

DAMAGE = {
    "empty": lambda stored: b"",
    "cut short": lambda stored: stored[: len(stored) // 2],
    "garbage": lambda stored: b"garbage" * 100,
    "one bit": lambda stored: stored[:200] + bytes([stored[200] ^ 1]) + stored[201:],
}


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives a function as a new process would see it: with nothing compiled but what is on the disk."""
    module = ModuleType("tiny_kernel")
    module.__file__ = tmp_path / "tiny_kernel.py"
    module.__file__.write_text("def double(x):\n    return 2 * x\n")
    function = runpy.run_path(str(module.__file__), run_name=module.__name__)["double"]
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return lambda: jit(function)


def value_and_compilations(kernel, argument):
    return kernel(argument), kernel.stats.cache_misses.total()


@accelerated
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh_kernel, tmp_path, files, damage):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert value_and_compilations(fresh_kernel(), 21) == (42, 1)
    assert value_and_compilations(fresh_kernel(), 21) == (42, 0)


@accelerated
def test_the_code_for_another_signature_is_not_run(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert value_and_compilations(fresh_kernel(), 0.25) == (0.5, 1)


@accelerated
def test_a_kernel_that_another_calls_is_compiled_once_and_only_as_a_part():
    linking, thresholds = accelerator("linking"), gc.get_threshold()
    inner = linking.Kernel(lambda x, times: x * times, {}, {})
    outer = linking.Kernel(lambda x: inner(x, 2) + inner(x, 3), {}, {})
    assert outer(1.0) == 5.0
    assert (len(inner.signatures), len(inner._part.signatures)) == (0, 1)
    assert numba.njit(lambda x: outer(x) + inner(x, 2))(1.0) == 7.0
    assert inner(1.0, 4) == 4.0
    assert gc.get_threshold() == thresholds


def run(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_changed_constant_in_another_file_renews_the_cache(tmp_path):
    shutil.copytree(ROOT / "olp_gym", tmp_path / "olp_gym", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "olp_gym/near.py").write_text("from olp_gym.far import (\n    FACTOR,\n)\n")
    (tmp_path / "olp_gym/kernel.py").write_text(
        "from olp_gym import near\nfrom olp_gym._jit import jit\n@jit\ndef scaled(x):\n    return near.FACTOR * x\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    code = "from olp_gym.kernel import scaled; print(scaled(1), scaled.stats.cache_hits.total())"
    for factor, loaded in ((2, 0), (2, 1), (3, 0)):
        (tmp_path / "olp_gym/far.py").write_text(f"FACTOR = {factor}\n")
        assert run(code, cwd=tmp_path, env=environment) == f"{factor} {loaded}\n"


def test_a_users_named_tuple_may_have_any_fields():
    import agents

    assert agents.price_aware
    names = ["totals", "settle", "best_response", "residuals", "weighted_sum", "upper_moments"]
    own = namedtuple("Own", names)(*range(6))
    assert numba.njit(lambda t: t.totals + t.settle + t.best_response + t.residuals + t.weighted_sum)(own) == 10


@accelerated
def test_the_accelerators_are_in_use_on_a_tested_numba():
    assert all(map(accelerator, ACCELERATORS))


@accelerated
@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ("numba.__version__ = '0.99.0'", ACCELERATORS),
        ("os.environ['OLP_GYM_PLAIN_NUMBA'] = '1'", ACCELERATORS),
        ("import numba.np.arrayobj as module; numba.njit(lambda: 0)(); del module.populate_array", ["lanes"]),
        ("import numba.core.registry as module; del module.CPUDispatcher", ["linking", "lanes"]),
        ("import numba.core.codegen as module; module.JITCodeLibrary = object", ["linking", "lanes"]),
        ("from numba.core import caching; caching.IndexDataCacheFile._open_for_write = None", ["checksums"]),
    ],
)
def test_an_accelerator_that_cannot_be_set_up_is_left_out(change, lost):
    code = f"""
import os, numba
{change}
from olp_gym._jit.accelerators import accelerator
print([name for name in {ACCELERATORS} if not accelerator(name)])
"""
    assert run(code) == f"{lost}\n"


def test_plain_numba_gives_the_released_numbers(tmp_path):
    """A part of them, with the environment, the rule, one simplex and the features. `make test-plain` plays all."""
    stored = json.loads((ROOT / "tests/fixtures/release-0.2/results.json").read_text())
    policies, scenario = ("resolve-v1", "generalist-v1"), "wide-v0:capacity=2,m=40,n=100"
    rows = [row for row in stored["results"] if row["policy"] in policies and row["scenario"] == scenario]
    assert "generalist-v1" in {row["policy"] for row in rows}
    (tmp_path / "results.json").write_text(json.dumps(stored | {"results": rows}))
    done = cli("verify", tmp_path, env=os.environ | {"OLP_GYM_PLAIN_NUMBA": "1"})
    assert done.stdout.startswith(f"{len(rows)} of {len(rows)} rows")
