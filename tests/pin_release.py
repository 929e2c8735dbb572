"""Pins the installed olp-gym for `test_release.py`. Run it on a release: `python tests/pin_release.py FOLDER`."""

import contextlib
import inspect
import json
import sys
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import typer

import agents
import baselines
import olp_gym
from olp_gym.cli import application
from olp_gym.policies.registry import registered
from olp_gym.sources.catalogue import CATALOGUE

SCENARIOS = [
    *(f"{name}:n=60" for name in ("classic", "hidden-prices", "li-ye-1", "li-ye-2", "drift", "rising", "heavy-tail")),
    *(f"{name}:n=40" for name in ("transport", "airline", "adwords", "display-ads", "bundles", "triangular")),
    *("classic-short:m=3,n=60", "wide:capacity=2,m=40,n=100", "transport:m=3,n=30,suppliers=3"),
    *("classic-short:n=60,history=3", "bundles:n=30,history=2", "transport:n=30,history=2"),
    # Here more bids come than were foretold, so the policies' LPs must grow.
    "random-count:history=2,horizon=forecast,m=3,n=40,spread=0.9",
]
VARIANTS = [
    *("resolve-v1:ties=split", "resolve-v1:every=7", "mirror-descent-v0:geometry=entropic", "rlp-v0:knows=history"),
    *("dual-descent-v1:step=textbook", "fluid-v1:knows=history", "combined-v0:doubling=true,utility=exp"),
    "smooth-v0:knows=distribution",
]
LOG = {"time": "booked", "start": "arrival", "length": "nights", "period": "14d", "history": 2, "capacity": "rooms=3"}
SOME = {
    # Past these sizes the versions of a policy use different solvers.
    "wide:m=160,n=30": ["resolve-v0", "resolve-v1", "dynamic-v0", "generalist-v0", "generalist-v1", "wait-less-v0"],
    "transport:n=20,suppliers=13": ["resolve-v0", "resolve-v1", "transport-slpm-v0", "generalist-v0", "generalist-v1"],
    # The shipped agents play only what they were trained on.
    "hidden-prices": ["ppo-v0", "sac-v0", "premium-v0", "pricenet-v0"],
    "airline": ["pricenet-v0", "ppo-regret-v0"],
    "retail": ["greedy-v0"],
    "graph.edges": ["swor-v0", "regularized-greedy-v0", "smooth-v0", "ranking-v0", "min-degree-v0"],
    "classic-short:n=60": ["slpm-v0:tune=true"],
}
SMALL = "classic-short:m=3,n=60"
TRAINED = {
    **{algorithm: (SMALL, {"steps": 640}) for algorithm in ("ppo-raw", "ppo-regret", "pricenet", "generalist")},
    **{algorithm: (SMALL, {"steps": 640}) for algorithm in ("ppo", "sac")},
    "forecaster": (f"{SMALL},history=2", {"steps": 120}),
}


