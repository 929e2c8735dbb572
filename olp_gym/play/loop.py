"""Plays episodes. Every policy, whoever wrote it, is scored by this one loop on the batched environment."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from olp_gym._jit.clock import seconds_running
from olp_gym.core import Instance, Policy, Problem
from olp_gym.envs.batched import batched_env
from olp_gym.envs.bid_tables import SMALL
from olp_gym.envs.episodes import as_actions
from olp_gym.lp.serving import BUMPED
from olp_gym.play.episode import Episode
from olp_gym.policies.attributes import knows_of
from olp_gym.policies.lookup import load_policy, read_recipe
from olp_gym.policies.overbooking import BY_HISTORY, Overbooked, overbooks, share_by_history
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import Array, NotApplicable, OLPError
from olp_gym.support.progress import Pace

BATCH_NUMBERS = 12_000_000  # about 100 MB of bids at a time, however many episodes there are
MAX_BATCH = 256
_MOST_REHEARSED = 4  # past instances


@dataclass(frozen=True, eq=False)
class Played:
    """The outcome of a batch."""

    revenue: Array
    seconds: float
    """Spent in the policy's `act`."""
    traces: list[Episode]
    ties: int
    """How many the rule of a price policy met."""
    bumped: Array
    """With outcomes, the bookings that each episode turned away, and their cost."""


