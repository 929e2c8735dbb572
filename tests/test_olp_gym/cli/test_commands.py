import json

import pytest

import olp_gym
from support import DATA, cli, needs_data


def test_list_names_everything():
    printed = cli("list").stdout
    assert all(name in printed for name in [*olp_gym.list_scenarios(), *olp_gym.list_policies(), "quick-v0"])


def test_evaluate_prints_what_it_stores_and_python_agrees(tmp_path):
    arguments = [
        "--scenario",
        "classic:n=300",
        "--policy",
        "scpm",
        "--policy",
        "slpm:k=20",
        "--episodes",
        "3",
        "--seed",
        "5",
        "--json",
    ]
    printed = json.loads(cli("evaluate", *arguments, "--out", tmp_path).stdout)
    assert printed == json.loads((tmp_path / "results.json").read_text())
    row, scenario = printed["results"][1], olp_gym.load_scenario("classic:n=300")
    assert (printed["format"], row["policy"], row["knows"], row["seeds"]) == (2, "slpm:k=20", "nothing", [5, 6, 7])
    assert row["revenue"][2] == olp_gym.run_episode("slpm:k=20", scenario.sample(7)).revenue
    assert row["optimum"][2] == olp_gym.hindsight(scenario.sample(7)).value


@needs_data
@pytest.mark.parametrize("file", ["orlib/mknapcb5.txt#0", "airline/rm_200_4_1.0_4.0.txt"])
def test_published_files(file):
    printed = cli("evaluate", "--scenario", DATA / file, "--policy", "dynamic", "--episodes", 5, "--json").stdout
    assert 0.7 < json.loads(printed)["results"][0]["summary"]["ratio"]["value"] < 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate --policy slmp", "Did you mean 'slpm'"),
        ("evaluate --policy slpm:kk=2", "Did you mean 'k'"),
        ("evaluate --policy slpm:k=10000", "k must be less"),
        ("evaluate --policy greedy --scenario clasic", "Did you mean 'classic'"),
        ("evaluate --policy greedy --scenario missing.txt", "no such file"),
        ("evaluate --policy greedy --episodes 0", "episodes must be at least 1"),
        ("evaluate --policy scpm --scenario transport:n=9", "use transport-scpm"),
        ("evaluate --policy greedy --capacity 1 --capacity=2", "--capacity is given 2 times"),
        ("evaluate --policy greedy,resolve", "repeat --policy"),
        ("evaluate", "at least one policy"),
        ("leaderboard --suite quik", "Did you mean 'quick'"),
    ],
)
def test_a_mistake_exits_2_with_one_message(arguments, cause):
    done = cli(*arguments.split(), code=2)
    assert cause in done.stderr
    assert (done.stdout, done.stderr.count("error:")) == ("", 1)