def arguments(function):
    """`name=default`, after `keyword ` or stars where it is not positional."""
    marks = {"KEYWORD_ONLY": "keyword ", "VAR_KEYWORD": "**", "VAR_POSITIONAL": "*"}
    return [
        marks.get(p.kind.name, "") + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in ("olp_gym", "baselines", "agents")


def interface():
    names = [f"{package.__name__}:{name}" for package in (olp_gym, baselines, agents) for name in package.__all__]
    names += ["olp_gym.envs.sb3:SB3VecEnv", "olp_gym.envs.sb3:LogRegret"]
    calls, attributes = {}, {}
    for name in names:
        thing = resolve_name(name)
        if not (inspect.isclass(thing) and issubclass(thing, Exception)) and name != "olp_gym:Policy":
            calls[name] = arguments(thing)
        if inspect.isclass(thing):
            own = {key for base in thing.__mro__ if is_ours(base) for key in vars(base)}
            attributes[name] = sorted(k for k in {*own, *getattr(thing, "__dataclass_fields__", ())} if k[0] != "_")
            methods = (key for key in attributes[name] if inspect.isfunction(getattr(thing, key, None)))
            calls |= {f"{name}.{key}": arguments(getattr(thing, key)) for key in methods}
    commands = typer.main.get_command(application()).commands
    return {
        "names": names,
        "calls": calls,
        "attributes": attributes,
        "flags": {
            name: sorted(flag for each in command.params for flag in each.opts if flag.startswith("-"))
            for name, command in commands.items()
        },
        "environments": sorted(name for name in gym.registry if name.startswith(("Online", "olp/"))),
        "suites": list(olp_gym.list_suites()),
        "scenarios": {name: list(inspect.signature(each.generator).parameters) for name, each in CATALOGUE.items()},
        "policies": {name: list(inspect.signature(each.load()).parameters) for name, each in registered().items()},
    }


def write_stays(path):
    rng = np.random.default_rng(0)
    arrival, nights = np.datetime64("2024-01-01") + rng.integers(70, size=200), rng.integers(1, 5, 200)
    rows = zip(arrival - rng.integers(30, size=200), arrival, nights, nights * rng.integers(50, 200, 200), strict=True)
    path.write_text("booked,arrival,nights,price\n" + "".join("{},{},{},{}\n".format(*row) for row in rows))


def write_agents():
    """An agent of each kind in `saved/`, and the scenario, the policies and the options with which to play them."""
    from stable_baselines3 import PPO

    for algorithm, (scenario, options) in TRAINED.items():
        agents.train(algorithm, scenario, out=f"saved/{algorithm}", settings={"width": 8}, **options)
    for seed in (0, 1):
        agents.train("premium", SMALL, out=f"saved/premium/seed-{seed}", seed=seed, steps=640)
    agents.train("committee", "stays.csv", out="saved/committee", steps=200, **LOG | {"period": "7d"})
    env = gym.wrappers.NormalizeObservation(gym.make("olp/classic-short-regret-v0", m=3, n=60))
    model = PPO("MlpPolicy", env, n_steps=64, seed=2**31, policy_kwargs={"net_arch": [8]})
    agents.save(model.learn(640), "saved/imported")
    for path in sorted(Path("saved").rglob("*"), reverse=True):
        if path.name not in ("agent.json", "weights.safetensors") and not any(path.glob("**/agent.json")):
            path.rmdir() if path.is_dir() else path.unlink()
    plays = [(scenario, [f"saved/{algorithm}"], {}) for algorithm, (scenario, _) in TRAINED.items()]
    plays.append((SMALL, ["saved/premium", "saved/imported"], {}))
    return [*plays, ("stays.csv", ["saved/committee"], LOG | {"period": "7d"})]


def go_on(allocator, bids):
    """The stock after each of the bids, which are rows of a log or pairs of an offer and a bundle."""
    decisions = [allocator.decide_row(bid) if isinstance(bid, dict) else allocator.decide(*bid) for bid in bids]
    return [decision.remaining.tolist() for decision in decisions]


def write_allocators():
    """Allocators that are saved midway, and in `later.json` the bids that each was given next, and its stock."""
    instance, later = olp_gym.load_scenario(SMALL).sample(0), {}
    numbers = list(zip(instance.bids.tolist(), instance.demand.tolist(), strict=True))
    stays = [
        {"booked": "2024-03-01", "arrival": f"2024-03-{12 + day % 5}", "nights": 1 + day % 2, "price": 90 + 25 * day}
        for day in range(12)
    ]
    made = {
        "resolve": (olp_gym.Allocator("resolve-v1", instance.capacity, 25.5), numbers),
        "agent": (olp_gym.Allocator("saved/imported", scenario=SMALL), numbers),
        "stays": (olp_gym.Allocator.after("stays.csv", "saved/committee", **LOG | {"period": "7d"}), stays),
    }
    Path("allocators").mkdir()
    for name, (allocator, bids) in made.items():
        go_on(allocator, bids[: len(bids) // 3])
        allocator.save(f"allocators/{name}.state")
        later[name] = {"bids": (rest := bids[len(bids) // 3 :]), "remaining": go_on(allocator, rest)}
    Path("allocators/later.json").write_text(json.dumps(later) + "\n")


def results(of_agents):
    everyone, rows, formats = [*registered(), *VARIANTS], [], set()
    plays = [(scenario, everyone, {}) for scenario in SCENARIOS] + [("stays.csv", everyone, LOG | {"integral": True})]
    plays += of_agents
    for scenario, policies, options in [*plays, *((scenario, some, {}) for scenario, some in SOME.items())]:
        loaded = olp_gym.load_scenario(scenario, **options)
        for policy in policies:
            with contextlib.suppress(olp_gym.NotApplicable):
                played = olp_gym.evaluate(policy, loaded, 1 if loaded.fixed else 2).to_dict()
                rows, formats = rows + played["results"], {*formats, played["format"]}
    assert not any(row["error"] for row in rows)
    lean = dict.fromkeys(("seconds_per_decision", "trace", "summary"))
    return {"format": max(formats), "suite": None, "results": [row | lean for row in rows]}


def an_entry_a_line(table):
    def section(entries):
        if isinstance(entries, list):
            return json.dumps(entries)
        return "{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n }"

    return "{\n" + ",\n".join(f" {json.dumps(name)}: {section(each)}" for name, each in table.items()) + "\n}\n"


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(sys.argv[1]):
        Path("interface.json").write_text(an_entry_a_line(interface()))
        write_stays(Path("stays.csv"))
        edges = 1 + np.argwhere(np.triu(np.random.default_rng(0).random((20, 20)) < 0.15, 1))
        np.savetxt("graph.edges", edges, "%d", header=f"{len(edges)} 20", comments="% ")
        Path("results.json").write_text(json.dumps(results(write_agents()), separators=(",", ":")) + "\n")
        write_allocators()
