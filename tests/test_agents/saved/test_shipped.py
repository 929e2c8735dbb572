import json
import shutil

import numpy as np
import pytest

import agents
from agents.saved.shipped import FOLDER
from olp_gym import NotApplicable, evaluate, run_episode
from support import DATA, ROOT, needs_data, published

FIXTURES = ROOT / "tests" / "fixtures" / "agents-format-1"


def assert_beats(agent, baseline, scenario, episodes):
    ours, theirs = evaluate([agent, baseline], scenario, episodes)
    gain = theirs.regret - ours.regret
    assert gain.mean() > 2 * gain.std() / np.sqrt(episodes)
    return ours


@pytest.mark.parametrize(
    ("agent", "baseline", "scenario", "episodes", "knows"),
    [
        ("ppo-regret", "resolve", "classic-short", 30, "distribution"),
        ("ppo-regret", "resolve", "airline", 30, "distribution"),
        ("ppo-regret", "resolve", "rising", 5, "distribution"),
        ("ppo-regret", "resolve", "display-ads", 5, "distribution"),
        ("ppo-regret", "resolve", "bundles", 5, "distribution"),
        ("ppo-regret", "resolve", "cargo", 100, "distribution"),
        ("ppo-regret", "lagrangian:overbook=0.3", "overbooking", 200, "distribution"),
        ("ppo", "premium", "hidden-prices", 60, "distribution"),
        ("sac", "resolve", "hidden-prices", 30, "distribution"),
        ("pricenet", "resolve", "hidden-prices", 30, "distribution"),
        ("pricenet", "fluid", "classic-short", 50, "distribution"),
        ("pricenet", "lagrangian", "airline", 1000, "distribution"),
        ("generalist", "resolve", "hidden-prices", 30, "other-scenarios"),
    ],
)
def test_the_shipped_agents_win(agent, baseline, scenario, episodes, knows):
    assert assert_beats(agent, baseline, scenario, episodes).knows == knows


@needs_data
def test_weights_are_found_by_a_files_content(tmp_path):
    row = published("airline")[0]
    (tmp_path / "renamed.txt").write_bytes((DATA / "airline" / f"{row['instance']}.txt").read_bytes())
    ours = assert_beats("pricenet", "lagrangian", tmp_path / "renamed.txt", 2000)
    assert np.mean(ours.revenue) > float(row["revenue_lagrangian"])


def test_missing_weights_say_how_to_train_them():
    with pytest.raises(NotApplicable, match="olp-gym train ppo"):
        evaluate("ppo", "drift")


def test_the_weights_are_small_and_say_how_they_were_made():
    cards = [json.loads(path.read_text()) for path in FOLDER.glob("*/agent.json")]
    assert len(cards) > 5
    assert all(
        f"{card['algorithm']} --scenario {card['scenarios'][0]['name']} --seed" in card["command"] for card in cards
    )
    assert sum(path.stat().st_size for path in FOLDER.glob("*/*")) < 5e6


@pytest.mark.parametrize("name", ["pricenet-prior", "pricenet-adaptive", "ppo", "sac", "ppo-raw"])
def test_format_1_still_plays_as_it_did(name):
    """The features are part of the format: an agent that was saved with them must keep its decisions."""
    expected = json.loads((FIXTURES / "revenue.json").read_text())[name]
    revenue = [run_episode(FIXTURES / name, "hidden-prices:n=60,m=3", seed).revenue for seed in range(5)]
    assert revenue == pytest.approx(expected, rel=1e-6)


def test_a_format_1_checkpoint_still_resumes(tmp_path):
    folder = FIXTURES / "pricenet-prior"
    shutil.copy(folder / "checkpoint.safetensors", tmp_path)
    settings = {"width": 8, "adaptive": False}
    agents.train("pricenet", "hidden-prices:n=60,m=3", out=tmp_path, steps=6000, settings=settings, resume=True)
    assert (tmp_path / "weights.safetensors").read_bytes() == (folder / "weights.safetensors").read_bytes()


@pytest.mark.parametrize("version", [2, 3])
def test_a_later_format_still_plays_as_it_did(version):
    folder = FIXTURES.with_name(f"agents-format-{version}")
    for name, expected in json.loads((folder / "revenue.json").read_text()).items():
        revenue = [run_episode(folder / name, "hidden-prices:n=60,m=3", seed).revenue for seed in range(5)]
        assert revenue == pytest.approx(expected, rel=1e-6)
