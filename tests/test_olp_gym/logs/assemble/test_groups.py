import csv

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from olp_gym import OLPError, load_scenario
from support import cli

LOG = "job,price,small,large\n9,4,2,0\n9.0,5,0,1\n2,7,0,2\n5,3,1,0\n 2,6,4,0\n"
BIDS = [[4, 5], [7, 6], [3, 0]]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


@pytest.mark.parametrize("form", ["csv", "frame", "parquet", "xlsx"])
def test_rows_of_a_group_are_one_bid_that_arrives_at_the_first(path, form):
    frame, saved = pd.read_csv(path), path.with_suffix(f".{form}")
    if write := {"parquet": frame.to_parquet, "xlsx": frame.to_excel}.get(form):
        write(saved, index=False)
    instance = load_scenario(frame if form == "frame" else saved, group="Job", capacity="100%").sample(0)
    assert instance.bids.tolist() == BIDS
    assert instance.demand.tolist() == [[[2, 0], [0, 1]], [[0, 2], [4, 0]], [[1, 0], [0, 0]]]
    assert instance.capacity.tolist() == [4, 1.5]


def test_ids_keep_every_digit_and_letter(path, caplog):
    frame = pd.DataFrame({"g": [2**60, 2**60 + 1, 2**60], "bid": [1, 2, 4], "cpu": 1})
    assert load_scenario(frame, group="g", capacity=1).sample(0).bids.tolist() == [[1, 4], [2, 0]]
    path.write_bytes("g,bid,cpu\né,1,1\nÉ,2,1\n".encode() + "é,4,1\n".encode("cp1252"))
    assert load_scenario(path, group="g", capacity=1).sample(0).bids.tolist() == [[1, 4], [2, 0]]
    assert "'é' and 'É', are different bids" in caplog.text


def test_parts_and_orders_count_bids(path):
    last = load_scenario(path, group="job", capacity=6, rows="2:", integral=True).sample(0)
    assert (last.bids.tolist(), last.capacity.tolist(), last.integral) == ([[3, 0]], [2, 2], True)
    shuffled = load_scenario(path, group="job", capacity=6, order="shuffle").sample(0).bids.tolist()
    assert sorted(shuffled) == sorted(BIDS)
    assert shuffled != BIDS
    env = gym.make("olp_gym:OnlineAssignment-v0", scenario=path, group="job", capacity=6)
    assert env.reset(seed=0)[0][:2].tolist() == BIDS[0]


def test_trained_bids_are_known_in_a_file_with_fewer_options():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": [0] * 3 + list(np.arange(400) // 2), "bid": rng.random(403), "cpu": rng.random(403)})

    def log(table, rows=None):
        return load_scenario(table, group="g", capacity=5, rows=rows).log

    record = log(frame).record(160)
    assert [log(frame, rows).overlaps(record) for rows in ("159:", "160:")] == [True, False]
    assert [log(frame[frame.g >= first]).overlaps(record) for first in (50, 160)] == [True, False]


def test_a_trace_has_the_first_row_of_each_bid(path):
    trace = path.with_name("trace.csv")
    cli("evaluate", "--scenario", path, "--group", "job", "--capacity", 9, "--policy", "greedy", "--trace", trace)
    lines = csv.DictReader(trace.read_text(encoding="utf-8-sig").splitlines())
    assert [(int(line["row"]), float(line["reward"])) for line in lines] == [(2, 5), (4, 7), (5, 3)]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LOG.replace("\n5,", "\n ,"), {}, "row 5, column 'job': the group is empty"),
        (LOG.replace("\n5,", "\n#N/A,"), {}, "row 5.*is no group"),
        (LOG.replace("\n5,", "\n1.23457E+17,"), {}, "row 5.*lost digits"),
        (LOG.replace("\n5,", "\n\ufffd,"), {}, "row 5.*--encoding"),
        (LOG, {"group": "jobs"}, "Did you mean 'job'"),
        (LOG, {"group": "price"}, "cannot hold the bids"),
        (LOG, {"resources": "job,small"}, "or be a resource"),
        (LOG, {"rows": ":4"}, "the log's 3 bids"),
        ("job,bid,wood,cost:wood:north\n1,2,3,4\n", {}, "transport costs.*cannot have --group"),
    ],
)
def test_a_fault_names_its_cause(path, text, options, cause):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(OLPError, match=cause):
        load_scenario(path, **{"group": "job", "capacity": 5} | options)
