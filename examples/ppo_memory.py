"""PPO in plain torch, with a memory. It trains under the rules of the RL track, and saves an entry.

    python examples/ppo_memory.py my-entry --scenario cargo
    olp-gym submit my-entry --suite rl

Copy it, and change what you like. Without --scenario it trains on all eight, and it skips the agents that exist.
Each update is on whole episodes, so the gradient reaches back through all that the memory holds.
"""

import json
import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
import typer
from torch import Tensor, nn
from torch.distributions import Categorical

import agents
import olp_gym

SEEDS = 3
BATCH, MINIBATCHES, EPOCHS = 16_384, 16, 4  # the steps of one update, and how it goes through them
CLIP, LAMBDA = 0.2, 0.8


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Its outputs start at 0."""
    last = nn.Linear(width, outputs)
    nn.init.zeros_(last.weight), nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(inputs, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh(), last)


class Network(nn.Module):
    """Prices each resource, and scores an option by its offer less the price of its demand. Rejecting scores 0.

    The memory has some numbers for each resource: running means of a learned product of what a bid asked of that
    resource and of how much it offered. Tensors have the axes (steps, episodes, ...).
    """

    def __init__(self, layout: olp_gym.Layout, sample: Tensor, memory: int) -> None:
        """`sample` has some whole episodes, which give the units of money and demand."""
        super().__init__()
        self.layout, self.horizon, self.memory = layout, len(sample), memory
        self.money, self.sizes = 1.0, torch.ones(layout.m)
        offers, demand, _ = self.split(sample)
        bids, uses = offers.count_nonzero(), demand.flatten(0, 2).count_nonzero(0).clamp(min=1)
        self.money = float(offers.abs().sum() / bids)
        self.sizes = demand.sum((0, 1, 2)).clamp(min=1e-6) / uses * uses.sum() / bids  # the mean bundle is 1 in all
        offers, demand, _ = self.split(sample)
        self.spread = max(float((offers - demand.sum(-1)).abs().sum() / bids), 0.02)
        situation = 2 * layout.resources + 2 + layout.m
        self.joint, self.critic = perceptron(situation, 64, layout.m), perceptron(situation + 2, 64, 1)
        self.own = perceptron(4 + memory, 16, 1)  # all resources share it
        self.asked, self.offered = nn.Linear(1, max(memory, 1)), nn.Linear(1, max(memory, 1))
        self.sharpness = nn.Parameter(torch.zeros(()))  # how little it explores

    def split(self, views: Tensor) -> tuple[Tensor, Tensor, tuple[Tensor, ...]]:
        """The offers and the demand in our units, and the pace, stock and time of `olp_gym.PacedObservation`."""
        k, m, held = self.layout.offers, self.layout.m, self.layout.resources
        bid, demand, _cost, _fits, *left = views.split([k, k * m, m * self.layout.suppliers, k, held, held, 1], -1)
        offers, demand = ((part.exp() - (-part).exp()) / 2 for part in (bid, demand))  # the view has their asinh
        return offers * 10 / self.money, demand.reshape(*views.shape[:-1], k, m) / self.sizes, tuple(left)

    def play(self, views: Tensor, sums: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From the memory before the first step: the scores, what the critic reads, and the memory after the last."""
        offers, demand, (pace, stock, time) = self.split(views)
        asked, clock = (demand.mean(2) * self.layout.m / 2).tanh(), [2 * time - 1, (time + 0.002).log() / 3]
        situation = torch.cat([pace, 2 * stock - 1, *clock, asked], -1)
        if self.layout.suppliers:  # together they stand for each good
            pace, stock = pace.mean(-1, keepdim=True), stock.mean(-1, keepdim=True)
        own = torch.stack([part.expand_as(asked) for part in (pace, 2 * stock - 1, *clock)], -1)
        if self.memory:
            excess = ((offers - demand.sum(-1)).mean(-1) / self.spread).clamp(-4, 4)[..., None, None]
            sums = sums + (self.asked(4 * asked[..., None] - 1) * self.offered(excess)).cumsum(0)
            own, sums = torch.cat([own, sums / ((1 - time[..., None]) * self.horizon + 10)], -1), sums[-1]
        prices = (1 + self.spread**0.5 * self.joint(situation)) * (1 + self.own(own)[..., 0])
        scores = (offers - (demand * prices[:, :, None]).sum(-1)) * (2 * self.sharpness).exp() * (2 / self.spread)
        return torch.cat([0 * time, scores], -1), situation, sums

    def forward(self, observations: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """One step, as a saved agent takes it."""
        scores, _, state = self.play(observations[None], state)
        return scores[0], state

    def first_state(self, episodes: int) -> Tensor:
        return torch.zeros(episodes, self.layout.m, max(self.memory, 1))

    def judge(self, views: Tensor, masks: Tensor) -> tuple[Categorical, Tensor]:
        """The policy and the value at each step of whole episodes."""
        scores, situation, _ = self.play(views, self.first_state(views.shape[1]))
        scores = scores.masked_fill(~masks, -1e4)
        best = (scores[..., 1:].detach().amax(-1, keepdim=True) / 4).tanh()
        values = self.critic(torch.cat([situation, best, best.abs()], -1))[..., 0]
        return Categorical(logits=scores, validate_args=False), values


class Rollout(NamedTuple):
    views: Tensor
    masks: Tensor
    actions: Tensor
    rewards: Tensor


def roll_out(envs: Any, start: tuple[Any, Any], network: Network | None) -> tuple[Rollout, tuple[Any, Any]]:
    """Play an episode in each environment, from its observation and info, and return the next ones too.

    Without a network, reject every bid.
    """
    (observations, info), steps, ended = start, [], np.zeros(1, bool)
    state = network.first_state(envs.num_envs) if network else None
    while not ended.any():
        views, masks = torch.as_tensor(observations), torch.as_tensor(info["action_mask"]).bool()
        actions = torch.zeros(envs.num_envs, dtype=torch.long)
        if network:
            scores, state = network(views, state)
            noise = -torch.empty_like(scores).exponential_().log()  # Gumbel's, so the best is a draw from the softmax
            actions = (scores + noise).masked_fill(~masks, -1e9).argmax(-1)
        observations, rewards, ended, _, info = envs.step(actions.numpy())
        steps.append((views, masks, actions, torch.as_tensor(rewards).float()))
    if not ended.all():
        raise ValueError("this learner needs episodes of one length")
    return Rollout(*map(torch.stack, zip(*steps, strict=True))), (observations, info)


def update(network: Network, optimizer: torch.optim.Optimizer, rollout: Rollout, gamma: float) -> None:
    """PPO's clipped objective, with generalised advantage estimation."""
    views, masks, actions, rewards = rollout
    with torch.no_grad():
        policy, values = network.judge(views, masks)
        old_log_chances, following = policy.log_prob(actions), torch.cat([values[1:], 0 * values[:1]])
        advantages = rewards * 4 / (network.money * network.spread) + gamma * following - values
        for t in reversed(range(len(views) - 1)):
            advantages[t] += gamma * LAMBDA * advantages[t + 1]
        returns, advantages = advantages + values, (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    for _ in range(EPOCHS):
        for some in torch.randperm(views.shape[1]).tensor_split(min(MINIBATCHES, views.shape[1])):
            policy, values = network.judge(views[:, some], masks[:, some])
            ratio = (policy.log_prob(actions[:, some]) - old_log_chances[:, some]).exp()
            gain = torch.minimum(ratio * advantages[:, some], ratio.clamp(1 - CLIP, 1 + CLIP) * advantages[:, some])
            optimizer.zero_grad()
            (0.5 * (values - returns[:, some]).square().mean() - gain.mean()).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimizer.step()


def train(folder: Path, scenario: str, seed: int, memory: int, gamma: float, learning_rate: float, steps: int) -> None:
    """Train one agent, and save it in `folder`."""
    torch.manual_seed(seed)
    name, outline = scenario.partition(":")[0].removesuffix("-v0"), olp_gym.load_scenario(scenario).outline
    count = max(BATCH // outline.horizon, 1)
    envs = gym.make_vec(f"olp/{name}-regret-v0", count, scenario=scenario, autoreset_mode="SameStep")
    # The suite's episodes have the seeds from 0, so training starts far above them.
    rollout, start = roll_out(envs, envs.reset(seed=2**31 + count * seed), None)
    network, curve, each = Network(outline.layout, rollout.views, memory), [], count * outline.horizon
    optimizer = torch.optim.Adam(network.parameters(), fused=True)
    for done in range(2 * each, steps + 1, each):  # the episodes that gave the units count too
        optimizer.param_groups[0]["lr"] = learning_rate * (1 - (done - each) / steps)
        with torch.no_grad():
            rollout, start = roll_out(envs, start, network)
        curve.append((done, -float(rollout.rewards.sum(0).mean())))  # an episode's rewards add up to minus its regret
        update(network, optimizer, rollout, gamma)
    agents.save(network, folder, env=envs, state=network.first_state(1), masked=True, curve=curve)


def main(
    entry: Path,
    scenario: list[str] | None = None,
    memory: int = 4,
    gamma: float = 0.9,
    learning_rate: float = 0.001,
    steps: int = 1_048_576,
) -> None:
    """Train three seeds on each scenario into the folder ENTRY. With --memory 0 the network has none."""
    torch.set_num_threads(1)
    for spec in scenario or olp_gym.list_suites()["rl-v0"].split(", "):
        for seed in range(SEEDS):
            folder = entry / spec.replace("-v0", "").replace(":", ",") / f"seed-{seed}"
            if (folder / "agent.json").exists():
                print(f"{folder} is trained already")
                continue
            print(f"training {folder}", flush=True)
            train(folder, spec, seed, memory, gamma, learning_rate, steps)
    if not (about := entry / "entry.toml").exists():
        facts = {"name": entry.resolve().name, "authors": ["Your name"], "command": shlex.join(["python", *sys.argv])}
        about.write_text("".join(f"{key} = {json.dumps(text)}\n" for key, text in facts.items()))


if __name__ == "__main__":
    typer.run(main)
