"""`backtest`: its defaults, its answer and its other capacities, on logs small enough to work out by hand."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from olp_gym import OLPError, Result, Results, backtest, evaluate, load_results, verify
from olp_gym.report.content.advice import following_the_leader
from olp_gym.scenarios import trade
from support import DATA, ROOT, cli, needs_data

DEAR = [9, 9, 10, 11, 10, 11]
SHOP = {"capacity": 4, "period": "week", "history": 2, "integral": True}
STAYS = {"time": "booked", "start": "check_in", "length": "nights", "capacity": "rooms=2", "integral": True}


def choosy(observation):
    return float(observation[0] > 5)


def shop(folder, dear=DEAR, goods="seats"):
    """Each week brings four bids of 2 and then four dear ones, each for one seat."""
    rows = [(f"w{week}", price, 1) for week, high in enumerate(dear) for price in [2] * 4 + [high] * 4]
    pd.DataFrame(rows, columns=["week", "price", goods]).to_csv(folder / "shop.csv", index=False)
    return folder / "shop.csv"


def stays(folder, count=120):
    rng = np.random.default_rng(0)
    check_in, nights = np.datetime64("2026-03-02") + rng.integers(42, size=count), rng.integers(1, 4, count)
    booked, price = check_in - rng.integers(20, size=count), nights * rng.integers(50, 150, count)
    frame = pd.DataFrame({"booked": booked, "check_in": check_in, "nights": nights, "price": price})
    frame.to_csv(folder / "stays.csv", index=False)
    return folder / "stays.csv", frame


def words(results):
    return " ".join(repr(results).split())


def earnings(row):
    return [
        (*each["capacity"], each["greedy"], each["revenue"], each["optimum"]) for each in row.backtest["capacities"]
    ]


def test_the_answer_comes_first(tmp_path):
    results = backtest(shop(tmp_path), [choosy, "greedy"], **SHOP)
    low, high = stats.ttest_1samp([32, 36, 32, 36], 0).confidence_interval()
    text = words(results)
    assert text.startswith(
        "This backtest replays 32 bids for seats in 4 periods (w2 to w5). The capacity is 4 seats in a period. "
        "No policy is told how many bids will come. "
        "Use choosy. It earned 168.00, which is 136.00 (425.0 %) more than first come, first served. "
        "The gain is clear: it was ahead in 4 of 4 periods, "
        f"and the 95 % interval of the gain is {100 * low / 8:.1f} % to {100 * high / 8:.1f} %."
    )
    assert "most so far, would have earned 104.00 (325.0 %) more than" in text
    assert "log itself used 8 seats in a period. With that capacity, choosy earns 32.00 (16.0 %) less" in text
    assert earnings(results["choosy"]) == pytest.approx(
        np.array([(2, 16, 84, 84), (3, 24, 126, 126), (4, 32, 168, 168), (5, 74, 168, 176), (8, 200, 168, 200)])
    )


def test_doubt_a_loss_and_plenty_are_called_so(tmp_path):
    lucky = words(backtest(shop(tmp_path, [6, 6, 6, 6, 6, 900]), choosy, **SHOP))
    assert "Try choosy." in lucky
    assert "The gain may be luck" in lucky
    plenty = words(backtest(shop(tmp_path), choosy, **SHOP | {"capacity": 8}))
    assert "Keep to first come, first served. It earned 200.00" in plenty
    assert "You are not short of stock" in plenty
    assert "One sequence of bids cannot show" in words(backtest(shop(tmp_path), choosy, 1, **SHOP))


def test_a_gain_that_the_ranking_doubts_is_not_called_clear(tmp_path):
    def above(least):
        return lambda observation: float(observation[0] > least)

    path, rivals = shop(tmp_path, [9, 9, 3, 5, 7, 7]), {f"above-{least}": above(least) for least in range(20, 26)}
    alone = words(backtest(path, {"best": above(2), "greedy": "greedy"}, **SHOP))
    among_many = words(backtest(path, {"best": above(2), "greedy": "greedy", **rivals}, **SHOP))
    assert "Use best." in alone
    assert "Try best." in among_many
    assert "may be luck, since it is the best of many" in among_many


def test_several_goods_have_a_peak_each():
    frame = pd.DataFrame({"week": ["a", "a", "b", "b"], "price": 1, "cpu": [3, 4, 1, 1], "mem": [1, 1, 5, 4]})
    text = words(backtest(frame, "greedy", capacity="cpu=4,mem=6", period="week"))
    assert "The capacity is 4 cpu and 6 mem in a period" in text
    assert "the log itself used 7 cpu and 9 mem" in text
    assert "75 % of the given" in text


def test_the_leader_is_picked_from_the_past_alone():
    def follow(**revenues):
        rows = [Result("s", name, "nothing", [0, 1, 2, 3], each, [], greedy=[5] * 4) for name, each in revenues.items()]
        return following_the_leader(rows).tolist()

    assert follow(late=[0, 0, 0, 99], early=[7, 1, 9, 9]) == [5, 1, 5, 9]
    assert follow(b=[6, 90, 0, 0], a=[6, 1, 0, 0]) == [5, 1, 0, 0]
    assert follow(tied=[5, 5, 5, 99]) == [5, 5, 5, 5]


def test_the_defaults_are_those_of_an_evaluation_without_foresight(tmp_path):
    path, frame = stays(tmp_path)
    flags = ["--time", "booked", "--start", "check_in", "--length", "nights", "--capacity", "rooms=2", "--integral"]
    done = cli("backtest", path, *flags, "--period", "1w", "--json", "--out", tmp_path / "out")
    assert json.loads(done.stdout) == json.loads((tmp_path / "out" / "results.json").read_text())
    assert done.stderr.count("periods played") == 1
    results = load_results(tmp_path / "out")
    names = [row.policy for row in results]
    assert {"greedy", "resolve", "rlp", "forecaster"} <= set(names)
    plain = evaluate(names, path, **STAYS, period="1w", history=3, horizon="forecast")
    assert [row.revenue for row in results] == [row.revenue for row in plain]
    assert json.loads(done.stdout)["format"] == plain.to_dict()["format"]
    (best,) = (row for row in results if row.backtest)
    nights = [row.check_in + pd.Timedelta(days=day) for row in frame.itertuples() for day in range(row.nights)]
    assert best.backtest["peak"] == [pd.Series(nights).value_counts().max()]
    for rooms, *earned in earnings(best):
        options = STAYS | {"capacity": f"rooms={rooms:g}", "period": "1w", "history": 3, "horizon": "forecast"}
        row = evaluate(best.policy, path, **options)[0]
        assert earned == pytest.approx([sum(row.greedy), sum(row.revenue), sum(row.optimum)])
    assert [finding.problem for finding in verify(tmp_path / "out")] == [None] * len(names)


@pytest.mark.parametrize(
    ("weeks", "options", "history", "is_known"),
    [
        (12, {}, 4, False),
        (5, {}, 2, False),
        (2, {"capacity": "50%"}, 1, False),
        (12, {"history": 1}, 1, False),
        (12, {"horizon": "known"}, 4, True),
        (12, {"history": 0}, 0, True),
        (1, {}, 0, True),
    ],
)
def test_the_history_and_the_horizon_by_default(tmp_path, weeks, options, history, is_known):
    path, options = shop(tmp_path, [9] * weeks), {"capacity": 4, "period": "week"} | options
    spec = f"{path}:{','.join(f'{key}={value}' for key, value in options.items())}"
    for results in backtest(path, "greedy", **options), backtest(spec, "greedy"):
        assert len(results[0].seeds) == weeks - history
        assert (trade.KNOWN_COUNT in results[0].foresight) == is_known
        assert ("Policies are told how many bids will come, which" in words(results)) == is_known


def test_a_share_is_scaled_in_each_period(tmp_path):
    row = backtest(shop(tmp_path), "greedy", **SHOP | {"capacity": "50%"})[0]
    assert [each[:2] for each in earnings(row)] == [(2, 16), (3, 24), (4, 32), (5, 74), (8, 200)]


def test_a_log_without_periods_is_one_sequence(tmp_path):
    frame = pd.read_csv(shop(tmp_path, [9]))
    results = backtest(frame, capacity=4)
    assert {row.policy for row in results.skipped} == {"rlp", "forecaster"}
    assert "With --period" in words(results)
    assert "The log itself used 8 seats in all." in words(results)
    with pytest.raises(OLPError, match="once --period and --history cut it"):
        backtest(frame, capacity=4, horizon="forecast")


def test_a_capacity_that_the_policy_cannot_play_is_left_out(tmp_path, caplog):
    def brittle(observation):
        assert observation[-2] < 8, "too many seats"
        return choosy(observation)

    row = backtest(shop(tmp_path), brittle, **SHOP)[0]
    assert [each[0] for each in earnings(row)] == [2, 3, 4, 5]
    assert "too many seats" in caplog.text


def test_a_reading_in_doubt_and_what_is_no_log_are_refused(tmp_path):
    (path := tmp_path / "guests.csv").write_text(
        "check_in,nights,adults,price\n2026-03-02,2,2,100\n2026-03-02,1,3,70\n"
    )
    options = {"start": "check_in", "length": "nights", "integral": True}
    with pytest.raises(OLPError, match=r"--capacity adults=3.*--capacity rooms=3"):
        backtest(path, "greedy", capacity=3, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
    assert backtest(path, "greedy", capacity="rooms=3", **options)[0].revenue == [170]
    assert backtest(path, "greedy", capacity="adults=3", **options)[0].revenue == [100]
    with pytest.raises(OLPError, match="needs a log"):
        backtest("classic:n=20")


def test_evaluate_lists_the_foresight_of_a_log(tmp_path):
    path, _ = stays(tmp_path)
    options = STAYS | {"period": "1w", "history": 1, "where": "price > 60"}
    results = evaluate("greedy", path, out=tmp_path / "out", **options)
    expected = [trade.FINAL_SPANS, trade.FILTERED, trade.EARLY_HISTORY, trade.SPLIT_SPANS, trade.ACCEPTED_ONLY]
    assert results[0].foresight == [trade.KNOWN_COUNT, *expected]
    assert evaluate("greedy", path, horizon="forecast", **options)[0].foresight == expected
    reports = [(tmp_path / "out" / name).read_text() for name in ("index.html", "results.md", "results.tex")]
    assert all(trade.ACCEPTED_ONLY in text for text in [words(results), *reports])
    assert trade.FILTERED not in evaluate("greedy", path, **options | {"where": "true"})[0].foresight
    assert evaluate("greedy", "classic:n=20", 1)[0].foresight == []


def test_names_stay_text(tmp_path):
    goods = "<img src=x>*a*|[b](c)"
    backtest(shop(tmp_path, goods=goods), {"<img>_": choosy}, out=tmp_path, resources=[goods], **SHOP)
    tokens = MarkdownIt("commonmark").enable("table").parse((tmp_path / "results.md").read_text())
    pieces = [piece for token in tokens for piece in token.children or []]
    assert {piece.type for piece in pieces} == {"text"}
    assert f"8 {goods} (the log's peak)" in {piece.content for piece in pieces}
    assert "<img" not in (tmp_path / "index.html").read_text()


def test_verify_plays_the_other_capacities(tmp_path):
    row = backtest(shop(tmp_path), "greedy", **SHOP)[0]
    first, *others = row.backtest["capacities"]
    for change in {"capacities": [first | {"revenue": 17}, *others]}, {"capacities": others}, {"peak": [9]}:
        (tmp_path / "results.json").write_text(Results([replace(row, backtest=row.backtest | change)]).to_json())
        assert "other capacities" in verify(tmp_path)[0].problem


@pytest.mark.parametrize("damage", [{"goods": []}, {"peak": [1, 2]}, {"bids": "8"}, {"capacities": []}, {"per": 1}])
def test_a_damaged_backtest_is_refused(tmp_path, damage):
    stored = json.loads((ROOT / "tests/fixtures/backtest/results.json").read_text())
    next(row for row in stored["results"] if row["backtest"])["backtest"] |= damage
    (tmp_path / "results.json").write_text(json.dumps(stored))
    with pytest.raises(OLPError, match="cannot be read as results"):
        load_results(tmp_path)


def test_a_stored_backtest_opens_and_verifies(monkeypatch):
    monkeypatch.chdir(ROOT / "tests/fixtures/backtest")
    assert "At its peak, the log itself used 8 seats" in words(load_results("."))
    assert [finding.problem for finding in verify(".")] == [None, None]


@needs_data
def test_the_resort_filled_184_rooms():
    row = backtest(DATA / "hotel/hotel_bookings.csv", "greedy", 1)[0]
    assert row.backtest["peak"] == [184]
    assert row.foresight[0] == trade.CANCELLED
    assert row.backtest["capacities"][-1]["greedy"] == pytest.approx(row.backtest["capacities"][-1]["optimum"])


def test_the_interval_of_the_gain_allows_for_training_seeds(tmp_path):
    [row] = backtest(shop(tmp_path), choosy, **SHOP)
    assert "The gain is clear" in words(Results([row]))
    runs = [[each + shift for each in row.revenue] for shift in (-20, 0, 20)]
    text = words(Results([replace(row, training_seeds=[0, 1, 2], revenue_by_training_seed=runs)]))
    margin = np.hypot(stats.t.ppf(0.975, 2) * 20 / 3**0.5, stats.t.ppf(0.975, 3) * stats.sem(row.revenue))
    assert "The gain may be luck" in text
    assert f"interval of the gain is {(34 - margin) / 0.08:.1f} % to {(34 + margin) / 0.08:,.1f} %" in text


def test_a_backtest_prints_each_note_once(tmp_path):
    done = cli("backtest", shop(tmp_path), "--capacity", 4, "--period", "week", "--policy", "greedy", "--out", tmp_path)
    notes = load_results(tmp_path)[0].notes
    assert [(done.stdout + done.stderr).count(note) for note in notes] == [1] * len(notes) != []
    assert all(note in (tmp_path / "index.html").read_text() for note in notes if "'" not in note)


def test_a_note_keeps_its_kind_in_a_file_and_gets_one_in_an_older_file(tmp_path):
    rows = evaluate("slpm:tune=true", stays(tmp_path)[0], 1, 3, **STAYS, period="7d", out=tmp_path)
    stored, kinds = rows.to_dict(), [note.kind for note in load_results(tmp_path)[0].notes]
    assert set(kinds) == {"scenario", "nights", "policy"}
    assert stored["results"][0].pop("note_kinds") == kinds
    (tmp_path / "results.json").write_text(json.dumps(stored))
    assert [note.kind for note in load_results(tmp_path)[0].notes] == kinds
