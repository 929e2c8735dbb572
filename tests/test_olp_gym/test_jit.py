import gc
import runpy
import sys
from types import ModuleType

import numba
import numpy as np
import pytest

from olp_gym._jit import compiler as jit
from olp_gym._jit import lanes, linking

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
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)
    return lambda: jit.jit(function)


def value_and_compilations(kernel, argument):
    return kernel(argument), kernel.stats.cache_misses.total()


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh_kernel, tmp_path, files, damage):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert value_and_compilations(fresh_kernel(), 21) == (42, 1)
    assert value_and_compilations(fresh_kernel(), 21) == (42, 0)


def test_the_code_for_another_signature_is_not_run(fresh_kernel, tmp_path):
    kernel = fresh_kernel()
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert value_and_compilations(fresh_kernel(), 0.25) == (0.5, 1)


def test_a_kernel_that_another_calls_is_compiled_once_and_only_as_a_part():
    thresholds = gc.get_threshold()
    inner = linking.Kernel(lambda x, times: x * times, {}, {})
    outer = linking.Kernel(lambda x: inner(x, 2) + inner(x, 3), {}, {})
    assert outer(1.0) == 5.0
    assert (len(inner.signatures), len(inner._part.signatures)) == (0, 1)
    assert numba.njit(lambda x: outer(x) + inner(x, 2))(1.0) == 7.0
    assert inner(1.0, 4) == 4.0
    assert gc.get_threshold() == thresholds


def test_the_cache_of_a_kernel_depends_on_the_file_of_a_primitive():
    assert jit._goes_into_kernels(lanes.where)
    assert not jit._goes_into_kernels(lanes.room_for_lanes)


@pytest.mark.parametrize("view", [lambda a: a, np.transpose, lambda a: a[::2, ::-1]], ids=["C", "Fortran", "strided"])
def test_items_are_read_and_written_as_numpy_does(view):
    def shuffle(array, row):
        array[row, -1] = array[-2, np.uint8(1)] + array[0][row]
        array[1, 0] = row > 0
        return array[row, -1]

    ours, numpys = (view(np.arange(20, dtype=np.float32).reshape(5, 4)) for _ in range(2))
    assert [linking.Kernel(shuffle, {}, {})(ours, row) for row in (2, -3)] == [shuffle(numpys, row) for row in (2, -3)]
    assert np.array_equal(ours, numpys)
