"""A scenario: a named way to draw instances."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from olp_gym.core import Distribution, Instance, Layout, Problem, Products
from olp_gym.scenarios.content import bids_digest, checksum_as
from olp_gym.scenarios.log import Log, part_of
from olp_gym.scenarios.periods import Periods, parse_history
from olp_gym.scenarios.repeats import Repeats
from olp_gym.scenarios.sampler import Draw, Repetition, repetition_of, sampler_of
from olp_gym.scenarios.stationarity import changing_feature
from olp_gym.scenarios.trade import Trade
from olp_gym.support import MAX_NUMBERS, Array, OLPError, check_limit, choice, integer
from olp_gym.support.fingerprint import OUR_PACKAGES

ORDERS = ("given", "shuffle", "bootstrap")
Past = Callable[[], list[Instance]]
_UNPLAYED_SEED = 2**61


class Logged(NamedTuple):
    """What a scenario has only if it comes from a log."""

    log: Log | None
    """The rows that it plays."""
    periods: Periods | None
    """Its episodes and their histories, if the log is cut into periods."""
    doubts: tuple[str, ...]
    """The readings that may not be what the user meant, each with the options that settle it."""
    trade: Trade | None
    """What was sold."""
    foresight: tuple[str, ...]
    """What policies know that the log's owner did not."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A distribution of instances.

    Args:
        name: what results call it.
        generate: draws an instance from the generator that it is given, and from nothing else. The horizon and the
            capacity may vary between instances; the number of resources may not.
        stationary: whether a bid's distribution is the same at every step.
        products: the finite list of possible bids, where there is one.
        fixed: whether every episode is the same sequence of bids.
        key: what identifies it to a trained agent: a digest of a file's content, and by default the name.
        source: the arguments of `load_scenario` that make it again, where JSON can hold them. That of a Python file
            also has the file's checksum, as `code`.
        pool, order: the bids that every episode is made of, if there is one such list, and how it orders them.
        notes: what a reader of its results should know.
        past: how many independent episodes each one has as its history, unless it has periods.
        shown: gives a generated instance its estimates of the bids left, or takes them away.
        log, periods, doubts, trade, foresight: what only a log has. It is kept in `logged`.
        family: what it shares with the same generator under other options. By default, where `generate` is defined.
    """

    name: str
    generate: Callable[[np.random.Generator], Instance] = field(repr=False)
    stationary: bool = True
    products: Products | None = field(default=None, repr=False)
    fixed: bool = False
    key: str = field(default="", repr=False)
    source: dict[str, Any] | None = field(default=None, repr=False)
    log: InitVar[Log | None] = None
    pool: Instance | None = field(default=None, repr=False)
    order: str | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    periods: InitVar[Periods | None] = None
    past: int = field(default=0, repr=False)
    shown: Callable[[Instance], Instance] | None = field(default=None, repr=False)
    doubts: InitVar[tuple[str, ...]] = ()
    trade: InitVar[Trade | None] = None
    foresight: InitVar[tuple[str, ...]] = ()
    family: str = field(default="", repr=False)
    logged: Logged = field(init=False, repr=False)

    def __post_init__(self, *of_a_log: Any) -> None:
        object.__setattr__(self, "logged", Logged(*of_a_log))
        if not isinstance(self.name, str) or not callable(self.generate):
            raise OLPError("a Scenario takes a name and a function from a numpy Generator to an Instance")
        object.__setattr__(self, "key", self.key or self.name)
        object.__setattr__(self, "family", self.family or _place_of(self.generate))

    def sample(self, seed: int) -> Instance:
        """The episode that `env.reset(seed=seed)` plays. A user's generator is refused if it does not repeat it."""
        seed = integer("seed", seed, 0, 2**128)
        return self._repeats.sample(self.name, self.draw, seed) if self._repeats else self._unchecked(seed)

    def _unchecked(self, seed: int) -> Instance:
        return self.logged.periods.instance(seed) if self.logged.periods else self.draw(np.random.default_rng(seed))

    def history(self, seed: int) -> list[Instance]:
        """The past instances of that episode, oldest first."""
        periods = self.logged.periods
        return periods.history(seed) if periods else self.next_history(np.random.default_rng(seed))()

    def next_episode(self, rng: np.random.Generator, seed: int | None) -> tuple[Instance, Past]:
        """An environment's next episode, and what gives its history. `seed` is given if `rng` is new from it."""
        if self.logged.periods is None:
            return self.draw(rng), self.next_history(rng)
        episode = int(rng.integers(len(self.logged.periods))) if seed is None else seed % len(self.logged.periods)
        return self.logged.periods.instance(episode), partial(self.logged.periods.history, episode)

    def next_history(self, rng: np.random.Generator) -> Past:
        """What gives independent episodes. They come from a stream of their own, which leaves `rng` as it is."""
        if not self.past:
            return list
        return partial(_draw_past, self.draw, self.past, cast(Any, rng.bit_generator.seed_seq).spawn(1)[0])

    def offers(self, knows: str) -> bool:
        """Whether it has what a policy of this class is given."""
        if knows == "history":
            return bool(self.past or (self.logged.periods and self.logged.periods.lags))
        return knows != "distribution" or self._repetition != "sequence"

    @property
    def resources(self) -> Sequence[str] | None:
        """The names of the resources, where they have any."""
        named = self.logged.log or self.logged.periods
        return named.resources if named else None

    def draw(self, rng: np.random.Generator) -> Instance:
        """The next episode from `rng`."""
        instance = self.generate(rng)
        if not isinstance(instance, Instance):
            raise OLPError(f"the generator of {self.name} must return an Instance, got {type(instance).__name__}")
        return self.shown(instance) if self.shown else instance

    @property
    def is_as_loaded(self) -> bool:
        """Whether `source` describes it: no generator of the user's has been put in place of the one loaded."""
        module = getattr(getattr(self.generate, "func", self.generate), "__module__", None)
        return bool(self.source) and str(module).partition(".")[0] in OUR_PACKAGES

    @property
    def is_users_code(self) -> bool:
        """Whether it comes from a Python object or file, which may depend on anything."""
        return not self.is_as_loaded or "code" in (self.source or {})

    @cached_property
    def _repeats(self) -> Repeats | None:
        return Repeats() if self.is_users_code and not (self.pool or self.logged.periods) else None

    @cached_property
    def warning(self) -> str | None:
        """Why results on it may mislead: a user's generator is said to be stationary, and is seen not to be."""
        if not (self._repeats and self.stationary and self.offers("distribution")):
            return None
        feature = changing_feature(self.draw, self.outline.horizon)
        return feature and (
            f"the scenario is declared stationary, but its bids' {feature} change during an episode. That misleads "
            "the policies that sample it, such as fluid, and flatters the others: declare stationary=False"
        )

    @cached_property
    def _first(self) -> tuple[Problem, int]:
        instance = self._unchecked(0)
        return self.problem(instance), instance.footprint

    @cached_property
    def outline(self) -> Problem:
        """The horizon, capacity and layout of the scenario's first episode."""
        return self._first[0]

    @cached_property
    def footprint(self) -> int:
        """About how many numbers its first episode holds."""
        return self._first[1]

    @property
    def layout(self) -> Layout:
        return self.outline.layout

    @cached_property
    def content(self) -> str:
        """A digest of its pool of bids in any order, or else of one episode that nobody plays."""
        if self.logged.periods:
            return self.key
        return bids_digest(self.pool) if self.pool else checksum_as(self._unchecked(_UNPLAYED_SEED), integral=False)

    @cached_property
    def identities(self) -> frozenset[str]:
        """Its key, content and family, and the keys of the other ways to play its pool."""
        checksums = [checksum_as(self.pool, whole) for whole in (False, True)] if self.pool else []
        orders = (f"{each}-{order}" for each in checksums for order in ORDERS)
        return frozenset(filter(None, [self.key, self.content, self.family, *orders]))

    @cached_property
    def _repetition(self) -> Repetition:
        if self.fixed or self.logged.periods:  # a sampler of periods would draw the one to be played
            return "sequence"
        if self.pool and self.pool.outcomes:  # and a sample of these very bids would show each one's outcome
            return "sequence"
        if self.order == "shuffle":
            return "bids"
        return None if self.order or self.products or not self.is_users_code else repetition_of(self.draw)

    def problem(self, instance: Instance, with_distribution: bool = False) -> Problem:
        """What a policy may know of `instance` in advance."""
        return self.problem_for("distribution" if with_distribution else "nothing", instance)

    def problem_for(self, knows: str, instance: Instance, seeds: Sequence[int] = ()) -> Problem:
        """What a policy of this class may know in advance of the episodes of `seeds`, which are like `instance`."""
        known = horizon_of(instance), instance.capacity, instance.layout, instance.integral
        sample = sampler_of(self.draw, self.stationary, self._repetition) if knows == "distribution" else None
        pool = self.pool if self.order == "bootstrap" else None
        return Problem(
            *known,
            self.name,
            self.key,
            Distribution(sample, self.stationary, self.products, pool) if sample else None,
            finite=self.products is not None,
            identities=frozenset() if knows == "nothing" else self.identities,
            history=list(map(self.history, seeds)) if knows == "history" and self.offers(knows) else None,
            exact=instance.steps_left is None,
            overbooking=instance.outcomes is not None,
        )


