"""What the single and the batched environment share: the running episodes, the spaces and the checks."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from olp_gym.core import STEPS_LEFT, Instance, Layout
from olp_gym.core.kinds import Booking, Matching, Stepped
from olp_gym.envs.bid_tables import tables_for
from olp_gym.envs.book import Book
from olp_gym.envs.kernel import HORIZON, REMAINING, REVENUE, STEP, begin, best_offers
from olp_gym.envs.render import Picture, render
from olp_gym.scenarios.matching_form import as_matching, matching_form
from olp_gym.scenarios.scenario import Past, Scenario, horizon_of, some_periods
from olp_gym.sources.load import load_scenario
from olp_gym.support import MAX_BIDS, Array, choice
from olp_gym.support.errors import OLPError, UnexpectedKeyword, UnknownOption, unknown

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 30}
BOUND = 1e30  # beyond any stock that the limits allow, and still finite in float32
_SEEDS_KEPT = 10_000


class ResetNeeded(OLPError, gym.error.ResetNeeded):
    """A step before the first reset or after the last bid."""


class Decision(NamedTuple):
    offer: float
    fraction: float
    reward: float


class Progress(NamedTuple):
    """One episode, as far as it has been played."""

    state: Array
    shown: Array
    """The row of the bid on show, if it has not ended."""
    instance: Instance
    """All of its bids, shown or not."""
    accepted: Array | None
    """With outcomes, the fraction of each bid that has been decided."""

    @property
    def revenue(self) -> float:
        return float(self.state[REVENUE])

    @property
    def steps(self) -> int:
        return int(self.state[STEP])


class Episodes:
    """`count` episodes of a scenario, in the form that the kernel steps."""

    def __init__(self, scenario: Scenario, count: int, kind: type[Stepped] | None, render_mode: str | None) -> None:
        self.scenario, self.layout, self.kind = scenario, scenario.layout, scenario.outline.stepped
        if kind is not None and not isinstance(self.kind, kind):
            has = f"{self.layout}, {'with' if scenario.outline.overbooking else 'and no'} outcomes"
            raise OLPError(f"scenario {scenario.name} has {has}: play it in {self.kind.environment}-v0")
        self.book = Book(count, self.layout.m) if scenario.outline.overbooking else None
        self.render_mode = render_mode and choice("render_mode", render_mode, METADATA["render_modes"])
        self.states = np.zeros((count, REMAINING + self.layout.resources))
        self.capacity = np.zeros((count, self.layout.resources))
        self.horizons = np.zeros(count)  # what each episode was told to expect
        self.estimates: dict[int, Array] = {}  # of the bids left, in the episodes that are not told the count
        self.bids = tables_for(self.layout, count, scenario.outline.horizon, scenario.footprint)
        self.instances: dict[int, Instance] = {}
        self._decisions: list[list[Decision]] = [[] for _ in range(count if render_mode else 0)]
        self._pasts: list[Past | list[Instance]] = [list] * count
        self.begun = np.zeros(count, int)  # how many episodes each place has had
        self.holds_future = True  # not so while a model is scored, when the bids to come are blank
        self.keeps_finished = False  # set by whoever reads `finished` after a same-step autoreset
        self._finished: dict[int, Progress] = {}
        self.was_given_instances = False
        self._running_seeds: list[int | None] = [None] * count
        self._earlier_seeds: set[int] = set()
        self._earlier_steps = 0.0

    @property
    def seeds(self) -> set[int]:
        """The seeds of the episodes in which a bid has been decided, so far as they had any. The first are kept."""
        running = zip(self._running_seeds, self.states[:, STEP], strict=True)
        return self._earlier_seeds | {seed for seed, steps in running if steps and seed is not None}

    @property
    def steps(self) -> int:
        """How many bids have been decided, in all episodes so far."""
        return int(self._earlier_steps + self.states[:, STEP].sum())

    def spaces(self) -> tuple[gym.spaces.Box, gym.spaces.Box]:
        """The observation space and the action space of one episode."""
        low, high = np.full(self.layout.observation_size, -BOUND), np.full(self.layout.observation_size, BOUND)
        low[self.layout.bid_size :], high[STEPS_LEFT] = 0.0, MAX_BIDS
        low[self.layout.remaining] = -BOUND if isinstance(self.kind, Booking) else 0.0
        actions = gym.spaces.Box(0.0, 1.0, (self.layout.action_size,), np.float32)
        return gym.spaces.Box(low, high, dtype=np.float64), actions

    def start(
        self,
        index: int,
        observation: Array,
        rng: np.random.Generator,
        seed: int | None = None,
        instance: Any = None,
        history: Any = None,
    ) -> None:
        """Begin the next episode, or the `instance` given, at `index`, and write its first observation."""
        if history is not None and not (isinstance(history, Sequence) and all(map(self._fits, history))):
            raise OLPError(f"the option 'history' must be a list of Instances with {self.layout}")
        if instance is None:
            instance, past = self.scenario.next_episode(rng, seed)
        else:
            self.was_given_instances, seed = True, None
            past = self.scenario.next_history(rng)
        if not isinstance(instance, Instance):
            raise OLPError(f"the option 'instance' must be an Instance, got {type(instance).__name__}")
        instance = as_matching(instance) if self.layout.matching else instance
        if instance.layout != self.layout:
            raise OLPError(f"the instance has {instance.layout}, but this environment's shape is {self.layout}")
        if (instance.outcomes is None) != (self.book is None):
            has, other = ("no outcomes", "OnlineLP") if self.book else ("outcomes", "OnlineBooking")
            raise OLPError(f"the instance has {has}, unlike the first of {self.scenario.name}: it needs {other}-v0")
        if self.book:
            self.book.load(index, instance)
        self._pasts[index] = past if history is None else list(history)
        self.bids.load(index, instance)
        self.instances[index] = instance
        self.begun[index] += 1
        self._remember(index, seed)
        self.capacity[index] = capacity = instance.capacity
        begin(self.bids.tables[index], self.states[index], instance.n, capacity, instance.integral, observation)
        self.horizons[index] = horizon_of(instance)
        if instance.steps_left is not None:
            self.estimates[index], observation[STEPS_LEFT] = np.append(instance.steps_left, 0.0), instance.steps_left[0]
        elif self.estimates:
            self.estimates.pop(index, None)
        if self.render_mode:
            self._decisions[index] = []

    def show_estimates(self, observations: Array) -> None:
        """Write them over the true counts that the kernel has written. After the last bid, 0 are left."""
        for index, estimates in self.estimates.items():
            observations[index, STEPS_LEFT] = estimates[min(int(self.states[index, STEP]), len(estimates) - 1)]

    def _remember(self, index: int, next_seed: int | None) -> None:
        """Count the episode that ends at `index`, so that it can be told later what a model has trained on."""
        steps, seed = self.states[index, STEP], self._running_seeds[index]
        if steps and seed is not None and len(self._earlier_seeds) < _SEEDS_KEPT:
            self._earlier_seeds.add(seed)
        self._earlier_steps += steps
        self._running_seeds[index] = next_seed

    def _fits(self, instance: Any) -> bool:
        return isinstance(instance, Instance) and instance.layout == self.layout

    def history(self, index: int) -> list[Instance]:
        """The past instances of episode `index`. They are made on first use."""
        if callable(past := self._pasts[index]):
            self._pasts[index] = past = past()
        return past

    def shown(self) -> Array:
        """The row of each episode's bid on show. That of an episode that has ended means nothing."""
        tables, steps = self.bids.tables, self.states[:, STEP].astype(int)
        return tables[np.arange(len(steps)), np.where(steps < tables.shape[1], steps, steps & 1) % tables.shape[1]]

    def reveal(self, observations: Array) -> None:
        """Take the bids and the stock from `observations`, in episodes that began blank and move in step."""
        self.states[:, REMAINING:] = observations[:, self.layout.remaining]
        tables, t = self.bids.tables, int(self.states[0, STEP])
        tables[:, t if t < tables.shape[1] else t & 1] = observations[:, : self.layout.bid_size]

    def fraction_actions(self, fractions: Array) -> Array:
        """Actions from one fraction for each episode: of the cheapest routing, or of the best option that has stock."""
        if self.layout.offers == 1:
            return self.layout.full_actions(fractions)
        best = np.ones((len(fractions), self.layout.action_size))
        best_offers(self.layout.kind, self.bids.tables, self.states, best)
        return np.where(best > 0, fractions.reshape(-1, 1), 0.0)

    def set_aside(self, indices: list[int]) -> None:
        """Keep these episodes for `finished`, before a same-step autoreset writes over them."""
        if self.keeps_finished:
            self._finished.update({e: self.progress(e) for e in indices})

    def finished(self, index: int) -> Progress:
        """The episode at `index` that the last step ended, even if the next one has begun."""
        return self._finished[index] if self.states[index, STEP] == 0 else self.progress(index)

    def progress(self, index: int) -> Progress:
        """The running episode at `index`."""
        state, table = self.states[index].copy(), self.bids.tables[index]
        shown = table[int(state[STEP]) % len(table)].copy()
        accepted = self.book.accepted()[index, : int(state[STEP])].copy() if self.book else None
        return Progress(state, shown, self.instances[index], accepted)

    def at_start(self) -> Array:
        """Which episodes show their first bid."""
        return self.states[:, STEP] == 0

    def record(self, shown: Array, rewards: Any, fractions: Array) -> None:
        """Keep the step just made on the rows that were `shown`, for rendering. A bid counts as its best offer."""
        offers, filled = shown[:, : self.layout.offers].max(axis=1), fractions.reshape(len(shown), -1).sum(axis=1)
        for decisions, *step in zip(self._decisions, offers, filled, np.ravel(rewards), strict=True):
            decisions.append(Decision(*step))

    def render(self, index: int) -> Any:
        """Episode `index` as text or as an image; None without a render mode."""
        if not self.render_mode:
            return None
        state = self.states[index]
        if not state[HORIZON]:
            raise ResetNeeded("call reset() before render()")
        decisions = np.fromiter(chain.from_iterable(self._decisions[index]), float).reshape(-1, len(Decision._fields)).T
        step, estimates = int(state[STEP]), self.estimates.get(index)
        horizon = int(state[HORIZON]) if estimates is None else step + round(estimates[step])
        picture = Picture(self.scenario.name, horizon, self.capacity[index], state[REMAINING:], *decisions)
        return render(picture, self.render_mode)


