"""Trains the forecaster: its price of a sale is fitted to what that sale costs in hindsight.

The LPs are the cost, so every round only plays and records, and the last one then goes over all decisions many times.
"""

import math
from collections.abc import Callable

import numpy as np
import torch

from agents.features.history.rows import ANCHOR, FEATURES, TERMS
from agents.forecaster.hindsight_costs import Decisions, joined_decisions, no_decisions, record
from agents.forecaster.policy import Gates, checked_gates
from agents.saved.shipped import Forecaster, shipped_weights
from agents.training.histories import draw_case
from agents.training.learner import Learner, State
from agents.training.seeds import training_rng
from agents.training.settings import ForecasterSettings
from agents.training.source import Source
from olp_gym.support import Array
from olp_gym.support.tensors import arrays_of, section

_ROUNDS, _BATCH = 3, 512
_FAR = 0.03  # the least weight of a bid that is far from its price
_ANCHOR_SHARE, _LEAST_LOSS = 0.1, 1e-2  # floors on what an episode's loss is measured against
_ASYMMETRY = 0.4  # against overcharging: with few past instances, stock is worth less than it is in hindsight
_TUNING_RATE = 0.15  # of the learning rate, when it starts from the shipped weights


class Network(torch.nn.Module):
    """`Gates` in torch. At the start its price is the anchor of `forecast_rows`."""

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        super().__init__()
        first, second = (rng.normal(0, inputs**-0.5, (inputs, width)) for inputs in (FEATURES, width))
        start = Gates(first, np.zeros(width), second, np.zeros(width), np.zeros((width, TERMS)), np.zeros(TERMS))
        for name, array in start._asdict().items():
            self.register_parameter(name, torch.nn.Parameter(torch.tensor(array, dtype=torch.float32)))

    def forward(self, features: torch.Tensor, terms: torch.Tensor) -> torch.Tensor:
        gates = Gates(**dict(self.named_parameters()))  # type: ignore[arg-type]
        hidden = torch.relu(torch.relu(features @ gates.first + gates.first_bias) @ gates.second + gates.second_bias)
        return torch.relu(terms[:, ANCHOR] + ((hidden @ gates.last + gates.last_bias) * terms).sum(dim=1))


