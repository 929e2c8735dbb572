"""The releases, pinned: their results verify, and their names, arguments and flags are all still there."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pytest
import typer

import olp_gym
from olp_gym.cli import application
from olp_gym.lp.bundle import resolver
from olp_gym.lp.transport import resolver as transport_resolver
from olp_gym.policies.registry import registered
from olp_gym.sources.catalogue import CATALOGUE
from pin_release import arguments, go_on
from support import cli

FIXTURES = Path(__file__).with_name("fixtures")
RELEASES = sorted(FIXTURES.glob("release-*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def interface(folder):
    return json.loads((folder / "interface.json").read_text())


def test_every_released_policy_plays_every_scenario_as_it_did(folder, interface):
    rows = olp_gym.load_results(folder)
    assert {row.policy.partition(":")[0] for row in rows if row.policy_kind == "name"} == set(interface["policies"])
    assert {row.scenario.partition(":")[0] for row in rows} >= set(interface["scenarios"])
    *notes, last = cli("verify", folder, cwd=folder).stdout.splitlines()
    assert last.startswith(f"{len(rows)} of {len(rows)} rows")
    assert all(note.startswith("ppo-raw") and "other options of its generator" in note for note in notes)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("release-*/allocators/*.state")), ids=lambda path: path.stem)
def test_a_saved_allocator_goes_on_as_it_did(path):
    later = json.loads(path.with_name("later.json").read_text())[path.stem]
    assert np.array(go_on(olp_gym.Allocator.load(path), later["bids"])) == pytest.approx(np.array(later["remaining"]))


@pytest.mark.parametrize(
    ("policy", "revenue"),
    [("resolve-v0", 217.623219276), ("fluid-v0:samples=2", 237.21246356), ("generalist-v0", 229.352027537)],
)
def test_sold_out_sparse_resources_are_priced_as_they_were(policy, revenue):
    assert olp_gym.run_episode(policy, "wide:n=300,m=40,capacity=4").revenue == pytest.approx(revenue, rel=1e-10)


@pytest.mark.parametrize(
    ("policy", "scenario"),
    [(policy, "wide:n=20,m=151") for policy in ("resolve-v0", "fluid-v0:every=20", "dynamic", "generalist-v0")]
    + [(policy, "transport:n=20,suppliers=13") for policy in ("resolve-v0", "transport-slpm", "generalist-v0")],
)
def test_released_policies_keep_their_solvers(policy, scenario, monkeypatch):
    """Another solver would pick other prices where several are optimal."""
    monkeypatch.setattr(resolver, "new_program", None)
    monkeypatch.setattr(transport_resolver, "new_routes", None)
    assert olp_gym.run_episode(policy, scenario).prices.any()
    with pytest.raises(TypeError, match="NoneType"):
        olp_gym.run_episode("resolve-v1", scenario)


def test_a_released_call_still_means_the_same(interface):
    for name, released in interface["calls"].items():
        present = arguments(resolve_name(name))
        positional = [each for each in released if not each.startswith(("keyword ", "*"))]
        assert present[: len(positional)] == positional, name
        assert set(released) <= set(present), name
        assert all("=" in each or "*" in each for each in set(present) - set(released)), name


def test_the_released_names_are_there(interface):
    for name in interface["names"]:
        assert callable(resolve_name(name))
    for name, attributes in interface["attributes"].items():
        kind = resolve_name(name)
        assert set(attributes) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, name
    assert set(interface["environments"]) <= set(gym.registry)
    assert set(interface["policies"]) <= {*olp_gym.list_policies(), *registered()}
    assert set(interface.get("suites", ())) <= set(olp_gym.list_suites())


def test_the_released_flags_are_there(interface):
    commands = typer.main.get_command(application()).commands
    for name, flags in interface["flags"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name


def test_the_released_options_are_there(interface):
    for name, options in interface["scenarios"].items():
        assert set(options) <= set(inspect.signature(CATALOGUE[name].generator).parameters), name
    for name, options in interface["policies"].items():
        assert set(options) <= set(inspect.signature(type(olp_gym.load_policy(name))).parameters), name
