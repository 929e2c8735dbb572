"""Logs with dates: order of arrival, spans, periods and their history."""

from datetime import date, datetime, timedelta

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from olp_gym import OLPError, load_scenario, run_episode
from support import cli

STAYS = [(date(2015, 6, 30), 3, 90), (date(2015, 7, 1), 1, 50), (date(2015, 7, 3), 2, 80), (date(2015, 7, 2), 0, 9)]
BY_NIGHT = {"capacity": 1, "start": "in", "length": "nights"}
SPAN = {"start": "start", "end": "end"}
SPELLINGS = [
    *["%Y-%m-%d", "%Y-%m-%dT00:00:00+02:00", "%Y-%m-%d 15:00", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y"],
    *["%B %d, %Y", "%a, %d %b %Y 00:00:00 GMT", "%d-%b-%y", "%Y%m%d", "%Y%m%d%H%M%S", "%m/%d/%Y 12:00 AM"],
    lambda day: (day - date(1899, 12, 30)).days,
    lambda day: (day - date(1970, 1, 1)).days * 86_400,
    lambda day: (day - date(1970, 1, 1)).days * 86_400_000,
]


@pytest.fixture
def load(tmp_path):
    def loaded(text, capacity=5, **options):
        (tmp_path / "log.csv").write_text(text.replace(" | ", "\n"))
        return load_scenario(tmp_path / "log.csv", capacity=capacity, **options)

    return loaded


def said(scenario):
    return "\n".join(scenario.notes)


def played(scenario):
    return [scenario.sample(seed).bids.tolist() for seed in range(len(scenario.periods))]


def check_stays(scenario):
    assert played(scenario) == [[60, 50], [30, 40]]
    assert scenario.sample(1).demand.tolist() == [[1, 0], [0, 1]]
    assert scenario.periods.names == ["2015-06-30", "2015-07-02"]
    assert "spans of no length: 1" in said(scenario)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_are_read_as_people_write_them(load, spelling):
    write = spelling if callable(spelling) else lambda day: day.strftime(spelling)
    rows = [f'"{write(day)}","{write(day + timedelta(nights))}",{price}' for day, nights, price in STAYS]
    check_stays(load(" | ".join(["start,end,price", *rows]), period="2d", **SPAN))


@pytest.mark.parametrize("zone", [None, "Europe/Lisbon"])
def test_typed_dates_keep_their_day(tmp_path, zone):
    frame = pd.DataFrame(STAYS, columns=["in", "nights", "price"])
    check_stays(load_scenario(frame, period=timedelta(2), **BY_NIGHT))
    frame["in"] = pd.to_datetime(frame["in"]).dt.tz_localize(zone)
    frame["nights"] = pd.to_timedelta(frame["nights"], "D")
    frame.to_parquet(tmp_path / "log.parquet")
    for log in (frame, tmp_path / "log.parquet"):
        check_stays(load_scenario(log, period="2d", **BY_NIGHT))


def test_a_workbook_has_typed_dates(tmp_path):
    pd.DataFrame(STAYS, columns=["in", "nights", "price"]).to_excel(tmp_path / "log.xlsx", index=False)
    check_stays(load_scenario(tmp_path / "log.xlsx", period="2d", **BY_NIGHT))


def test_the_order_of_day_and_month_is_never_guessed(load):
    text = "at,price,cpu | 1/2/2015,1,1 | 2/1/2015,2,1"
    with pytest.raises(OLPError, match=r"row 2.*cannot be told apart.*--dates day-first"):
        load(text, time="at")
    assert load(text, time="at", dates="day-first").sample(0).bids.tolist() == [2, 1]
    assert load(text, time="at", dates="month-first").sample(0).bids.tolist() == [1, 2]


def test_zones_sort_by_the_true_time(load):
    text = "at,price,cpu | 2015-07-01T09:00-05:00,1,1 | 2015-07-01T12:00Z,2,1"
    assert load(text, time="at").sample(0).bids.tolist() == [2, 1]


@pytest.mark.parametrize("write", [int, lambda seconds: datetime(2026, 3, 1) + timedelta(seconds=seconds)])
def test_jobs_hold_each_resource_in_each_slot_that_they_touch(load, write):
    rows = [f"{write(0)},{write(7200)},2,8", f"{write(4000)},{write(7300)},1,4"]
    jobs = load(" | ".join(["start,end,cpu,memory", *rows]), "cpu=2,memory=50%", slot="1h", bid_value=1, **SPAN)
    assert jobs.sample(0).demand.tolist() == [[2, 2, 0, 8, 8, 0], [0, 1, 1, 0, 4, 4]]
    assert jobs.sample(0).capacity.tolist() == [2, 2, 2, 4, 6, 2]
    assert jobs.sample(0).bids.tolist() == [1, 1]
    assert "hold all of it: 1" in said(jobs)
    assert "own total demand" in said(jobs)


def test_a_capacity_of_rooms_takes_no_column_for_a_resource(load):
    hotel = load("in,nights,adults,price | 2015-07-01,2,3,90", **BY_NIGHT | {"capacity": "rooms=4"})
    assert hotel.sample(0).demand.tolist() == [[1, 1]]
    assert hotel.resources == ["rooms, 2015-07-01", "rooms, 2015-07-02"]


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (["10", "9", "10", "8"], [[4], [2], [1, 3]]),
        (["51", "52", "1", "2"], [[1], [2], [3], [4]]),
        (["Q1 2025", "Q4 2024", "Q3 2024", "Q3 2024"], [[3, 4], [2], [1]]),
        (["Mar 2025", "Feb 2025", "Feb 2025", "Dec 2024"], [[4], [2, 3], [1]]),
        (["13/1/2025", "1/2/2025", "30/12/2024", "13/01/2025"], [[3], [1, 4], [2]]),
        (["spring", "summer", "autumn", "spring"], [[1, 4], [2], [3]]),
    ],
)
def test_named_periods_come_oldest_first(load, labels, order):
    rows = [f"{label},{price},1" for price, label in enumerate(labels, 1)]
    assert played(load(" | ".join(["week,price,cpu", *rows]), period="week")) == order


