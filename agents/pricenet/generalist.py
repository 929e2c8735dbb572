"""Trains the price network with an outlook on the mix, from the weights of `generalist-v0`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from agents.features.resources import BASE_TERM, FEATURES, TERMS
from agents.pricenet import outlook
from agents.pricenet.network import ALL_FEATURES, GATE, LEAST_PRICE, Network, checked_network
from agents.pricenet.outlook import FALLBACK, OUTLOOK
from agents.pricenet.rehearsal import Rehearsal, rehearsal_of
from agents.pricenet.soft_episode import forward
from agents.pricenet.training import OUTPUT_SCALE, TorchNetwork, add_gradient, anneal
from agents.saved.shipped import shipped_weights
from agents.training.learner import Learner, State
from agents.training.mixes.bundles import linear, trolleys
from agents.training.seeds import training_rng
from agents.training.settings import GeneralistSettings
from agents.training.source import Source
from olp_gym.core import Instance
from olp_gym.lp.hindsight import hindsight
from olp_gym.support import Array

_ROUNDS = 2  # few, as validation on the mix is dear
_FINISH, _FINISH_FROM = 0.25, 0.6  # one more round has this share of the steps, and repeats the schedule from here
_FINISH_WITH = {trolleys: 0.14, linear: 0.1}  # these shares of its episodes, beside the mix's
_REUSE = 4  # snapshots and the optimum cost more than a soft episode, so each is played this often
_POOL = 128  # batches of episodes, which are dealt anew for each use
_LONGEST_GRADIENT = 4.0  # that of a usual batch. Now and then an episode has one that is hundreds of times as long
_LONG = 700  # an episode of more bids counts for more, as few are drawn
_NEW_SCALE, _GATE_SCALE = 0.5, 5.0
_FIRST_GATE = -3.0
_FIRST_FALLBACK = {outlook.SHARE_TERM: 0.6, outlook.SHORTFALL_TERM: 0.2, outlook.EVEN_TERM: 0.4}
_LEAST_REGRET, _LEAST_LOSS = 1.0, 0.001  # in the unit of `_Case.floor`, and as a share of the optimum


class OutlookNetwork(TorchNetwork):
    """The network with an outlook. It starts as `start`, with the gate nearly shut and no weight on new units."""

    def __init__(self, width: int, start: Network | None = None) -> None:
        super().__init__(width, 0)
        plain = self.last
        self.first, self.last = torch.nn.Linear(ALL_FEATURES, width), torch.nn.Linear(width, GATE + 1)
        self._scale = torch.tensor([*OUTPUT_SCALE, *[_NEW_SCALE] * (GATE - TERMS), _GATE_SCALE])
        with torch.no_grad():
            self.last.weight.zero_()
            self.last.bias.zero_()
            self.last.bias[:TERMS], self.last.bias[GATE] = plain.bias, _FIRST_GATE / _GATE_SCALE
            for term, weight in _FIRST_FALLBACK.items():
                self.last.bias[term - FEATURES] = weight / _NEW_SCALE
            if start is not None:
                self._take_over(start)

    def _take_over(self, start: Network) -> None:
        old, scale = slice(len(start.first_bias)), self._scale[:TERMS]
        self.first.weight[old], self.second.weight[old] = 0.0, 0.0
        first, first_bias, _, second, second_bias, last, last_bias = map(torch.from_numpy, start)
        self.first.weight[old, :FEATURES], self.first.bias[old] = first.T, first_bias
        self.second.weight[old, old], self.second.bias[old] = second.T, second_bias
        self.last.weight[:TERMS, old], self.last.bias[:TERMS] = (last / scale).T, last_bias / scale

    def forward(self, rows: torch.Tensor, resources: Array) -> torch.Tensor:
        features, terms, more = rows.split([FEATURES, GATE, rows.shape[1] - OUTLOOK], dim=1)
        hidden = self.first(torch.cat([features, more], dim=1))
        weights, gate = (self.last(self.second(hidden.relu()).relu()) * self._scale).split([GATE, 1], dim=1)
        trusting, fallback = (weights * terms).split([FALLBACK - FEATURES, OUTLOOK - FALLBACK], dim=1)
        price = terms[:, BASE_TERM - FEATURES] + trusting.sum(dim=1)
        least = LEAST_PRICE * terms[:, outlook.SHARE_TERM - FEATURES]
        return torch.lerp(price, fallback.sum(dim=1), gate[:, 0].sigmoid()).maximum(least)


class _Case(NamedTuple):
    episode: Rehearsal
    optimum: float
    floor: float
    """Added to the regret, so that an episode with next to none does not drown the others."""
    weight: float


class GeneralistLearner(Learner):
    """Adam on the mean logarithm of the regret of soft episodes.

    That is the logarithm of the regret relative to any baseline's, less a constant. So a tenth less regret is worth
    as much in one family of the mix as in another. A last, shorter round adds very uneven baskets, which the mix lacks.
    """

    keeps_last = True

    def __init__(self, source: Source, settings: GeneralistSettings, seed: int, steps: int) -> None:
        self._source, self._settings, self._seed = source, settings, seed
        self._batch = min(settings.batch, max(steps // 200, 1))
        self._main_steps, self.rounds, self.steps = steps, _ROUNDS + 1, steps + math.ceil(_FINISH * steps)
        torch.manual_seed(seed)
        start = checked_network(shipped_weights("generalist"), 0)
        width = 4 * math.ceil(max(settings.width, len(start.first_bias)) / 4)
        self.network = OutlookNetwork(width, start if settings.network else None)
        learned = self.network.parameters() if settings.network else [self.network.last.bias]
        self.optimizer = torch.optim.Adam(learned, betas=(0.9, 0.99))

    def steps_after(self, rounds: int) -> int:
        return self._main_steps * rounds // _ROUNDS if rounds <= _ROUNDS else self.steps

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        rng, done, size = training_rng(self._seed, index), 0, self.steps_after(index + 1) - self.steps_after(index)
        finishing = index == _ROUNDS
        while done < size:
            pool = self._draw(rng, min(_POOL * self._batch, (size - done) / _REUSE), finishing)
            count = max(sum(len(case.episode.in_force) for case in pool) // self._batch, 1)
            for _ in range(_REUSE):
                for dealt in np.array_split(rng.permutation(len(pool)), min(count, len(pool))):
                    if done < size:
                        batch, part = [pool[k] for k in dealt], done / size
                        progress = _FINISH_FROM + (1 - _FINISH_FROM) * part if finishing else (index + part) / _ROUNDS
                        self._update(batch, progress)
                        bids = sum(len(case.episode.in_force) for case in batch)
                        advance(min(bids, size - done))
                        done += bids

    def _finishing_instance(self, rng: np.random.Generator) -> Instance:
        chance = rng.random()
        for family, share in _FINISH_WITH.items():
            if (chance := chance - share) < 0:
                return family(rng)(rng)
        return self._source.draw(rng)

    def _draw(self, rng: np.random.Generator, bids: float, finishing: bool) -> list[_Case]:
        cases = []
        while bids > 0:
            instance = self._finishing_instance(rng) if finishing else self._source.draw(rng)
            episode, optimum = rehearsal_of(instance, None, outlook=True), hindsight(instance).value
            # In a steady market, regret grows with the spread and with the resources.
            unit = episode.snapshots.market["spread"][-1] * len(episode.capacity) ** 0.75
            floor, weight = _LEAST_REGRET * unit + _LEAST_LOSS * optimum, math.sqrt(max(instance.n / _LONG, 1.0))
            cases.append(_Case(episode, optimum, floor, weight))
            bids -= instance.n
        return cases

    def _update(self, batch: list[_Case], progress: float) -> None:
        softness, network = anneal(self.optimizer, self._settings, progress), self.network.compiled()
        self.network.zero_grad()
        tapes = [forward(network, case.episode, softness) for case in batch]
        weights = [
            case.weight / (max(case.optimum - tape.revenue, 0.0) + case.floor) / len(batch)
            for case, tape in zip(batch, tapes, strict=True)
        ]
        add_gradient(self.network, [case.episode for case in batch], tapes, softness, weights)
        if torch.nn.utils.clip_grad_norm_(self.optimizer.param_groups[0]["params"], _LONGEST_GRADIENT).isfinite():
            self.optimizer.step()

    def weights(self) -> State:
        return self.network.compiled()._asdict()
