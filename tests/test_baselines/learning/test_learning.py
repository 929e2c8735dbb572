import numpy as np
import pytest

from olp_gym import OLPError, call_auction, evaluate, run_episode
from support import dual_value, linprog_value, random_instance


@pytest.mark.parametrize(
    ("spec", "suppliers", "times", "share"),
    [
        ("slpm", 0, [10], lambda seen: seen / 100),
        ("transport-slpm:k=20", 2, [20], lambda seen: seen / 100),
        ("dynamic", 0, [5, 10, 20, 40, 80], lambda seen: seen / 100),
        ("dynamic:k=30,safety=true", 0, [30, 60], lambda seen: seen / 100 * (1 - 0.3 * (100 / seen) ** 0.5)),
        ("dynamic:k=30,pace=remaining", 0, [30, 60], None),
    ],
)
def test_prices_are_the_duals_of_the_bids_seen(spec, suppliers, times, share):
    instance = random_instance(0, suppliers, n=100)
    episode = run_episode(spec, instance)
    assert not episode.fractions[: times[0]].any()
    assert set(episode.fractions) == {0, 1}
    assert (np.flatnonzero(np.diff(episode.prices, axis=0).any(axis=1)) + 1).tolist() == times
    for seen in times:
        capacity = instance.capacity * share(seen) if share else episode.remaining[seen - 1] * seen / (100 - seen)
        sample = instance.select(slice(seen), capacity)
        assert dual_value(sample, episode.prices[seen]) == pytest.approx(linprog_value(sample))


def test_combined_prices_are_the_auctions():
    instance = random_instance(0, n=100)
    prices = run_episode("combined:k=20,w=5,doubling=true", instance).prices
    for seen in (20, 40, 80):
        sample = instance.select(slice(seen), instance.capacity * seen / 100)
        assert prices[seen] == pytest.approx(call_auction(sample, "log", 5).prices, rel=1e-6)


def test_k_must_be_below_n():
    with pytest.raises(OLPError, match="k=30 and n=30"):
        run_episode("slpm:k=30", random_instance(0))


@pytest.mark.parametrize(
    ("spec", "ratio", "error"),
    [
        ("greedy", 0.9162, 0.0001),
        ("scpm", 0.9162, 0.0001),
        ("slpm:k=50", 0.794, 0.004),
        ("slpm:k=200", 0.864, 0.004),
        ("combined:k=100", 0.827, 0.004),
        ("dynamic", 0.970, 0.001),
    ],
)
def test_the_reference_ratios_on_classic(spec, ratio, error):
    """The references come from a separate implementation, with their standard errors."""
    ours = evaluate(spec, "classic", 60)[0].ratio
    assert abs(ours.mean() - ratio) < 3 * np.hypot(error, ours.std(ddof=1) / np.sqrt(len(ours)))
