import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import safetensors.numpy

from olp_gym import Allocator, OLPError, load_scenario, run_episode
from olp_gym.live import state
from support import ROOT, feed, kinds_of_bid, random_instance

FORMAT_1 = ROOT / "tests" / "fixtures" / "allocator-format-1"
GO_ON = """
import json, sys
from olp_gym import Allocator
from support import feed, kinds_of_bid
bids = kinds_of_bid(1)
later = {kind: feed(Allocator.load(f"{sys.argv[1]}/{kind}"), bids[kind], slice(12, None)) for kind in bids}
print(json.dumps({kind: [each.remaining.tolist() for each in decisions] for kind, decisions in later.items()}))
"""
KILLED = """
import os, signal, sys
from olp_gym import Allocator
allocator, calls = Allocator.load(sys.argv[1]), 0
allocator.decide(1, [1])

def kill_at_a_call(frame, event, function):
    global calls
    calls += event == "c_return" and function.__name__ in ("open", "writelines", "flush", "fsync", "replace", "unlink")
    if calls == moment:
        os.kill(os.getpid(), signal.SIGKILL)

old = open(sys.argv[1], "rb").read()
for moment in range(1, 100):
    open(path := f"{sys.argv[1]}-{moment:02}", "wb").write(old)
    if not (child := os.fork()):
        sys.setprofile(kill_at_a_call)
        allocator.save(path)
        os._exit(0)
    if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
        sys.exit(status)
"""
OWN = """
import pathlib
pathlib.Path(__file__).with_name("ran").touch()
def above_two(observation):
    return float(observation[0] > 2)
"""


def test_another_process_goes_on_as_if_nothing_had_happened(tmp_path):
    expected = {}
    for kind, instance in kinds_of_bid(1).items():
        history = [kinds_of_bid(seed)[kind] for seed in (2, 3)]
        allocator = Allocator("rlp:ties=split", instance.capacity, instance.n, history, seed=5)
        feed(allocator, instance, slice(12))
        allocator.save(tmp_path / kind)
        expected[kind] = [each.remaining.tolist() for each in feed(allocator, instance, slice(12, None))]
    done = subprocess.run([sys.executable, "-c", GO_ON, tmp_path], cwd=ROOT / "tests", capture_output=True, check=True)
    assert json.loads(done.stdout) == expected


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="it needs kill -9")
def test_a_kill_at_any_point_of_a_save_leaves_the_old_state_or_the_new(tmp_path):
    allocator = Allocator("greedy", [10], 10)
    allocator.decide(1, [1])
    allocator.save(tmp_path / "state")
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "state"], check=True)
    *killed, finished = (Allocator.load(path).remaining[0] for path in sorted(tmp_path.glob("state-*")))
    assert (set(killed), finished) == ({9, 8}, 8)
    assert killed == sorted(killed, reverse=True)


def test_it_can_be_saved_before_the_first_bid(tmp_path):
    Allocator("greedy", [2], 5, integral=True, seed=2**100).save(tmp_path / "new" / "state")
    assert Allocator.load(tmp_path / "new" / "state").decide([1, 4], [[2], [3]]).fraction.tolist() == [1, 0]


def test_an_agent_travels_in_the_save(tmp_path):
    instance = random_instance(0)
    agent = shutil.copytree(ROOT / "agents" / "weights" / "generalist", tmp_path / "agent")
    episode = run_episode(f"{agent}:fit=whole", instance)
    allocator = Allocator(f"{agent}:fit=whole", instance.capacity, instance.n)
    feed(allocator, instance, slice(10))
    allocator.save(tmp_path / "state")
    shutil.rmtree(agent)
    later = feed(Allocator.load(tmp_path / "state"), instance, slice(10, None))
    assert np.array_equal([each.prices for each in later], episode.prices[10:])


def test_code_is_never_saved_or_run_and_must_be_handed_over_again(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    for policy in (f"{tmp_path}/own.py:above_two", lambda observation: float(observation[0] > 2)):
        allocator = Allocator(policy, [5], 9)
        assert [allocator.decide(bid, [1]).fraction for bid in (3, 1)] == [1, 0]
        allocator.save(tmp_path / "state")
        (tmp_path / "ran").unlink(missing_ok=True)
        with pytest.raises(OLPError, match=r"Hand it over again: Allocator.load\(path, policy="):
            Allocator.load(tmp_path / "state")
        assert not (tmp_path / "ran").exists()
        assert b"observation" not in (tmp_path / "state").read_bytes()
        assert Allocator.load(tmp_path / "state", policy).decide(4, [1]).remaining == [3]


def test_another_policy_takes_over_only_when_asked_and_what_was_sold_stays_sold(tmp_path):
    allocator = Allocator(lambda observation: float(observation[0] > 2), [5], 9)
    assert [allocator.decide(bid, [1]).fraction for bid in (3, 1)] == [1, 0]
    allocator.save(tmp_path / "state")
    with pytest.raises(OLPError, match="greedy now decides bid 2 otherwise"):
        Allocator.load(tmp_path / "state", "greedy")
    other = Allocator.load(tmp_path / "state", "greedy", strict=False)
    assert (other.remaining, other.revenue, other.decide(1, [1]).fraction) == ([4], 3, 1)


def test_a_scenario_outside_the_catalogue_must_be_handed_over_again(tmp_path):
    scenario, other = (load_scenario(random_instance(seed), order="bootstrap") for seed in range(2))
    Allocator("fluid", scenario=scenario).save(tmp_path / "state")
    with pytest.raises(OLPError, match=r"Allocator.load\(path, scenario="):
        Allocator.load(tmp_path / "state")
    with pytest.raises(OLPError, match="is another"):
        Allocator.load(tmp_path / "state", scenario=other)
    decisions = feed(Allocator.load(tmp_path / "state", scenario=scenario), scenario.sample(0))
    assert np.array_equal([each.fraction for each in decisions], run_episode("fluid", scenario).fractions)


def test_a_damaged_or_newer_file_is_refused(tmp_path, monkeypatch):
    path, allocator = tmp_path / "state", Allocator("greedy", [123], 5)
    allocator.decide(1, [1])
    allocator.save(path)
    good = path.read_bytes()
    other_capacity = good.replace(np.float64(123).tobytes(), np.float64(124).tobytes())
    for content in (b"", b"price,cpu\n", good[:-3], other_capacity, safetensors.numpy.save({"a": np.ones(1)})):
        path.write_bytes(content)
        with pytest.raises(OLPError, match="damaged"):
            Allocator.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(state, "FORMAT", 99)
        allocator.save(path)
    with pytest.raises(OLPError, match="has format 99"):
        Allocator.load(path)
    with pytest.raises(OLPError, match="no such file"):
        Allocator.load(tmp_path / "none")


def test_a_save_of_format_1_opens_whole():
    """`resolve` after 12 bids of `random_instance(0)`, and after one stay for the week after the manual's inn."""
    instance, allocator = random_instance(0), Allocator.load(FORMAT_1 / "numbers.state")
    later = [each.remaining for each in feed(allocator, instance, slice(12, None))]
    assert later == pytest.approx(run_episode("resolve-v1", instance).remaining[12:])
    inn = Allocator.load(FORMAT_1 / "stays.state")
    assert (inn.period, inn.decided, inn.revenue) == ("2026-03-30", 7, 896)
    stay = {"booked": "2026-03-28", "check_in": "2026-04-02", "nights": 2, "price": 900}
    assert inn.decide_row(stay).remaining.tolist() == [2, 7, 7, 6, 7, 8, 8]
