import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import agents
import olp_gym
from olp_gym import Instance, OLPError, RecordRegret, RegretReward, VectorRegretReward, hindsight, load_scenario
from olp_gym.envs.batched import batched_env
from olp_gym.envs.single import single_env
from olp_gym.lp import regret, remaining
from olp_gym.lp.bundle import stack
from olp_gym.sources.catalogue import CATALOGUE
from support import ROOT, linprog_value, random_instance

SPECS = ["li-ye-1:n=12", "bundles:n=12", "transport:n=12"]
STAYS = ROOT / "tests/fixtures/release-0.2/stays.csv"
PERIODS = {"time": "booked", "start": "arrival", "length": "nights", "period": "7d", "capacity": "rooms=3"}


def awkward(seed, kind):
    """With returns, ties, bids for nothing, resources that sell out and capacities of zero."""
    rng = np.random.default_rng(seed)
    shape = {"bundle": {}, "options": {"options": 3}, "transport": {"suppliers": 3}}[kind]
    drawn = random_instance(seed, n=10, m=3, returns=kind != "transport" and rng.random() < 0.5, **shape)
    bids, demand, cost, capacity = drawn.bids, drawn.demand, drawn.cost, drawn.capacity
    if rng.random() < 0.5:
        demand, capacity, cost = demand.round(), capacity.round(), None if cost is None else cost.round(1)
        bids = demand.sum(axis=-1) if rng.random() < 0.5 else bids.round()
    return Instance(bids, demand, capacity * (rng.random(len(capacity)) < 0.8), rng.random() < 0.5, cost)


def played(env, actions, seed=0):
    env.reset(seed=seed)
    return np.array([env.step(action)[1] for action in actions])


def actions_for(env, steps, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 1.5, (steps, *env.action_space.shape))


@pytest.mark.parametrize("kind", ["bundle", "options", "transport"])
@given(st.integers(0, 10**9))
def test_each_regret_is_the_difference_of_two_linprog_solves(kind, seed):
    instance = awkward(seed, kind)
    env, plain = RegretReward(single_env(instance)), single_env(instance)
    env.reset()
    plain.reset()
    before, revenue, regrets = linprog_value(instance), 0.0, []
    for t, action in enumerate(actions_for(env, instance.n, seed), 1):
        (shown, reward, *_), (own, earned, *_) = env.step(action), plain.step(action)
        stock = instance.layout.fields(own).remaining
        after = linprog_value(instance.select(slice(t, None), stock)) if t < instance.n else 0.0
        assert np.array_equal(shown, own)
        assert -reward == pytest.approx(before - earned - after, abs=1e-7)
        before, revenue = after, revenue + earned
        regrets.append(-reward)
    assert min(regrets) >= 0
    assert sum(regrets) == pytest.approx(linprog_value(instance) - revenue, abs=1e-7)


@pytest.mark.parametrize(
    "spec",
    ["classic:n=3000", "airline", "heavy-tail", "adwords", "wide:n=400", "wide:n=60,m=160", "classic:n=9,m=1001"],
)
def test_an_episodes_regrets_add_up_and_are_the_rewards(spec):
    instance, episode = load_scenario(spec).sample(3), olp_gym.run_episode("random", spec, 3)
    best = hindsight(instance).value
    assert episode.regrets.sum() == pytest.approx(best - episode.revenue, abs=1e-9 * best)
    rewards = played(RegretReward(single_env(spec)), episode.fractions.reshape(instance.n, -1), seed=3)
    assert -rewards == pytest.approx(episode.regrets, abs=1e-9 * best)


def growing(rng):
    return random_instance(int(rng.integers(1000)), n=int(rng.integers(3, 15)), returns=True)


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("scenario", [*SPECS, growing])
def test_the_batch_equals_single_environments(scenario, mode, limit):
    def single():
        env = single_env(scenario)
        return RegretReward(gym.wrappers.TimeLimit(env, limit) if limit else env)

    ours = VectorRegretReward(batched_env(scenario, 3, mode, max_episode_steps=limit))
    theirs = gym.vector.SyncVectorEnv([single] * 3, autoreset_mode=mode)
    for env in (ours, theirs):
        env.reset(seed=0)
    for action in actions_for(ours, 40):
        (_, rewards, terminated, truncated, _), expected = ours.step(action), theirs.step(action)[1]
        assert rewards == pytest.approx(expected, abs=1e-9)
        for env in (ours, theirs) if mode == "Disabled" and (terminated | truncated).any() else ():
            env.reset(options={"reset_mask": terminated | truncated})


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


