import numpy as np
import pytest

from olp_gym import OLPError, hindsight, load_scenario
from support import DATA, needs_data, published

ORLIB = " 2\n 3 2 0\n 10 20\n 30\n 1 2 3\n 4 5 6\n 4 9\n 1 1 7.5\n 7.5\n 2\n 3\n"
AIRLINE = """# periods, é
2
# legs
2
1 0 5
0 2 7
3
1 0 0 10.0
0 2 0 20.0
1 2 1 55.5
0\t[ 1 0 0 ]\t0.5\t[ 0 2 0 ]\t0.25\t[ 1 2 1 ]\t0.0
1\t[ 1 0 0 ]\t0.0\t[ 0 2 0 ]\t0.0\t[ 1 2 1 ]\t1.0
"""


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file.txt").write_bytes(text.encode(encoding))
    return str(tmp_path / "file.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_both_formats_in_any_encoding(tmp_path, encoding, end):
    knapsack = load_scenario(written(tmp_path, ORLIB.replace("\n", end), encoding) + "#0", order="given").sample(0)
    assert (knapsack.bids.tolist(), knapsack.capacity.tolist()) == ([10, 20, 30], [4, 9])
    assert knapsack.demand.tolist() == [[1, 4], [2, 5], [3, 6]]
    flights = load_scenario(written(tmp_path, AIRLINE.replace("\n", end), encoding)).sample(0)
    assert (flights.bids[1], flights.demand[1].tolist(), flights.capacity.tolist()) == (55.5, [1, 1], [5, 7])
    assert flights.integral


def test_the_seed_shuffles_a_knapsack(tmp_path):
    scenario = load_scenario(written(tmp_path, ORLIB) + "#0")
    orders = {tuple(scenario.sample(seed).bids) for seed in range(40)}
    assert len(orders) == 6
    assert {tuple(sorted(order)) for order in orders} == {(10, 20, 30)}


def test_requests_follow_the_probabilities(tmp_path):
    scenario = load_scenario(written(tmp_path, AIRLINE))
    first = np.array([scenario.sample(seed).bids[0] for seed in range(2000)])
    assert [np.mean(first == fare) for fare in (10, 20, 0)] == pytest.approx([0.5, 0.25, 0.25], abs=0.04)


@pytest.mark.parametrize(
    ("text", "suffix", "cause"),
    [
        (ORLIB, "", "holds 2 problems"),
        (ORLIB, "#2", "holds 2 problems"),
        (ORLIB[:26], "#0", "line 5: the file is cut short: expected weight 3 of 3 in row 1"),
        (ORLIB.replace("20", "twenty"), "#0", "line 3: expected a number for profit 2"),
        (ORLIB + "4", "#0", "unexpected '4'"),
        ("1\n1000000000 5 0\n", "", "above the limit"),
        ("", "", "is empty"),
        (AIRLINE.rpartition("1\t[ 1 0 0")[0], "", "cut short: expected period 1"),
        (AIRLINE.rpartition("[")[0], "", "line 12: the file is cut short"),
        (AIRLINE.replace("0.25", "0.75"), "", "line 11: .* add up to 1.25"),
        (AIRLINE.replace("1 2 1 55.5", "1 3 1 55.5"), "", r"needs leg \(0, 3\)"),
    ],
)
def test_a_bad_file_names_the_place(tmp_path, text, suffix, cause):
    with pytest.raises(OLPError, match=cause):
        load_scenario(written(tmp_path, text) + suffix)


@needs_data
def test_the_published_lp_optima():
    rows = published("orlib")
    assert len(rows) == 60
    for row in rows:
        instance = load_scenario(f"{DATA}/orlib/{row['file']}#{row['index']}").sample(0)
        assert hindsight(instance).value == pytest.approx(float(row["lp_optimum"]), rel=1e-8)
