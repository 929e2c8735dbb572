import gzip

import numpy as np
import pytest

from olp_gym import OLPError, load_scenario
from olp_gym.core.layout import Layout
from support import DATA, needs_data, published

EDGES = "1 2\n1 3\n3 1\n"
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


def read(tmp_path, text, name="graph.txt"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"% a graph\n% 3 3\n{EDGES}", "graph.txt"),
        (f"% 3 3 3\n{EDGES}".replace("\n", "\r\n"), "graph.edges"),
        (f"{BANNER}% a comment\n3 3 3\n{EDGES}", "graph.mtx"),
        (f"{BANNER.replace('general', 'symmetric')}% 3 3\n1 2 0.5\n\n1 3 -2e3\n3 1 0", "graph.txt"),
        (f"% an edge comes twice\n% 4 3\n{EDGES}1 2\n", "graph.txt"),
        (gzip.compress(f"{BANNER}3 3 3\n{EDGES}".encode()), "graph.mtx.gz"),
    ],
)
def test_an_edge_goes_one_way_and_has_no_weight(tmp_path, text, name):
    scenario = read(tmp_path, text, name)
    assert scenario.pool.bids.tolist() == scenario.pool.demand.tolist() == [[0, 1, 1], [0, 0, 0], [1, 0, 0]]
    assert (scenario.layout, scenario.pool.integral) == (Layout(3, 0, 3, True), True)
    assert scenario.pool.capacity.tolist() == [1, 1, 1]


def test_an_episode_draws_each_kind_with_equal_chances(tmp_path):
    scenario = read(tmp_path, f"{BANNER}3 4 3\n1 1\n2 2\n3 4\n")
    assert np.mean([scenario.sample(seed).bids.sum(axis=0) for seed in range(300)], axis=0) == pytest.approx(
        [1, 1, 0, 1], abs=0.15
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("% g\n% 3 3\n1 2\n1 x\n3 1\n", "line 4: expected two whole numbers"),
        ("% g\n% 3 3\n1 2\n1 4\n3 1\n", "line 4: there is no node 4"),
        ("% g\n% 3 3\n0 2\n1 3\n3 1\n", "line 3: there is no node 0"),
        (f"% g\n% 2 3\n{EDGES}", "line 5: there are more than the 2 edges"),
        (f"% g\n% 4 3\n{EDGES}", "cut short: it states 4 edges, and has 3"),
        (f"% g\n{EDGES}", "line 2: the graph's size must come before"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n", "line 1: only Matrix Market's `matrix coordinate`"),
        ("% g\n% 3 900000000\n1 2\n", "too many"),
        ("% g\n% 900000000000 3\n1 2\n", "too many"),
    ],
)
def test_a_bad_file_gets_its_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(OLPError, match=cause):
        read(tmp_path, text, "graph.mtx")


@needs_data
def test_the_published_graphs_have_their_sizes():
    for row in published("graphs"):
        pool = load_scenario(DATA / "graphs" / f"{row['graph']}.txt").pool
        assert (pool.n, pool.m, pool.rows.nnz // 2) == (int(row["nodes"]), int(row["nodes"]), int(row["edges"]))
