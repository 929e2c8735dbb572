"""`cargo` and `overbooking`, and the policies that overbook, against the published table and worked examples."""

import json

import numpy as np
import pandas as pd
import pytest
from benchmarks.cargo import profits, published_episodes, with_whole_shipments
from scipy.stats import binom

import olp_gym
from baselines.planning.base import what_stays
from olp_gym import Instance, OLPError, Outcomes, evaluate, load_scenario
from olp_gym.policies.overbooking import share_by_history
from support import ROOT, needs_data


@pytest.mark.parametrize(
    ("weight", "volume", "in_parts"), [(0.5, 0.5, 3868), (1.0, 0.5, 4381), (0.5, 1.0, 4317), (1.0, 1.0, 9311)]
)
@needs_data
def test_first_come_on_the_published_episodes(weight, volume, in_parts):
    assert profits("greedy", weight, volume).revenue.mean() == pytest.approx(in_parts, rel=2e-3)


@needs_data
def test_dp_passes_the_published_table():
    assert np.mean([with_whole_shipments(each, gap=1e-3) for each in profits("dp", 0.5, 0.5).traces]) > 1.01 * 6136


@needs_data
def test_cargo_is_drawn_as_the_published_episodes_were():
    def summary(instances):
        real = [each.outcomes for each in instances]
        columns = [
            [x.bids[:21].sum(), x.bids[21:41].sum(), x.bids[41:].sum(), *x.demand.sum(axis=0)] for x in instances
        ]
        columns = np.column_stack([columns, [[x.bids.sum(), x.cost.sum(), *x.capacity] for x in real]])
        holds = np.array([x.capacity / [6301.5, 3677.5] - 1 for x in real])
        sizes = np.array([x.demand[25] / y.demand[25] - 1 for x, y in zip(real, instances, strict=True)])
        spreads = [each[:, i] * each[:, k] for each in (holds, sizes) for i, k in ((0, 0), (0, 1), (1, 1))]
        return np.column_stack([columns, *spreads])

    ours, theirs = summary(list(map(load_scenario("cargo").sample, range(4000)))), summary(published_episodes(0.5, 0.5))
    error = theirs.std(axis=0) * np.sqrt(1 / 4000 + 1 / 1000)
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 3.5 * error).all()


def test_overbooking_has_the_bids_of_airline():
    instances = [load_scenario("overbooking").sample(seed) for seed in range(50)]
    assert np.array_equal(instances[7].bids, load_scenario("airline").sample(7).bids)
    shown, (pay, cost, known_at) = (
        np.array([x.bids for x in instances]),
        (np.array([getattr(x.outcomes, name) for x in instances]) for name in ("bids", "cost", "known_at")),
    )
    assert ((pay == 0) | (pay == shown)).all()
    assert np.array_equal(cost, 2 * pay)
    assert (pay == 0).mean() == pytest.approx(0.2, abs=0.015)
    assert (known_at[pay > 0] == 200).all()
    early = (pay == 0) & (known_at < 200)
    assert early.sum() / (pay == 0).sum() == pytest.approx(0.49, abs=0.04)
    assert ((known_at - np.arange(200)) / (200 - np.arange(200)))[early].mean() == pytest.approx(0.5, abs=0.04)


def flight(rng, notice=False):
    """Ten seats, and thirty equal bookings of which each comes with the chance 0.7."""
    comes = 1.0 * (rng.random(30) < 0.7)
    known_at = np.where(notice & (comes == 0), np.arange(30) + 1, 30)
    return Instance(
        np.ones(30), np.ones((30, 1)), [10], True, outcomes=Outcomes(comes, comes[:, None], 3 * comes, None, known_at)
    )


def test_the_best_booking_limit_is_found():
    def profit(limit):
        return 0.7 * limit - 3 * binom.expect(lambda k: np.maximum(k - 10, 0), (limit, 0.7))

    limit = max(range(30), key=profit)
    assert olp_gym.run_episode("dp", flight).fractions.sum() == limit == 13
    results = evaluate(["greedy:overbook=tune", "recourse"], flight, 60)
    assert (results[0].tuned, results[0].knows) == ("overbook=0.3", "distribution")
    assert results[1].revenue.mean() > profit(10) + 0.6


def test_recourse_turns_nobody_away_where_cancellations_are_known_at_once():
    assert evaluate("recourse", lambda rng: flight(rng, notice=True), 20)[0].regret.max() == pytest.approx(0)


