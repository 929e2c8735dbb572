import csv
import datetime
import io
import json

import gymnasium as gym
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.logs.read import table
from support import DATA, cli, needs_data

CLEAN = "id,bid,cpu,mem\n11,1234.5,2,0.5\n15,20,0,1500\n12,-3.25,7,8\n"
BIDS, DEMAND = [1234.5, 20, -3.25], [[2, 0.5], [0, 1500], [7, 8]]


@pytest.fixture
def load(tmp_path):
    def load(content, name="log.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name, **{"capacity": 10} | options).sample(0)

    return load


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FRAME = pd.read_csv(io.StringIO(CLEAN))
ROWS = [list(FRAME.columns), *FRAME.values.tolist()]
SAME = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "german": "Nr;Price (€);Größe;mem\n11;1.234,50 €;2;0,5\n15;20 €;;1.500\n12;-3,25 €;7;8\n".encode("cp1252"),
    "french": "sep=;\nbid;cpu;mem\n1\u202f234,5;2;0,5\n20;0;1\u00a0500\n\u22123,25;7;8",
    "accounting": ' REVENUE , Cpu ,mem,\n"$1,234.50",2,.5,\n $20 ,0,"1,500",\n($3.25),7,8e0,\n',
    "swiss": "value|cpu|mem\nCHF 1'234.5|2|0.5\nCHF 20|0|1'500\nCHF -3.25|7|8\n",
    "title and gaps": "Revenue,by request\nMarch\n\n" + CLEAN.replace("\n15", "\n,,,\n\n15") + "\n \n",
    "index and dates": ",when,day,bid,cpu,mem,note\n0,20240105,7,1234.5,2,.5,a\n"
    "1,20240103,8,20,0,1500,\n2,20240201,8,-3.25,7,8,b\n",
    "xlsx": workbook([["notes"]], [["A title"], [], *ROWS]),
    "xlsx with text": workbook(
        [["bid", datetime.date(2024, 1, 1), "mem"], ["1.234,5", 2, 0.5], [20, None, 1500], [-3.25, 7, 8]]
    ),
    "parquet": FRAME.set_index(FRAME.index * 7).assign(seen=pd.Timestamp("2024-01-01")).to_parquet(),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it(load, form):
    instance = load(SAME[form])
    assert (instance.bids.tolist(), instance.demand.tolist()) == (BIDS, DEMAND)


def test_a_dataframe_in_gym_make():
    frame = FRAME.assign(cpu=pd.array([2, None, 7], "Int64"), name=["a", None, "c"])
    env = gym.make("OnlineLP-v0", scenario=frame, capacity={"MEM": 4, "cpu": "50%"})
    assert env.reset()[0].tolist() == [1234.5, 0.5, 2, 4, 4.5, 3]


def test_it_says_what_it_used_ignored_and_filled(load, caplog):
    load("userId,date,Bid,cpu,mem,who\n7,2024-01-01,5,,1,a\n3,2024-01-02,6,,,b\n9,2024-01-02,7,1,1,c\n")
    for words in (
        "resources: cpu, mem",
        "userId (an id or index), date (a date), who (not numbers)",
        "3 empty demand cells",
    ):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CLEAN.replace(",20,", ",,"), {}, "row 3, column 'bid': the bid is empty"),
        (CLEAN.replace(",7,", ",seven,"), {}, "row 4, column 'cpu': 'seven' is not a number"),
        ("bid,a,b\n1,n/a,1\n2,-,1\n9,3,1\n", {}, "row 2, column 'a': 'n/a' is not a number"),
        (CLEAN.replace("20", "1e999"), {}, "row 3, column 'bid': .* infinite"),
        (CLEAN.replace("20", "2$0"), {}, "row 3, column 'bid'"),
        (CLEAN + "Total,1251.25,9,1508.5\n", {}, "row 5, column 'bid': .* totals row"),
        (CLEAN + ",1251.25,9,1508.5\n", {}, "row 5, column 'bid': .* totals row"),
        ("who,bid,a\nx,1,1\ny,2,1\nSubtotal,3,2\nz,9,1\n", {}, "row 4, column 'bid': .* totals row"),
        ('bid,cpu\n"1,234",1\n', {}, "row 2, column 'bid': '1,234' .* --decimal"),
        ("bid;cpu\n1.234;1\n", {}, "row 2, column 'bid': '1.234' .* --decimal"),
        ("bid;cpu\n1.5;1\n2,5;1\n", {}, "row 3, column 'bid': '2,5' has another decimal mark"),
        ("bid,cpu\n$1,1\n€2,1\n", {}, "row 3, column 'bid': .* another currency"),
        (CLEAN.replace("1234", "1,234"), {}, "row 2, after column 'mem': it has 5 cells"),
        (CLEAN[:-3], {}, "row 4, column 'mem': the row is cut short"),
        (CLEAN.replace("15,", '"15,'), {}, "row 3: a quote is not closed"),
        (CLEAN.replace("bid", "offer"), {}, "--bid-column.* Found: id, offer, cpu, mem"),
        (CLEAN.replace("mem", "price"), {}, "could each hold the bids"),
        (CLEAN.replace("mem", "CPU"), {}, "2 columns named"),
        ("bid,cpu\n", {}, "no rows"),
        ("id,bid\n1,2\n", {}, "no column of a resource"),
        (CLEAN, {"capacity": None}, "needs a capacity"),
        (CLEAN, {"capacity": "cpus=1"}, "Did you mean 'cpu'"),
        (CLEAN, {"capacity": "-5%"}, "at least 0"),
        (CLEAN, {"capacity": "lots"}, "capacity must be"),
        (CLEAN, {"order": "random"}, "unknown order"),
        (CLEAN, {"rows": "2:9"}, "not within"),
        (workbook([*ROWS, [1, 5, "#DIV/0!", 1]]), {}, "row 5, column 'cpu': '#ERROR'"),
        (workbook([*ROWS, [1, 5, 1, "=1+1"]]), {}, "row 5, column 'mem': its formula was never computed"),
        (workbook(ROWS, ROWS), {}, "--sheet"),
        (workbook(ROWS)[:900], {}, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_wrong_or_ambiguous_is_named(load, content, options, cause):
    with pytest.raises(OLPError, match=cause):
        load(content, **options)


def test_what_settles_a_comma(load):
    assert load('bid,cpu\n"1,234",1\n', decimal=",").bids[0] == 1.234
    assert load('bid,cpu\n"1,234",1.5\n').bids[0] == 1234
    assert load("bid;cpu\n1,234;1,5\n").bids[0] == 1.234
    assert load("bid,cpu\n1.234,1\n").bids[0] == 1.234
    assert load("bid;cpu\n" + "1,234;1\n" * 60_000 + "0,5;1\n").bids[0] == 1.234


def test_options(load):
    assert load(CLEAN, capacity="10%").capacity == pytest.approx([0.9, 150.85])
    assert load(CLEAN, capacity="id=3").demand.tolist() == [[11], [15], [12]]
    assert load(CLEAN, bid_column=" MEM", resources="cpu").bids.tolist() == [0.5, 1500, 8]
    part = load(CLEAN, rows="1:", capacity=9, integral=True)
    assert (part.bids.tolist(), part.capacity.tolist(), part.integral) == (BIDS[1:], [6, 6], True)
    draws = {
        order: [sorted(load_scenario(FRAME, capacity=1, order=order).sample(s).bids) for s in range(9)]
        for order in ("shuffle", "bootstrap")
    }
    assert draws["shuffle"] == [sorted(BIDS)] * 9 != draws["bootstrap"]


def test_a_transport_log(load):
    text = "bid,wood,cost:wood:north,Cost: Wood: South\n9,2,0.1,0.3\n4,0,,\n"
    instance = load(text, capacity="south=5,north=1")
    assert (instance.cost.tolist(), instance.capacity.tolist()) == ([[[0.3, 0.1]], [[0, 0]]], [5, 1])
    assert olp_gym.hindsight(instance).value == pytest.approx(13 - 0.4)
    with pytest.raises(OLPError, match="row 2, column 'cost:wood:north': the cost is empty"):
        load(text.replace("0.1", ""))


def test_limits_refuse_before_the_memory_is_taken(load, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(OLPError, match="too many bytes"):
        load_scenario(tmp_path / "huge.csv", capacity=1)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(OLPError, match="too many cells"):
        load(buffer.getvalue())
    monkeypatch.setattr(table, "MAX_BIDS", 2)
    with pytest.raises(OLPError, match="too many rows"):
        load(CLEAN)


def test_the_trace_has_each_decision_and_spares_other_files(tmp_path):
    log, trace = tmp_path / "log.csv", tmp_path / "trace.csv"
    log.write_text(CLEAN)
    results = olp_gym.evaluate({"=resolve": "resolve"}, log, 2, capacity=9, order="shuffle", trace=trace, out=tmp_path)
    rows = list(csv.DictReader(io.StringIO(trace.read_text())))
    assert [(row["policy"], row["seed"]) for row in rows] == [("'=resolve", "0")] * 3 + [("'=resolve", "1")] * 3
    assert all(float(row["bid"]) == BIDS[int(row["row"]) - 2] for row in rows)
    assert sum(float(row["reward"]) for row in rows[3:]) == results[0].revenue[1]
    episode = olp_gym.run_episode("resolve", log, seed=1, capacity=9, order="shuffle")
    assert [[float(row["price:cpu"]), float(row["remaining:mem"])] for row in rows[3:]] == np.column_stack(
        [episode.prices[:, 0], episode.remaining[:, 1]]
    ).tolist()
    assert olp_gym.verify(tmp_path)[0].problem is None
    with pytest.raises(OLPError, match="is not a trace"):
        olp_gym.evaluate("greedy", log, capacity=9, trace=log)


@needs_data
def test_the_hotel_figures():
    arguments = ["--capacity", 80, "--integral", "--policy", "greedy", "--policy", "resolve", "--json"]
    done = cli("evaluate", "--scenario", DATA / "hotel" / "august-2016.csv", *arguments)
    greedy, resolve = json.loads(done.stdout)["results"]
    assert [*greedy["optimum"], *greedy["revenue"]] == pytest.approx([527_134.55, 375_930.64], abs=0.005)
    assert resolve["revenue"] == pytest.approx([469_000], rel=0.01)
    assert "ignored: booked_on (a date)" in done.stderr


SEEDS = [content.encode() if isinstance(content, str) else content for content in SAME.values()]
SEEDS += [b"1\n2 1 0\n3 4\n1 1\n1\n", b"1\n1\n1 0 5\n1\n1 0 0 9\n0 [ 1 0 0 ] 0.5\n", b"bid,a,cost:a:x\n1,2,3\n"]
PIECES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"-",
    b"(",
    b"$",
    b"e9",
    b"9" * 30,
    b"nan",
    b"total",
    b"\xff",
    b"[",
]
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 9), st.sampled_from(PIECES) | st.binary(max_size=3)), max_size=4
)


@settings(max_examples=1500)
@given(st.sampled_from(SEEDS) | st.binary(max_size=40), edits, st.sampled_from(["log.csv", "file.txt"]))
def test_any_file_loads_or_raises_our_error(tmp_path, content, changes, name):
    for place, length, piece in changes:
        start = place % (len(content) + 1)
        content = content[:start] + piece + content[start + length :]
    (tmp_path / name).write_bytes(content)
    for options in ({}, {"capacity": "50%"}):
        try:
            outcome = load_scenario(tmp_path / name, **options).sample(0).n
        except OLPError as error:
            outcome = str(error)
        assert outcome