for _name in Logged._fields:  # each can be read as it was given, which `replace` needs too
    setattr(Scenario, _name, property(attrgetter(f"logged.{_name}")))


def _place_of(generate: Any) -> str:
    """The file and the name of a user's function or class. A lambda has no name, and the catalogue names ours."""
    function = getattr(generate, "func", generate)
    function = function if inspect.isroutine(function) else type(function).__call__
    code = getattr(function, "__code__", None)
    if code is None or code.co_name == "<lambda>" or str(function.__module__).partition(".")[0] in OUR_PACKAGES:
        return ""
    return f"{Path(code.co_filename).name}:{code.co_qualname}"


def horizon_of(instance: Instance) -> int:
    """The number of bids that a policy is told to expect."""
    return instance.n if instance.steps_left is None else round(instance.steps_left[0])


def _draw_past(draw: Draw, count: int, stream: np.random.SeedSequence) -> list[Instance]:
    rng = np.random.default_rng(stream)
    return [draw(rng) for _ in range(count)]


def of_periods(name: str, periods: Periods, key: str, notes: Sequence[str] = ()) -> Scenario:
    """The scenario whose seed i is the i-th period to play. `key` is a digest of the data."""
    return Scenario(name, partial(_any_period, periods), stationary=False, key=key, notes=tuple(notes), periods=periods)


