import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from olp_gym import Instance, hindsight, load_scenario, run_episode
from olp_gym.lp.choice import SOLVERS
from olp_gym.lp.options import resolver as sparse_resolver
from support import DATA, dual_value, linprog_value, needs_data, random_instance

seeds = st.integers(0, 10**9)


def awkward(seed):
    """Ties, duplicates, empty options, one option, returns, negative bids and sold-out resources."""
    rng = np.random.default_rng(seed)
    shape = n, k, m = rng.integers(1, 150), rng.integers(1, 6), rng.integers(1, 12)
    spread, single = rng.uniform(-0.5, 1, shape) * (rng.random(shape) < 0.5), np.eye(m)[rng.integers(m, size=(n, k))]
    budgets = single * rng.integers(1, 9, (n, k, 1)) / 10
    demand = [rng.integers(0, 3, shape), spread, single, budgets, np.zeros(shape)][rng.integers(17) // 4]
    bids = [demand.sum(axis=2), rng.normal(1, 1, (n, k)), rng.integers(-1, 4, (n, k)), 0.0][rng.integers(7) // 2]
    offered = rng.random((n, k)) < rng.choice([0.3, 0.8, 1])
    rows = rng.integers(max(n // 10, 1), size=n) if rng.random() < 0.3 else slice(None)
    capacity = np.round(rng.random(m) * n * rng.choice([0.05, 0.4])) * (rng.random(m) < 0.85)
    return Instance((bids * offered)[rows], (demand * offered[..., None])[rows], capacity)


def assert_optimal(instance, fractions, prices, expected):
    optimum = pytest.approx(expected, rel=1e-7, abs=1e-9 * np.abs(instance.bids).max())
    assert fractions.shape == instance.bids.shape
    assert (fractions * instance.bids).sum() == optimum
    assert dual_value(instance, prices) == optimum
    assert min(fractions.min(), prices.min()) >= 0
    assert fractions.reshape(instance.n, -1).sum(axis=1).max() <= 1 + 1e-12
    used, sizes = instance.bundles.T @ fractions.ravel(), abs(instance.bundles).sum(axis=0)
    assert (used <= instance.capacity + 1e-9 * sizes).all()


def assert_hindsight(instance, expected):
    best = hindsight(instance)
    assert best.value == pytest.approx((best.fractions * instance.bids).sum())
    assert_optimal(instance, best.fractions, best.prices, expected)


def assert_resolves(instance, checks=4):
    solver, rng, first = SOLVERS.resolver(instance.layout, instance.n), np.random.default_rng(0), 0
    for t in range(1, instance.n + 1):
        instance.write_rows(t - 1, row := np.empty((1, instance.layout.bid_size)))
        solver.add(row)
        if t % 7 == 0:
            solver.drop(first, first + 2)
            first += 2
        capacity = instance.capacity * t / instance.n * rng.uniform(0.9, 1.1, instance.m)
        prices = solver.solve(capacity)
        if t % (1 + instance.n // checks) == 0:
            seen, fractions = instance.select(slice(first, t), capacity), solver.allocation().fractions
            assert not fractions[:first].any()
            assert_optimal(seen, fractions[first:], prices, best := linprog_value(seen))
            assert solver.value() == pytest.approx(best, rel=1e-7, abs=1e-9)


@settings(max_examples=200, deadline=None)
@given(seeds)
def test_it_equals_linprog_in_any_units(seed):
    plain, rng = awkward(seed), np.random.default_rng(seed)
    money, units, expected = 10 ** rng.uniform(-6, 9), 10 ** rng.uniform(-6, 9, plain.m), linprog_value(plain)
    assert_hindsight(plain, expected)
    assert_hindsight(Instance(plain.bids * money, plain.demand * units, plain.capacity * units), expected * money)


@settings(max_examples=50)
@given(seeds)
def test_every_entry_on_a_scale_of_its_own(seed):
    rng = np.random.default_rng(seed)
    bids, demand, capacity = (10 ** rng.uniform(-6, 9, shape) for shape in ((60, 3), (60, 3, 4), 4))
    instance = Instance(bids, demand * (rng.random(demand.shape) < 0.5), capacity)
    best = hindsight(instance)
    assert (instance.bundles.T @ best.fractions.ravel() <= capacity * (1 + 1e-6)).all()
    assert dual_value(instance, best.prices) == pytest.approx((best.fractions * bids).sum(), rel=1e-6)


@settings(max_examples=50)
@given(seeds)
def test_warm_solves_equal_linprog(seed):
    assert_resolves(awkward(seed))


@pytest.mark.parametrize("spec", ["adwords", "display-ads", "bundles", "triangular"])
def test_long_runs_need_no_fallback(spec, monkeypatch):
    monkeypatch.setattr(sparse_resolver, "solve_groups", None)
    assert_resolves(load_scenario(spec).sample(0))
    large = load_scenario(spec, n=3000).sample(0)
    assert_hindsight(large, linprog_value(large))


def test_highs_answers_when_the_compiled_solver_gives_up(monkeypatch):
    monkeypatch.setattr(sparse_resolver.SparseResolver, "_solve_from_basis", lambda *_: False)
    instance = random_instance(0, returns=True, options=3)
    assert_resolves(instance)
    assert_hindsight(instance, linprog_value(instance))


@pytest.mark.parametrize("nights", [SOLVERS.max_resources + 1, sparse_resolver.MAX_KEYED_RESOURCES + 1])
def test_sparse_plain_bids_are_not_written_out(nights, monkeypatch):
    rng, n = np.random.default_rng(0), 2000
    stays = rng.integers(nights - 2, size=(n, 1)) + np.arange(3)
    demand = sparse.csr_array((np.ones(3 * n), stays.ravel(), 3 * np.arange(n + 1)), shape=(n, nights))
    instance = Instance(rng.integers(50, 99, n), demand, np.full(nights, 2))
    expected = linprog_value(instance)
    monkeypatch.setattr(sparse.csr_array, "toarray", None)
    assert_hindsight(instance, expected)


def test_one_option_is_solved_as_a_plain_bid():
    plain = random_instance(3, n=200)
    single = Instance(plain.bids[:, None], plain.demand[:, None], plain.capacity)
    assert np.array_equal(hindsight(single).fractions[:, 0], hindsight(plain).fractions)
    assert np.array_equal(run_episode("resolve", single).prices, run_episode("resolve", plain).prices)


@needs_data
@pytest.mark.parametrize(
    ("path", "options", "optimum"),
    [("adx/pub1-sample.txt", {"rows": ":20000"}, 18_466_635.7), ("adwords/bidder_dataset.csv", {}, 17_843.83)],
)
def test_resolve_earns_99_percent_of_the_published_optimum(path, options, optimum):
    instance = load_scenario(DATA / path, **options).sample(0)
    assert instance.integral
    assert hindsight(instance).value == pytest.approx(optimum, rel=3e-7)
    assert run_episode("resolve", instance).revenue >= 0.99 * optimum
