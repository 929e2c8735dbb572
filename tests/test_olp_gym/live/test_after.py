import csv
import json
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from olp_gym import Allocator, OLPError, load_scenario, run_episode
from support import DATA

STAYS = {"time": "booked", "start": "check_in", "length": "nights", "period": "7d", "capacity": 3, "integral": True}
JOBS = {"time": "at", "period": "7d", "capacity": 30}
MARCH = datetime(2026, 3, 2)


def moments(days, each_day):
    """With the index of each one's week."""
    return [(MARCH + timedelta(days=i / each_day), i // each_day // 7) for i in range(days * each_day)]


def stays(rng, days=28, each_day=2):
    for moment, _ in moments(days, each_day):
        nights, day = int(rng.integers(1, 4)), moment.date()
        booked = day - timedelta(int(rng.integers(9)))
        yield {
            "booked": str(booked),
            "check_in": str(day),
            "nights": nights,
            "price": int(rng.integers(50, 150)) * nights,
        }


def jobs(rng):
    for moment, _ in moments(28, 2):
        yield {"at": str(moment), "price": round(rng.uniform(1, 9), 2), "cpu": int(rng.integers(1, 9)), "mem": 2}


def german_jobs(rng):
    """In the last week no date tells the day from the month, and no price tells its decimal mark."""
    for moment, week in moments(28, 2):
        price, mem = f"{rng.uniform(1, 9):.{2 + (week == 3)}f}".replace(".", ","), rng.choice(["512Mi", "4Gi"])
        yield {"at": f"{moment + timedelta(10):%d/%m/%Y %H:%M}", "price": price, "mem": "512Mi" if week == 3 else mem}


def named_weeks(rng):
    return ({"week": f"week {week}"} | job for (_, week), job in zip(moments(28, 2), jobs(rng), strict=True))


def placements(rng):
    for number, job in enumerate(jobs(rng)):
        for pool in range(1 + number % 2):
            yield job | {"job": number % 1000, "price": job["price"] + pool, "cpu": 3 - 3 * pool, "mem": 4 * pool}


def invoices(rng):
    for number, job in enumerate(jobs(rng)):
        for good in rng.choice(["tea", "jam", "oil"], 1 + number % 3).tolist():
            yield {"at": job["at"], "invoice": number, "good": good, "count": job["cpu"], "price": job["price"]}


def orders(rng):
    for job in jobs(rng):
        costs = {f"cost: cpu: {place}": round(rng.random() / 3, 2) for place in ("north", "south")}
        yield {key: job[key] for key in ("at", "price", "cpu")} | costs


def timed_stays(rng):
    for stay in stays(rng):
        leaves = date.fromisoformat(stay["check_in"]) + timedelta(stay.pop("nights"))
        yield stay | {"check_in": f"{stay['check_in']} 15:00", "check_out": f"{leaves} {rng.integers(9, 18)}:00"}


def rated_stays(rng):
    for number, stay in enumerate(stays(rng, days=21, each_day=1)):
        yield stay | {"status": "kept"} | {"rate": stay.pop("price"), "price": 0}
        yield from [stay | {"status": "cancelled", "rate": 999, "price": 0}] * (number % 5 == 1)


LOGS = {
    "stays": (stays, STAYS),
    "months": (lambda rng: stays(rng, 121, 1), STAYS | {"period": "month", "capacity": "60%"}),
    "nights": (timed_stays, STAYS | {"length": None, "end": "check_out", "nights": True}),
    "shares": (jobs, JOBS | {"capacity": "40%"}),
    "as written": (german_jobs, JOBS | {"capacity": {"mem": 5}}),
    "named periods": (named_weeks, {"period": "week", "capacity": 30, "resources": "cpu"}),
    "named and timed": (named_weeks, JOBS | {"period": "week"}),
    "options": (placements, JOBS | {"group": "job", "capacity": 9}),
    "baskets": (invoices, JOBS | {"basket": "invoice", "resource_column": "good", "resources": "count"}),
    "transport": (orders, JOBS | {"capacity": 15}),
    "sql": (
        rated_stays,
        STAYS | {"where": "status = 'kept'", "compute": ["price = rate * nights"], "resources": "rooms"},
    ),
}


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def log_of(kind, tmp_path):
    make, options = LOGS[kind]
    rows = list(make(np.random.default_rng(0)))
    return write(tmp_path / "log.csv", rows), rows, options


@pytest.mark.parametrize("kind", LOGS)
def test_the_next_period_is_decided_as_its_backtest_will_be_also_across_a_save(kind, tmp_path):
    path, rows, options = log_of(kind, tmp_path)
    scenario = load_scenario(path, history=2, horizon="forecast", **options)
    seed, label = len(scenario.periods) - 1, options.get("group") or options.get("basket")
    episode, leaders = run_episode("rlp", scenario, seed), scenario.periods.rows(scenario.periods.played[-1]) - 2
    earlier = rows[: max(scenario.periods.rows(scenario.periods.played[-1] - 1)) - 1]
    earlier += [row for row in rows[len(earlier) :] if label and row[label] == earlier[-1][label]]
    allocator = Allocator.after(write(path, earlier), "rlp", history=2, sold=False, **options)
    decisions = []
    for step, leader in enumerate(leaders):
        if step == 2:
            allocator.save(tmp_path / "state")
            path.unlink()
            allocator = Allocator.load(tmp_path / "state")
        lines = [row for row in rows if row[label] == rows[leader][label]] if label else rows[leader]
        decisions.append(allocator.decide_row(lines))
    for field, expected in {
        "reward": episode.rewards,
        "prices": episode.prices,
        "remaining": episode.remaining,
    }.items():
        assert np.array_equal([getattr(each, field) for each in decisions], expected)
    assert allocator.revenue > 0
    assert (allocator.period, allocator.resources) == (scenario.periods.names[-1], list(scenario.resources))


STAY = {"booked": "2026-03-25", "check_in": "2026-03-31", "nights": 2, "price": 200}
BAD_ROWS = {
    r"later period, from 2026-04-13, and this allocator has the one from 2026-03-30.*ahead=2": {
        "check_in": "2026-04-14"
    },
    "earlier period: this allocator has the one from 2026-03-30": {"check_in": "2026-03-28"},
    "for an earlier period": {"check_in": "2025-03-31"},
    "unknown column or resource 'prise'. Did you mean 'price'": {"prise": 1},
    "has the column 'price' twice": {"Price": 1},
    "row 1, column 'price': the bid is empty$": {"price": np.nan},
    "'dear' is not a number": {"price": "dear"},
    "infinite|'inf' is not a number": {"price": np.inf},
    "'soon' is not a date": {"check_in": "soon"},
    "day and month cannot be told apart": {"check_in": "01/04/2026"},
    "has a time zone": {"booked": "2026-03-25T10:00Z"},
    "the span ends before it starts": {"nights": -1},
    "the row is no bid": {"nights": 0},
}


def test_a_bad_row_raises_and_changes_nothing(tmp_path):
    path, _, options = log_of("stays", tmp_path)
    allocator = Allocator.after(path, "resolve", **options)
    allocator.decide_row(STAY)
    allocator.save(tmp_path / "before")
    others = {"lacks the columns booked, nights": {"check_in": "2026-03-31", "price": 1}, "a row is a dict": [1, 2]}
    others["these rows are 2 bids"] = [STAY, STAY]
    for message, row in ({message: STAY | cells for message, cells in BAD_ROWS.items()} | others).items():
        with pytest.raises(OLPError, match=message):
            allocator.decide_row(row)
    allocator.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_a_row_is_refused_rather_than_read_otherwise_than_its_log(tmp_path):
    path, _, options = log_of("as written", tmp_path)
    allocator, row = Allocator.after(path, "greedy", **options), {"at": "10/04/2026 09:00", "price": "1,500"}
    assert allocator.decide_row(row | {"mem": "256Mi"})[3:5] == (1.5, 0.25)
    assert allocator.decide_row(row | {"mem": "1Gi", "price": 1.125, "at": datetime(2026, 4, 10)})[3:5] == (1.125, 1)
    for message, mem in {"read otherwise than it was": "1Ti", "has no unit": 2}.items():
        with pytest.raises(OLPError, match=message):
            allocator.decide_row(row | {"mem": mem})


def test_one_odd_row_far_into_the_log_still_settles_how_a_row_is_read(tmp_path):
    rows = [
        {"in": f"{moment:%F} 15:00", "out": f"{moment + timedelta(1):%F} 11:00", "price": 9}
        for moment, _ in moments(28, 5)
    ]
    options = {"start": "in", "end": "out", "slot": "24h", "period": "7d", "capacity": 2}
    stay = {"in": "2026-03-30 15:00", "out": "2026-03-31 11:00", "price": 5}
    for hour, used in {"11:00": [1, 0, 0], "16:00": [1, 1, 0]}.items():
        rows[77]["out"] = rows[77]["out"][:11] + hour
        allocator = Allocator.after(write(tmp_path / "log.csv", rows), "greedy", sold=False, **options)
        assert allocator.decide_row(stay).used[:3].tolist() == used


def test_an_unknown_resource_is_named_and_a_basket_needs_no_number(tmp_path):
    path, rows, options = log_of("baskets", tmp_path)
    allocator, line = Allocator.after(path, "greedy", **options), {"at": "2026-03-30", "count": 2, "price": 3}
    with pytest.raises(OLPError, match=r"unknown resource 'tee'. Did you mean 'tea'. Known: jam, oil, tea"):
        allocator.decide_row(line | {"good": "tee"})
    assert allocator.decide_row([line | {"good": "TEA"}, line | {"good": "jam"}]).used.tolist() == [2, 0, 2]
    assert allocator.decide_row(line | {"good": "oil", "invoice": rows[0]["invoice"]}).reward == 3


def test_a_named_period_is_that_of_its_first_row(tmp_path):
    path, _, options = log_of("named periods", tmp_path)
    allocator, job = Allocator.after(path, "greedy", **options), {"price": 3, "cpu": 1}
    with pytest.raises(OLPError, match="week 1, which is an earlier one"):
        allocator.decide_row(job | {"week": "Week 1"})
    assert (allocator.period, allocator.decide_row(job | {"week": "week 4"}).fraction) == (None, 1)
    with pytest.raises(OLPError, match="this allocator has week 4: start another for a later period"):
        allocator.decide_row(job | {"week": "week 5"})


def test_the_condition_is_checked_where_the_row_has_its_columns(tmp_path):
    path, _, options = log_of("sql", tmp_path)
    allocator = Allocator.after(path, "greedy", sold=False, **options | {"compute": None, "bid_column": "rate"})
    row = STAY | {"check_in": "2026-03-24", "rate": 200}
    with pytest.raises(OLPError, match="does not meet the log's condition, status = 'kept'"):
        allocator.decide_row(row | {"status": "cancelled"})
    assert allocator.decide_row(row).reward == 200


def test_what_the_log_has_for_the_period_holds_stock_if_it_was_sold(tmp_path, caplog):
    rows = [{"booked": "2026-03-01", "check_in": f"2026-03-0{day}", "nights": 1, "price": 90} for day in range(2, 8)]
    rows[-1] |= {"nights": 3, "price": 3}
    path, options = write(tmp_path / "log.csv", rows), STAYS | {"period": "3d", "capacity": 1}
    assert Allocator.after(path, "rlp", **options).remaining.tolist() == [1, 1, 1]
    assert "already has bids for this period: 1. They hold none" in caplog.text
    Allocator.after(path, "rlp", sold=True, **options).save(tmp_path / "state")
    allocator = Allocator.load(tmp_path / "state")
    assert (allocator.remaining.tolist(), allocator.revenue) == ([0, 0, 1], 2)
    assert allocator.decide_row(STAY | {"check_in": "2026-03-09", "price": 1e4}).fraction == 0
    write(path, [*rows, rows[-1] | {"nights": 4}])
    assert Allocator.after(path, "rlp", sold=True, **options).remaining.tolist() == [0, 0, 0]
    assert "1 of the 2 bids that were sold do not fit" in caplog.text


def test_a_stay_across_two_periods_is_shared_between_their_allocators(tmp_path, caplog):
    path, _, options = log_of("stays", tmp_path)
    stay = STAY | {"check_in": date(2026, 4, 5), "nights": 4}
    first, second = (Allocator.after(path, "greedy", sold=False, ahead=k, **options).decide_row(stay) for k in (0, 1))
    assert (first.share, first.reward, first.used.tolist()) == (0.25, 50, [0, 0, 0, 0, 0, 0, 1])
    assert (second.share, second.reward, second.used.tolist()) == (0.75, 150, [1, 1, 1, 0, 0, 0, 0])
    assert "a span reaches into another period" in caplog.text


def test_a_frame_with_no_periods_is_the_history_of_one_like_it():
    frame = pd.DataFrame(jobs(np.random.default_rng(0))).assign(at=lambda frame: pd.to_datetime(frame["at"]))
    allocator = Allocator.after(frame, "rlp", capacity="50%", time="at", decimal=",")
    assert allocator.remaining.tolist() == [frame["cpu"].sum() / 2, len(frame)]
    taken = np.array([allocator.decide_row(row).fraction for _, row in frame.iterrows()]) > 0.5
    assert frame["price"][taken].mean() > frame["price"][~taken].mean() + 1


def test_a_live_row_is_never_taken_for_the_totals():
    allocator = Allocator.after(pd.DataFrame({"price": [1, 2, 3], "cpu": [1, 1, 1]}), "greedy", capacity=9)
    assert allocator.decide_row({"price": 6, "cpu": 3}).reward == 6


def test_nested_records_are_rows_too(tmp_path):
    records = [{"price": job["price"], "asks": {"cpu": job["cpu"]}} for job in jobs(np.random.default_rng(0))]
    (tmp_path / "log.json").write_text(json.dumps(records))
    allocator = Allocator.after(f"{tmp_path}/log.json:capacity=9", "greedy")
    assert allocator.decide_row({"price": 4, "asks": {"cpu": 2}}).remaining == [7]


def test_a_tuned_policy_plays_the_settings_of_the_backtest(tmp_path):
    path, rows, options = log_of("shares", tmp_path)
    episode = run_episode("dual-descent:tune=true", path, 2, history=1, horizon="forecast", **options)
    Allocator.after(write(path, rows[:42]), "dual-descent:tune=true", history=1, **options).save(tmp_path / "state")
    allocator = Allocator.load(tmp_path / "state")
    assert np.array_equal([allocator.decide_row(row).prices for row in rows[42:]], episode.prices)


@pytest.mark.parametrize(
    ("message", "changes"),
    [
        ("spans need periods", {"period": None}),
        ("it has 4 whole periods, and the history needs 5", {"history": 5}),
        ("give a history of at least 1", {"history": 0}),
        ("leave out horizon", {"horizon": "known"}),
        ("unknown option of a log: 'capcity'", {"capcity": 2}),
    ],
)
def test_bad_options_are_refused(message, changes, tmp_path):
    path, _, options = log_of("stays", tmp_path)
    with pytest.raises(OLPError, match=message):
        Allocator.after(path, "greedy", **options | changes)


def test_only_a_log_has_rows():
    with pytest.raises(OLPError, match="after needs a log"):
        Allocator.after("classic", "greedy")
    with pytest.raises(OLPError, match="follows no log"):
        Allocator("greedy", [1], 5).decide_row({"price": 1})


@pytest.mark.skipif(not DATA.is_dir(), reason="the published files are not beside the checkout")
def test_the_hotel_file_goes_on_in_its_own_columns(tmp_path):
    frame = pd.read_csv(DATA / "hotel" / "hotel_bookings.csv").query("hotel == 'Resort Hotel'")[::20]
    frame.to_csv(path := tmp_path / "hotel.csv", index=False)
    scenario = load_scenario(path, capacity=5, history=2, horizon="forecast")
    episode, index = run_episode("rlp", scenario, 9), scenario.periods.played[9]
    names = {
        f"arrival_date_{name}": frame[f"arrival_date_{name}"].astype(str) for name in ("year", "month", "day_of_month")
    }
    arrival = pd.to_datetime(pd.DataFrame(names).agg(" ".join, axis=1), format="%Y %B %d")
    frame[arrival < scenario.periods.names[index]].to_csv(path, index=False)
    Allocator.after(path, "rlp", capacity=5, history=2, sold=False).save(tmp_path / "state")
    allocator = Allocator.load(tmp_path / "state")
    rewards = [allocator.decide_row(frame.iloc[row - 2]).reward for row in scenario.periods.rows(index)]
    assert np.array_equal(rewards, episode.rewards)