class Fit:
    """The loss on recorded decisions: the squared error of a charge, weighted by how near the bid is to it.

    That is a smooth form of the regret of the decision. Each episode counts relative to its own loss.
    """

    def __init__(self, network: Network, decisions: Decisions) -> None:
        self.network, self._decisions = network, decisions
        self._starts = decisions.counts.cumsum() - decisions.counts
        self._weights = decisions.strides.copy()

    def charges(self, chosen: Array, noise: Callable[[tuple[int, ...]], Array] | None = None) -> torch.Tensor:
        decisions, counts = self._decisions, self._decisions.counts[chosen]
        owners = np.repeat(np.arange(len(chosen)), counts)
        rows = (self._starts[chosen] - counts.cumsum() + counts)[owners] + np.arange(len(owners))
        by_row = decisions.features, decisions.terms, decisions.signs
        features, terms, signs = (torch.from_numpy(each[rows]).float() for each in by_row)
        if noise:
            features += torch.from_numpy(noise((len(chosen), FEATURES))[owners])
        return torch.zeros(len(chosen)).index_add(0, torch.from_numpy(owners), signs * self.network(features, terms))

    def losses(self, chosen: Array, charges: torch.Tensor) -> torch.Tensor:
        margins = np.nan_to_num(self._decisions.rewards[chosen] - charges.detach().numpy())
        weights = self._weights[chosen] * (_FAR + 1 / (1 + margins**2))
        errors = charges - torch.from_numpy(self._decisions.costs[chosen])
        asymmetry = torch.from_numpy(_ASYMMETRY / np.sqrt(self._decisions.futures[chosen])) * errors.detach().sign()
        return torch.from_numpy(weights) * (1 + asymmetry) * errors**2

    def reweigh(self) -> None:
        """Weigh each episode by the inverse of its loss for a bid: the network's, and a share of the anchor's."""
        decisions, self._weights = self._decisions, self._decisions.strides.copy()
        every = np.arange(len(decisions.costs))
        with torch.no_grad():
            charges = torch.cat([self.charges(part) for part in np.array_split(every, 1 + len(every) // 4096)])
        anchors = torch.from_numpy(np.add.reduceat(decisions.terms[:, ANCHOR] * decisions.signs, self._starts))
        bids = np.maximum(np.bincount(decisions.episodes, decisions.strides), 1)
        own, anchor = (np.bincount(decisions.episodes, self.losses(every, each)) / bids for each in (charges, anchors))
        scale = bids * (own + _ANCHOR_SHARE * anchor + _LEAST_LOSS)
        self._weights = (decisions.strides / scale[decisions.episodes]).astype(np.float32)

    def descend(self, optimizer: torch.optim.Optimizer, rates: Array, noise: float, rng: np.random.Generator) -> None:
        """One update at each learning rate. The `noise` on the features keeps it from learning episodes by heart."""
        for update, rate in enumerate(rates):
            if update % math.ceil(len(rates) / 2) == 0:
                self.reweigh()
            chosen = rng.integers(len(self._decisions.costs), size=_BATCH)
            charges = self.charges(chosen, lambda shape: noise * rng.standard_normal(shape, np.float32))
            optimizer.param_groups[0]["lr"] = float(rate)
            optimizer.zero_grad()
            self.losses(chosen, charges).sum().backward()
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 20.0)
            optimizer.step()


class ForecasterLearner(Learner):
    """On the mix it starts afresh, and elsewhere from the shipped weights. Its state includes the decisions."""

    def __init__(self, source: Source, settings: ForecasterSettings, seed: int, steps: int) -> None:
        self._source, self._settings, self._seed = source, settings, seed
        self.rounds, self.steps = _ROUNDS, _ROUNDS * math.ceil(steps / _ROUNDS)
        self._rate, self._decisions = settings.learning_rate, no_decisions()
        self.network = Network(settings.width, training_rng(seed, _ROUNDS))
        if source.scenario is not None and settings.network:
            shipped = shipped_weights(Forecaster.general)
            if len(shipped["first_bias"]) == settings.width:
                self.network.load_state_dict({name: torch.tensor(array) for name, array in shipped.items()})
                self._rate *= _TUNING_RATE
        trained = [p for name, p in self.network.named_parameters() if settings.network or name == "last_bias"]
        self.optimizer = torch.optim.AdamW(trained, weight_decay=settings.decay)

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        self._record(training_rng(self._seed, index), advance)
        settings = self._settings
        updates = math.ceil(settings.epochs * len(self._decisions.costs) / _BATCH)
        if updates and index == self.rounds - 1:
            rates, rng = self._rate * np.linspace(1, 0, updates, endpoint=False), training_rng(self._seed, _ROUNDS + 1)
            Fit(self.network, self._decisions).descend(self.optimizer, rates, settings.noise, rng)

    def _record(self, rng: np.random.Generator, advance: Callable[[float], None]) -> None:
        gates, parts, left = checked_gates(self.weights()), [self._decisions], self.steps // self.rounds
        number = int(self._decisions.episodes.max(initial=-1))
        while left > 0:
            parts.append(record(gates, draw_case(self._source, rng), number := number + 1))
            advance(count := min(max(len(parts[-1].costs), 1), left))
            left -= count
        self._decisions = joined_decisions(parts)

    def weights(self) -> State:
        return arrays_of(self.network.state_dict())

    def state(self) -> State:
        return super().state() | {f"decisions/{name}": array for name, array in self._decisions._asdict().items()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._decisions = Decisions(**section(state, "decisions"))
