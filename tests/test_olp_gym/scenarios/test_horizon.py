"""The option `horizon`: the estimates, and what the environments, the results and the futures make of them."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import olp_gym
from agents.wrappers import price_aware
from baselines.planning.places import Places
from olp_gym import Instance, ModelPolicy, OLPError, load_scenario, run_episode
from olp_gym.play.loop import revenues
from support import DATA, linprog_value, needs_data

SMALL = {"scenario": "random-count:n=12,m=3,capacity=3,history=2", "horizon": "forecast"}
WEEKS = [[0, 2, 2, 5], [1, 2, 4, 6, 6, 6], [0, 2, 3, 6, 6]]
LOG = {"bid_column": "fare", "resources": "seats", "capacity": 2, "history": 2, "horizon": "forecast"}


@pytest.fixture
def log(tmp_path):
    rows = [f"w{w},2024-01-{1 + 7 * w + day:02},{10 + day + w},1" for w, week in enumerate(WEEKS) for day in week]
    (path := tmp_path / "log.csv").write_text("\n".join(["week,day,fare,seats", *rows]))
    return path


def test_the_clock_counts_what_the_history_had_left_and_half_of_the_same_moment(log):
    scenario = load_scenario(log, **LOG, time="day", period="7d")
    assert scenario.sample(0).steps_left.tolist() == [1 + left / 2 for left in (9.5, 6.5, 5, 1.5, 1.5)]
    assert (scenario.outline.horizon, scenario.outline.exact) == (6, False)


def test_without_times_it_counts_bids(log):
    estimates = load_scenario(log, **LOG, period="week").sample(0).steps_left
    assert estimates.tolist() == [1 + (max(3 - seen, 0) + 5 - seen) / 2 for seen in range(5)]


def test_a_random_count_shows_the_mean_of_the_longer_episodes():
    known, counts = load_scenario("random-count:n=12"), np.arange(6, 19)
    assert {known.sample(seed).n for seed in range(200)} == set(counts)
    instance = load_scenario("random-count:n=12", horizon="forecast").sample(1)
    assert instance.steps_left == pytest.approx([counts[counts > seen].mean() - seen for seen in range(instance.n)])
    assert instance.with_steps_left(None).checksum() == known.sample(1).checksum()
    assert load_scenario("random-count:n=12", horizon="known").name == known.name


def test_the_counts_of_a_users_generator_are_sampled():
    def generate(rng):
        n = rng.choice([2, 6])
        return Instance(rng.random(n), np.ones((n, 1)), [1])

    longest = max(map(load_scenario(generate, horizon="forecast").sample, range(9)), key=lambda each: each.n)
    assert longest.steps_left == pytest.approx([4, 3, 4, 3, 2, 1], abs=0.15)


def test_what_has_no_forecast_says_why(log):
    with pytest.raises(OLPError, match="nothing to forecast"):
        load_scenario("classic:n=20", horizon="forecast")
    with pytest.raises(OLPError, match="--period and --history"):
        load_scenario(log, **LOG | {"history": None})
    with pytest.raises(OLPError, match="no --history"):
        load_scenario(log, **LOG | {"history": None}, period="week")
    with pytest.raises(OLPError, match=r"horizon.*known.*forecast"):
        load_scenario("random-count", horizon="unknown")


WRAPPERS = {
    "raw": lambda env: env,
    "scaled": olp_gym.ScaledObservation,
    "regret": lambda env: olp_gym.RegretReward(olp_gym.DiscreteAction(olp_gym.PacedObservation(env))),
    "priced": price_aware,
    "history": lambda env: price_aware(env, history=True),
}


def steps_of(env, instance, count):
    """What the first steps show. The regret reward looks ahead by design, so rewards are left out."""
    env.action_space.seed(0)
    shown = [env.reset(seed=0, options={"instance": instance}), env.render()]
    for _ in range(count):
        observation, _, *rest = env.step(env.action_space.sample())
        shown += [observation, rest, env.render()]
    return repr([env.observation_space, shown])


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_nothing_that_an_environment_shows_tells_the_count(wrapper):
    instance = load_scenario(**SMALL).sample(0)
    envs = (WRAPPERS[wrapper](gym.make("OnlineLP-v0", render_mode="ansi", **SMALL)) for _ in range(2))
    assert steps_of(next(envs), instance, 4) == steps_of(next(envs), instance.select(slice(5)), 4)


def test_the_environment_keeps_the_contract():
    check_env(gym.make("OnlineLP-v0", **SMALL).unwrapped, skip_render_check=True)


def test_regret_rewards_add_up_to_the_regret():
    env, instance = WRAPPERS["regret"](gym.make("OnlineLP-v0", **SMALL)), load_scenario(**SMALL).sample(3)
    env.reset(seed=3)
    assert -sum(env.step(0)[1] for _ in range(instance.n)) == pytest.approx(linprog_value(instance))


@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
@pytest.mark.parametrize(("wrapper", "count"), [("raw", 3), ("priced", 3), ("priced", 16), ("history", 2)])
def test_a_batch_shows_what_single_environments_do(wrapper, count, mode):
    wrap = WRAPPERS[wrapper]
    batch = wrap(gym.make_vec("OnlineLP-v0", count, autoreset_mode=mode, **SMALL))
    singles = gym.vector.SyncVectorEnv([lambda: wrap(gym.make("OnlineLP-v0", **SMALL))] * count, autoreset_mode=mode)
    assert np.array_equal(batch.reset(seed=0)[0], singles.reset(seed=0)[0])
    for actions in np.random.default_rng(0).random((45, count, 1)):
        ours, theirs = batch.step(actions), singles.step(actions)
        for one, other in zip(ours[:3], theirs[:3], strict=True):
            assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize("wrapper", ["scaled", "priced", "history"])
def test_a_model_is_scored_as_a_loop_by_hand_plays_it(wrapper):
    def model(observation):
        return np.abs(np.sin(observation.sum(keepdims=True)))

    scenario, env = load_scenario(**SMALL), WRAPPERS[wrapper](olp_gym.RecordRegret(gym.make("OnlineLP-v0", **SMALL)))
    assert {scenario.sample(seed).n > scenario.outline.horizon for seed in range(4)} == {False, True}
    for seed in range(4):
        observation, info = env.reset(seed=seed)
        while "revenue" not in info:
            observation, *_, info = env.step(model(observation))
        policy = ModelPolicy(model, "history", wrap=WRAPPERS[wrapper])
        assert run_episode(policy, scenario, seed).revenue == pytest.approx(info["revenue"])


def test_futures_keep_the_very_bids_that_came_after_the_moment(log):
    scenario = load_scenario(log, **LOG, time="day", period="7d")
    places, gone = Places(scenario.history(0), scenario.outline.horizon, exact=False), []
    for seen, steps_left in enumerate(scenario.sample(0).steps_left):
        places.move(seen, steps_left)
        gone.append(places.gone.tolist())
    assert [each.n for each in places.futures] == [4, 6]
    assert gone == [[1, 0], [2, 2], [3, 2], [4, 5], [4, 5]]


def test_rlp_prices_by_the_futures_that_are_at_least_as_long():
    """With half a seat left, a future's price is its best bid to come."""
    scenario = load_scenario("random-count:n=12,m=1,capacity=0.5,history=6,variance=0", horizon="forecast")
    bids = scenario.sample(0)
    assert min(each.n for each in scenario.history(0)) < bids.n <= max(each.n for each in scenario.history(0))
    policy = olp_gym.load_policy("rlp:knows=history,level=false")
    policy.reset(scenario.problem_for("history", bids, [0]), [np.random.default_rng(0)])
    for seen, steps_left in enumerate(bids.steps_left):
        policy.act(np.array([[0, 0, 0.5, steps_left]]))
        best = [each.bids[seen + 1 :].max(initial=0) for each in scenario.history(0) if each.n > seen]
        assert policy.prices[0, 0] == pytest.approx(np.mean(best))


def test_results_keep_the_horizon_and_verify_replays_it(log, tmp_path):
    options = LOG | {"time": "day", "period": "7d"}
    for index, (scenario, given) in enumerate(
        [(log, options), (SMALL["scenario"], {"horizon": "forecast", "episodes": 3})]
    ):
        rows = olp_gym.evaluate(["resolve", "rlp"], scenario, out=tmp_path / str(index), **given)
        assert all("horizon=forecast" in row.scenario for row in rows)
        assert [finding.problem for finding in olp_gym.verify(tmp_path / str(index))] == [None, None]


@needs_data
@pytest.mark.parametrize("policy", ["rlp", "forecaster"])
def test_the_forecast_costs_little_on_the_resort(policy):
    known, forecast = (
        load_scenario(f"{DATA}/hotel/hotel_bookings.csv#resort", horizon=h) for h in ("known", "forecast")
    )
    seeds = range(len(known.periods))
    best = sum(olp_gym.hindsight(known.sample(seed)).value for seed in seeds)
    assert best - revenues(policy, forecast, seeds).sum() <= 1.15 * (best - revenues(policy, known, seeds).sum())
