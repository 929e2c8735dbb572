"""What the rows and columns of a log mean: long forms, stays, the calendar, and the doubts that options settle."""

import json
import re
import shlex
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario, run_episode
from support import DATA, needs_data

BY_NIGHT = {"start": "check_in", "length": "nights"}
STAY = {"start": "in", "end": "out"}


@pytest.fixture
def load(tmp_path):
    def loaded(text, capacity=1, **options):
        (tmp_path / "log.csv").write_text(text.replace(" | ", "\n"))
        return load_scenario(tmp_path / "log.csv", capacity=capacity, integral=True, **options)

    return loaded


def greedy(scenario):
    return run_episode("greedy", scenario).revenue


def offers(scenario):
    """The options that the only doubt prints, as a shell would read them."""
    [doubt] = scenario.doubts
    assert f"warning: {doubt}" in scenario.notes
    found = re.findall(r"""(?:pass|as in) (--[\w-]+(?: "(?:\\.|[^"])*"| [^\s;]*[^\s;.])?)""", doubt)
    return [{words[0][2:]: (*words, True)[1]} for words in map(shlex.split, found)]


def outcomes(load, text, **options):
    """The revenue as the log is read, and then with each option on offer, which must settle the doubt."""
    scenario = load(text, **options)
    settled = [load(text, **options | offer) for offer in offers(scenario)]
    assert not any(each.doubts for each in settled)
    return [greedy(each) for each in (scenario, *settled)]


@pytest.mark.parametrize(
    ("name", "lengths"),
    [
        *[("nights", (3, 1, 2)), ("days", (4, 2, 3)), ("Duration (h)", (72, 24, 48)), ("Aufenthalt", (3, 1, 2))],
        *[("elapsed", (259_200, 86_400, 172_800)), ("stays_in_week_nights", (2, 1, 2))],
    ],
)
def test_a_spans_own_length_is_no_resource(load, name, lengths):
    text = (
        "in,out,{},price | 2026-03-02,2026-03-05,{},300 | 2026-03-02,2026-03-03,{},110 | 2026-03-03,2026-03-05,{},200"
    )
    scenario = load(text.format(name, *lengths), 2, **STAY)
    assert (greedy(scenario), scenario.doubts) == (610, ())


def test_hours_of_work_within_a_span_stay_a_resource(load):
    text = "in,out,hours,price | 2026-03-02,2026-03-05,8,1 | 2026-03-02,2026-03-03,5,1"
    assert load(text, 8, **STAY).resources[0] == "hours, 2026-03-02"
    text = "in,out,gpu_hours,price | 2026-03-02,2026-03-05,72,1 | 2026-03-02,2026-03-03,24,1"
    assert load(text, 8, **STAY).resources[0] == "gpu_hours, 2026-03-02"


def test_a_bare_capacity_beside_unnamed_columns_is_in_doubt(load):
    text = "check_in,nights,adults,price | 2026-03-02,1,2,100 | 2026-03-02,1,2,110 | 2026-03-02,1,2,300"
    assert outcomes(load, text, capacity=3, **BY_NIGHT) == [100, 100, 510]


@pytest.mark.parametrize(
    "stays",
    [
        "2026-03-02 15:00,2026-03-03 11:00 | 2026-03-03 15:00,2026-03-04 11:00 | 2026-03-20 10:30,2026-03-21 09:00",
        "2024-10-25T22Z,2024-10-26T22Z | 2024-10-26T22Z,2024-10-27T23Z | 2024-10-27T23Z,2024-10-28T23Z",
    ],
)
def test_one_odd_hour_gets_the_offer_of_nights(load, stays):
    text = "in,out,price | " + stays.replace("Z", ":00Z").replace(" |", ",100 |") + ",100"
    assert outcomes(load, text, **STAY) == [200, 300, 200]


def test_londons_midnights_in_utc_are_whole_nights(load):
    text = "in,out,price | 2024-03-31T00:00Z,2024-03-31T23:00Z,1 | 2024-03-31T23:00Z,2024-04-01T23:00Z,1"
    assert load(text, nights=True, **STAY).sample(0).demand.tolist() == [[1, 0], [0, 1]]


def test_jobs_at_any_hour_are_no_stays():
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2026-01-01") + pd.to_timedelta(rng.integers(0, 10**6, 200), "s")
    frame = pd.DataFrame({"in": start, "out": start + pd.to_timedelta(rng.integers(10**5, 10**6, 200), "s")})
    assert not load_scenario(frame, capacity=2, bid_value=1, **STAY).doubts


