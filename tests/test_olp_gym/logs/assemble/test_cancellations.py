"""Logs whose bookings cancel."""

import shlex

import numpy as np
import pandas as pd
import pytest

import olp_gym
from olp_gym import OLPError, load_scenario
from olp_gym.scenarios.trade import CANCELLED, EARLY_CANCELLATIONS
from support import DATA, cli, needs_data

STAYS = """booked,check_in,nights,price,status,changed
2026-03-01,2026-03-10,2,100,Canceled,2026-03-03
2026-03-02,2026-03-10,1,60,Stayed,checked out
2026-03-03,2026-03-11,1,70,Canceled,
2026-03-04,2026-03-10,2,150,Stayed,2026-01-01
2026-03-12,2026-03-12,1,40,Stayed,
"""
SPANS = {"time": "booked", "start": "check_in", "length": "nights", "capacity": "rooms=1", "integral": True}
CANCELED = {"cancelled": "status = 'Canceled'"}


def loaded(tmp_path, text=STAYS, **options):
    (tmp_path / "log.csv").write_text(text)
    return load_scenario(tmp_path / "log.csv", **options)


def test_a_cancelled_bid_comes_like_any_other_and_is_known_after_the_bids_of_its_day(tmp_path):
    scenario = loaded(tmp_path, **SPANS, **CANCELED, cancelled_at="changed", bump_cost=3)
    instance = scenario.sample(0)
    assert instance.bids.tolist() == [100, 60, 70, 150, 40]
    assert (instance.outcomes.bids.tolist(), instance.outcomes.cost.tolist()) == (
        [0, 60, 0, 150, 40],
        [0, 180, 0, 450, 120],
    )
    assert instance.outcomes.demand.sum(axis=1).tolist() == [0, 1, 0, 2, 1]
    assert instance.outcomes.known_at.tolist() == [3, 5, 4, 5, 5]
    assert not scenario.doubts
    assert (olp_gym.run_episode("greedy", scenario).revenue, olp_gym.hindsight(instance).value) == (190, 190)


def test_without_a_date_it_is_known_at_the_start_of_the_span_or_at_the_end(tmp_path):
    assert loaded(tmp_path, **SPANS, **CANCELED).sample(0).outcomes.known_at.tolist() == [4, 5, 4, 5, 5]
    flags = loaded(
        tmp_path, "price,seats,cancellation\n100,1,0\n500,1,1\n90,1,0\n", capacity=2, cancelled="cancellation = 1"
    )
    assert (flags.resources, flags.sample(0).outcomes.known_at.tolist()) == (["seats"], [3, 3, 3])
    assert [row.revenue for row in olp_gym.evaluate(["greedy", "greedy:overbook=0.5"], flags)] == [[100], [190]]


def test_dates_of_notice_have_the_order_of_day_and_month_of_the_other_dates(tmp_path):
    rows = (
        "01/02/2026 14:00,1,01/02/2026",
        "01/02/2026 15:00,1,02/03/2026",
        "20/02/2026 09:00,0,",
        "05/03/2026 09:00,0,",
    )
    text = "\n".join(["at,is_off,off,price,seats", *(f"{row},1,1" for row in rows)])
    scenario = loaded(tmp_path, text, capacity="seats=1", time="at", cancelled="is_off = 1", cancelled_at="off")
    assert scenario.sample(0).outcomes.known_at.tolist() == [2, 3, 4, 4]


def test_a_cancellation_is_known_after_the_bids_of_its_very_moment(tmp_path):
    text = "at,is_off,off,price,seats\n10,1,20,1,1\n20,1,20,1,1\n30,0,,1,1\n"
    scenario = loaded(tmp_path, text, capacity="seats=1", time="at", cancelled="is_off = 1", cancelled_at="off")
    assert scenario.sample(0).outcomes.known_at.tolist() == [2, 2, 3]


def test_a_condition_that_meets_no_row_is_warned_of(tmp_path):
    assert "warning: no row meets --cancelled price < 0" in loaded(tmp_path, **SPANS, cancelled="price < 0").notes


def test_a_basket_is_cancelled_at_one_time(tmp_path):
    text = "id,at,price,seats,x,off\nA,1,5,1,1,2\nA,1,5,1,1,{}\nB,3,5,1,0,7\nB,3,5,1,0,8\n"
    options = {"capacity": "seats=1", "basket": "id", "time": "at", "cancelled": "x = 1", "cancelled_at": "off"}
    assert loaded(tmp_path, text.format(2), **options).sample(0).outcomes.known_at.tolist() == [1, 2]
    with pytest.raises(OLPError, match=r"row 3.*different times"):
        loaded(tmp_path, text.format(9), **options)


def test_a_row_that_looks_cancelled_and_does_not_meet_the_condition_is_warned_of(tmp_path):
    [warning] = (
        note
        for note in loaded(tmp_path, STAYS.replace("70,Canceled", "70,No-Show"), **SPANS, **CANCELED).notes
        if "paying" in note
    )
    assert "1, the first being row 4 with 'No-Show'" in warning
    assert not any("paying" in note for note in loaded(tmp_path, **SPANS, **CANCELED).notes)