@pytest.mark.parametrize("spec", SPECS)
def test_it_works_above_and_beneath_other_wrappers(spec):
    def others(env):
        return RecordRegret(olp_gym.PacedObservation(gym.wrappers.TimeLimit(env, 100)))

    env = RegretReward(single_env(spec))
    actions = actions_for(env, 6).repeat(2, axis=0)
    expected = played(env, actions)
    scaled = gym.wrappers.TransformReward(single_env(spec), lambda reward: 7 * reward)
    assert played(RegretReward(others(scaled), scale=2), actions) == pytest.approx(2 * expected)
    assert played(RegretReward(Twice(single_env(spec))), actions[::2]) == pytest.approx(expected[::2] + expected[1::2])
    beneath = others(RegretReward(single_env(spec)))
    assert played(beneath, actions[:-1]) == pytest.approx(expected[:-1])
    info = beneath.step(actions[-1])[-1]
    assert info["regret"] == pytest.approx(-expected.sum())
    assert info["revenue"] == pytest.approx(played(single_env(spec), actions).sum())


def test_it_follows_an_autoreset_beneath_it():
    above, beneath = RegretReward(gym.wrappers.Autoreset(single_env(SPECS[0]))), RegretReward(single_env(SPECS[0]))
    actions = actions_for(above, 30)
    assert played(above, actions) == pytest.approx(played(gym.wrappers.Autoreset(beneath), actions))


def test_it_replaces_a_shaped_reward():
    above = VectorRegretReward(agents.price_aware(batched_env("hidden-prices:n=30", 2)))
    beneath = agents.VectorThresholdAction(
        agents.VectorPriceFeatures(VectorRegretReward(batched_env("hidden-prices:n=30", 2)))
    )
    actions = actions_for(above, 40)
    assert np.array_equal(played(above, actions), played(beneath, actions))


@pytest.mark.parametrize("spec", [*SPECS, "classic:n=12,m=1001,capacity=5"])
@pytest.mark.parametrize(
    "make", [lambda s: RegretReward(single_env(s)), lambda s: VectorRegretReward(batched_env(s, 2))]
)
def test_a_copy_goes_on_by_itself(spec, make):
    env = make(spec)
    actions = actions_for(env, 12)
    played(env, actions[:5])
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = np.array([env.step(action)[1] for action in actions[5:]])
    assert expected.any()
    for twin in twins:
        assert np.array([twin.step(action)[1] for action in actions[5:]]) == pytest.approx(expected, abs=1e-8)


def test_highs_answers_when_the_stacked_simplex_gives_up(monkeypatch):
    expected = olp_gym.run_episode("greedy", SPECS[0]).regrets
    kernel = stack._solve_each

    def gives_up(lps, *others):
        kernel(lps, *others)
        lps.members["solved"], lps.members["value"] = False, np.nan
        return False

    monkeypatch.setattr(stack, "_solve_each", gives_up)
    assert olp_gym.run_episode("greedy", SPECS[0]).regrets == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("spec", SPECS[1:])
def test_only_an_episodes_first_lp_goes_through_python(spec, monkeypatch):
    solved, solve = [], remaining.SeparateLPs._solve
    monkeypatch.setattr(remaining.SeparateLPs, "_solve", lambda *call: solved.append(call[1:3]) or solve(*call))
    envs = VectorRegretReward(batched_env(spec, 2, "SameStep"))
    assert played(envs, actions_for(envs, 24)).any()
    assert solved == [(0, 0), (1, 0)] * 2


@pytest.mark.parametrize("spec", SPECS[1:])
def test_a_resolver_starts_afresh_when_the_compiled_loop_gives_up(spec, monkeypatch):
    expected, kernel = olp_gym.run_episode("random", spec).regrets, remaining._warm_values

    def gives_up(programs, is_warm, dropped, which, firsts, capacities, values):
        kernel(programs, is_warm, dropped, which, firsts + 1, capacities, values)  # which spoils the program
        values[:] = np.nan

    monkeypatch.setattr(remaining, "_warm_values", gives_up)
    assert olp_gym.run_episode("random", spec).regrets == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "size"), [("classic-short", 1), ("airline", 1), ("transport", 1), ("display-ads", 4), ("overbooking", 1)]
)
def test_continuous_actions_are_the_fractions_of_the_plain_id(name, size):
    env = gym.make(f"olp/{name}-regret-v0", n=20, actions="continuous")
    envs = gym.make_vec(f"olp/{name}-regret-v0", 1, n=20, actions="continuous")
    assert env.action_space == envs.single_action_space == gym.spaces.Box(0, 1, (size,))
    plain, actions = gym.make(f"olp/{name}-v0", n=20), actions_for(env, 20)
    revenue = played(plain, np.pad(actions, ((0, 0), (0, plain.action_space.shape[0] - size)))).sum()
    rewards = played(env, actions)
    assert rewards.sum() == pytest.approx(revenue - hindsight(load_scenario(name, n=20).sample(0)).value)
    assert played(envs, actions[:, None]).ravel() == pytest.approx(rewards)
    assert gym.make(env.spec).action_space == env.action_space