def test_those_that_overbook_have_far_less_regret():
    dp, recourse, rlp = evaluate(["dp", "recourse", "rlp"], "overbooking:spokes=1,n=100", 40)
    assert max(dp.regret.mean(), recourse.regret.mean()) < 0.6 * rlp.regret.mean()
    assert 1.05 * recourse.regret.mean() < 0.5 * rlp.regret.mean()


def test_nobody_oversells_where_only_fresh_bookings_cancel():
    def fickle(rng):
        bids, stays = rng.uniform(1, 3, 30), 1.0 * (rng.random(30) < 0.2)
        real = Outcomes(bids * stays, stays[:, None], 3 * bids * stays, known_at=np.minimum(np.arange(30) + 2, 30))
        return Instance(bids, np.ones((30, 1)), [3], True, outcomes=real)

    dp, recourse, greedy = evaluate(["dp", "recourse", "greedy"], fickle, 60)
    assert recourse.revenue.mean() > greedy.revenue.mean()
    assert dp.revenue.mean() > 0.5 * dp.optimum.mean()


def test_an_episode_in_which_all_cancel_earns_nothing_within_rounding():
    gone = Outcomes(np.zeros(3), np.zeros((3, 1)), np.zeros(3), known_at=[3, 3, 3])
    assert not evaluate("greedy", Instance([0.1, 0.2, 0.3], np.ones((3, 1)), [3], outcomes=gone)).failed

    def all_cancel(rng):  # enough bids that their sum and its undoing round apart
        nothing = Outcomes(np.zeros(12), np.zeros((12, 1)), np.zeros(12))
        return Instance(rng.random(12), np.ones((12, 1)), [12], outcomes=nothing)

    assert not evaluate("greedy", all_cancel, 50).failed


def test_a_policy_that_does_not_overbook_plans_without_the_bookings_that_cancelled_in_time():
    outcomes = Outcomes([0, 0, 3], [[0], [0], [2]], [0, 0, 3], known_at=[2, 3, 3])
    kept = what_stays(Instance([5, 6, 7], np.ones((3, 1)), [1], outcomes=outcomes))
    assert (kept.bids.tolist(), kept.demand.ravel().tolist(), kept.outcomes) == ([0, 6, 7], [0, 1, 1], None)

    def dear_ones_cancel(rng):
        bids, stays = np.array([1 + rng.random(), 9, 9]), np.array([1.0, 0, 0])
        real = Outcomes(bids * stays, stays[:, None], bids * stays, known_at=[3, 2, 3])
        return Instance([*bids[:2], 0], [[1], [1], [0]], [0.5], outcomes=real)

    assert olp_gym.run_episode("rlp", dear_ones_cancel).revenue > 0


@pytest.mark.parametrize(("peaks", "share"), [([0.2, 0.2], 0.1), ([0.3, 0.1], 0.05), ([0.3, 0.0], 0.0), ([9, 9], 0.15)])
def test_a_share_from_the_history_is_half_of_the_one_up_to_which_no_period_loses(peaks, share):
    assert share_by_history(lambda tried: [-abs(tried - peak) for peak in peaks]) == share


def test_results_are_stored_and_verified(tmp_path):
    results = evaluate(["resolve:overbook=0.2", "greedy"], "cargo", 5, out=tmp_path, trace=tmp_path / "trace.csv")
    assert olp_gym.load_results(tmp_path)[0].turned_away == results[0].turned_away != [0] * 5
    assert [finding.problem for finding in olp_gym.verify(tmp_path)] == [None, None]
    totals = pd.read_csv(tmp_path / "trace.csv").groupby(["policy", "seed"]).sum().loc["resolve:overbook=0.2"]
    assert pytest.approx(np.array([results[0].revenue, results[0].regret])) == totals[["reward", "regret"]].to_numpy().T
    stored = json.loads((tmp_path / "results.json").read_text())
    stored["results"][0]["bump_cost"][0] += 1
    (tmp_path / "results.json").write_text(json.dumps(stored))
    assert "bump_cost in 1 of 5" in olp_gym.verify(tmp_path)[0].problem
    with pytest.raises(OLPError, match="overbook, unless it is tune or history"):
        evaluate("greedy:overbook=much", "cargo")


def test_stored_results_with_outcomes_open_and_replay():
    stored = ROOT / "tests/fixtures/outcomes-format-4"
    assert all(row.bump_cost for row in olp_gym.load_results(stored))
    assert [finding.problem for finding in olp_gym.verify(stored)] == [None] * 8