@pytest.mark.parametrize(
    ("header", "cell", "length", "days"),
    [
        *[("term_months", "1", None, 28), ("Term (years)", "1", None, 365), ("Month(s)", "2", None, 59)],
        *[("term", " 36 months", None, 1096), ("term", "1", "term:quarters", 89), ("term", "2m", "term:months", 59)],
        *[("x", "x", "1mo", 28), ("x", "x", "3", 3), ("x", "x", "2w", 14), ("Night(s)", "2", None, 2)],
    ],
)
def test_lengths_follow_the_calendar(load, header, cell, length, days):
    scenario = load(f"issued,{header},price | 2026-01-31,{cell},5", start="issued", length=length or header)
    assert (scenario.sample(0).demand.sum(), scenario.doubts) == (days, ())


def test_lengths_given_as_timedeltas_are_replayed(load, tmp_path):
    scenario = load("at,price | 2026-01-31 10:00,1", start="at", length=timedelta(hours=2), slot=timedelta(hours=1))
    olp_gym.evaluate("greedy", scenario, out=tmp_path / "out")
    assert (len(scenario.resources), olp_gym.verify(tmp_path / "out")[0].problem) == (2, None)


def test_a_term_with_no_unit_is_in_doubt(load):
    text = "issued,term,price | 2026-01-01,36,100 | 2026-03-01,36,120"
    assert outcomes(load, text, start="issued", length="term") == [220, 220, 100]


def test_months_that_are_only_counted_need_no_calendar(load):
    text = "first_month,months,price | 0,2,1 | 1,2,1"
    demand = load(text, start="first_month", length="months", slot=1).sample(0).demand
    assert demand.tolist() == [[1, 1, 0], [0, 1, 1]]
    with pytest.raises(OLPError, match=r"needs dates.*--length months:days"):
        load(text.replace("first_month", "first_day"), start="first_day", length="months")


def test_one_length_for_all_and_a_bid_that_is_its_own_resource(load):
    text = "visit,covers | 2026-03-02 19:00,4 | 2026-03-02 20:00,2 | 2026-03-02 21:00,3"
    assert greedy(load(text, "covers=4", bid_column="covers", start="visit", length="2h", slot="1h")) == 7
    with pytest.raises(OLPError, match="with its unit"):
        load(text, "covers=4", bid_column="covers", start="visit", length="2", slot="1h")
    with pytest.raises(OLPError, match=r"unknown column.*'months'"):
        load(text, "covers=4", bid_column="covers", start="visit", length="months")


@pytest.mark.parametrize(("period", "frequency"), [("month", "M"), ("quarter", "Q"), ("year", "Y"), ("3mo", "Q")])
def test_periods_of_the_calendar_are_those_of_pandas(period, frequency):
    days = pd.date_range("2023-02-10", "2025-12-31")
    frame = pd.DataFrame({"date": days, "price": np.arange(len(days)) % 11 + 1.0, "kg": 1})
    scenario = load_scenario(frame, capacity="kg=1", time="date", period=period)
    totals = frame.groupby(days.to_period(frequency)).price.sum()
    assert scenario.periods.names == [str(each.start_time.date()) for each in totals.index]
    assert [scenario.sample(seed).bids.sum() for seed in range(len(totals))] == totals.tolist()


def test_a_period_of_one_m_in_a_log_of_months_is_in_doubt(load):
    text = "at,price,kg | 2026-01-01 00:00,1,1 | 2026-01-01 10:00,2,1 | 2026-01-31 23:59,4,1"
    assert [offer["period"] for offer in offers(load(text, time="at", period="1m"))] == ["1min", "1month"]
    assert load(text, time="at", period="1month").periods.names == ["2026-01-01"]


def test_stays_are_shared_out_among_months_of_unequal_length():
    frame = pd.DataFrame({"check_in": pd.date_range("2026-01-01", "2026-03-31"), "nights": 2, "price": 10})
    scenario = load_scenario(frame, capacity="50%", period="month", history=1, **BY_NIGHT)
    february, march = scenario.sample(0), scenario.sample(1)
    assert february.demand.sum(axis=0).tolist() == [2] * 28 + [0] * 3
    assert (february.bids.sum(), march.bids.sum()) == (280, 310)
    assert march.capacity.tolist() == [1] * 31


def test_slots_may_be_months(load):
    text = "issued,months,price | 2026-01-01,2,2 | 2026-03-01,2,4 | 2026-06-01,1,1"
    scenario = load(text, start="issued", length="months", slot="month", period="quarter")
    assert scenario.sample(0).demand.tolist() == [[1, 1, 0], [0, 0, 1]]
    assert scenario.sample(1).bids.tolist() == [2, 1]
    with pytest.raises(OLPError, match="not a whole number of slots"):
        load(text, start="issued", length="months", slot="1w", period="quarter")


