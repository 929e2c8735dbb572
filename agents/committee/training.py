"""Trains a committee on the periods of a log: its gate is fitted to what each sale gains in hindsight.

Each round plays the periods with the gate so far, and fits it afresh to the sales of all rounds in the earlier periods.
The later ones then decide how far the gate is trusted, and last it is fitted once more, to all periods.
"""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from scipy import stats

from agents.committee.agenda import CONTEXT
from agents.committee.policy import MEMBERS, Advice, CommitteeAgent, Gate
from agents.saved.format import FORMAT_WITH_DOUBTS, SavedAgent
from agents.training.learner import Learner, State
from agents.training.seeds import training_rng
from agents.training.settings import CommitteeSettings
from agents.training.source import Source
from olp_gym.core import Problem, Rngs
from olp_gym.live.player import sell
from olp_gym.lp.hindsight import hindsight
from olp_gym.lp.regret import costs_of_sales
from olp_gym.play.loop import play, revenues
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import of_periods
from olp_gym.support import Array
from olp_gym.support.tensors import section

_ROUNDS, _BATCH = 2, 256
_NEED_HISTORY = ("forecaster-v0", "rlp-v0")
_FIRST_WEIGHTS = dict(zip(MEMBERS, (10, 3, 2, 1, 1), strict=True))
_FLAT_SHARE, _ZERO_SHARE = 0.04, 0.22  # at the start
_REACH = 1.25  # the factor on the shares, so that the committee can ask more than any seat
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.15, 0.03  # of a bid
_OLDEST = 0.25  # the weight of the first period, against that of the last
_HALF_BELIEF = 8  # with so many periods, half of what the network has learned about its features is kept
_PRIOR_BIDS = 50  # what the flat prices start from
_CLEAR = 0.9  # how sure the gate's lead must be for full trust


class Sales(NamedTuple):
    """A row for each bid that the stock allowed, sold or not."""

    periods: Array
    features: Array
    charges: Array
    rewards: Array
    gains: Array
    """The reward, less what the sale takes from the hindsight value of the bids to come."""


class Recorder(CommitteeAgent):
    """Keeps, for each bid of one episode, what its sale would earn and leave."""

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self.rows: list[tuple[Any, ...]] = []

    def advise(self, episode: int, observations: Array) -> Advice:
        advice, layout = super().advise(episode, observations), self.layout
        before, after = np.tile(observations[episode, layout.remaining], (2, 1))
        filled, integral = np.empty(layout.offers), self.problem.integral
        reward = sell(layout.kind, observations[episode], advice.action, after, integral, filled)
        if (before != after).any():
            charges = advice.prices @ (before - after)
            self.rows.append((self.seen(observations), before, after, advice.features, charges, reward))
        return advice


def fitted_gate(sales: Sales, start: Array, settings: CommitteeSettings, rng: np.random.Generator) -> Gate:
    """The gate whose decisions, softened, gain most. Weight decay draws it towards the shares of the `start`.

    A period's sales share one future, so it is the number of periods that limits what can be learned.
    """
    fits, width, (count, inputs), seats = settings.fits, settings.width, sales.features.shape, len(start)
    if not sales.gains.any():
        return constant_gate(start, inputs)
    centre, spread = sales.features.mean(axis=0), sales.features.std(axis=0) + 0.05
    periods = sales.periods.max() + 1
    weighted = sales.gains * _OLDEST ** (1 - sales.periods / periods)
    known = (sales.features - centre) / spread, sales.charges, sales.rewards, weighted / np.abs(weighted).mean()
    features, charges, rewards, gains = map(torch.tensor, known)
    hidden = rng.normal(0, inputs**-0.5, (fits, inputs, width)), np.zeros((fits, 1, width))
    layers = *hidden, np.zeros((fits, width, seats)), np.zeros((fits, 1, seats))
    first, first_bias, last, last_bias = trained = [torch.tensor(each, requires_grad=True) for each in layers]
    optimizer = torch.optim.AdamW(trained, weight_decay=settings.decay)
    for progress in np.linspace(0, 1, settings.updates, endpoint=False):
        rows = torch.tensor(rng.integers(count, size=(fits, _BATCH)))
        logits = torch.tanh(features[rows] @ first + first_bias) @ last + last_bias + torch.tensor(start).log()
        asked = _REACH * (logits.softmax(dim=2)[..., :-1] * charges[rows]).sum(dim=2)
        margins = 2 * (rewards[rows] - asked) / (rewards[rows].abs() + asked.abs() + 1e-300)
        softness = _FIRST_SOFTNESS * (_LAST_SOFTNESS / _FIRST_SOFTNESS) ** progress
        optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - progress)
        optimizer.zero_grad()
        (-gains[rows] * torch.sigmoid(margins / softness)).mean().backward()
        optimizer.step()
    into, into_bias, out, out_bias = (each.detach().numpy() for each in trained)
    into, out = into / spread[:, None], out * periods / (periods + _HALF_BELIEF)
    return Gate(into, into_bias - (centre @ into)[:, None], out, out_bias + np.log(start), _factor(fits), 0 * start)


def _factor(fits: int) -> Array:
    return np.array([_REACH / fits])


