import csv
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from olp_gym import Result, Results, load_results
from olp_gym.report import write_reports
from olp_gym.results.standings import boards
from olp_gym.results.statistics import Estimate, average, defeats, interquartile_mean, mean, ratio_of_means, worst
from support import ROOT

rng = np.random.default_rng(0)
SHARED = rng.normal(0, 10, 200)  # how hard each episode is for everyone


def row(policy, regret, scenario="s", knows="nothing", greedy=100.0):
    count = len(regret)
    seeds = list(range(count))
    return Result(
        scenario, policy, knows, seeds, list(1000.0 - regret), [1000.0] * count, list(np.full(count, 1000.0) - greedy)
    )


def trained(policy, regrets, greedy=100.0):
    runs = {"training_seeds": list(range(len(regrets))), "revenue_by_training_seed": (1000.0 - regrets).tolist()}
    return replace(row(policy, regrets.mean(axis=0), greedy=greedy), **runs)


def crossed(random, shape, deviations):
    """Normal effects of the training seed, of the episode and of both, with the shape (..., seeds, episodes)."""
    *trials, seeds, episodes = shape
    shapes = (*trials, seeds, 1), (*trials, 1, episodes), shape
    return sum(random.normal(0, deviation, each) for deviation, each in zip(deviations, shapes, strict=True))


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_the_interval_is_scipys(unit):
    values = np.random.default_rng(1).exponential(size=7)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert np.divide(mean(unit * values), unit) == pytest.approx((values.mean(), *expected))


@pytest.mark.parametrize("episodes", [2, 3, 5, 30])
def test_every_interval_covers(episodes):
    random, hits, scores = np.random.default_rng(episodes), [], []
    for _ in range(1200):
        regret, gap, room = random.normal([[50], [30], [100]], [[5], [3], [25]], (3, episodes))
        rows = [row("best", regret, greedy=room), row("next", regret + gap, greedy=room)]
        best, following = boards(Results(rows))[0].rows
        truths = [(best.revenue, 950), (best.regret, 50), (best.ratio, 0.95), (best.score, 0.5)]
        hits.append([covers(*pair) for pair in [*truths, (following.place.behind, 30)]])
        scores.append(best.score)
    assert all(0.93 <= share <= 0.97 for share in np.mean(hits, axis=0))
    independent, alike = zip(scores[::2], scores[1::2], strict=True), zip(scores, scores, strict=True)
    assert all(np.mean([covers(average(pair), 0.5) for pair in pairs]) >= 0.93 for pairs in (independent, alike))


@pytest.mark.parametrize("episodes", [2, 5, 10])
def test_a_ratio_covers_where_its_denominator_may_be_zero(episodes):
    draws = np.random.default_rng(episodes).normal([[0.5], [1]], [[0.02], [1]], (1500, 2, episodes))
    assert np.mean([covers(ratio_of_means(*draw), 0.5) for draw in draws if draw[1].mean() > 0]) >= 0.93


SOURCES = {"seeds": (5, 1, 1), "episodes": (0.05, 5, 0.2), "both": (1, 5, 3), "interaction": (0, 0, 5)}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("seeds", [2, 3, 5, 10])
def test_an_interval_covers_training_seeds_and_episodes(seeds, source):
    """It prints the table of docs/leaderboard.md."""
    draws = crossed(np.random.default_rng(seeds), (2000, seeds, 30), SOURCES[source])
    share = np.mean([covers(mean(runs.mean(axis=0), runs), 0) for runs in draws])
    plain = np.mean([covers(mean(runs.mean(axis=0)), 0) for runs in draws[:500]])
    print(f"{source}, {seeds} seeds: {share:.1%}, and over episodes alone {plain:.1%}")
    assert 0.935 <= share <= (0.965 if source in ("seeds", "episodes") else 1)
    assert plain < 0.3 or source != "seeds"


