"""The default steps hold up where resources are rarely used and where sizes are very uneven."""

import numpy as np
import pytest

from olp_gym import Instance, evaluate, hindsight, load_policy, load_scenario, run_episode
from olp_gym.play.loop import play
from olp_gym.sources.catalogue import CATALOGUE
from support import DATA, needs_data

FIRST_ORDER = ["dual-descent", "mirror-descent", "mirror-descent:geometry=entropic", "decoupled", "wait-less"]
TEXTBOOK = ["dual-descent:step=textbook", "dual-descent:step=textbook,pace=fixed"]


def ratio(spec, instances):
    return np.mean([run_episode(spec, each).revenue / hindsight(each).value for each in instances])


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_default_is_never_clearly_worse_than_the_textbook(name):
    scenario, seeds = load_scenario(name), range(24)
    instances = [scenario.sample(seed) for seed in seeds]
    ours, *others = (
        play(load_policy(spec), scenario, seeds, instances).revenue for spec in ["dual-descent", *TEXTBOOK]
    )
    for theirs in others:
        gain = ours - theirs
        if scenario.fixed:  # there is no noise to judge by
            assert gain.mean() > -0.01 * theirs.mean()
        else:
            assert gain.mean() > -2.5 * gain.std(ddof=1) / len(seeds) ** 0.5


def test_rarely_used_resources_are_priced_in_time():
    random, *others = evaluate(["random", *FIRST_ORDER[:4]], "wide", 4)
    assert max(row.regret.mean() for row in others) < 0.8 * random.regret.mean()


def log_uniform(seed, correlated, share):
    rng = np.random.default_rng(seed)
    weights = 10 ** rng.uniform(0, 9, 600)
    return Instance(rng.uniform(0.5, 1.5, 600) * weights**correlated, weights[:, None], [share * weights.sum()])


@pytest.mark.parametrize("spec", FIRST_ORDER)
@pytest.mark.parametrize("correlated", [0, 1])
@pytest.mark.parametrize("share", [0.3, 1e-2, 1e-5])
def test_weights_over_nine_orders_of_magnitude(spec, correlated, share):
    least = 0.75 if spec == "dual-descent" else 0.6
    assert ratio(spec, [log_uniform(seed, correlated, share) for seed in range(3)]) > least


@pytest.mark.parametrize("order", ["falling", "rising", "shuffled"])
def test_a_knapsack_of_halves_quarters_and_crumbs(order):
    rng = np.random.default_rng(0)
    sizes = np.repeat(np.append(1e10 * (0.5 ** np.arange(1, 10) + 1e-4), 0), 40)
    sizes = {"falling": sizes, "rising": sizes[::-1], "shuffled": rng.permutation(sizes)}[order]
    values, weights = sizes + rng.integers(1, 300, (2, 400))
    assert ratio("dual-descent", [Instance(values, weights[:, None], [1e10], whole) for whole in (False, True)]) > 0.95


def test_a_first_bid_for_everything_is_refused_and_a_last_one_taken():
    weights = np.append(100.0, np.ones(99))
    first, last = (Instance(np.ones(100), order[:, None], [100]) for order in (weights, weights[::-1]))
    assert run_episode("dual-descent", first).fractions[0] == 0
    assert run_episode("dual-descent", last.with_bids(weights[::-1])).remaining[-1] == pytest.approx([0])


def test_bids_that_are_all_as_large_as_a_capacity_are_not_outsize():
    instance = Instance(np.ones(100), np.eye(100), np.ones(100), integral=True)
    assert run_episode("dual-descent", instance).revenue > 85


@pytest.mark.parametrize("ties", ["reject", "accept"])
def test_a_run_of_like_bids_is_kept_to_the_pace(ties):
    instance = Instance(np.ones(400), np.ones((400, 1)), [100])
    assert run_episode(f"dual-descent:ties={ties}", instance).remaining[199, 0] == pytest.approx(50, abs=10)


def test_a_large_bid_lifts_a_price_just_past_its_offer():
    instance = Instance(np.full(100, 3.0), np.ones((100, 1)), [10])
    assert 3 < run_episode("dual-descent:ties=accept", instance).prices.max() < 3.001


@needs_data
@pytest.mark.parametrize("name", ["knapPI_3_1000_1000_1", "s000.kp"])
@pytest.mark.parametrize("order", ["given", "shuffle"])
def test_the_public_knapsacks(name, order):
    _, capacity, *items = map(float, (DATA / "knapsack" / name).read_text().split())
    values, weights = np.reshape(items[:2000], (-1, 2)).T
    scenario = load_scenario(Instance(values, weights[:, None], [capacity]), order=order)
    assert ratio("dual-descent", [scenario.sample(seed) for seed in range(3)]) > 0.9


@needs_data
def test_real_files_are_played_no_worse_than_by_the_first_version():
    hotel = [load_scenario(DATA / "hotel" / "august-2016.csv", capacity=80, integral=True).sample(0)]
    small = [load_scenario(f"{DATA}/orlib/mknap1.txt#{index}").sample(0) for index in range(7)]
    ads = [load_scenario(DATA / "adx" / "pub1-sample.txt", rows=":20000").sample(0)]
    for instances in (hotel, small, ads):
        assert ratio("dual-descent", instances) >= ratio("dual-descent-v0", instances)
