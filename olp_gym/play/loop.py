"""Plays episodes. Every policy, whoever wrote it, is scored by this one loop on the batched environment."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from olp_gym._jit.clock import seconds_running
from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.core.policy import Policy
from olp_gym.core.problem import Problem
from olp_gym.envs.batched import batched_env
from olp_gym.envs.bid_tables import SMALL
from olp_gym.play.episode import Episode
from olp_gym.policies.attributes import knows_of
from olp_gym.policies.lookup import load_policy, read_recipe
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError
from olp_gym.support.progress import Pace

BATCH_NUMBERS = 12_000_000  # about 100 MB of bids at a time, however many episodes there are
MAX_BATCH = 256


@dataclass(frozen=True, eq=False)
class Played:
    """The outcome of a batch."""

    revenue: Array
    seconds: float
    """Spent in the policy's `act`."""
    traces: list[Episode]
    ties: int
    """How many the rule of a price policy met."""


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
    parts = [
        _play_batch(policy, scenario, seeds[rows], instances[rows], max(traced - rows.start, 0), label)
        for rows in _batches(instances, getattr(policy, "max_batch", MAX_BATCH))
    ]
    traces = [trace for part in parts for trace in part.traces]
    revenue = np.concatenate([part.revenue for part in parts])
    return Played(revenue, sum(part.seconds for part in parts), traces, sum(part.ties for part in parts))


def first_decision(policy: Policy, scenario: Scenario) -> None:
    """Have the policy decide one bid, which shows whether it applies."""
    instance = scenario.sample(0)
    observations, _ = batched_env(scenario, 1).reset(seed=0, options={"instance": instance})
    policy.reset(_problem(policy, scenario, instance, [0]), policy_rngs([0]))
    policy.act(observations)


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
    policy: Policy, scenario: Scenario, seeds: Sequence[int], instances: Sequence[Instance], traced: int, label: str
) -> Played:
    count, n, layout = len(instances), instances[0].n, scenario.layout
    traced = min(traced, count)
    env = batched_env(scenario, count, AutoresetMode.DISABLED)
    observations, _ = env.reset(seed=0, options={"instance": instances})
    policy.reset(_problem(policy, scenario, instances[0], seeds), policy_rngs(seeds))
    revenue, seconds, priced = np.zeros(count), 0.0, False
    fractions, rewards = np.empty((n, traced, *layout.bid_shape)), np.empty((n, traced))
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
            observations, reward, _, _, info = env.step(as_actions(actions, layout, count))
        except OLPError as error:
            raise OLPError(f"at bid {t + 1}: {error}") from None
        revenue += reward
        if traced:
            fractions[t], rewards[t], remaining[t] = info["fraction"][first], reward[first], observations[stock]
            if (shown := getattr(policy, "prices", None)) is not None:
                shown = np.asarray(shown)
                prices[t], priced = shown[first] if shown.ndim == 2 else shown, True
    fractions, prices, rewards, remaining = (
        np.ascontiguousarray(by_step.swapaxes(0, 1)) for by_step in (fractions, prices, rewards, remaining)
    )
    traces = [
        Episode(
            float(revenue[e]),
            fractions[e],
            prices[e] if priced else None,
            rewards[e],
            remaining[e],
            instances[e],
            scenario.resources,
        )
        for e in range(traced)
    ]
    return Played(revenue, seconds, traces, getattr(getattr(policy, "rule", None), "ties_met", 0))


def as_actions(actions: Any, layout: Layout, count: int) -> Array:
    if actions is None:
        raise OLPError("the policy returned None in place of its actions")
    array = np.asarray(actions)
    if array.shape == (count, layout.action_size):
        return array
    if array.shape in ((count,), (count, 1)) and array.dtype.kind in "biuf":
        return array.reshape(count, 1) if layout.action_size == 1 else layout.full_actions(array)
    return array