def batch_size(scenario: Scenario) -> int:
    """How many episodes of the scenario to hold at once."""
    layout, horizon = scenario.layout, scenario.outline.horizon
    numbers = max(
        scenario.footprint * (1 + scenario.past), min(horizon * layout.bid_size, SMALL), horizon * layout.resources
    )
    return min(max(BATCH_NUMBERS // numbers, 1), MAX_BATCH)


def play(
    policy: Policy,
    scenario: Scenario,
    seeds: Sequence[int],
    instances: Sequence[Instance],
    traced: int = 0,
    label: str = "",
) -> Played:
    """Play the instances, which are the scenario's episodes for `seeds`, and trace the first `traced` of them."""
    by_history = isinstance(policy, Overbooked) and policy.share == BY_HISTORY
    parts = []
    for rows in _batches(instances, 1 if by_history else getattr(policy, "max_batch", MAX_BATCH)):
        problem = _problem(policy, scenario, instances[rows.start], seeds[rows])
        player = _rehearsed(policy, scenario, problem, seeds[rows.start]) if by_history else policy
        first = max(traced - rows.start, 0)
        parts.append(_play_batch(player, scenario, problem, seeds[rows], instances[rows], first, label))
    traces = [trace for part in parts for trace in part.traces]
    revenue, bumped = np.concatenate([part.revenue for part in parts]), np.concatenate([part.bumped for part in parts])
    return Played(revenue, sum(part.seconds for part in parts), traces, sum(part.ties for part in parts), bumped)


def _rehearsed(policy: Any, scenario: Scenario, problem: Problem, seed: int) -> Policy:
    """The policy at the share of overbooking that the episode's history speaks for. Each has the others as its own."""
    if not (past := scenario.history(seed)):
        raise NotApplicable("overbook=history needs a history: pass --history, and on a log --period too")

    def profit(share: float, index: int) -> float:
        like = scenario.problem(past[index])
        own = replace(problem, horizon=like.horizon, capacity=like.capacity)
        own = replace(own, history=problem.history and [past[:index] + past[index + 1 :] or past])
        return float(_play_batch(Overbooked(policy.policy, share), scenario, own, [seed], [past[index]]).revenue[0])

    latest = range(len(past))[-_MOST_REHEARSED:]
    return Overbooked(policy.policy, share_by_history(lambda share: list(map(partial(profit, share), latest))))


def first_decision(policy: Policy, scenario: Scenario) -> None:
    """Have the policy decide one bid, which shows whether it applies."""
    instance = scenario.sample(0)
    observations, _ = batched_env(scenario, 1).reset(seed=0, options={"instance": instance})
    _started(policy, _problem(policy, scenario, instance, [0]), [0]).act(observations)


def _started(policy: Policy, problem: Problem, seeds: Sequence[int]) -> Policy:
    """What plays for the policy: itself, unless it has to be held to the stock."""
    player = Overbooked(policy) if problem.overbooking and not overbooks(policy) else policy
    player.reset(problem, policy_rngs(seeds))
    return player


def revenues(policy: Any, scenario: Scenario, seeds: Sequence[int]) -> Array:
    """The policy's revenue on each seed."""
    size = batch_size(scenario)
    chunks = (seeds[first : first + size] for first in range(0, len(seeds), size))
    with read_recipe(policy).in_use() as player:
        played = [play(player, scenario, part, list(map(scenario.sample, part))) for part in chunks]
    return np.concatenate([part.revenue for part in played])


def traced_episodes(policy: Any, scenario: Scenario, seeds: Sequence[int]) -> Iterator[Episode]:
    """The episode of each seed. The batches are smaller, as a trace is larger than its bids."""
    policy, size = load_policy(policy), max(batch_size(scenario) // 4, 1)
    for part in (seeds[first : first + size] for first in range(0, len(seeds), size)):
        instances = [scenario.sample(seed) for seed in part]
        yield from play(policy, scenario, part, instances, len(part)).traces


def _batches(instances: Sequence[Instance], most: int) -> Iterator[slice]:
    """Runs of instances that pose the same problem. With estimates each plays alone: company would tell its length."""
    if any(instance.steps_left is not None for instance in instances):
        most = 1
    keys = [(instance.n, instance.integral, instance.capacity.tobytes()) for instance in instances]
    first = 0
    for index in range(1, len(keys) + 1):
        if index == len(keys) or keys[index] != keys[first] or index - first == most:
            yield slice(first, index)
            first = index


def _problem(policy: Policy, scenario: Scenario, instance: Instance, seeds: Sequence[int]) -> Problem:
    wishes = getattr(policy, "can_use", None) or [knows_of(policy)]
    return scenario.problem_for(next(filter(scenario.offers, wishes), wishes[0]), instance, seeds)


def policy_rngs(seeds: Iterable[int]) -> list[np.random.Generator]:
    """A generator for each episode. The hash keeps the episode's own seed, and so its bids, from the policy."""
    digests = (hashlib.sha256(f"policy {seed}".encode()).digest() for seed in seeds)
    return [np.random.default_rng(int.from_bytes(digest[:16])) for digest in digests]


def _play_batch(
    policy: Policy,
    scenario: Scenario,
    problem: Problem,
    seeds: Sequence[int],
    instances: Sequence[Instance],
    traced: int = 0,
    label: str = "",
) -> Played:
    count, n, layout = len(instances), instances[0].n, scenario.layout
    traced = min(traced, count)
    env = batched_env(scenario, count, AutoresetMode.DISABLED)
    observations, _ = env.reset(seed=0, options={"instance": instances})
    policy = _started(policy, problem, seeds)
    revenue, seconds, priced = np.zeros(count), 0.0, False
    fractions, rewards = np.empty((n, traced, *layout.bid_shape)), np.empty((n, traced))
    given = np.empty((n, traced, layout.action_size))
    prices, remaining = np.full((2, n, traced, layout.resources), np.nan)
    first, stock = slice(traced), np.s_[:traced, layout.remaining]
    pace = Pace(f"{label} on {scenario.name}" if label else scenario.name, n, count, seconds_running())
    for t in range(n):
        start = seconds_running()
        if start > pace.next_look:
            pace.look(t, start)
        actions = policy.act(observations)
        seconds += max(seconds_running() - start, 0.0)
        try:
            observations, reward, _, _, info = env.step(actions := as_actions(actions, layout, count))
        except OLPError as error:
            raise OLPError(f"at bid {t + 1}: {error}") from None
        revenue += reward
        if traced:
            fractions[t], rewards[t], remaining[t] = info["fraction"][first], reward[first], observations[stock]
            given[t] = np.reshape(actions, (count, -1))[first]
            if (shown := getattr(policy, "prices", None)) is not None:
                shown = np.asarray(shown)
                prices[t], priced = shown[first] if shown.ndim == 2 else shown, True
    bumped, traces = env.episodes.book.bumped if env.episodes.book else np.zeros(count, BUMPED), []
    for e in range(traced):
        filled, asked, earned, left = (by_step[:, e].copy() for by_step in (fractions, prices, rewards, remaining))
        episode = Episode(float(revenue[e]), filled, asked if priced else None, earned, left, instances[e])
        lost = dict(zip(("turned_away", "bump_cost"), bumped[e].tolist(), strict=True))
        traces.append(replace(episode, resources=scenario.resources, actions=given[:, e].clip(0, 1), **lost))
    return Played(revenue, seconds, traces, getattr(getattr(policy, "rule", None), "ties_met", 0), bumped)
