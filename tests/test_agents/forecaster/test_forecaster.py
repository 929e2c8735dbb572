import copy
import json
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch
from stable_baselines3 import PPO

import agents
import olp_gym
from agents.features.history.forecast import Forecast
from agents.features.history.rows import ANCHOR, FEATURES, RLP_TERM, TERMS
from agents.forecaster.policy import checked_gates, gated_prices
from agents.forecaster.training import Network
from agents.training import checkpoint
from agents.training.histories import draw_case
from agents.training.run import plan_run
from olp_gym import Instance, NotApplicable, OLPError, evaluate, load_scenario, run_episode
from olp_gym.core.problem import Problem
from olp_gym.envs.sb3 import SB3VecEnv
from support import ROOT

SMALL = "hidden-prices:n=40,m=3"
FIXTURE = ROOT / "tests" / "fixtures" / "forecaster-format-2"
with_history = partial(agents.price_aware, history=True)


def make():
    return gym.make("olp_gym:OnlineLP-v0", scenario=load_scenario(SMALL, history=3))


def make_batch(count, mode="SameStep"):
    scenario = load_scenario(SMALL, history=3)
    return gym.make_vec("olp_gym:OnlineLP-v0", count, scenario=scenario, autoreset_mode=mode)


@pytest.mark.parametrize(
    ("scenario", "history", "baseline"),
    [("hidden-prices:n=150", 2, "rams:knows=history"), ("rising:n=150", 3, "resolve")],
)
def test_it_wins_where_the_past_misleads_and_where_the_bids_seen_do(scenario, history, baseline):
    ours, theirs = evaluate(["forecaster", baseline], scenario, 12, history=history)
    gain = theirs.regret - ours.regret
    assert gain.mean() > 2 * gain.std() / np.sqrt(len(gain))
    assert ours.knows == "history"


def test_it_says_how_to_get_a_history(tmp_path):
    with pytest.raises(NotApplicable, match="--history"):
        evaluate("forecaster", SMALL)
    with pytest.raises(OLPError, match="--history"):
        agents.train("forecaster", SMALL, out=tmp_path)
    with pytest.raises(OLPError, match="--history"):
        with_history(gym.make("olp_gym:OnlineLP-v0", scenario=SMALL)).reset(seed=0)


def test_the_anchor_is_the_price_of_the_seat_that_a_sale_takes():
    fares = Instance([1.0, 9.0, 7.0, 5.0, 3.0], np.ones((5, 1)), [3], integral=True)
    forecast, observation = Forecast([fares], 5, fares.capacity, True), np.array([1.0, 1.0, 3.0, 5.0])
    forecast.add(observation[None])
    terms = forecast.describe(observation).terms[0]
    assert terms[ANCHOR] == pytest.approx(5.0)
    assert 3.0 <= terms[ANCHOR] + terms[RLP_TERM] <= 5.0


def test_units_change_no_decision():
    plain, units = load_scenario("heavy-tail:n=80,m=3"), np.array([1.0, 64.0, 1 / 32])

    def rescaled(rng):
        drawn = plain.draw(rng)
        return Instance(drawn.bids * 1024, drawn.demand * units, drawn.capacity * units)

    first, second = (run_episode("forecaster", each, history=3) for each in (plain, rescaled))
    assert second.fractions == pytest.approx(first.fractions, abs=1e-6)


def test_the_compiled_network_is_the_one_that_is_trained():
    rng = np.random.default_rng(0)
    network = Network(8, rng)
    for parameter in network.parameters():
        parameter.data += torch.tensor(rng.normal(0, 0.2, parameter.shape)).float()
    features, terms = rng.normal(size=(30, FEATURES)), rng.normal(size=(30, TERMS))
    gates = checked_gates({name: each.detach().numpy() for name, each in network.named_parameters()})
    expected = network(torch.tensor(features).float(), torch.tensor(terms).float()).detach().numpy()
    assert gated_prices(gates, features, terms) == pytest.approx(expected, abs=1e-4)


def test_a_saved_forecaster_still_plays_as_it_did():
    for scenario, expected in json.loads((FIXTURE / "revenue.json").read_text()).items():
        revenue = [run_episode(FIXTURE, scenario, seed, history=3).revenue for seed in range(3)]
        assert revenue == pytest.approx(expected, rel=1e-6)


def test_an_interrupted_run_resumes_to_the_same_state(tmp_path, monkeypatch):
    def train(name, **options):
        folder = agents.train("forecaster", SMALL, history=2, out=tmp_path / name, steps=240, **options)
        state = checkpoint.safetensors.numpy.load_file(folder / checkpoint.CHECKPOINT)
        return {name: array.tobytes() for name, array in state.items()}

    def interrupt(self, folder):
        save(self, folder)
        if len(self.curve) == 2:
            raise KeyboardInterrupt

    save = checkpoint.Checkpoint.save
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "save", interrupt)
        with pytest.raises(KeyboardInterrupt):
            train("interrupted")
    assert train("interrupted", resume=True) == train("whole")


