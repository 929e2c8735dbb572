"""The ways to run the dense simplex give the same numbers to the last bit."""

import numpy as np
import pytest

from olp_gym import load_scenario
from olp_gym._jit import interpret
from olp_gym._jit.interpret import compiled, interpreted
from olp_gym.lp.bundle import pivot, resolver
from olp_gym.lp.bundle.program import NOWHERE
from olp_gym.lp.bundle.resolver import BundleResolver
from support import random_instance


def answers(instance, run=compiled, stages=4):
    """The prices and the amounts of a sample that grows, and the solver."""
    solver, found = BundleResolver(instance.layout, instance.n, run), []
    for rows in np.array_split(np.arange(instance.n), stages):
        solver.add_columns(instance.bids[rows], instance.demand[rows])
        found += [solver.solve(instance.capacity * solver.count / instance.n), solver.allocation().fractions]
        assert solver._by_highs is None
    return np.concatenate(found), solver


@pytest.mark.parametrize("spec", ["classic:n=300", "li-ye-1:n=200", "li-ye-2:n=100", "airline:n=150", "wide:n=80,m=30"])
def test_interpreted_equals_compiled(spec):
    instance = load_scenario(spec).sample(0)
    assert answers(instance, interpreted)[0].tobytes() == answers(instance)[0].tobytes()


@pytest.mark.parametrize(
    "instance",
    [load_scenario("wide:n=1500,m=60").sample(0), random_instance(1, n=600, m=12, returns=True)],
    ids=["wide", "returns"],
)
def test_the_sparse_index_changes_no_price(instance, monkeypatch):
    found = []
    for sparse in (False, True):
        monkeypatch.setattr(resolver, "are_worth_holding", lambda _, sparse=sparse: sparse)
        numbers, solver = answers(instance, stages=30)
        assert (solver._program.sparse is not None) == sparse
        found.append(numbers)
    assert np.array_equal(*found)


@pytest.mark.parametrize("spec", ["classic:n=200", "airline:n=150"])
def test_a_pivot_without_its_heap_changes_no_price(spec, monkeypatch, request):
    instance = load_scenario(spec).sample(0)
    expected = answers(instance, stages=10)[0]
    interpret._plain.cache_clear()
    request.addfinalizer(interpret._plain.cache_clear)
    monkeypatch.setattr(pivot, "_only_least", lambda steps: NOWHERE)
    assert np.array_equal(answers(instance, interpreted, stages=10)[0], expected)