@pytest.mark.parametrize(
    ("options", "offer"),
    [
        ({"time": "date", "period": "1m"}, "--period month"),
        ({"start": "date", "length": "3m"}, "--length 3months"),
        ({"start": "date", "length": "1d", "slot": "1m"}, "--slot month"),
    ],
)
def test_minutes_on_dates_with_no_hours_are_refused(load, options, offer):
    with pytest.raises(OLPError, match=offer):
        load("date,price,kg | 2026-01-05,10,1 | 2026-02-20,20,1", **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *[("Status", ("Canceled by guest", "Confirmed", "")), ("booking status", ("Canceled", "Not_Canceled", "ok"))],
        *[("is_canceled", "100"), ("Cancelled", ("yes", "no", "")), ("result", ("No-show", "stayed", "stayed"))],
        *[("cancelled_at", ("2026-01-09", "", "")), ("Cancellation date", ("2026-01-09", "-", ""))],
    ],
)
def test_cancelled_rows_get_the_condition_that_leaves_them_out(load, header, cells):
    text = "{},price,kg | {},450,1 | {},300,1 | {},200,1".format(header, *cells)
    assert outcomes(load, text, capacity="kg=2") == [750, 500, 750, 300]


def test_a_doubt_adds_to_the_users_condition(load):
    text = "State,price,kg | " + " | ".join(f"CANCELLED by {user},1,1" for user in range(7)) + " | ok,5,1 | ok,90,1"
    assert outcomes(load, text, capacity=9, where="price < 50") == [12, 5, 12, 5]


def test_cancelled_rows_that_a_condition_misses_are_still_warned_of(load):
    scenario = load("Status,price,kg | Canceled by guest,1,1 | ok,1,1", where="Status <> 'Canceled'")
    assert not scenario.doubts
    assert any(note.startswith("warning: Status marks 1 of 2 rows") for note in scenario.notes)


def test_a_typed_date_of_cancellation_is_in_doubt():
    frame = pd.DataFrame({"cancelled_at": pd.to_datetime([None, "2026-01-01"]), "price": [1, 2], "kg": 1})
    assert offers(load_scenario(frame, capacity=1))[0] == {"where": "cancelled_at IS NULL"}


def test_a_policy_of_cancellation_is_no_status(load):
    assert not load("cancellation_policy,price,kg | Free cancellation,1,1 | strict,2,1").doubts


@pytest.mark.parametrize("step", ["batch", "0"])
def test_the_steps_of_a_job_are_in_doubt(load, step):
    text = f"JobID|AllocCPUS | 101|4 | 101.{step}|4 | 102|4 | 102.{step}|4"
    assert outcomes(load, text, capacity="AllocCPUS=16", bid_value=1) == [4, 2, 4]


def test_a_rate_is_not_taken_for_a_price_in_silence(load):
    text = "check_in,nights,price_per_night | 2026-03-02,3,100 | 2026-03-02,1,120"
    assert outcomes(load, text, bid_column="price_per_night", **BY_NIGHT) == [100, 300, 100]
    with pytest.raises(OLPError, match="Found: check_in, nights, price_per_night"):
        load(text, **BY_NIGHT)


def test_a_part_of_the_price_is_not_taken_for_a_resource_in_silence(load):
    text = "quantity,each | 1,5.5 | 2,1.25"
    assert outcomes(load, text, capacity=3, compute="price = quantity * each") == [2.5, 2.5, 8]


def test_dates_and_times_in_columns_of_their_own(load):
    text = "Day,From,To,price | 13/03/2026,8:00,9:00,5 | 13/03/2026,8:30,10:00,6 | 14/03/2026,8:00,9:00,7"
    for join in ("+", "|| ' ' ||"):
        compute = [f'in = Day {join} "From"', f'out = Day {join} "To"']
        assert greedy(load(text, compute=compute, slot="1h", **STAY)) == 12
    parsed = "in = strptime(Day || ' ' || \"From\", '%d/%m/%Y %H:%M')"
    text = "Day,From,Took,price | 01/03/2026,8:00,00:30:00,5 | 01/03/2026,9:00,1-00:00:00,6"
    scenario = load(text, "units=1", compute=[parsed, 'out = "in" + Took'], slot="1h", **STAY)
    assert (scenario.resources[0], scenario.sample(0).demand.sum()) == ("units, 2026-03-01 08:00", 25)


LINES = (
    "no,item,count,at,price | 7,mug,6,2026-01-03,15 | 8,Mug,4,2026-01-02,10 | 7,lamp,2,2026-01-01,20"
    " | 7,mug,1,2026-01-03,2"
)
LONG = {"resource_column": "item", "resources": "count"}


def test_the_lines_of_a_basket_add_up_and_arrive_with_the_earliest(load):
    scenario = load(LINES, "mug=6,lamp=1", basket="no", time="at", **LONG)
    instance = scenario.sample(0)
    assert (instance.bids.tolist(), instance.demand.tolist()) == ([37, 10], [[7, 2], [4, 0]])
    assert (scenario.log.rows.tolist(), greedy(scenario)) == ([4, 3], 10)
    assert load(LINES, "count=9", basket="no", bid_value=1).sample(0).bids.tolist() == [1, 1]


