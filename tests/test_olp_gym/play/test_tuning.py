"""`tune=true`: what it chooses, what it may see, and what the row says of it."""

import csv
import inspect
import json

import numpy as np
import pytest

from olp_gym import (
    Allocator,
    Instance,
    NotApplicable,
    OLPError,
    PricePolicy,
    Scenario,
    backtest,
    evaluate,
    load_policy,
    load_results,
    load_scenario,
    run_episode,
    run_suite,
    tuned,
    verify,
)
from olp_gym.play import rehearsal
from olp_gym.play.tasks import Task
from olp_gym.policies.grid import choices
from olp_gym.policies.registry import registered
from support import cli, random_instance

SMALL = "classic:n=60,m=3,capacity=8"
MOST = rehearsal._MOST
MINE = """
class Mine:
    grid = {"price": [0.0, 2.0, 9.0], "share": [0.1, 1.0]}

    def __init__(self, price=0.0, share=0.1):
        self.price, self.share = price, share

    def reset(self, problem, rngs):
        self.layout = problem.layout

    def act(self, observations):
        return self.share * (self.layout.fields(observations).bid > self.price)
"""


class Threshold:
    """Notes the bids that it is shown at a price of 9, which only tuning plays."""

    grid = {"price": [0.0, 2.0, 9.0]}  # noqa: RUF012
    shown = None

    def __init__(self, price=0.0):
        self.price = price

    def reset(self, problem, rngs):
        self.layout = problem.layout

    def act(self, observations):
        bids = self.layout.fields(observations).bid
        Threshold.shown.update(bids.tolist() if self.price == 9 else ())
        return bids > self.price


def cheap_then_dear(rng):
    """The stock covers the dear half, so only a price of 2 earns the optimum."""
    return Instance(np.repeat([1.0, 3.0], 5) + rng.random(10) / 2, np.ones((10, 1)), [5.0])


STEPS = Scenario("steps", cheap_then_dear, stationary=False)


@pytest.fixture(autouse=True)
def _small_and_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Threshold, "shown", set())
    monkeypatch.setattr(rehearsal, "_MOST", 6)
    (tmp_path / "my.py").write_text(MINE)


def write_log(turn=100):
    """120 bids, all different, ten a day. Before the row `turn` a price of 2 is best, and from there on 0."""
    bids = np.tile(np.repeat([1.0, 3.0], 5), 12) + np.arange(120) / 1000
    bids[turn:] = 1 + np.arange(turn, 120) / 1000
    with open("log.csv", "w") as file:
        file.writelines(["day,bid,seats\n", *(f"2024-01-{i // 10 + 1:02},{bid:.3f},1\n" for i, bid in enumerate(bids))])
    return bids.round(3)


def test_it_plays_the_best_of_a_users_grid():
    row, plain = evaluate(["my.py:Mine:tune=true", "my.py:Mine:price=2,share=1"], STEPS, 3)
    assert (row.policy, row.tuned, row.knows) == ("my.py:Mine:tune=true", "price=2,share=1", "distribution")
    assert row.parameters == {"price": 2, "share": 1}
    assert row.revenue == plain.revenue == pytest.approx(row.optimum)
    assert (plain.tuned, plain.knows) == ("", "nothing")


def test_a_fixed_option_stays_fixed():
    [row] = evaluate("my.py:Mine:price=0,tune=true", STEPS, 3)
    assert (row.tuned, row.parameters["price"]) == ("share=1", 0)


def test_tune_false_is_the_plain_policy():
    off, plain = evaluate(["slpm:tune=false", "slpm"], SMALL, 3)
    assert (off.revenue, off.knows, off.tuned) == (plain.revenue, "nothing", "")


def test_a_large_grid_is_searched_until_no_option_gains():
    class Ridge(Threshold):
        grid = {"a": range(9), "b": range(9)}  # noqa: RUF012

        def __init__(self, a=0, b=0):
            self.share = 0.5 - (2 * abs(a - 7) + abs(b - a)) / 100 - 0.2 * (a > b + 1)

        def act(self, observations):
            return np.full(len(observations), self.share)

    assert evaluate(tuned(Ridge), STEPS, 1)[0].tuned == "a=7,b=7"


def test_the_tie_rule_is_one_more_setting():
    class Flat(PricePolicy):
        def price(self, observations):
            return np.ones((len(observations), 1))

    all_tie = Scenario("ties", lambda rng: Instance(sizes := 1 + rng.random(10), sizes[:, None], [50.0]))
    assert evaluate(tuned(Flat), all_tie, 2)[0].tuned == "ties=accept"
    assert "ties" not in evaluate("slpm:ties=split,tune=true", SMALL, 2)[0].tuned


@pytest.mark.parametrize(("policy", "known"), [("scpm", "w=3000"), ("slpm:fit=whole,ties=reject", "k=50")])
def test_it_does_as_well_as_a_known_good_setting(policy, known, monkeypatch):
    monkeypatch.setattr(rehearsal, "_MOST", 30)
    start = policy + ("," if ":" in policy else ":")
    row, rival = evaluate([start + "tune=true", start + known], "airline", 30)
    assert row.regret.mean() < rival.regret.mean() * 1.05


