import numpy as np
import pytest

from agents.saved.format import SavedAgent, parse_agent
from agents.training.checkpoint import Checkpoint, read_checkpoint

GRID = np.arange(24.0).reshape(4, 6)
ARRAYS = {
    "fortran": np.asfortranarray(GRID),
    "transposed": GRID.T,
    "strided": GRID[::2, 1::2],
    "reversed": GRID[::-1],
    "broadcast": np.broadcast_to(GRID[0], (3, 6)),
    "scalar": np.array(3.0),
}


def through_an_agent(arrays, folder):
    SavedAgent({}, arrays).save(folder)
    return parse_agent("agent", {path.name: path.read_bytes() for path in folder.iterdir()}).weights


def through_a_checkpoint(arrays, folder):
    Checkpoint({}, learner=arrays).save(folder)
    return read_checkpoint(folder, {}).learner


@pytest.mark.parametrize("round_trip", [through_an_agent, through_a_checkpoint])
def test_arrays_come_back_whatever_their_order_in_memory(round_trip, tmp_path):
    read = round_trip(ARRAYS, tmp_path)
    assert {name: array.tolist() for name, array in read.items()} == {n: array.tolist() for n, array in ARRAYS.items()}
