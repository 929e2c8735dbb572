import numpy as np
import pytest
from scipy import stats

from olp_gym import Result, Results
from olp_gym.leaderboard.standings import boards, overall
from olp_gym.leaderboard.statistics import interquartile_mean, mean, worst

rng = np.random.default_rng(0)
SHARED = rng.normal(0, 10, 200)  # how hard each episode is for everyone


def row(policy, regret, scenario="s", knows="nothing", greedy=100.0, seeds=None):
    count = len(regret)
    seeds = seeds or list(range(count))
    return Result(scenario, policy, knows, seeds, list(1000.0 - regret), [1000.0] * count, [1000.0 - greedy] * count)


def test_the_interval_is_scipys():
    values = rng.exponential(size=150)
    expected = stats.bootstrap((values,), np.mean, method="percentile", rng=0).confidence_interval
    assert mean(values) == pytest.approx((values.mean(), *expected), abs=0.015)


def test_the_tail_and_the_interquartile_mean():
    values = rng.normal(size=(11, 3))
    assert interquartile_mean(values) == pytest.approx(stats.trim_mean(values, 0.25))
    assert (worst(np.arange(100.0)), worst(np.arange(3.0))) == (97, 2)


def test_pairing_separates_what_the_intervals_do_not_and_ties_are_shown():
    noise = rng.normal(0, 1, 200)
    noise -= noise.mean()
    rows = [
        row("worse", 51 + SHARED + noise, knows="distribution"),
        row("best", 50 + SHARED),
        row("twin", 50.01 + SHARED - noise),
    ]
    best, twin, worse = boards(Results(rows))[0].rows
    assert [r.place.rank for r in (best, twin, worse)] == ["1=", "1=", "3"]
    assert worse.regret.low < best.regret.high
    assert worse.place.behind == pytest.approx((1, 0.86, 1.14), abs=0.03)
    assert worse.place_in_class == ("1", None)
    assert best.score.value == pytest.approx(0.5 - SHARED.mean() / 100)


def test_what_cannot_be_computed_is_said():
    one = Results([row("a", np.array([0.0]), greedy=0.0), Result("zero", "a", "nothing", [0], [0.0], [0.0], [0.0])])
    assert all(words in str(one) for words in ("no interval", "score is undefined", "ratio is undefined"))
    assert one.to_dict()["results"][0]["summary"]["score"] is None


def test_only_like_is_compared_with_like():
    rows = [
        row(policy, np.full(5, regret), scenario)
        for policy, regret in [("all", 50.0), ("some", 10.0)]
        for scenario in "abc"
    ]
    del rows[-1]
    tables = overall(boards(Results([*rows, row("late", np.ones(5), "a", seeds=[5, 6, 7, 8, 9])])))
    assert [(t.scenarios, [r.policy for r in t.rows]) for t in tables] == [
        (list("abc"), ["all"]),
        (list("ab"), ["some", "all"]),
    ]
    assert tables[1].rows[0].score.value == pytest.approx(0.9)