def test_a_grid_in_money_finds_the_scale():
    airline = load_scenario("airline:n=40")

    def in_units(unit):
        scaled = Scenario("scaled", lambda rng: (each := airline.draw(rng)).with_bids(each.bids * unit), False)
        return evaluate("scpm:utility=log,tune=true", scaled, 4)[0]

    usual, small, large = map(in_units, (1, 1e-4, 1e4))
    assert small.parameters["w"] * 1e4 == pytest.approx(usual.parameters["w"])
    assert large.ratio == pytest.approx(usual.ratio)
    assert sum(usual.revenue) > 1.1 * sum(usual.greedy)


def test_tuning_sees_no_scored_episode_and_is_the_same_for_any():
    run_episode(tuned(Threshold), STEPS, seed=0)
    tuned_on = set(Threshold.shown)
    assert len(tuned_on) == 60
    assert tuned_on.isdisjoint(bid for seed in range(200) for bid in STEPS.sample(seed).bids)
    Threshold.shown.clear()
    evaluate(tuned(Threshold), STEPS, 1, seed=7)
    assert Threshold.shown == tuned_on
    with pytest.raises(OLPError, match="seed"):
        evaluate(tuned(Threshold), STEPS, 1, seed=rehearsal.FIRST_SEED)
    with pytest.raises(NotApplicable, match="those of tuning"):
        run_episode(tuned(Threshold), STEPS, seed=rehearsal.FIRST_SEED)


@pytest.mark.parametrize(
    "options",
    [
        {"rows": "100:110", "capacity": 60},
        {"rows": "100:110", "capacity": 60, "order": "shuffle", "episodes": 2},
        {"period": "1d", "time": "day", "capacity": 5, "seed": 10, "episodes": 1},
        {"period": "1d", "time": "day", "capacity": "50%", "history": 2, "seed": 8, "episodes": 1},
        {"period": "1d", "time": "day", "capacity": "50%", "history": 10, "horizon": "forecast", "episodes": 1},
    ],
)
def test_on_a_log_it_sees_only_what_comes_before(options):
    bids = write_log()
    [row] = evaluate(tuned(Threshold), "log.csv", **options)
    assert row.knows == "history"
    assert set(bids[90:100]) <= Threshold.shown <= set(bids[:100])
    assert (row.tuned, sum(row.revenue)) == ("price=2", 0)


@pytest.mark.parametrize(
    "options", [{}, {"rows": ":50%"}, {"order": "shuffle"}, {"order": "bootstrap"}, {"period": "1d", "time": "day"}]
)
def test_a_log_with_nothing_before_is_refused(options):
    write_log()
    with pytest.raises(NotApplicable, match="nothing to tune on before"):
        evaluate("slpm:tune=true", "log.csv", capacity=5, **options)


def test_no_stay_of_a_scored_period_is_tuned_on():
    """The stay that pays 7 starts in the second week, and reaches into the third."""
    stays = {"01": 3, "02": 4, "08": 5, "14": 7, "16": 6, "21": 8}
    with open("stays.csv", "w") as file:
        file.writelines(["bid,start,nights\n", *(f"{bid},2024-01-{day},2\n" for day, bid in stays.items())])
    evaluate(tuned(Threshold), "stays.csv", 1, 2, start="start", length="nights", period="1w", capacity=1)
    assert Threshold.shown == {3, 4}


def test_one_sequence_is_refused_and_a_suite_leaves_it_out():
    with pytest.raises(NotApplicable, match="nothing to tune on"):
        run_episode("slpm:tune=true", random_instance(0))
    results = run_suite([random_instance(0), STEPS, "transport:n=20"], ["greedy", "scpm:tune=true"], episodes=1)
    assert [row.scenario for row in results if row.tuned] == ["steps"]
    sequence, transport = (row.reason for row in results.skipped)
    assert "nothing to tune on" in sequence
    assert "use transport-scpm" in transport


def test_a_policy_that_plays_by_a_history_is_tuned_with_one():
    write_log()
    options = {"period": "1d", "time": "day", "history": 3, "capacity": 5, "episodes": 1}
    with pytest.raises(NotApplicable, match=r"plays by a history.*--seed"):
        evaluate("fluid:tune=true", "log.csv", **options)
    fluid, slpm = evaluate(["fluid:tune=true", "slpm:tune=true"], "log.csv", seed=2, **options)
    assert "on the 2 periods" in fluid.notes[-1]
    assert "on the 5 periods" in slpm.notes[-1]


def test_a_backtest_takes_a_tuned_policy():
    write_log(120)
    results = backtest("log.csv", "scpm:tune=true", period="1d", time="day", history=3, capacity=5, out="out")
    assert results["scpm:tune=true"].backtest
    assert not any(finding.problem for finding in verify("out"))


