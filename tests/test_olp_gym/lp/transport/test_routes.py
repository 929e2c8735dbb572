import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from olp_gym import Instance, load_scenario
from olp_gym.lp.transport import resolver as transport_resolver
from olp_gym.lp.transport.resolver import RouteResolver
from support import dual_value, linprog_value


@pytest.fixture(autouse=True, scope="module")
def no_fallback():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(transport_resolver, "solve_transport", None)
        yield


def tangled(seed):
    """Tied and negative costs, repeated bids, goods that nobody wants and suppliers that are sold out."""
    rng = np.random.default_rng(seed)
    n, m, suppliers = rng.integers(1, 50), rng.integers(1, 6), rng.choice([1, 2, 5, 13, 30])
    demand = [rng.integers(0, 3, (n, m)), rng.random((n, m)) * (rng.random((n, m)) < 0.7)][rng.integers(2)]
    bids = [demand.sum(axis=1), rng.normal(2, 2, n), rng.integers(-1, 6, n)][rng.integers(3)]
    cost = np.round(rng.normal(0.3, rng.choice([0, 0.3]), (n, m, suppliers)), rng.choice([0, 1, 8]))
    capacity = np.round(rng.random(suppliers) * 2 * n / suppliers) * (rng.random(suppliers) < 0.8)
    rows = rng.integers(max(n // 8, 1), size=n) if rng.random() < 0.3 else slice(None)
    return Instance(bids[rows], demand[rows], capacity, cost=cost[rows])


def assert_solved(solver, instance, first, capacity):
    prices, seen = solver.solve(capacity), instance.select(slice(first, solver.count), capacity)
    fractions, flows = (part[first:] for part in solver.allocation())
    best = pytest.approx(linprog_value(seen), rel=1e-7, abs=1e-8)
    assert dual_value(seen, prices) == best
    assert fractions @ seen.bids - (flows * seen.cost).sum() == best
    assert solver.value() == best
    assert flows.min() >= 0
    assert flows.sum(axis=2) == pytest.approx(seen.demand * fractions[:, None], abs=1e-9)
    assert (flows.sum(axis=(0, 1)) <= capacity + 1e-8).all()


def assert_follows(instance, seed):
    """Bids come and go, and the capacity swings."""
    solver, rng, first = RouteResolver(instance.layout, instance.n), np.random.default_rng(seed), 0
    for t in range(1, instance.n + 1):
        solver.extend(instance.select(slice(t - 1, t)))
        if t % 7 == 0:
            solver.drop(first, first + 2)
            first += 2
        capacity = instance.capacity * t / instance.n * rng.uniform(0.8, 1.2, len(instance.capacity))
        if t % (1 + instance.n // 4) == 0:
            assert_solved(solver, instance, first, capacity)
        else:
            solver.solve(capacity)


@settings(max_examples=150)
@given(st.integers(0, 10**9))
def test_cold_and_warm_solves_equal_linprog(seed):
    instance = tangled(seed)
    solver = RouteResolver(instance.layout, instance.n)
    solver.extend(instance)
    assert_solved(solver, instance, 0, instance.capacity)
    assert_follows(instance, seed)


@pytest.mark.parametrize(("suppliers", "variance"), [(13, 0.0016), (50, 0.0016), (13, 0.0)])
def test_long_runs_with_scarce_stock(suppliers, variance):
    capacity = np.arange(suppliers) * 100 / suppliers**2
    assert_follows(load_scenario("transport", n=300, m=4, capacity=capacity, cost_variance=variance).sample(0), 0)


@given(st.integers(0, 10**9))
def test_units_from_a_millionth_to_a_billion(seed):
    plain, (money, units) = tangled(seed), 10 ** np.random.default_rng(seed).uniform(-6, 9, 2)
    solver = RouteResolver(plain.layout, plain.n)
    solver.extend(Instance(plain.bids * money, plain.demand * units, plain.capacity, cost=plain.cost * money / units))
    prices = solver.solve(plain.capacity * units) * units / money
    assert dual_value(plain, prices) == pytest.approx(linprog_value(plain), rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
def test_a_copy_goes_on_by_itself(duplicate):
    instance = load_scenario("transport:n=40,suppliers=4").sample(0)
    solver = RouteResolver(instance.layout, instance.n)
    solver.extend(instance.select(slice(20)))
    solver.solve(instance.capacity / 2)
    twin = duplicate(solver)
    twin.extend(instance.select(slice(20, 40)))
    assert_solved(twin, instance, 0, instance.capacity)
    assert_solved(solver, instance, 0, instance.capacity / 3)
