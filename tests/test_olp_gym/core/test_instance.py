import numpy as np
import pytest

import olp_gym
from olp_gym import Instance, OLPError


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