def test_other_actions_are_refused():
    with pytest.raises(OLPError, match="continuous"):
        gym.make("olp/airline-regret-v0", actions="continous")


def test_a_regret_below_zero_is_refused():
    with pytest.raises(OLPError, match="regret of a step"):
        regret.regrets_of(Instance([1], [[1]], [1]), np.ones(1), np.array([2.0]), np.zeros((1, 1)))


def test_later_bids_change_the_reward_and_never_the_observation():
    instance = random_instance(0)
    other = instance.with_bids(np.append(instance.bids[:10], 5 * instance.bids[10:]))
    envs = [gym.make("olp/classic-regret-v0", scenario=each) for each in (instance, other)]
    assert np.array_equal(*(env.reset()[0] for env in envs))
    steps = [[env.step(1) for _ in range(9)] for env in envs]
    assert np.array_equal(*([step[0] for step in each] for each in steps))
    assert not np.allclose(*([step[1] for step in each] for each in steps))


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_scenario_has_an_id_that_is_ready_to_learn(name):
    name, options = (
        "olp/{}-regret-{}".format(*name.rsplit("-", 1)),
        {} if name in ("retail-v0", "cargo-v0") else {"n": 20},
    )
    env, batch = gym.make(name, **options), gym.make_vec(name, 2, **options)
    assert isinstance(env.action_space, gym.spaces.Discrete)
    assert np.array_equal(env.reset(seed=0)[0], batch.reset(seed=0)[0][0])
    for choice in [1, 0, 1, 1]:
        (observation, reward, *_), (observations, rewards, *_) = env.step(choice), batch.step([choice, 0])
        assert observation in env.observation_space
        assert np.array_equal(observation, observations[0])
        assert reward == rewards[0] <= 0


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_id_passes_gymnasiums_checks():
    check_env(gym.make("olp/airline-regret-v0"), skip_render_check=True)


def test_the_paced_view():
    env = olp_gym.PacedObservation(single_env(Instance([3, 20, 0, 0], [[1, 0], [2, 8], [0, 0], [0, 0]], [4, 4])))
    env.reset()
    expected = [*np.arcsinh([2, 2, 8]), 0.5, *np.arcsinh([0, 1 / 3]), 0.75, 1, 0.75]
    assert env.step([1.0])[0] == pytest.approx(expected)


def test_periods_keep_the_later_ones_out():
    scenario = load_scenario(STAYS, **PERIODS)
    count = len(scenario.periods)
    batch = gym.make_vec("OnlineLP-v0", 40, scenario=STAYS, periods="0:50%", **PERIODS)
    env = RegretReward(gym.make("OnlineLP-v0", scenario=STAYS, periods="0:50%", **PERIODS))
    earlier = {tuple(scenario.sample(seed).bids) for seed in range(round(count / 2))}
    batch.reset(seed=0)
    batch.reset()
    assert {tuple(batch.episodes.progress(e).instance.bids) for e in range(40)} == earlier
    for seed in [None] * 20 + list(range(count)):
        env.reset(seed=seed)
        assert tuple(env.unwrapped.episodes.progress(0).instance.bids) in earlier
    first = scenario.sample(0)
    assert -played(env, np.zeros((first.n, 1))).sum() == pytest.approx(linprog_value(first))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": ":80%"}, "has no periods"),
        ({"scenario": STAYS, "periods": "80%", **PERIODS}, "periods must be like"),
        ({"scenario": STAYS, "periods": "5:99", **PERIODS}, "not within the log's 10 periods"),
    ],
)
def test_bad_periods_are_refused(options, message):
    with pytest.raises(OLPError, match=message):
        gym.make("OnlineLP-v0", **options)


def test_steps_that_were_made_beneath_the_wrapper_are_not_charged_to_the_next():
    env = RegretReward(single_env(Instance([1, 5, 3, 2], np.ones((4, 1)), [2])))
    env.reset()
    assert env.step([0.0])[1] == 0
    env.unwrapped.step([0.0])  # it loses 5 - 2
    assert [env.step([0.0])[1], env.step([1.0])[1]] == pytest.approx([-3, 0])


def test_the_wrappers_are_given_the_very_instance_that_is_played(monkeypatch):
    instance, loaded = random_instance(0, n=3), []
    load = regret.StepRegrets.load
    monkeypatch.setattr(regret.StepRegrets, "load", lambda *call: loaded.append(call[-1]) or load(*call))
    envs = VectorRegretReward(batched_env(instance, 2))
    envs.reset(options={"instance": instance})
    envs.step(np.zeros((2, 1)))
    assert [each is instance for each in loaded] == [True, True]
