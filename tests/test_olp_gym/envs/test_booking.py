"""Bids with outcomes, against linprog and a loop written from the definitions."""

import pickle
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from scipy.optimize import linprog
from scipy.sparse import csr_array

import agents
import olp_gym
from olp_gym import Instance, NotApplicable, OLPError, Outcomes, hindsight
from olp_gym.envs.frame import BLUE
from olp_gym.lp import serving


def booked(seed, n=24, m=3, integral=None):
    """Some bids cancel, some ask for nothing, and some return stock."""
    rng = np.random.default_rng(seed)
    bids, demand = rng.uniform(-1, 9, n), rng.uniform(-0.2, 2, (n, m)) * (rng.random((n, m)) < 0.7)
    stays = rng.random(n) < 0.8
    pay, real = bids * stays * rng.uniform(0.5, 1.5, n), demand * stays[:, None] * rng.uniform(0.5, 1.5, (n, m))
    cost, capacity = pay + rng.uniform(0, 8, n) * (rng.random(n) < 0.8), rng.uniform(0, n / 3, m)
    outcomes = Outcomes(pay, real, cost, capacity * rng.uniform(0.6, 1.4, m), rng.integers(np.arange(n) + 1, n + 1))
    return Instance(bids, demand, capacity, bool(seed % 2 if integral is None else integral), outcomes=outcomes)


def bound(instance, accepted):
    """W_t, for t bids decided."""
    pay, demand, cost, capacity, _ = instance.outcomes.arrays
    t = len(accepted)
    uppers = np.append(accepted, np.ones(instance.n - t))
    best = linprog(-np.append(cost[:t], pay[t:]), demand.T, capacity, bounds=[(0, x) for x in uppers])
    return (pay - cost)[:t] @ accepted - best.fun


def played(env, instance, actions):
    observation, _ = env.reset(options={"instance": instance})
    steps = [env.step([action]) for action in actions]
    return np.array([observation, *(s[0] for s in steps)]), np.array([s[1] for s in steps]), [s[4] for s in steps]


@pytest.mark.parametrize("seed", range(12))
def test_an_episode_is_what_the_definitions_say(seed):
    instance = booked(seed, m=1 + seed % 4)
    actions = np.random.default_rng(seed).uniform(-0.3, 1.6, instance.n)
    x = (actions >= 0.5) * 1.0 if instance.integral else actions.clip(0, 1)
    env = olp_gym.RecordRegret(gym.make("OnlineBooking-v0", scenario=instance))
    observations, rewards, infos = played(env, instance, actions)
    pay, demand, _, _, known_at = instance.outcomes.arrays
    assert [info["fraction"] for info in infos] == x.tolist()
    for t, observation in enumerate(observations):
        load = x[:t] @ np.where((known_at <= t)[:, None], demand, instance.demand)[:t]
        assert olp_gym.fields(observation).remaining == pytest.approx(instance.capacity - load)
        assert env.observation_space.contains(observation)
    expected = x * instance.bids + [x @ ((pay - instance.bids) * (known_at == t + 1)) for t in range(instance.n)]
    bounds = [bound(instance, x[:t]) for t in range(instance.n + 1)]
    assert rewards[:-1] == pytest.approx(expected[:-1])
    assert [rewards.sum(), infos[-1]["revenue"], x @ pay - infos[-1]["bump_cost"]] == pytest.approx([bounds[-1]] * 3)
    assert [hindsight(instance).value, infos[-1]["optimum"]] == pytest.approx([bounds[0]] * 2)

    regrets = [before - after for before, after in pairwise(bounds)]
    charged = played(olp_gym.RegretReward(gym.make("OnlineBooking-v0", scenario=instance)), instance, actions)[1]
    assert np.array_equal(played(env, instance, actions)[1], rewards)  # nothing is left over from the last episode
    assert env.unwrapped.episodes.finished(0).revenue == pytest.approx(bounds[-1])
    assert charged.max() <= 0
    assert -charged == pytest.approx(regrets, abs=1e-7)

    def policy(observation):
        return actions[instance.n - int(observation[-1])]

    policy.overbooks = True
    episode = olp_gym.run_episode(policy, instance)
    assert np.array_equal(episode.rewards, rewards)
    assert episode.regrets == pytest.approx(regrets, abs=1e-7)
    assert [episode.turned_away, episode.bump_cost] == pytest.approx([infos[-1]["turned_away"], infos[-1]["bump_cost"]])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("wrap", [lambda env: env, olp_gym.PacedObservation, agents.price_aware])