@pytest.mark.parametrize(("seeds", "episodes", "source"), [(2, 20, "seeds"), (3, 5, "both"), (3, 1, "fixed bids")])
def test_every_interval_and_the_tests_allow_for_training_seeds(seeds, episodes, source):
    random, hits = np.random.default_rng(seeds), []
    for regrets in 50 + crossed(random, (400, 2, seeds, episodes), SOURCES.get(source, (5, 0, 0))):
        room = random.normal(100, 5 * (episodes > 1), episodes)
        best, other = boards([trained("a", regrets[0], room), trained("b", regrets[1], room)])[0].rows
        a = best if best.result.policy == "a" else other
        truths = [(a.revenue, 950), (a.regret, 50), (a.ratio, 0.95), (a.score, 0.5), (other.place.behind, 0)]
        hits.append([*(covers(*pair) for pair in truths), not other.place.beaten_by])
    assert np.mean(hits, axis=0).min() >= 0.925


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_seeds_that_differ_by_a_constant_have_the_interval_of_their_means(unit):
    runs = np.repeat([[1.0], [2.0], [6.0]], 4, axis=1)
    expected = stats.ttest_1samp([1, 2, 6], 0).confidence_interval()
    assert np.divide(mean(unit * runs.mean(axis=0), unit * runs), unit) == pytest.approx((3, *expected))


def test_a_lead_counts_only_if_the_training_seeds_agree_on_it():
    def places(*levels):
        rows = [trained("seeds", np.add.outer(levels, SHARED)), row("rival", 56 + SHARED)]
        return [each.place.verdict for each in boards(rows)[0].rows]

    assert (places(49.0, 50, 51), places(40.0, 50, 60)) == (["leader", "beaten"], ["leader", "inconclusive"])


def test_the_tail_is_each_agents_own():
    assert boards([trained("seeds", 10 * np.eye(2, 20))])[0].rows[0].worst == 10


def test_the_scores_interval_counts_the_variation_of_its_denominator():
    room = np.random.default_rng(2).normal(100, 20, 12)
    low, high = stats.ttest_1samp(room, 0).confidence_interval()
    steady, half = boards(Results([row("steady", np.full(12, 10.0), greedy=room), row("half", room / 2, greedy=room)]))[
        0
    ].rows
    assert steady.score == pytest.approx((1 - 10 / room.mean(), 1 - 10 / low, 1 - 10 / high))
    assert half.score == pytest.approx((0.5, 0.5, 0.5))


def test_an_average_has_no_interval_if_a_part_has_none():
    assert average([Estimate(1, 0, 2), Estimate(3)]) == Estimate(2)


def test_the_tail():
    assert (worst(np.arange(100.0)), worst(np.arange(3.0))) == (97, 2)


@pytest.mark.parametrize("episodes", [2, 5, 40])
@pytest.mark.parametrize("policies", [2, 3, 8, 20])
def test_equal_policies_are_rarely_beaten(policies, episodes):
    random, trials = np.random.default_rng([policies, episodes]), 8000 // policies
    losses = random.normal(size=(trials, policies, episodes)) + random.normal(0, 10, (trials, 1, episodes))
    split = sum(any(defeats(each)) for each in losses)
    assert stats.binomtest(split, trials, 0.05, alternative="greater").pvalue > 0.01


def test_defeats_count_the_rows_that_win_scipys_paired_test():
    losses = np.random.default_rng(3).normal(np.linspace(0, 3, 15)[:, None], 1, (15, 20))
    expected = [
        sum(
            stats.ttest_rel(loss, other, alternative="greater").pvalue < 0.025 / 105
            for other in np.delete(losses, i, 0)
        )
        for i, loss in enumerate(losses)
    ]
    assert defeats(losses) == expected
    assert len(set(expected)) > 4


@pytest.mark.parametrize("episodes", [1, 2, 200])
def test_rows_that_differ_by_rounding_tie(episodes):
    rows = [row(str(i), 50 + SHARED[:episodes] + gap) for i, gap in enumerate([0, 0, 1e-10, 1e-3])]
    assert [(r.place.rank, r.place.beaten_by) for r in boards(Results(rows))[0].rows] == [(1, 0)] * 3 + [(4, 3)]