def test_what_is_left_out_is_said_and_a_share_is_of_the_history(load, caplog):
    rows = [f"2026-03-{day:02},{day},{day}" for day in (1, 2, 3, 4, 7, 8, 9)]
    log = load(" | ".join(["date,price,cpu", *rows]), "50%", time="date", period="2d", history=2)
    assert played(log) == [[7, 8]]
    assert log.sample(0).capacity.tolist() == [0.5 * (7 + 0) / 2]
    assert "incomplete last period, from 2026-03-09" in said(log)
    assert "no bid are not played: 1" in said(log)
    assert [message.partition(": ")[2] for message in caplog.messages] == list(log.notes)


def test_bids_that_arrive_before_their_history_is_complete_are_counted(load):
    log = load(
        "week,at,price,cpu | 1,1,1,1 | 1,5,1,1 | 2,4,1,1 | 2,6,1,1 | 2,7,1,1", time="at", period="week", history=1
    )
    assert "1 of the 3 bids played arrive before" in said(log)


def test_options_and_transport_have_periods_of_one_layout(load):
    options = load("w,job,price,a | 1,x,1,2 | 1,x,2,4 | 2,y,3,1", "100%", period="w", group="job", history=1)
    assert played(options) == [[[3, 0]]]
    assert options.sample(0).capacity.tolist() == [3]
    text = "w,price,a,cost:a:n,cost:a:s | 1,5,4,1,2 | 2,6,1,3,4"
    orders = load(text, "100%", period="w", history=1).sample(0)
    assert orders.cost.tolist() == [[[3, 4]]]
    assert orders.capacity.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("days", "warning"), [((3, 2, 1), "newest first"), ((2, 5, 1, 4, 3), "out of order"), ((1, 2, 2, 3), None)]
)
def test_rows_out_of_order_get_a_warning(load, days, warning):
    text = " | ".join(["date,price,cpu", *(f"2026-03-0{day},{day},1" for day in days)])
    frame = pd.DataFrame({"date": pd.to_datetime(days, unit="D"), "price": days, "cpu": 1})
    for log in (load(text), load_scenario(frame, capacity=1)):
        assert f"{warning}, and they are played as they stand: --time date" in said(log) or not warning
        assert ("--time" in said(log)) == bool(warning)
    assert load(text, time="date").sample(0).bids.tolist() == sorted(days)


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("2015-07-03,2015-07-02", {}, "row 3, column 'end': the span ends before it starts"),
        ("2015-02-30,2015-07-02", {}, "row 3, column 'start': '2015-02-30' is not a date"),
        ("2015-07-03,", {}, "row 3, column 'end': the date is empty"),
        ("13/7/2015,7/14/2015", {}, "row 3.*another order"),
        ("2015-07-03T00:00Z,2015-07-04", {}, "row 3.*time zone"),
        ("2015-07-02,2015-07-09", {"slot": "1s"}, "too many resources.*--slot 5min"),
        ("2015-07-02,2015-07-09", {"period": "1d", "history": 4}, "too short: it has 2 whole periods"),
        ("2015-07-02,2015-07-09", {"period": "1d", "capacity": "50%"}, "add --history"),
        ("2015-07-02,2015-07-09", {"period": "36h"}, "not a whole number of slots.*--slot 6h"),
        ("2015-07-02,2015-07-09", {"period": "1d", "order": "shuffle"}, "leave out --order"),
        ("2015-07-02,2015-07-09", {"period": "1d", "rows": "50%:"}, "through periods"),
        ("2015-07-02,2015-07-09", {"period": "1M"}, "0 whole periods"),
        ("2015-07-02,2015-07-09", {"history": 1}, "once --period cuts it"),
    ],
)
def test_a_refusal_names_the_row_or_the_cause(load, row, options, cause):
    with pytest.raises(OLPError, match=cause):
        load(f"start,end,price | 2015-07-01,2015-07-02,1 | {row},2", **SPAN | options)