def test_a_cell_names_the_resource(load):
    text = "check_in,nights,type,price | 2026-03-02,1,double,100 | 2026-03-02,1,double,110 | 2026-03-02,2,suite,300"
    for capacity in ("double=1,suite=1", 1):
        scenario = load(text, capacity, resource_column="type", **BY_NIGHT)
        assert (greedy(scenario), scenario.resources[2]) == (400, "suite, 2026-03-02")
    misspelled = load(text.replace("double,110", "double.,110"), resource_column="type", **BY_NIGHT)
    assert any("'double' and 'double.', are two resources" in note for note in misspelled.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacity": "mug=6", **LONG}, "row 4, column 'item': there is no capacity for 'lamp'"),
        ({"capacity": "mug=6,MUG=1", **LONG}, "names a resource twice"),
        ({"basket": "no", "start": "at", "length": "1d"}, "row 4, column 'at': the lines of a basket must agree"),
        ({"resource_column": "item", "resources": "count,no"}, "the one column of the amounts"),
        ({"nights": True}, "--nights needs --start"),
    ],
)
def test_long_forms_that_cannot_be_played(load, options, cause):
    with pytest.raises(OLPError, match=cause):
        load(LINES, **options)


@pytest.mark.parametrize(
    ("cause", "as_read_then", "text", "options"),
    [
        (
            "own length",
            "in,out,kg,price | 2026-03-02,2026-03-05,3,9",
            "in,out,nights,price | 2026-03-02,2026-03-05,3,9",
            STAY,
        ),
        (
            "read as days",
            "in,n,price | 2026-03-02,36,9",
            "in,n,price | 2026-03-02,3 years,9",
            {"start": "in", "length": "n"},
        ),
        (
            "read as seconds",
            "in,Night(s),price | 2026-03-02,1,9",
            "in,Night(s),price | 2026-03-02,3,9",
            {"start": "in", "length": "Night(s)"},
        ),
        (
            "a minute",
            "in,kg,price | 2026-03-02 00:01,1,9",
            "in,kg,price | 2026-03-02,1,9",
            {"start": "in", "length": "1m"},
        ),
    ],
)
def test_verify_names_the_correction(load, tmp_path, cause, as_read_then, text, options):
    olp_gym.evaluate("greedy", load(as_read_then, 2, **options), out=tmp_path / "out")
    stored = json.loads((file := tmp_path / "out" / "results.json").read_text())
    stored["results"][0]["versions"]["olp-gym"] = "0.2.0"
    file.write_text(json.dumps(stored))
    (tmp_path / "log.csv").write_text(text.replace(" | ", "\n"))
    [named] = re.findall(r"a correction after 0.2.0: ([^;]*)", olp_gym.verify(tmp_path / "out")[0].problem)
    assert cause in named


@needs_data
@pytest.mark.parametrize(
    ("file", "words", "periods", "revenue", "optimum"),
    [
        (
            "taxis.csv",
            "bid_column=fare time=pickup start=pickup end=dropoff slot=15min capacity=units=2 period=1d history=7",
            *(25, 28_338.14, 34_521.56),
        ),
        (
            "charging.csv",
            "bid_column=kWhDelivered time=connectionTime start=connectionTime end=disconnectTime slot=1h "
            "capacity=units=4 period=1w history=4",
            *(15, 15_481.90, 18_960.20),
        ),
        (
            "SCMS_Delivery_History_Dataset.csv.gz",
            "'bid_column=Line Item Value' 'time=Scheduled Delivery Date' capacity=40% period=13w history=4 "
            "'resources=Weight (Kilograms),Freight Cost (USD)'",
            *(33, 414_597_521.37, 747_565_972.75),
        ),
        (
            "invoices.csv",
            "basket=InvoiceNo resource_column=StockCode resources=Quantity 'compute=price = Quantity * UnitPrice' "
            "time=InvoiceDate capacity=40% period=1w history=4",
            *(49, 297_635.03, 400_857.16),
        ),
    ],
)
def test_public_logs_run_as_they_are(file, words, periods, revenue, optimum):
    options = dict(word.split("=", 1) for word in shlex.split(words))
    scenario = load_scenario(DATA / "logs" / file, integral=True, skip_bad_rows=file.startswith("SCMS"), **options)
    [row] = olp_gym.evaluate(["greedy"], scenario)
    assert (len(row.revenue), scenario.doubts) == (periods, ())
    assert (sum(row.revenue), sum(row.optimum)) == pytest.approx((revenue, optimum), abs=0.01)