def test_ranks_follow_the_mean_in_every_report_and_an_erratic_loss_is_no_tie(tmp_path):
    swing = np.resize([1.0, -1.0], 20)  # its mean has a standard error of 0.23
    regrets = {"best": 50 + 0 * swing, "near": 50.55 + swing, "follower": 51 + 9 * swing, "shadow": 52 + 9 * swing}
    regrets["erratic"] = 50 + 20_000 * np.eye(20)[0]
    results = Results([row(name, regret) for name, regret in regrets.items()])
    verdicts = ["leader", "tie", "tie", "beaten by 1", "inconclusive"]
    write_reports(results, tmp_path)
    for text in (str(results), *((tmp_path / name).read_text() for name in ("results.md", "results.tex"))):
        lines = [" ".join(line.replace("|", "").replace("&", "").split()) for line in text.splitlines()]
        for rank, (name, verdict) in enumerate(zip(regrets, verdicts, strict=True), 1):
            assert any(line.startswith(f"{rank} {name} ") and f" {verdict} " in line for line in lines)
    lines = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert [" ".join(line[key] for key in ("rank", "tied", "verdict", "beaten_by")) for line in lines] == [
        *("1 True leader 0", "2 True tie 0", "3 True tie 0", "4 False beaten 1", "5 False inconclusive 0")
    ]


def test_the_published_ranks_follow_their_rows_within_each_class_too():
    found = {board.title: board.rows for board in load_results(ROOT / "docs" / "leaderboard").boards}
    for rows in found.values():
        for one in rows:
            better = [other.result.knows for other in rows if other.regret.value < one.regret.value - 1e-6]
            assert (one.place.rank, one.place_in_class.rank) == (1 + len(better), 1 + better.count(one.result.knows))
    assert next(r.place.verdict for r in found["transport-v0"] if r.result.policy == "transport-slpm") != "tie"


def test_pairing_separates_what_the_intervals_do_not_and_ties_are_shown():
    noise = rng.normal(0, 1, 200)
    noise -= noise.mean()
    rows = [
        row("worse", 51 + SHARED + noise, knows="distribution"),
        row("best", 50 + SHARED),
        row("twin", 50.01 + SHARED - noise),
    ]
    best, twin, worse = boards(Results(rows))[0].rows
    assert [r.place.verdict for r in (best, twin, worse)] == ["leader", "tie", "beaten"]
    assert worse.regret.low < best.regret.high
    assert worse.place.behind == pytest.approx((1, 0.86, 1.14), abs=0.03)
    assert worse.place_in_class == (1, None, 0, "leader")
    assert best.score.value == pytest.approx(0.5 - SHARED.mean() / 100)


def test_what_cannot_be_computed_is_said():
    one = Results([row("a", np.array([0.0]), greedy=0.0), Result("zero", "a", "nothing", [0], [0.0], [0.0], [0.0])])
    assert all(words in str(one) for words in ("no interval", "score is undefined", "ratio is undefined"))
    assert one.to_dict()["results"][0]["summary"]["score"] is None


def test_the_ratio_leaves_out_an_episode_whose_optimum_is_zero():
    result = Result("s", "a", "nothing", [0, 1, 2], [0.0, 1.0, 3.0], [0.0, 4.0, 4.0])
    assert boards(Results([result]))[0].rows[0].ratio == pytest.approx(mean(np.array([0.25, 0.75])))


def test_a_steady_lead_shows_through_periods_of_uneven_size():
    sizes = np.array([1, 1, 1, 1, 50, 90.0])
    losses = np.array([0.1 * sizes, sizes * [0.3, 0.31, 0.29, 0.3, 0.32, 0.28]])
    assert (defeats(losses), defeats(losses, sizes=sizes)) == ([0, 0], [0, 1])


def test_the_interquartile_mean_has_the_interval_of_every_stratified_draw():
    scores = np.random.default_rng(0).random((3, 4)) * [1, 1, 2, 3]
    draws = np.array(list(product(range(3), repeat=scores.size))).reshape(-1, *scores.shape)
    middles = np.sort(scores[draws, np.arange(4)].reshape(len(draws), -1))[:, 3:9].mean(axis=1)
    found = interquartile_mean(scores)
    assert found.value == pytest.approx(np.sort(scores.ravel())[3:9].mean())
    assert found[1:] == pytest.approx(np.percentile(middles, [2.5, 97.5]), abs=0.01)
    assert interquartile_mean(scores) == found
    assert interquartile_mean(scores[:1]) == (pytest.approx(np.sort(scores[0])[1:3].mean()), None, None)