def test_the_settings_are_in_every_report_and_verify_checks_them(tmp_path):
    results = evaluate(["my.py:Mine:tune=true", "greedy"], SMALL, 3, out="out", trace="trace.csv")
    settings = results[0].tuned
    assert settings.startswith("price=")
    assert load_results("out")[0].tuned == settings
    for text in (str(results), *((tmp_path / "out" / name).read_text() for name in ("index.html", "results.md"))):
        assert settings in text
    with open("out/results.csv", encoding="utf-8-sig") as file:
        assert {line["tuned"] for line in csv.DictReader(file)} == {settings, ""}
    assert not any(finding.problem for finding in verify("out", "my.py:Mine:tune=true"))
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    stored["results"][0]["tuned"] = "price=7"
    (tmp_path / "out" / "results.json").write_text(json.dumps(stored))
    assert "tuning now chooses other settings" in verify("out", "my.py:Mine:tune=true")[0].problem


def test_a_second_run_reuses_the_tuning(monkeypatch):
    [first] = evaluate("scpm:tune=true", SMALL, 3, out="out")
    monkeypatch.setattr(Task, "run", lambda task: pytest.fail("a task was played again"))
    assert evaluate("scpm:tune=true", SMALL, 3, out="out")[0] == first


def test_the_command_with_two_jobs_is_verified_with_one(monkeypatch):
    policies = "--policy", "my.py:Mine:tune=true"
    done = cli("evaluate", "--scenario", SMALL, "--episodes", 3, *policies, "--jobs", 2, "--out", "out")
    assert "my.py:Mine:tune=true plays price=" in done.stdout
    monkeypatch.setattr(rehearsal, "_MOST", MOST)
    assert [finding.problem for finding in verify("out", policies[1])] == [None]


def test_settings_that_fail_are_named_and_passed_over():
    class Fragile(Threshold):
        def act(self, observations):
            return super().act(observations) * min(1 / (9 - self.price) + 1, 1)

    [row] = evaluate(tuned(Fragile), STEPS, 2)
    assert row.tuned == "price=2"
    assert "with price=9: ZeroDivisionError" in row.warning
    Fragile.grid = {"price": [9]}
    assert "no setting could be played" in evaluate(tuned(Fragile), STEPS, 2)[0].error


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "nothing to tune"),
        ([1, 2], "must be a dict"),
        ({"prise": [1]}, "prise"),
        ({"price": []}, "needs a list"),
        ({"price": 3}, "needs a list"),
        ({"price": [object()]}, "needs a list"),
    ],
)
def test_a_bad_grid_is_refused(grid, message):
    with pytest.raises(OLPError, match=message):
        evaluate(tuned(type("Bad", (Threshold,), {"grid": grid})), STEPS, 1)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("greedy:tune=true", "nothing to tune"),
        ("scpm:tune=true,w=1,utility=log", "every option in its grid is fixed"),
        ("scpm:tune=maybe", "tune must be true or false"),
        ("scpm:tune=true,w=-1", "w must be"),
        ("scpm:tune=true,x=1", "'x'"),
    ],
)
def test_a_bad_spec_is_refused(spec, message):
    with pytest.raises(OLPError, match=message):
        evaluate(spec, SMALL, 1)


def test_without_a_scenario_it_is_refused_and_the_tuned_options_serve():
    with pytest.raises(OLPError, match="needs a scenario to be tuned on"):
        load_policy("scpm:tune=true")
    with pytest.raises(OLPError, match="needs a scenario to be tuned on"):
        Allocator("scpm:tune=true", [5.0], 10)
    [row] = evaluate("scpm:tune=true", SMALL, 1)
    assert run_episode(f"scpm:{row.tuned}", SMALL).revenue == pytest.approx(row.revenue[0])
    assert run_episode("scpm:tune=true", SMALL).revenue == pytest.approx(row.revenue[0])


def test_a_class_with_its_own_option_tune_keeps_it(tmp_path):
    (tmp_path / "own.py").write_text(MINE.replace("share=0.1):", "share=0.1, tune=False):\n        self.tune = tune"))
    [row] = evaluate("own.py:Mine:tune=true", STEPS, 1)
    assert (row.tuned, row.parameters["tune"], row.knows) == ("", True, "nothing")


@pytest.mark.parametrize("name", [name for name, point in registered().items() if point.module.startswith("baselines")])
def test_every_baseline_with_a_setting_has_a_grid_that_it_accepts(name):
    policy = registered()[name].load()
    settings = set(inspect.signature(policy).parameters) - {"fit", "ties", "knows"}
    assert bool(getattr(policy, "grid", None)) == bool(settings)
    for option, choice in choices(policy, getattr(policy, "grid", {}), random_instance(0)).items():
        for value in choice.values:
            policy(**{option: value})


def test_a_class_may_ask_for_fewer_episodes(monkeypatch):
    monkeypatch.setattr(Threshold, "tuning_episodes", 2, raising=False)
    assert "tried on 2 other episodes" in evaluate(tuned(Threshold), SMALL, 1)[0].notes[-1]
    monkeypatch.setattr(Threshold, "tuning_episodes", 0)
    with pytest.raises(OLPError, match="tuning_episodes"):
        evaluate(tuned(Threshold), SMALL, 1)
