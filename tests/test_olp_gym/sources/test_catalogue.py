import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES
from olp_gym.sources.catalogue import CATALOGUE
from support import random_instance

PINNED = {
    "classic-v0": ["71d927f56312567c", "2f4f3499c16266bc"],
    "classic-short-v0": ["01b093c49bce4a12", "2000b447438a52bb"],
    "hidden-prices-v0": ["70c708c1605aee2e", "a22bc1c95f07dec3"],
    "transport-v0": ["8b3935db2f4fa778", "8614f6f12ed77941"],
    "li-ye-1-v0": ["5e7a810d66735044", "f438b20a6597a196"],
    "li-ye-2-v0": ["753ffb62659867f3", "d5e1b64ae40d512e"],
    "drift-v0": ["de203e6241a0a52b", "c63736827b5b394c"],
    "rising-v0": ["4310b6330406ff69", "8483a10cabdb337d"],
    "heavy-tail-v0": ["0f1609c9a864d49a", "d9d3e32aba901128"],
    "wide-v0": ["58b8f7b6f8048146", "9ce0f9097e375507"],
    "random-count-v0": ["a971866df788b7e4", "99ed12e072fdf7c8"],
    "airline-v0": ["93e262bc0c31d239", "436a037de20d9d77"],
    "small-airline-v0": ["2eb5df7fd9efc4e8", "933212383f7e681a"],
    "secretary-v0": ["6fc9dd0f65f17829", "7430b4b376ba2c89"],
    "overbooking-v0": ["b2db65a99b64f56b", "eef80fd3a1efc81c"],
    "cargo-v0": ["1fe6e5eee67ac35d", "584f0fe9dfd6be87"],
    "adwords-v0": ["2760c7066bf043be", "71398acdeb4fa520"],
    "display-ads-v0": ["0ceeed735b6a9606", "68f0abca2108d9c0"],
    "bundles-v0": ["90c7af5fe91cb64b", "9ae633a6bdc7968c"],
    "fulfilment-v0": ["6c999c7f1d784c9c", "f2a1697a18961809"],
    "triangular-v0": ["72635681e215cf1d", "72635681e215cf1d"],
    "retail-v0": ["89af9bfd442e0758", "c67d91d2f02f77e3"],
}


@pytest.mark.parametrize("name", olp_gym.list_scenarios())
def test_a_released_scenario_never_changes(name):
    assert [load_scenario(name).sample(seed).checksum() for seed in (0, 1)] == PINNED[name]


def test_classic_is_as_defined():
    instance = load_scenario("classic").sample(0)
    assert (instance.n, instance.capacity.tolist(), set(instance.demand.flat)) == (10_000, [1000] * 10, {0, 1})
    assert instance.demand.mean(axis=0) == pytest.approx(0.5, abs=0.02)
    assert np.corrcoef(instance.demand.T) == pytest.approx(np.eye(10), abs=0.04)
    assert np.var(instance.bids - instance.demand @ CLASSIC_PRICES) == pytest.approx(0.2, abs=0.01)
    assert olp_gym.hindsight(instance).value == pytest.approx(15_700, rel=0.01)


def test_transport_is_as_defined():
    instance = load_scenario("transport").sample(0)
    assert instance.capacity.tolist() == [1000, 2000]
    assert [instance.cost.mean(), instance.cost.var()] == pytest.approx([0.1, 0.0016], rel=0.02)
    assert olp_gym.hindsight(instance).value == pytest.approx(4900, rel=0.02)


@pytest.mark.parametrize(
    "name",
    [name for name, entry in CATALOGUE.items() if not entry.periods and name not in ("cargo-v0", "fulfilment-v0")],
)
def test_capacity_scales_with_n(name):
    small, large = (load_scenario(name, n=n).sample(0).capacity for n in (400, 800))
    assert large == pytest.approx(2 * small, abs=1)


def test_options_and_own_generators():
    scenario = load_scenario("classic:n=2e1,m=2,capacity=[3,4],prices=[1,10],variance=0")
    instance = scenario.sample(0)
    assert scenario.name == "classic-v0:capacity=[3,4],m=2,n=20,prices=[1,10],variance=0"
    assert np.array_equal(instance.bids, instance.demand @ [1, 10])
    uneven = olp_gym.evaluate("resolve", lambda rng: random_instance(0, n=rng.integers(5, 8)), 6)[0]
    assert len(set(uneven.optimum)) > 1


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("classic:n=1e12", "too many bids"),
        ("classic:n=1e7,m=1000", "too many numbers"),
        ("wide:m=1e6", "too many resources"),
        ("classic:n=0", "n must be at least 1"),
        ("classic:n=2.5", "whole number"),
        ("classic:capacity=-1", "capacity must be at least 0"),
        ("classic:capacity=[1,2]", "list of 10"),
        ("classic:variance=nan", "must be a number"),
        ("classic:varience=1", "Did you mean 'variance'"),
        ("classic:n", "key=value"),
        ("classic:n=1,n=2", "twice"),
        ("classic-v7", "Did you mean 'classic-v0'"),
        (lambda rng: None, "must return an Instance"),
    ],
)
def test_a_bad_spec_names_its_cause(spec, cause):
    with pytest.raises(OLPError, match=cause):
        load_scenario(spec).sample(0)


KEYS = ["n", "m", "capacity", "prices", "variance", "suppliers", "shape", "density", "spokes", "load"]
KEYS += ["options", "keywords", "types", "size", "market", "integral"]
KEYS += ["k", "w", "every", "step", "utility", "safety", "ties"]
VALUES = ["0", "1", "3", "-1", "1e12", "1e400", "9" * 400, "nan", "1e-320", "[1,2]", "[]", "[a", "true", "none", "log"]
options = st.lists(st.tuples(st.sampled_from(KEYS), st.sampled_from(VALUES)).map("=".join), max_size=3).map(",".join)
names = st.sampled_from([*olp_gym.list_scenarios(), *olp_gym.list_policies()])


@settings(max_examples=1500)
@given(st.one_of(st.text(), st.tuples(names, st.one_of(options, st.text())).map(":".join)))
def test_any_spec_loads_or_raises_our_error(spec):
    for load in (lambda: load_scenario(spec).sample(0), lambda: olp_gym.load_policy(spec)):
        try:
            outcome = load()
        except OLPError as error:
            outcome = str(error)
        assert outcome
