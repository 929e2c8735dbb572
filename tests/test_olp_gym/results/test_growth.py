"""`sweep`, and the exponent of a policy's regret."""

import json
from dataclasses import replace

import numpy as np
import pytest

import olp_gym
from olp_gym import NotApplicable, OLPError, Result, Results, evaluate, load_results, sweep, verify
from olp_gym.results.growth import exponent
from support import cli

SIZES = [100, 400, 1600]


def row(regrets, runs=()):
    count, seeds = len(regrets), list(range(len(runs)))
    by_seed = {"training_seeds": seeds, "revenue_by_training_seed": [list(1e4 - run) for run in runs]}
    return Result("s", "p", "nothing", list(range(count)), list(1e4 - regrets), [1e4] * count, **by_seed)


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_the_interval_holds_the_true_exponent_19_times_in_20(shared):
    rng, held = np.random.default_rng(0), []
    for _ in range(600):
        noise = shared * rng.exponential(size=50) + (1 - shared) * rng.exponential(size=(3, 50))
        found = exponent({n: row(n**0.5 * each) for n, each in zip(SIZES, noise, strict=True)})
        assert found.value == pytest.approx(np.polyfit(np.log(SIZES), np.log(noise.mean(1)), 1)[0] + 0.5)
        held.append(found.low < 0.5 < found.high)
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_training_seeds_widen_it_and_no_regret_has_none():
    runs = {n: np.outer([n**0.4, n**0.5, n**0.6], np.ones(5)) for n in SIZES}
    found = exponent({n: row(each.mean(0), each) for n, each in runs.items()})
    assert found.high - found.low > 0.1
    assert exponent({1: row(np.zeros(3)), 2: row(np.ones(3))}) is exponent({1: row(np.ones(3))}) is None


def test_dp_stays_bounded_while_slpm_grows(tmp_path):
    words = ["--scenario", "secretary", "--vary", "n=1600,100,400", "--policy", "dp", "--policy", "slpm"]
    printed = cli("sweep", *words, "--out", tmp_path, "--jobs", 2).stdout
    results = load_results(tmp_path)
    best, learned = results.exponents().values()
    assert best.low < 0.15 < 0.7 < learned.low
    assert f"{learned.value:.2f} +/-" in printed
    assert "the floor" in printed
    frame = results.to_frame()
    assert (
        frame[frame.n == 400].query("policy == 'slpm'").revenue.tolist()
        == evaluate("slpm", "secretary:n=400")[0].revenue
    )
    assert (tmp_path / "growth.png").exists()
    assert "data:image/png" in (tmp_path / "index.html").read_text()
    assert [finding.problem for finding in verify(tmp_path)] == [None] * 6
    moved = replace(results[0], varied=results[0].varied | {"value": 5})
    (tmp_path / "results.json").write_text(Results([moved]).to_json())
    assert "its place in the sweep" in verify(tmp_path)[0].problem


class Choosy(olp_gym.PricePolicy):
    def price(self, observations):
        if self.problem.capacity[0] == 2.5:
            raise NotApplicable("not here")
        return self.prices + 1


def test_a_value_at_which_a_policy_does_not_apply_leaves_a_gap(tmp_path):
    results = sweep(["greedy", Choosy()], "classic:m=2", {"capacity": np.array([1, 2.5, 4])}, 3, n=30, out=tmp_path)
    assert results.to_frame().groupby("policy").capacity.unique().map(list).to_dict() == {
        "Choosy": [1, 4],
        "greedy": [1, 2.5, 4],
    }
    assert " - " in next(line for line in str(results).splitlines() if line.startswith("Choosy"))
    assert "Not run, Choosy: not here" in str(results)
    assert {json.dumps(row.varied["of"]) for row in results} == {'"classic-v0:m=2,n=30"'}


def test_an_argument_of_a_function_can_be_varied():
    def bids(rng, size=1):
        return olp_gym.Instance(rng.random(9), np.full((9, 1), size), [3])

    assert [row.scenario for row in sweep("greedy", bids, {"size": [1, 2]}, 2)] == ["bids:size=1", "bids:size=2"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (None, "one option and its values"),
        ({"n": [9, 10], "m": [1, 2]}, "one option"),
        ({"n": [9, 9]}, "two different numbers"),
        ({"n": "9,10"}, "two different numbers"),
        ({"n": [9, float("nan")]}, "two different numbers"),
        ({"size": [1, 2]}, "size"),
        ({"n": [9, 9.5]}, "n must be"),
    ],
)
def test_what_cannot_be_varied_is_refused(vary, message):
    with pytest.raises(OLPError, match=message):
        sweep("greedy", "classic", vary)