def constant_gate(shares: Array, inputs: int) -> Gate:
    none = np.zeros((1, inputs, 1)), np.zeros((1, 1, 1)), np.zeros((1, 1, len(shares)))
    return Gate(*none, np.log(shares)[None, None], _factor(1), 0 * shares)


def trust_in(leads: Array) -> float:
    """From 0 to 1, by how sure a t test is that the mean of the gate's `leads` over its rival is above 0."""
    error = stats.sem(leads)
    sureness = stats.t.cdf(leads.mean() / error, len(leads) - 1) if error else float(leads.mean() > 0)
    return round(min(float(sureness) / _CLEAR, 1.0), 2)


class CommitteeLearner(Learner):
    """Its state is the gate and the sales."""

    rounds, one_layout, keeps_last = _ROUNDS, True, True

    def __init__(self, source: Source, settings: CommitteeSettings, seed: int, steps: int) -> None:
        (self._later,) = source.validation
        earlier, later = cast(Periods, source.periods), cast(Periods, self._later.logged.periods)
        periods = replace(earlier, played=[*earlier.played, *later.played])
        self._log, self._earlier = of_periods(source.name, periods, source.key), len(earlier)
        self._settings, self._seed = settings, seed
        self._members = [name for name in MEMBERS if periods.lags or name not in _NEED_HISTORY]
        weights = np.array([_FIRST_WEIGHTS[name] for name in self._members])
        self._start = np.append(weights / weights.sum() * (1 - _FLAT_SHARE - _ZERO_SHARE), [_FLAT_SHARE, _ZERO_SHARE])
        inputs, seats = len(self._members) + CONTEXT, len(self._members) + 1
        self._gate = constant_gate(self._start, inputs)
        self._sales = Sales(np.zeros(0), np.zeros((0, inputs)), np.zeros((0, seats)), np.zeros(0), np.zeros(0))
        self._instances = list(map(self._log.sample, range(len(periods))))
        self.steps = _ROUNDS * sum(instance.n for instance in self._instances)
        capacity = np.mean([instance.capacity for instance in self._instances[: self._earlier]], axis=0)
        self._unit, self._totals = np.where(capacity > 0, capacity, capacity.max() or 1.0), np.zeros(2)
        self.card = {"format": FORMAT_WITH_DOUBTS, "members": self._members}

    def _agent(self) -> SavedAgent:
        card = dict.fromkeys(("algorithm", "seed", "steps", "command")) | dict(self.card)
        return SavedAgent(card | {"layout": asdict(self._log.layout), "scenarios": []}, self.weights())

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        recorder, parts, means = Recorder(self._agent()), [self._sales], []
        for period, instance in enumerate(self._instances):
            play(recorder, self._log, [period], [instance])
            means.append((recorder.tallies[0].totals - self._totals) / instance.n)
            if recorder.rows:
                steps, before, after, features, charges, rewards = map(np.array, zip(*recorder.rows, strict=True))
                gains = rewards - costs_of_sales(instance, steps, before, after)
                parts.append(Sales(np.full(len(steps), period), features, charges, rewards, gains))
            advance(instance.n)
        self._sales = Sales(*map(np.concatenate, zip(*parts, strict=True)))
        self._totals = _PRIOR_BIDS * np.mean(means[: self._earlier], axis=0)
        earlier = Sales(*(field[self._sales.periods < self._earlier] for field in self._sales))
        self._gate = fitted_gate(earlier, self._start, self._settings, training_rng(self._seed, index))

    def conclude(self, best: State) -> tuple[State, dict[str, Any]]:
        seeds, rivals = range(len(self._instances) - self._earlier), [*self._members, "greedy-v0"]
        optima = np.array([hindsight(instance).value for instance in self._instances[self._earlier :]])
        earned = {name: revenues(name, self._later, seeds) for name in rivals}
        rival, own = max(rivals, key=lambda name: earned[name].sum()), CommitteeAgent(self._agent())
        trust = trust_in((revenues(own, self._later, seeds) - earned[rival]) / np.where(optima > 0, optima, 1.0))
        seats = np.array([name == rival for name in (*self._members, "flat", "greedy-v0")])
        gate = fitted_gate(self._sales, self._start, self._settings, training_rng(self._seed, _ROUNDS))
        self._gate = gate._replace(trust=trust * gate.trust, fallback=(1 - trust) * seats)
        verdict = _verdict(trust, rival, len(seeds))
        logging.getLogger("olp_gym").warning(verdict)
        regrets = {name: float((optima - each).mean()) for name, each in earned.items()}
        return self.weights(), {"members": regrets, "trust": trust, "verdict": verdict}

    def weights(self) -> State:
        return self._gate._asdict() | {"unit": self._unit, "totals": self._totals}

    def state(self) -> State:
        return self.weights() | {f"sales/{name}": array for name, array in self._sales._asdict().items()}

    def restore(self, state: State) -> None:
        self._gate, self._totals = Gate(*(state[name] for name in Gate._fields)), state["totals"]
        self._sales = Sales(**section(state, "sales"))


def _verdict(trust: float, rival: str, periods: int) -> str:
    on = f"On the {periods} validation periods, the gate"
    if trust == 1:
        return f"{on} clearly beat the best single member, {rival}."
    return f"{on} did not clearly beat the best single member, so {1 - trust:.0%} of each price is that of {rival}."