def of_trade(scenario: Scenario, trade: Trade, *foresight: str) -> Scenario:
    """The scenario of a log, which has this `foresight` besides what it names already."""
    return replace(scenario, trade=trade, foresight=(*foresight, *scenario.logged.foresight))


def whole_log(scenario: Scenario) -> Iterable[Instance]:
    """All its periods, also those that are only history; or else its one list of bids."""
    periods = scenario.logged.periods
    return map(periods.bids, range(len(periods.names))) if periods else [scenario.pool or scenario.sample(0)]


def some_periods(scenario: Scenario, part: Any) -> Scenario:
    """The scenario that plays only a `part` of its periods, such as `0:80%`."""
    if scenario.logged.periods is None:
        raise OLPError(f"{scenario.name} has no periods: cut a log with period=, or take a part of it with rows=")
    played = scenario.logged.periods.played[part_of(part, len(scenario.logged.periods), "periods", "periods to play")]
    return with_periods(scenario, replace(scenario.logged.periods, played=played))


def with_periods(scenario: Scenario, periods: Periods) -> Scenario:
    return replace(scenario, generate=partial(_any_period, periods), periods=periods)


def _any_period(periods: Periods, rng: np.random.Generator) -> Instance:
    return periods.instance(int(rng.integers(len(periods))))


def with_past(scenario: Scenario, history: Any) -> Scenario:
    """The generated `scenario`, with as many independent episodes before each as `history` has periods."""
    count = len(parse_history(history))
    if not count:
        return scenario
    if scenario.pool or scenario._repetition:
        raise OLPError(
            f"the episodes of {scenario.name} are made of the same bids, so others of them would reveal the future. "
            "A log has a history once --period cuts it"
        )
    check_limit("numbers in the history of an episode", count * scenario.footprint, MAX_NUMBERS)
    return replace(with_option(scenario, "history", count), past=count)


def with_option(scenario: Scenario, option: str, value: Any) -> Scenario:
    """The scenario whose name and source have one more option."""
    name = f"{scenario.name}{',' if ':' in scenario.name else ':'}{option}={value}"
    return replace(scenario, name=name, source=scenario.source and scenario.source | {option: value})


def replay(name: str, instance: Instance, order: str = "given") -> Scenario:
    """The scenario that plays the bids of `instance` as given, shuffled, or drawn with replacement."""
    generate = partial(_reorder, instance, choice("order", order, ORDERS))
    return Scenario(
        name, generate, fixed=order == "given", key=f"{instance.checksum()}-{order}", pool=instance, order=order
    )


def replay_log(name: str, log: Log, notes: Sequence[str] = ()) -> Scenario:
    """The scenario that plays the rows of a log, in the order that the log names."""
    return replace(replay(name, log.instance, log.order), key=log.digest, log=log, notes=tuple(notes))


def _reorder(instance: Instance, order: str, rng: np.random.Generator) -> Instance:
    return instance if order == "given" else instance.select(row_order(instance.n, order, rng))


def row_order(n: int, order: str, rng: np.random.Generator) -> Array:
    """The indices of the bids that an episode plays."""
    return np.arange(n) if order == "given" else rng.permutation(n) if order == "shuffle" else rng.integers(n, size=n)