def test_nothing_shows_an_outcome_before_it_is_known_or_that_of_a_rejected_bid(seed, wrap):
    instance, other, t = booked(seed), booked(seed + 100).outcomes, 14
    env, actions = wrap(gym.make("OnlineBooking-v0", scenario=instance)), np.random.default_rng(0).integers(2, size=24)
    observations, rewards, infos = played(env, instance, actions)
    rejected, old = np.array([info["fraction"] == 0 for info in infos]), instance.outcomes

    def with_changed(which, capacity):
        known_at = np.where(which, np.where(rejected, other.known_at, 24), old.known_at)
        parts = (np.where(which, new.T, kept.T).T for new, kept in zip(other.arrays[:3], old.arrays, strict=False))
        outcomes = Outcomes(*parts, capacity, known_at)
        return Instance(instance.bids, instance.demand, instance.capacity, instance.integral, outcomes=outcomes)

    later = played(env, with_changed(old.known_at > t, other.capacity), actions)
    assert np.array_equal(later[0][: t + 1], observations[: t + 1])
    assert np.array_equal(later[1][:t], rewards[:t])
    assert later[1].sum() != rewards.sum()
    unseen = played(env, with_changed(rejected, old.capacity), actions)
    assert np.array_equal(unseen[0], observations)
    assert unseen[1] == pytest.approx(rewards)


def of_any_length(rng):
    return booked(rng.integers(10**6), n=int(rng.integers(3, 14)))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("limit", [None, 8])
@pytest.mark.parametrize("wrapper", [None, "RegretReward", "RecordRegret"])
def test_a_batch_equals_single_environments(mode, limit, wrapper):
    keywords = {"scenario": of_any_length, "max_episode_steps": limit}
    batch = gym.make_vec("OnlineBooking-v0", 4, autoreset_mode=mode, **keywords)
    batch = getattr(olp_gym, f"Vector{wrapper}")(batch) if wrapper else batch
    wrap = getattr(olp_gym, wrapper) if wrapper else lambda env: env
    singles = gym.vector.SyncVectorEnv(
        [lambda: wrap(gym.make("OnlineBooking-v0", **keywords))] * 4, autoreset_mode=mode
    )
    assert np.array_equal(batch.reset(seed=3)[0], singles.reset(seed=3)[0])
    for actions in np.random.default_rng(0).uniform(0, 2, (60, 4, 1)):
        ours, theirs = batch.step(actions), singles.step(actions)
        for mine, other in zip(ours[:4], theirs, strict=False):
            assert mine == pytest.approx(other, abs=1e-8)
        mine, other = (step[4].get("final_info", step[4]).get("regret", 0) for step in (ours, theirs))
        assert mine == pytest.approx(other)


def test_a_truncated_episode_is_settled_as_if_the_other_bids_were_rejected():
    instance = booked(0)
    env = olp_gym.RecordRegret(gym.make("OnlineBooking-v0", scenario=instance, max_episode_steps=20))
    assert played(env, instance, np.ones(20))[2][-1]["revenue"] == pytest.approx(bound(instance, np.arange(24) < 20))


def test_highs_serves_the_bookings_of_many_resources(monkeypatch):
    instance, accepted = booked(4), np.ones(24)
    expected = serving.settlement(instance.outcomes, accepted)
    monkeypatch.setattr(serving, "_MAX_COMPILED", 2)
    assert serving.settlement(instance.outcomes, accepted) == pytest.approx(expected)
    assert expected[1] > 0


SEATS = Instance(
    [5, 3, 4], np.ones((3, 1)), [1], True, outcomes=Outcomes([0, 3, 4], [[0], [1], [1]], [0, 6, 9], None, [2, 3, 3])
)


def test_a_policy_is_held_to_the_stock_that_it_is_shown():
    results = olp_gym.evaluate(["greedy", "greedy:overbook=1", lambda observation: 1.0], SEATS)
    assert [(row.revenue, row.turned_away, row.bump_cost, row.overbooks) for row in results] == [
        ([4], [0], [0], False),  # the seat that the first bid gives back
        ([1], [1], [6], True),
        ([4], [0], [0], False),
    ]
    assert results[1].greedy == [4]
    assert results.to_frame()["bump_cost"].tolist() == [0, 6, 0]
    assert "greedy:overbook=1  yes" in str(results)


def test_a_held_policy_sees_no_debt_and_its_nan_is_an_error():
    heavy, seen = Outcomes([1, 1], [[3], [1]], [2, 2], known_at=[1, 2]), []
    episode = olp_gym.run_episode(lambda x: seen.append(x[2]) or 1, Instance([1, 1], [[1], [1]], [2], outcomes=heavy))
    assert (seen, episode.fractions.tolist(), episode.remaining.tolist()) == ([2, 0], [1, 0], [[-1], [-1]])
    assert episode.revenue == pytest.approx(1 - 2 / 3)
    with pytest.raises(OLPError, match="NaN"):
        olp_gym.run_episode(lambda observation: np.nan, SEATS)


def test_the_priced_id_never_overbooks_and_is_scored_as_it_plays():
    env = olp_gym.RecordRegret(gym.make("agents:olp/cargo-priced-v0"))
    observations, _, infos = played(env, instance := env.unwrapped.scenario.sample(0), [-0.9] * 60)
    episode = olp_gym.run_episode(agents.ThresholdPolicy(lambda features: np.full(len(features), -0.9)), instance)
    assert infos[-1]["revenue"] == pytest.approx(episode.revenue)
    assert 0 <= episode.remaining[-2].min() < 50 < len(observations)


