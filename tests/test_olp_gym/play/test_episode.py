import csv
import sys

import numpy as np
import pandas as pd
import pytest

import olp_gym
from olp_gym import Episode, Instance, OLPError, run_episode
from olp_gym.envs.single import single_env
from olp_gym.play.loop import play


def test_a_sale_is_charged_what_it_displaces():
    episode = run_episode("greedy", Instance([1, 5, 2], [[1], [1], [1]], [1]))
    assert episode.regrets.tolist() == pytest.approx([4, 0, 0])


@pytest.mark.parametrize("spec", ["airline:n=30", "bundles:n=30", "transport:n=30"])
def test_the_trace_is_the_frame(spec, tmp_path):
    (row,) = olp_gym.evaluate("resolve", spec, 2, trace=tmp_path / "trace.csv")
    trace, frame = pd.read_csv(tmp_path / "trace.csv"), run_episode("resolve", spec, 1).to_frame()
    assert trace.groupby("seed")["regret"].sum().to_numpy() == pytest.approx(row.regret)
    pd.testing.assert_frame_equal(trace[trace["seed"] == 1].set_index("step")[frame.columns], frame)


@pytest.mark.parametrize(("policy", "panels"), [("resolve", 3), (lambda observation: 1.0, 2)])
def test_the_plot_ends_at_the_regret(policy, panels):
    episode = run_episode(policy, "airline:n=30")
    figure = episode.plot()
    assert len(figure.axes) == panels
    total, accepting, rejecting = (line.get_ydata()[-1] for line in figure.axes[-1].lines)
    assert total == pytest.approx(episode.regrets.sum()) == accepting + rejecting
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_what_is_missing_is_named(monkeypatch):
    with pytest.raises(OLPError, match="without its instance"):
        Episode(0.0, np.zeros(1), None, np.zeros(1), np.zeros((1, 1))).plot()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(OLPError, match="needs pandas"):
        run_episode("greedy", "airline:n=5").to_frame()


def test_a_rows_trace_has_shares_of_stock_and_its_time_is_that_of_every_batch(monkeypatch):
    class OneByOne:
        max_batch = 1

        def reset(self, problem, rngs):
            pass

        def act(self, observations):
            clock[0] += 2.0
            return np.ones(1)

    clock, instance = [0.0], olp_gym.Instance([1, 1], [[1], [2]], [4])
    monkeypatch.setattr("olp_gym.play.loop.seconds_running", lambda: clock[0])
    assert olp_gym.evaluate(OneByOne(), instance)[0].trace["stock"] == [[0.75, 0.25]]
    assert play(OneByOne(), olp_gym.load_scenario(instance), range(3), [instance] * 3).seconds == 12


@pytest.mark.parametrize("policy", ["resolve", "greedy", "random", "transport-scpm"])
def test_the_routing_accounts_for_the_stock_the_demand_and_the_rewards(policy, tmp_path):
    spec = "transport:n=40,m=3"
    episode = olp_gym.run_episode(policy, spec)
    bids, routing = episode.instance, episode.routing
    assert bids.capacity - routing.sum(axis=1).cumsum(axis=0) == pytest.approx(episode.remaining)
    assert routing.sum(axis=2) == pytest.approx(episode.fractions[:, None] * bids.demand)
    assert episode.fractions * bids.bids - (routing * bids.cost).sum(axis=(1, 2)) == pytest.approx(episode.rewards)
    olp_gym.evaluate(policy, spec, 1, trace=tmp_path / "trace.csv")
    with open(tmp_path / "trace.csv") as file:
        assert [float(line["shipped:2:1"]) for line in csv.DictReader(file)] == pytest.approx(routing[:, 2, 1])


@pytest.mark.parametrize("spec", ["classic:n=40", "transport:n=40", "bundles:n=40", "overbooking:n=40"])
def test_an_episodes_actions_play_it_again(spec):
    episode, env = olp_gym.run_episode("resolve", spec, 5), single_env(spec)
    env.reset(seed=5)
    assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    assert (episode.routing is None) == (not spec.startswith("transport"))
