"""`--where`, `--compute` and `--skip-bad-rows`."""

import json
from datetime import datetime

import pandas as pd
import pytest

from olp_gym import OLPError, evaluate, load_scenario, verify
from olp_gym.logs.edit import expressions
from support import cli

STAYS = "status,day,nights,rate | ok,2026-03-02,3,100 | Canceled,2026-03-03,1,120 | ok,2026-03-05,2,80.5"
TOTAL = "price = rate * nights"


@pytest.fixture
def load(tmp_path):
    def loaded(text, capacity=5, **options):
        (tmp_path / "log.csv").write_text(text.replace(" | ", "\n"))
        return load_scenario(tmp_path / "log.csv", capacity=capacity, **options)

    return loaded


def bids(scenario):
    return scenario.sample(0).bids.tolist()


def test_rows_are_filtered_and_keep_their_numbers(load):
    scenario = load(STAYS, "nights=5", where="status <> 'Canceled'", compute=[TOTAL])
    assert (bids(scenario), scenario.log.rows.tolist()) == ([300, 161], [2, 4])
    assert "kept the rows where status <> 'Canceled': 2 of 3" in scenario.notes
    assert "price is computed as rate * nights" in scenario.notes


def test_a_condition_sees_computed_columns_and_shields_later_ones(load):
    text = "a,b,kg | 1,2,1 | 5,n/a,1 | 2,4,1"
    scenario = load(text, "kg=1", compute=["c = 2 * a", "price = b * c"], where="c < 10")
    assert bids(scenario) == [4, 16]


def test_columns_have_the_types_that_the_reader_gives_them(load):
    text = "Tag;Preis netto;mem;ok;code | 13.03.2026;1.200,50 €;512Mi;yes;007 | 02.04.2026;3,25 €;2Gi;yes;7"
    where = "Tag < '2026-04-01' AND ok AND code = '007'"
    assert bids(load(text, "mem=1", compute='price = "Preis netto" + mem', where=where)) == [1200.5 + 512]


def test_names_with_dots_and_end_need_no_quotes(load):
    text = "End,requests.cpu,price | 2026-01-01,1,1 | Unknown,2,2 | 2026-01-02,3,4"
    assert bids(load(text, where="End <> 'Unknown' AND requests.cpu > 1")) == [4]


def test_typed_cells_stay_exact_beside_a_decimal_comma():
    frame = pd.DataFrame({"at": [datetime(2026, 1, 1), datetime(2026, 2, 1)], "price": 1.234, "kg": ["1,5", "2,5"]})
    scenario = load_scenario(frame, capacity=5, where='month("at") = 2 AND price > 1')
    assert (bids(scenario), scenario.sample(0).demand.tolist()) == ([1.234], [[2.5]])


def test_a_typed_length_is_an_interval():
    frame = pd.DataFrame({"begun": pd.to_datetime(["2026-01-01 10:00"]), "took": pd.to_timedelta([3], "h")})
    span = {"start": "begun", "end": "done", "slot": "1h", "compute": "done = begun + took"}
    assert load_scenario(frame, capacity="units=1", bid_value=1, **span).sample(0).demand.tolist() == [[1, 1, 1]]


def test_what_is_filtered_out_cannot_stop_the_run(load):
    assert bids(load("price,kg | 1,2 | 2,heavy | 3,4", where="kg <> 'heavy'")) == [1, 3]
    with pytest.raises(OLPError, match="row 5, column 'price': the bid is empty"):
        load("price,kg | 1,2 | ,9 | 3,4 | ,1", where="kg < 9")


def test_rows_that_an_empty_cell_leaves_out_are_counted(load):
    scenario = load("price,kg,note | 1,1,a | 2,1, | 3,1,b", where="note <> 'a'")
    assert bids(scenario) == [3]
    assert any("condition unknown: 1, the first being row 3" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"where": "state = 'ok'"}, 'no column "state"(.|\n)*The columns are: status, day, nights, rate'),
        ({"where": "nights >"}, "syntax error(.|\n)*The columns are"),
        ({"where": "nights"}, "true or false for each row"),
        ({"where": "nights > 9"}, "none of the 3 rows"),
        ({"where": "true; SELECT 1"}, "The columns are"),
        ({"where": "true) AS a FROM log WHERE (true"}, "The columns are"),
        ({"where": "random() < 0.5"}, "differ from one run to the next"),
        ({"where": "day < current_date"}, "differ from one run to the next"),
        ({"compute": "x = unnest([1, 2])"}, "one value for each row"),
        ({"compute": "rate * nights"}, "NAME = EXPRESSION"),
        ({"where": 5}, "SQL as text"),
    ],
)
def test_a_bad_expression_gets_its_cause(load, option, cause):
    with pytest.raises(OLPError, match=cause):
        load(STAYS, bid_column="rate", **option)