def test_tuned_on_a_generated_scenario_it_knows_that_distribution(tmp_path):
    agent = agents.train("forecaster", SMALL, history=2, out=tmp_path, steps=60)
    assert evaluate(agent, SMALL, 1, history=3)[0].knows == "distribution"
    assert evaluate(agent, "rising:n=40", 1, history=3)[0].knows == "history"


def test_tuning_on_a_log_never_sees_the_later_periods(tmp_path):
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"bid": rng.uniform(1, 9, 330), "cpu": rng.integers(1, 4, 330), "week": np.arange(330) // 30})
    options = {"period": "week", "history": 1, "capacity": 25}
    source = plan_run("forecaster", log, 0, 90, None, None, options).source
    cases = [draw_case(source, rng) for _ in range(200)]
    trained = {bid for case in cases for each in (case.instance, *case.past) for bid in each.bids}
    validated = {bid for seed in range(2) for bid in source.validation[0].sample(seed).bids}
    assert (trained, validated) == (set(log.bid[:210]), set(log.bid[210:270]))

    agent = agents.train("forecaster", log, out=tmp_path, steps=90, **options)
    assert evaluate(agent, log, 1, seed=7, **options)[0].warning
    held_out = evaluate(agent, log, 2, seed=8, **options)[0]
    assert (held_out.warning, held_out.knows) == (None, "history")


@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_the_features_extend_the_plain_ones_and_a_batch_has_the_same(mode):
    batch, single, plain = with_history(make_batch(2, mode)), with_history(make()), agents.PriceFeatures(make())
    together, alone = batch.reset(seed=4)[0], single.reset(seed=5)[0]
    assert np.array_equal(alone[:40], plain.reset(seed=5)[0])
    for step, action in enumerate(np.random.default_rng(0).uniform(-1, 1, (60, 1)).astype(np.float32)):
        assert np.array_equal(together[1], alone)
        assert alone in single.observation_space
        single = copy.deepcopy(single) if step == 20 else single
        together, (alone, _, ended, _, _) = batch.step(np.array([-action, action]))[0], single.step(action)
        if ended:
            together = batch.step(np.zeros((2, 1)))[0] if mode == "NextStep" else together
            alone = single.reset()[0]


@pytest.mark.parametrize("batched", [False, True])
def test_a_model_on_these_features_is_scored_as_by_hand_or_refused(tmp_path, batched):
    env = SB3VecEnv(with_history(make_batch(2))) if batched else with_history(make())
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=2**31).learn(32)
    model.policy.action_net.weight.data *= 30
    env = with_history(olp_gym.RecordRegret(make()))
    (observation, info), ended = env.reset(seed=0), False
    while not ended:
        observation, _, ended, _, info = env.step(model.predict(observation, deterministic=True)[0])
    model.save(tmp_path / "model.zip")
    policies = [
        olp_gym.ModelPolicy(model, "history"),
        agents.ThresholdPolicy(model),
        agents.ThresholdPolicy(PPO.load(tmp_path / "model.zip")),
        agents.save(model, tmp_path / "agent"),
    ]
    for policy in policies:
        row = evaluate(policy, SMALL, 2, history=3)[0]
        knows = "distribution" if policy is policies[-1] else "history"  # only a card says where it was trained
        assert (row.revenue[0], row.knows) == (pytest.approx(info["revenue"]), knows)
        with pytest.raises(OLPError, match="history"):
            run_episode(policy, SMALL)
    with pytest.raises(OLPError, match="knows='history'"):
        run_episode(olp_gym.ModelPolicy(model), SMALL, history=3)


ORDINARY = Instance([1, 2, 3, 4], np.ones((4, 2)), [2, 2])
EMPTY = {
    "one blank bid": Instance([0], [[0, 0]], [2, 2]),
    "no stock": ORDINARY.select(slice(None), [0, 0]),
    "negative bids": ORDINARY.with_bids(-ORDINARY.bids),
}


@pytest.mark.parametrize("name", EMPTY)
def test_an_empty_period_leaves_the_prices_finite(name):
    for instance, past in [(ORDINARY, EMPTY[name]), (EMPTY[name], ORDINARY), (EMPTY[name], EMPTY[name])]:
        policy = olp_gym.load_policy("forecaster")
        policy.reset(
            Problem(instance.n, instance.capacity, instance.layout, history=[[past]]), [np.random.default_rng(0)]
        )
        for t in range(instance.n):
            policy.act(np.r_[instance.bids[t], instance.demand[t], instance.capacity, instance.n - t][None])
            assert ((policy.prices >= 0) & (policy.prices < 100)).all()
