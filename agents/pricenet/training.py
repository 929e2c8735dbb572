"""Trains the price network by gradient through the episode."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch

from agents.features.market import snapshot_of
from agents.features.resources import BASE_TERM, FEATURES, PACE_TERM, TERMS
from agents.features.snapshot import Snapshots, as_table
from agents.pricenet.integral_episode import integral_gradient
from agents.pricenet.network import CONTEXT, Network, context_size
from agents.pricenet.rehearsal import Rehearsal, rehearsal_of
from agents.pricenet.soft_episode import Tape, backward, forward
from agents.training.learner import ROUNDS, Learner, State
from agents.training.seeds import training_rng
from agents.training.settings import PriceNetSettings
from agents.training.source import Source
from olp_gym.core import joined
from olp_gym.support import Array

_PRIOR_OFFERS = 200_000
OUTPUT_SCALE = (0.1, 1.0, 0.5, 0.5, 0.5, 0.5, 0.3, 0.5)  # the base price is large, and moves in smaller steps
_AT_ONCE = 8  # episodes in one gradient: so few stay in the processor's cache
_REUSE = 3  # snapshots cost more than a soft episode, so each is played this often


class TorchNetwork(torch.nn.Module):
    """`agents.pricenet.network.price_of`, for torch to differentiate."""

    def __init__(self, width: int, resources: int) -> None:
        super().__init__()
        self.first, self.second = torch.nn.Linear(FEATURES, width), torch.nn.Linear(width, width)
        self.last = torch.nn.Linear(width, TERMS)
        self.context = torch.nn.Parameter(torch.zeros(resources, context_size(resources) if resources else 0, width))
        self._scale = torch.tensor(OUTPUT_SCALE)
        with torch.no_grad():
            self.last.weight.zero_()
            self.last.bias.zero_()
            self.last.bias[PACE_TERM - FEATURES] = 1.0

    def forward(self, rows: torch.Tensor, resources: Array) -> torch.Tensor:
        """The price for each row, which is of one of the `resources`. Those must be in rising order."""
        features, terms, context = rows.split([FEATURES, TERMS, rows.shape[1] - CONTEXT], dim=1)
        hidden = self.first(features)
        if len(self.context):
            parts = context.split(np.bincount(resources, minlength=len(self.context)).tolist())
            hidden = hidden + torch.cat([part @ own for part, own in zip(parts, self.context, strict=True)])
        weights = self.last(self.second(hidden.relu()).relu()) * self._scale
        return (terms[:, BASE_TERM - FEATURES] + (weights * terms).sum(dim=1)).clamp(min=0.0)

    def compiled(self) -> Network:
        layers = [self.first.weight.T, self.first.bias, self.context, self.second.weight.T, self.second.bias]
        layers += [self.last.weight.T * self._scale, self.last.bias * self._scale]
        return Network(*(np.array(layer.detach().numpy(), order="C") for layer in layers))


def _by_resource(rows: Sequence[Array], resources: Sequence[Array]) -> tuple[torch.Tensor, Array, Array]:
    """The rows and resources of several episodes as the model takes them, and the order that this puts them in."""
    every = np.concatenate(resources)
    order = every.astype(np.uint16).argsort(kind="stable")  # a radix sort
    return torch.from_numpy(np.concatenate(rows).take(order, axis=0)), every[order], order


def add_gradient(
    model: TorchNetwork,
    episodes: Sequence[Rehearsal],
    tapes: Sequence[Tape],
    softness: float,
    weights: Sequence[float],
    damped: bool = True,
) -> None:
    """Add to the model's gradient that of the negative weighted revenue of soft episodes that `forward` has played."""
    rows, resources, order = _by_resource([tape.rows for tape in tapes], [tape.resources for tape in tapes])
    if not len(rows):
        return
    prices, slopes = model(rows.requires_grad_(), resources), np.empty(rows.shape, np.float32)
    slopes[order] = torch.autograd.grad(prices.sum(), rows, retain_graph=True)[0].numpy()
    parts = np.split(slopes, np.cumsum([len(tape.rows) for tape in tapes[:-1]], dtype=int))
    by_price = [
        weight * backward(episode, softness, tape, part, damped)
        for episode, tape, part, weight in zip(episodes, tapes, parts, weights, strict=True)
    ]
    prices.backward(torch.from_numpy(-np.concatenate(by_price)[order]).float(), inputs=list(model.parameters()))


