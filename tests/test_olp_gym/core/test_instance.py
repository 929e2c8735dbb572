import pickle

import numpy as np
import pytest
from scipy import sparse

import olp_gym
from olp_gym import Instance, OLPError
from olp_gym.core.instance import joined


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([np.nan], [[1]], [1]), r"bids\[0\] is NaN"),
        (([1], [[np.inf]], [1]), r"demand\[0, 0\] is infinite"),
        (([1], [[1]], [1e30]), "capacity.* beyond"),
        (([1], [[1]], [-1]), "capacity.* negative"),
        (([1, 2], [[1]], [1]), "2 bids, but demand has 1"),
        (([1], [[1, 1]], [1]), "2 columns, but capacity has 1"),
        (([1], [1], [1]), r"demand must have shape \(n, m\)"),
        (([], [[]], []), "not be empty"),
        ((["a"], [[1]], [1]), "bids must be an array of numbers"),
        (([1], [[1]], [1, 1], False, [[[1]]]), "cost must be"),
        (([1], [[-1]], [1], False, [[[1]]]), "negative on transport"),
    ],
)
def test_bad_data_names_its_cause(arguments, cause):
    with pytest.raises(OLPError, match=cause):
        Instance(*arguments)


def test_an_instance_does_not_change_with_its_source():
    bids = np.ones(2)
    instance = Instance(bids, np.ones((2, 1)), [1])
    bids[0] = 5
    assert instance.bids[0] == 1
    assert not instance.bids.flags.writeable


def test_fields_by_name():
    plain, transport = olp_gym.fields([9, 1, 2, 3, 4, 7]), olp_gym.fields([9, 1, 0.1, 0.2, 3, 4, 7], suppliers=2)
    assert (plain.bid, plain.demand.tolist(), plain.remaining.tolist(), plain.steps_left) == (9, [1, 2], [3, 4], 7)
    assert (transport.cost.tolist(), transport.remaining.tolist()) == ([[0.1, 0.2]], [3, 4])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 2]], [[1, 1]], [1, 1]), r"demand must have shape \(n, K, m\)"),
        (([1], [[[1]]], [1]), r"demand must have shape \(n, m\)"),
        (([[1, 2]], [[[1]]], [1]), "2 options, but its demand has 1"),
        (([[1]], [[[1, 1]]], [1]), "2 columns, but capacity has 1"),
        (([[1]], [[[np.nan]]], [1]), r"demand\[0, 0, 0\] is NaN"),
        (([[1]], [[[1]]], [1], False, [[[1]]]), "without options"),
        (([[1, 2]], sparse.csr_array([[1.0]]), [1]), r"bids have shape \(1, 2\)"),
        (([1], sparse.csr_array([[np.inf]]), [1]), "infinite"),
    ],
)
def test_bad_options_name_their_cause(arguments, cause):
    with pytest.raises(OLPError, match=cause):
        Instance(*arguments)


def test_matching_is_one_option_for_each_resource():
    values = np.array([[3.0, 0.0], [1.0, 2.0]])
    units, budgets = Instance.matching(values, [1, 1]), Instance.matching(values, [1, 1], demand=values)
    assert units.demand.tolist() == [[[1, 0], [0, 0]], [[1, 0], [0, 1]]]
    assert budgets.demand.tolist() == [[[3, 0], [0, 0]], [[1, 0], [0, 2]]]
    assert units.checksum() == Instance(values, units.demand, [1, 1]).checksum() != budgets.checksum()
    fields = olp_gym.fields([3, 0, 1, 0, 0, 0, 5, 6, 2], options=2)
    assert (fields.bid.tolist(), fields.demand.tolist(), fields.remaining.tolist()) == (
        [3, 0],
        [[1, 0], [0, 0]],
        [5, 6],
    )
    with pytest.raises(OLPError, match="demand has"):
        Instance.matching(values, [1, 1], demand=[[1]])


def test_a_sparse_bundle_is_the_same_instance_in_less_room():
    demand = np.eye(40)[np.arange(90) % 40]
    full, held = (Instance(np.arange(90), each, np.ones(40)) for each in (demand, sparse.csr_array(demand)))
    assert held.footprint < full.footprint / 10
    for each in (
        held,
        pickle.loads(pickle.dumps(held)),
        joined([held.select(slice(7)), full.select(slice(7, 90))], [1] * 40),
    ):
        assert each.checksum() == full.checksum()
        assert np.array_equal(each.select([5, 2]).demand, demand[[5, 2]])