def test_an_expression_reads_no_file(load, tmp_path):
    (tmp_path / "other.csv").write_text("x\n7\n")
    with pytest.raises(OLPError, match="only the columns of the log"):
        load(STAYS, compute=f"price = (SELECT x FROM read_csv('{tmp_path / 'other.csv'}'))")


def test_an_expression_has_bounded_memory(load, monkeypatch):
    monkeypatch.setattr(expressions, "MEMORY", 500_000_000)
    with pytest.raises(OLPError, match=r"may use 0\.5 GB"):
        load(STAYS, compute="price = length(repeat(status, 400000000))")


def test_an_expression_has_bounded_time_and_the_next_one_still_runs(load, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(expressions, "SECONDS", 0)
        with pytest.raises(OLPError, match="takes more than 0 seconds"):
            load(STAYS, compute="price = list_sum(range(rate::INT + 10000000))")
    with pytest.raises(OLPError, match="none of the"):
        load(STAYS, where="rate < 0")


def test_the_options_are_stored_stated_and_replayed(tmp_path):
    log, out = tmp_path / "log.csv", tmp_path / "out"
    log.write_text(f"{STAYS} | ok,2026-03-06,1,free".replace(" | ", "\n"))
    flags = ["--where", "status <> 'Canceled'", "--compute", TOTAL, "--skip-bad-rows", "--capacity", "nights=5"]
    cli("evaluate", "--scenario", log, "--policy", "greedy", *flags, "--out", out)
    [row] = json.loads((out / "results.json").read_text())["results"]
    assert row["revenue"] == [461]
    assert row["scenario_source"]["compute"] == [TOTAL]
    page = (out / "index.html").read_text()
    assert "status &lt;&gt;" in page
    assert "bad rows: 1 (row 5)" in page
    assert [finding.problem for finding in verify(out)] == [None]


GOOD = ["start,end,price,kg", "2026-03-02,2026-03-03,5,1", "2026-03-02,2026-03-04,7,2", "2026-03-03,2026-03-04,4,1"]


@pytest.mark.parametrize(
    "bad",
    [
        *["2026-03-02,Unknown,5,1", ",2026-03-03,5,1", "2026-03-04,2026-03-03,5,1", "2026-03-02,2026-03-03,,1"],
        *["2026-03-02,2026-03-03,n/a,1", "2026-03-02,2026-03-03,5,see above", "2026-03-02,2026-03-03,5,2 boxes"],
        *["2026-03-02,2026-03-03,1e99,1", "2026-03-02,2026-03-03,5", "2026-03-02,2026-03-03,5,1,1"],
    ],
)
def test_skipping_bad_rows_is_as_deleting_them(load, bad):
    options = {"capacity": "kg=2", "start": "start", "end": "end"}
    text = " | ".join([*GOOD[:2], bad, *GOOD[2:], bad])
    with pytest.raises(OLPError, match=r"row 3(.|\n)*pass --skip-bad-rows"):
        load(text, **options)
    scenario = load(text, skip_bad_rows=True, **options)
    assert scenario.sample(0).checksum() == load(" | ".join(GOOD), **options).sample(0).checksum()
    assert scenario.log.rows.tolist() == [2, 4, 5]
    assert any("bad rows: 2 (rows 3, 6)" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("price,kg | $1,1 | €2,1 | $3,1", {}, "another currency"),
        ("at,price,kg | 1/2/2026,1,1 | 3/4/2026,1,1", {"time": "at"}, "--dates day-first"),
        ("price,kg | a,1 | b,1", {}, "not a number"),
    ],
)
def test_a_doubt_about_the_whole_column_is_not_skipped(load, text, options, cause):
    with pytest.raises(OLPError, match=cause):
        load(text, skip_bad_rows=True, **options)


def test_a_totals_row_is_skipped():
    frame = pd.DataFrame({"who": ["a", "b", "Total"], "price": [1, 2, 3], "kg": [1, 1, 2]})
    assert evaluate(["greedy"], frame, capacity=9, skip_bad_rows=True)[0].revenue == [3]