def test_the_option_that_a_doubt_offers_settles_it(tmp_path):
    [doubt] = loaded(tmp_path, **SPANS).doubts
    condition = doubt.rpartition("--cancelled ")[2].strip('"')
    assert loaded(tmp_path, **SPANS, cancelled=condition).sample(0).outcomes.bids.tolist() == [0, 60, 0, 150, 40]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            STAYS.replace("Canceled,2026-03-03", "Canceled,2026-02-27"),
            SPANS | CANCELED | {"cancelled_at": "changed"},
            "row 2.*dated before its booking",
        ),
        (
            STAYS.replace("Canceled,2026-03-03", "Canceled,soon"),
            SPANS | CANCELED | {"cancelled_at": "changed"},
            "row 2",
        ),
        (STAYS, SPANS | {"cancelled_at": "changed"}, "need --cancelled"),
        (STAYS, SPANS | {"bump_cost": 2}, "need --cancelled"),
        (STAYS, SPANS | CANCELED | {"bump_cost": 0.5}, "includes the refund"),
        (STAYS, SPANS | CANCELED | {"cancelled_at": "changed", "time": None}, "needs --time"),
        (STAYS, SPANS | {"cancelled": "price"}, "--cancelled must be true or false"),
        (STAYS, SPANS | CANCELED | {"group": "booked"}, "not for the options"),
        ("bid,wood,cost:wood:north,x\n5,1,1,1\n", {"capacity": "north=1", "cancelled": "x = 1"}, "transport"),
        (
            "id,price,seats,x\nA,5,1,1\nA,5,1,0\n",
            {"capacity": "seats=1", "cancelled": "x = 1", "basket": "id"},
            "only some lines",
        ),
    ],
)
def test_bad_cancellations_are_refused(text, options, message, tmp_path):
    with pytest.raises(OLPError, match=message):
        loaded(tmp_path, text, **options)


def weeks(lead):
    """Eight weeks of stays of one night. Three bookings in ten do not come."""
    rng = np.random.default_rng(0)
    day = pd.Timestamp("2026-01-05") + pd.to_timedelta(np.repeat(np.arange(56), 20), "D")
    booked, status = day - pd.to_timedelta(rng.integers(0, lead, len(day)), "D"), rng.random(len(day)) < 0.3
    table = {"booked": booked, "check_in": day, "nights": 1, "price": rng.integers(90, 110, len(day))}
    return pd.DataFrame(table | {"status": np.where(status, "Canceled", "Stayed")}).to_csv(index=False)


def test_a_backtest_says_how_far_to_overbook(tmp_path):
    (tmp_path / "log.csv").write_text(weeks(5))
    flags = shlex.split("--time booked --start check_in --length nights --capacity rooms=10 --integral --period 1w")
    arguments = (
        "backtest",
        tmp_path / "log.csv",
        *flags,
        "--cancelled",
        "status = 'Canceled'",
        "--out",
        tmp_path / "out",
    )
    said = " ".join(cli(*arguments, "--policy", "greedy").stdout.split())
    results = olp_gym.load_results(tmp_path / "out")
    best = results["greedy:overbook=0.4"]
    assert "overbooking by 40 % did best in hindsight, and was the most tried" in said
    assert [row.parameters.get("overbook") for row in results] == [None, 0.1, 0.2, 0.4]  # of ten whole rooms
    assert f"greedy:overbook=0.4 earned {sum(best.revenue) - sum(best.greedy):,.2f} more than greedy" in said
    assert f"It turned away {sum(best.turned_away):.1f} bookings, at a cost of {sum(best.bump_cost):,.2f}" in said
    assert EARLY_CANCELLATIONS in said
    assert not any(finding.problem for finding in olp_gym.verify(tmp_path / "out"))
    with pytest.raises(OLPError, match="outcomes"):
        olp_gym.Allocator.after(tmp_path / "log.csv", "greedy", **SPANS, **CANCELED, period="1w")


def test_each_period_is_overbooked_by_what_its_history_says(tmp_path):
    scenario = loaded(tmp_path, weeks(1), **SPANS | CANCELED | {"capacity": "rooms=10", "period": "1w", "history": 3})
    tuned, plain = olp_gym.evaluate(["greedy:overbook=tune", "greedy"], scenario)
    assert (tuned.knows, tuned.tuned, EARLY_CANCELLATIONS in tuned.foresight) == ("history", "overbook=history", False)
    assert tuned.revenue == plain.revenue  # 5 % of ten rooms is none
    bigger = loaded(tmp_path, weeks(1), **SPANS | CANCELED | {"capacity": "rooms=10.9", "period": "1w", "history": 3})
    tuned, plain = olp_gym.evaluate(["greedy:overbook=tune", "greedy"], bigger)
    assert tuned.revenue.sum() > plain.revenue.sum()


@needs_data
def test_the_resort_with_its_cancellations():
    path = DATA / "hotel" / "hotel_bookings.csv"
    rows = olp_gym.evaluate(
        ["greedy", "greedy:overbook=0.1", "rlp:level=false", "recourse:futures=6"], path, cancellations=True
    )
    optimum = rows[0].optimum.sum()
    assert round(optimum) == 4_484_531
    assert [row.revenue.sum() / optimum for row in list(rows)[:3]] == pytest.approx([0.776, 0.782, 0.923], abs=0.004)
    assert rows[3].regret.sum() < 0.88 * rows[2].regret.sum()
    assert CANCELLED not in rows[0].foresight
