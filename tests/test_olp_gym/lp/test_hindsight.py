import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from olp_gym import Instance, hindsight, load_scenario
from olp_gym._compat import dantzig_wolfe
from olp_gym._compat.solvers import RELEASE_0_1
from olp_gym.lp.bundle import resolver
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.hindsight import optimum
from olp_gym.lp.transport import resolver as transport_resolver
from support import dual_value, linprog_value, random_instance

seeds = st.integers(0, 10**9)


def awkward(seed, suppliers=0):
    """Ties, duplicates, returns, negative bids, zeros and sold-out resources."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 40 if suppliers else 300), rng.integers(1, 10)
    spread = rng.uniform(-0.5 * (not suppliers), 1, (n, m)) * (rng.random((n, m)) < 0.7)
    demand = [rng.integers(0, 3, (n, m)), spread, spread, np.zeros((n, m))][rng.choice(4, p=[0.45, 0.25, 0.25, 0.05])]
    bids = [demand.sum(axis=1), rng.normal(1, 1, n), rng.integers(-1, 4, n), np.zeros(n)][rng.integers(7) // 2]
    rows = rng.integers(max(n // 10, 1), size=n) if rng.random() < 0.3 else slice(None)
    capacity = np.round(rng.random(suppliers or m) * n * 0.4) * (rng.random(suppliers or m) < 0.85)
    cost = np.round(rng.normal(0.2, 0.3, (n, m, suppliers)), rng.choice([0, 8])) if suppliers else None
    return Instance(bids[rows], demand[rows], capacity, cost=cost)


def assert_optimal(instance, expected, solve=hindsight):
    best, scale = solve(instance), np.abs(instance.bids).max() + (instance.cost is not None)
    assert best.value == pytest.approx(expected, rel=1e-7, abs=1e-10 * scale)
    assert dual_value(instance, best.prices) == pytest.approx(expected, rel=1e-7, abs=1e-10 * scale)
    assert best.prices.min() >= 0
    assert 0 <= best.fractions.min() <= best.fractions.max() <= 1
    if instance.cost is None:
        assert (best.fractions @ instance.demand <= instance.capacity + 1e-9 * abs(instance.demand).sum(axis=0)).all()
    else:
        assert best.routing.sum(axis=2) == pytest.approx(instance.demand * best.fractions[:, None], abs=1e-8)
        assert (best.routing.sum(axis=(0, 1)) <= instance.capacity + 1e-7).all()


@settings(max_examples=400)
@given(seeds, st.sampled_from([0, 0, 0, 1, 2, 5]))
def test_it_equals_highs(seed, suppliers):
    instance = awkward(seed, suppliers)
    assert_optimal(instance, linprog_value(instance))


@given(seeds, st.sampled_from([1, 2, 5, 13]))
def test_the_transport_solvers_of_version_0_equal_highs(seed, suppliers):
    instance = awkward(seed, suppliers)
    assert_optimal(instance, linprog_value(instance), lambda each: optimum(RELEASE_0_1.hindsight_lp(each)))


@settings(max_examples=200)
@given(seeds)
def test_units_from_a_millionth_to_a_billion(seed):
    plain, rng = awkward(seed), np.random.default_rng(seed)
    money, units = 10 ** rng.uniform(-6, 9), 10 ** rng.uniform(-6, 9, plain.m)
    scaled = Instance(plain.bids * money, plain.demand * units, plain.capacity * units)
    assert_optimal(scaled, linprog_value(plain) * money)


@given(seeds)
def test_every_entry_on_a_scale_of_its_own(seed):
    rng = np.random.default_rng(seed)
    instance = Instance(*(10 ** rng.uniform(-6, 9, shape) for shape in (60, (60, 4), 4)))
    best = hindsight(instance)
    assert (best.fractions @ instance.demand <= instance.capacity * (1 + 1e-7)).all()
    assert dual_value(instance, best.prices) == pytest.approx(best.fractions @ instance.bids, rel=1e-6)


@pytest.mark.parametrize(
    "spec", ["classic", "classic:n=400,m=160", "classic:n=40,m=1001", "transport:n=300", "transport:n=40,suppliers=13"]
)
def test_the_large_and_the_wide(spec):
    instance = load_scenario(spec).sample(0)
    assert_optimal(instance, linprog_value(instance))


def assert_resolves(instance, seed, solvers=SOLVERS):
    solver, rng, first = solvers.resolver(instance.layout, instance.n), np.random.default_rng(seed), 0
    for t in range(1, instance.n + 1):
        instance.write_rows(t - 1, row := np.empty((1, instance.layout.bid_size)))
        solver.add(row)
        if t % 7 == 0:
            solver.drop(first, first + 2)
            first += 2
        capacity = instance.capacity * t / instance.n * rng.uniform(0.9, 1.1, len(instance.capacity))
        prices = solver.solve(capacity)
        if t % (1 + instance.n // 5) == 0:
            seen = instance.select(slice(first, t), capacity)
            best = pytest.approx(linprog_value(seen), rel=1e-7, abs=1e-9)
            assert (dual_value(seen, prices), solver.value()) == (best, best)


@given(seeds, st.sampled_from([0, 0, 3]), st.sampled_from([SOLVERS, RELEASE_0_1]))
def test_warm_solves_equal_highs(seed, suppliers, solvers):
    assert_resolves(awkward(seed, suppliers), seed, solvers)


@pytest.mark.parametrize(
    "spec", ["classic:n=3000", "classic:n=1500,variance=0", "transport:n=800", "classic:n=60,m=160"]
)
@pytest.mark.parametrize("solvers", [SOLVERS, RELEASE_0_1], ids=["newest", "0.1"])
def test_long_runs_need_no_fallback(spec, solvers, monkeypatch):
    monkeypatch.setattr(resolver, "solve_lp", None)
    monkeypatch.setattr(transport_resolver, "solve_transport", None)
    assert_resolves(load_scenario(spec).sample(0), 0, solvers)


@pytest.mark.parametrize("suppliers", [0, 2])
def test_highs_answers_when_the_compiled_solver_gives_up(suppliers, monkeypatch):
    monkeypatch.setattr(resolver, "extend_and_solve", lambda *_: False)
    monkeypatch.setattr(dantzig_wolfe, "solve_plans", lambda *_: False)
    monkeypatch.setattr(transport_resolver, "solve_routes", lambda *_: False)
    instance = random_instance(0, suppliers)
    assert_resolves(instance, 0)
    assert_resolves(instance, 0, RELEASE_0_1)
    assert_optimal(instance, linprog_value(instance))


@pytest.mark.parametrize("shape", [{}, {"suppliers": 2}, {"options": 3}])
def test_after_trouble_a_solver_starts_afresh_before_it_asks_highs(shape, monkeypatch):
    instance = random_instance(0, **shape)
    solver = SOLVERS.resolver(instance.layout, instance.n)
    solver.extend(instance)
    solver.solve(instance.capacity / 2)
    working, attempts = solver._solve_from_basis, iter([lambda *_: False])
    monkeypatch.setattr(solver, "_solve_from_basis", lambda *given: next(attempts, working)(*given))
    monkeypatch.setattr(solver, "solve_by_highs", None)
    assert dual_value(instance, solver.solve(instance.capacity)) == pytest.approx(linprog_value(instance))
    with pytest.raises(ValueError, match="reshape"):
        solver.solve(1.0)