def checked_scenario(scenario: Any, options: dict[str, Any], kind: type[Stepped] | None = None) -> Scenario:
    """The scenario that an environment's keywords describe."""
    options, periods = {key: value for key, value in options.items() if key != "periods"}, options.get("periods")
    try:
        loaded = load_scenario(scenario, **options)
        loaded = matching_form(loaded) if kind is Matching else loaded
        return loaded if periods is None else some_periods(loaded, periods)
    except UnknownOption as error:
        if error.option not in options:
            raise
        raise UnexpectedKeyword(f"got an unexpected keyword argument {error.option!r}: {error}") from None


def checked_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """The options of `reset`, which must be among `known`."""
    for key in options or {}:
        if key not in known:
            raise unknown("option of reset:", key, known)
    return options or {}


def checked_actions(actions: Any, shape: tuple[int, ...]) -> Array:
    """`actions` as a contiguous float64 array of `shape`."""
    try:
        array = np.asarray(actions, np.float64, "C")
    except (TypeError, ValueError) as error:
        raise OLPError(f"an action must be numbers of shape {shape}: {error}") from None
    if array.shape != shape:
        raise OLPError(f"an action must have shape {shape}, got shape {array.shape}")
    return array


def as_actions(actions: Any, layout: Layout, count: int) -> Array:
    """What a policy returned, in the shape of `count` actions if it can be."""
    if actions is None:
        raise OLPError("the policy returned None in place of its actions")
    array = np.asarray(actions)
    if array.shape == (count, layout.action_size):
        return array
    if array.shape in ((count,), (count, 1)) and array.dtype.kind in "biuf":
        return array.reshape(count, 1) if layout.action_size == 1 else layout.full_actions(array)
    return array


class Fixed:
    """An attribute of an environment that is set once. The episodes would not follow a change."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, env: Any, value: Any) -> None:
        if vars(env).setdefault(self._name, value) is not value:
            self.refuse()

    def refuse(self) -> None:
        raise OLPError(
            f"an environment keeps the {self._name} that it was made with: make another, or give it the bids to play "
            'with reset(options={"instance": ...})'
        )