def stays(rng, days):
    """Two or more a day, which may reach into later periods."""
    arrival = np.concatenate([days, days, rng.choice(days, rng.integers(10))])
    draws = {"booked": arrival - rng.integers(9, size=len(arrival)), "in": arrival}
    frame = pd.DataFrame({name: pd.to_datetime(each, unit="D") for name, each in draws.items()})
    return frame.assign(nights=rng.integers(1, 5, len(frame)), price=rng.uniform(1, 9, len(frame)))


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 4), st.sampled_from(["rams", "rlp", "fluid", "resolve"]), st.booleans())
def test_a_period_changes_no_earlier_decision_nor_its_own_history_or_capacity(seed, changed, policy, spans):
    rng = np.random.default_rng(seed)
    parts = [stays(rng, np.arange(3) + 3 * period) for period in range(5)]
    other = [*parts[:changed], stays(rng, np.arange(3) + 3 * changed), *parts[changed + 1 :]]
    options = {"time": "booked", **BY_NIGHT} if spans else {"time": "in", "resources": "nights"}
    options |= {"period": "3d", "history": 1, "capacity": "50%"}
    first, second = (load_scenario(pd.concat(each), **options) for each in (parts, other))
    own = changed - 1
    assert first.sample(own).checksum() != second.sample(own).checksum()
    assert first.key != second.key
    assert first.sample(own).capacity.tolist() == second.sample(own).capacity.tolist()
    assert first.history(own)[0].checksum() == second.history(own)[0].checksum()
    for earlier in range(own):
        assert np.array_equal(*(run_episode(policy, log, seed=earlier).fractions for log in (first, second)))


def test_a_backtest_runs_from_the_command_line_and_in_an_environment(tmp_path):
    stays(np.random.default_rng(0), np.arange(12)).to_csv(log := tmp_path / "stays.csv", index=False)
    options = {"time": "booked", "period": "3d", "history": "2", **BY_NIGHT}
    flags = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    trace, out = tmp_path / "trace.csv", tmp_path / "out"
    cli("evaluate", "--scenario", log, *flags, "--policy", "greedy", "--trace", trace, "--out", out)
    cli("verify", out)
    decisions = pd.read_csv(trace)
    assert set(decisions.seed) == {0, 1}
    assert "remaining:rooms, day 3" in decisions
    env = gym.make("olp_gym:OnlineLP-v0", scenario=log, **options)
    assert env.reset(seed=1)[0][0] == pytest.approx(decisions[decisions.seed == 1].bid.iloc[0])
    assert len(env.unwrapped.history) == 2