def test_a_negative_stock_is_drawn():
    env = gym.make("OnlineBooking-v0", scenario=SEATS, render_mode="rgb_array")
    played(env, SEATS, [1, 1, 1])
    assert (env.render()[200, :300] == BLUE).all(axis=1).any()


def test_outcomes_follow_their_instance():
    instance = booked(2)
    plain = Instance(instance.bids, instance.demand, instance.capacity)
    assert pickle.loads(pickle.dumps(instance)).checksum() == instance.checksum() != plain.checksum()
    assert instance.select(slice(None), instance.capacity).checksum() == instance.checksum()
    assert instance.select(slice(None), instance.capacity * 2).outcomes.capacity == pytest.approx(
        2 * instance.outcomes.capacity
    )
    assert SEATS.select(np.array([0, 0, 2])).outcomes.known_at.tolist() == [2, 2, 3]
    assert SEATS.select(np.array([1, 0, 2, 2, 1])).outcomes.known_at.tolist() == [5, 3, 5, 5, 5]
    sparse = Instance(SEATS.bids, csr_array(SEATS.demand), [1], True, outcomes=SEATS.outcomes)
    assert olp_gym.run_episode("greedy:overbook=1", sparse).revenue == 1


GOOD = {"bids": [1, 2], "demand": [[1], [1]], "cost": [2, 4]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [2]}, "2 bids, but their cost has 1"),
        ({"demand": [1, 1]}, r"outcomes' demand must have shape \(n, m\)"),
        ({"demand": np.ones((2, 2))}, "those of the outcomes have"),
        ({"capacity": [1, 1]}, "those of the outcomes have"),
        ({"capacity": [-1]}, "negative"),
        ({"cost": [2, 1.5]}, "turning bid 1 away is 1.5, below its pay of 2"),
        ({"known_at": [1, 1]}, r"known_at\[1\] is 1"),
        ({"known_at": [3, 2]}, "from 1 to 2"),
        ({"known_at": [1.5, 2]}, "whole number"),
        ({"bids": [1, np.nan]}, "NaN"),
    ],
)
def test_bad_outcomes_are_refused(change, message):
    with pytest.raises(OLPError, match=message):
        Instance([1, 2], [[1], [1]], [1], outcomes=Outcomes(**GOOD | change))


def test_what_cannot_handle_outcomes_refuses_them(tmp_path):
    import baselines

    outcomes, plain = Outcomes(**GOOD), Instance([1], [[1]], [1])
    refused = [
        lambda: Instance([[1], [2]], np.ones((2, 1, 1)), [1], outcomes=outcomes),
        lambda: Instance([1, 2], [[1], [1]], [1], cost=np.ones((2, 1, 1)), outcomes=outcomes),
        lambda: Instance([1, 2], [[1], [1]], [1], outcomes=GOOD),
        lambda: gym.make("OnlineLP-v0", scenario="cargo"),
        lambda: gym.make_vec("OnlineMatching-v0", 2, scenario=SEATS),
        lambda: gym.make("OnlineBooking-v0", scenario="airline"),
        lambda: gym.make("OnlineLP-v0", scenario=plain).reset(options={"instance": SEATS}),
        lambda: gym.make("OnlineBooking-v0", scenario=SEATS).reset(options={"instance": plain}),
        lambda: olp_gym.call_auction(SEATS),
        lambda: olp_gym.Allocator("greedy", scenario="cargo"),
        lambda: olp_gym.Allocator("rlp", [1], 3, [SEATS]),
        lambda: olp_gym.Allocator("greedy:overbook=0.1", [1], 3).decide(1, [1]),
        lambda: baselines.optimal_value("overbooking:spokes=1,n=10"),
        lambda: baselines.lagrangian_bound("overbooking"),
        lambda: baselines.fluid_bound("overbooking"),
        lambda: agents.train("pricenet", "cargo", out=tmp_path),
        lambda: olp_gym.evaluate("greedy:overbook=tune", "airline"),
        lambda: olp_gym.evaluate("recourse", "airline"),
    ]
    for attempt in refused:
        with pytest.raises(OLPError, match="outcomes"):
            attempt()
    assert olp_gym.evaluate("greedy", "overbooking:spokes=1,n=10", 2).floor() is None


def test_no_sampler_shows_the_outcomes_of_the_very_bids_that_are_played():
    instance = booked(0)
    shuffled = olp_gym.Scenario("mine", lambda rng: instance.select(rng.permutation(24)))
    for scenario in (shuffled, *(olp_gym.load_scenario(instance, order=each) for each in ("shuffle", "bootstrap"))):
        with pytest.raises(NotApplicable):
            olp_gym.run_episode("recourse", scenario)