def add_integral_gradient(
    model: TorchNetwork, episodes: list[Rehearsal], softness: float, weights: list[float], rng: np.random.Generator
) -> None:
    """As `add_gradient`, for integral instances."""
    network = model.compiled()
    gradients = [integral_gradient(network, episode, softness, rng.random()) for episode in episodes]
    rows, resources, by_price = zip(*gradients, strict=True)
    inputs, priced, order = _by_resource(rows, resources)
    weighted = np.concatenate([weight * part for weight, part in zip(weights, by_price, strict=True)])
    model(inputs, priced).backward(torch.from_numpy(-weighted[order]).float())


def anneal(optimizer: torch.optim.Optimizer, settings: PriceNetSettings, progress: float) -> float:
    """Set the learning rate for this share of the run. Returns the softness."""
    for group in optimizer.param_groups:
        group["lr"] = settings.learning_rate * min(50 * progress + 0.05, 1.0) * (1 - progress)
    return float(settings.first_softness * (settings.last_softness / settings.first_softness) ** progress)


class PriceNetLearner(Learner):
    """Adam on the revenue of soft episodes, with the learning rate and the softness annealed."""

    def __init__(self, source: Source, settings: PriceNetSettings, seed: int, steps: int) -> None:
        self._source, self._settings, self._seed = source, settings, seed
        self._batch = min(settings.batch, max(steps // (10 * ROUNDS), 1))
        self.rounds = max(min(ROUNDS, steps // (_REUSE * source.horizon)), 1)
        self.steps = steps
        rng = training_rng(seed, ROUNDS)
        adaptive = source.varies(rng) if settings.adaptive is None else settings.adaptive
        self._prior = None if adaptive else _pooled_snapshot(source, rng)
        self.one_layout = not adaptive
        torch.manual_seed(seed)
        resources = 0 if self._prior is None else self._prior.resources.shape[1]
        self.network = TorchNetwork(4 * math.ceil(max(settings.width, TERMS) / 4), resources)
        self.optimizer = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99))

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        rng, done, size = training_rng(self._seed, index), 0, self.steps / self.rounds
        reuse = _REUSE if self._prior is None else 1
        while done < size:
            batches = [self._draw(rng) for _ in range(max(min(8, int(size / self._batch / reuse)), 1))]
            for batch in batches * reuse:
                if done < size:
                    self._update(batch, (index + done / size) / self.rounds, rng)
                    bids = sum(len(episode.in_force) for episode in batch)
                    advance(min(bids, size - done))
                    done += bids

    def _draw(self, rng: np.random.Generator) -> list[Rehearsal]:
        batch: list[Rehearsal] = []
        while sum(len(episode.in_force) for episode in batch) < self._batch:
            batch.append(rehearsal_of(self._source.draw(rng), self._prior))
        return batch

    def _update(self, batch: list[Rehearsal], progress: float, rng: np.random.Generator) -> None:
        softness = anneal(self.optimizer, self._settings, progress)
        # Regret grows with the spread and with the resources, so each episode counts in those units.
        weights = [1 / (e.snapshots.market["spread"][-1] * len(e.capacity) ** 0.75 * len(batch)) for e in batch]
        self.optimizer.zero_grad()
        if all(episode.integral for episode in batch):
            add_integral_gradient(self.network, batch, softness, weights, rng)
        else:
            compiled = self.network.compiled()
            for first in range(0, len(batch), _AT_ONCE):
                episodes = batch[first : first + _AT_ONCE]
                tapes = [forward(compiled, episode, softness) for episode in episodes]
                add_gradient(self.network, episodes, tapes, softness, weights[first : first + _AT_ONCE])
        if torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0).isfinite():
            self.optimizer.step()

    def weights(self) -> State:
        return self.network.compiled()._asdict() | ({} if self._prior is None else {"prior": as_table(self._prior)})


def _pooled_snapshot(source: Source, rng: np.random.Generator) -> Snapshots:
    """The snapshot of many training episodes as one."""
    draws = [source.draw(rng)]
    draws += [source.draw(rng) for _ in range(min(math.ceil(_PRIOR_OFFERS / draws[0].bids.size), 1000) - 1)]
    return snapshot_of(joined(draws, sum(draw.capacity for draw in draws)))
