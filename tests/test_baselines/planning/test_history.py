"""The class `history`: what it is given, and what the policies that plan ahead make of it."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
import olp_gym
from agents.training.source import source_of
from olp_gym import Instance, ModelPolicy, NotApplicable, OLPError, evaluate, load_scenario, run_episode, verify
from olp_gym.core.instance import joined
from olp_gym.scenarios.periods import Periods, parse_history, with_history
from olp_gym.scenarios.scenario import of_periods
from support import dual_value, linprog_value, random_instance

PLANNERS = ["rams", "rlp", "fluid"]


def periodic(instances, history, **more):
    names, lags = [f"week {i}" for i in range(len(instances))], parse_history(history)
    periods = Periods(names, instances.__getitem__, lambda i: np.arange(instances[i].n), [], with_history(names, lags))
    return of_periods("weeks", replace(periods, lags=lags, **more), joined(instances, instances[0].capacity).checksum())


def checksums(instances):
    return [instance.checksum() for instance in instances]


class Spy:
    knows = "history"

    def reset(self, problem, rngs):
        self.problem = problem

    def act(self, observations):
        return np.zeros(len(observations))


def test_a_policy_is_given_its_periods_past_and_no_sampler():
    weeks, spy = [random_instance(seed, n=5 + seed) for seed in range(6)], Spy()
    scenario = periodic(weeks, "2-3")
    run_episode(spy, scenario, seed=1)
    assert (checksums(spy.problem.history[0]), spy.problem.distribution) == (checksums(weeks[1:3]), None)
    assert evaluate("greedy", scenario)[0].instance_checksums == checksums(weeks[3:])
    for spy.knows in ("nothing", "distribution"):
        run_episode(spy, scenario)
        assert (spy.problem.history, spy.problem.distribution) == (None, None)
    with pytest.raises(OLPError, match="3 periods to play"):
        evaluate("greedy", scenario, 4)


def test_a_generated_history_is_other_episodes_and_the_same_everywhere():
    scenario, spy = load_scenario("classic:n=9,history=3"), Spy()
    evaluate(spy, scenario, 4)
    pasts = [checksums(past) for past in spy.problem.history]
    episodes = checksums(map(load_scenario("classic:n=9").sample, range(4)))
    assert len({*episodes, *(each for past in pasts for each in past)}) == 16
    assert checksums(map(scenario.sample, range(4))) == episodes
    env, envs = (
        gym.make("OnlineLP-v0", scenario="classic:n=9", history=3),
        gym.make_vec("OnlineLP-v0", 4, scenario=scenario),
    )
    env.reset(seed=2), envs.reset(seed=0)
    assert (checksums(env.unwrapped.history), list(map(checksums, envs.unwrapped.history))) == (pasts[2], pasts)
    env.reset()
    assert not set(checksums(env.unwrapped.history)) & set(pasts[2])
    with pytest.raises(OLPError, match="reveal the future"):
        load_scenario(random_instance(0), order="shuffle", history=2)


def test_a_models_wrappers_read_the_history_only_in_its_class():
    class Shows(gym.ObservationWrapper):
        def observation(self, observation):
            return observation[0] - self.unwrapped.history[-1].bids.max()

    scenario = periodic([Instance([4], [[1]], [9]), Instance([3, 5], [[1], [1]], [9])], 1)
    assert run_episode(ModelPolicy(lambda lead: float(lead > 0), "history", wrap=Shows), scenario).revenue == 5
    with pytest.raises(NotApplicable, match="knows='history'"):
        run_episode(ModelPolicy(lambda lead: 1.0, wrap=Shows), scenario)


def test_results_say_what_was_used(tmp_path):
    rows = evaluate([*PLANNERS, "rams:knows=history"], "li-ye-1:n=20", 2, history=2, out=tmp_path)
    assert [row.knows for row in rows] == ["distribution"] * 3 + ["history"]
    assert not any(finding.problem for finding in verify(tmp_path))
    assert len(olp_gym.load_results(tmp_path).knowing("history")) == 1
    assert {row.knows for row in evaluate(PLANNERS, periodic([random_instance(0), random_instance(1)], 1))} == {
        "history"
    }
    with pytest.raises(NotApplicable, match="--history"):
        evaluate("rlp:knows=history", "li-ye-1")


@pytest.mark.parametrize("kind", [{}, {"suppliers": 2}, {"options": 3}])
def test_fluid_solves_what_the_past_had_to_come(kind):
    weeks = [random_instance(seed, **kind) for seed in range(3)]
    episode = run_episode("fluid:level=false", periodic(weeks, 2))
    for t in (1, 11, 25):
        rest = joined([week.select(slice(t, None)) for week in weeks[:2]], 2 * episode.remaining[t - 1])
        assert dual_value(rest, episode.prices[t]) == pytest.approx(linprog_value(rest))


@pytest.mark.parametrize("name", PLANNERS)
def test_the_level_undoes_a_change_of_money(name):
    week = random_instance(0, n=60)
    same, cheaper = (periodic([week.with_bids(week.bids * factor), week], 1) for factor in (1, 0.25))
    assert run_episode(name, cheaper).prices == pytest.approx(run_episode(name, same).prices)
    assert run_episode(f"{name}:level=false", cheaper).prices[0] == pytest.approx(run_episode(name, same).prices[0] / 4)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from(PLANNERS))
def test_a_later_period_changes_no_decision(seed, changed, name):
    weeks = [random_instance(seed + i, n=20 + i) for i in range(5)]
    others = [*weeks[:changed], random_instance(seed + 9), *weeks[changed + 1 :]]
    for episode in range(changed - 1):
        first, second = (run_episode(name, periodic(each, 1), episode) for each in (weeks, others))
        assert np.array_equal(first.fractions, second.fractions)


def test_training_holds_out_the_last_periods(tmp_path, caplog):
    weeks = [random_instance(seed) for seed in range(11)]
    scenario = periodic(weeks, 1)
    source = source_of(scenario)
    drawn = [source.draw(np.random.default_rng(seed)) for seed in range(300)]
    assert set(np.concatenate([each.bids for each in drawn])) == set(np.concatenate([w.bids for w in weeks[:9]]))
    agent = agents.train("premium", scenario, out=tmp_path, steps=1)
    assert "--seed 8" in caplog.text
    assert [bool(evaluate(agent, scenario, seed=seed)[0].warning) for seed in (0, 7, 8)] == [True, True, False]
