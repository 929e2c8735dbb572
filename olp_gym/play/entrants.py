"""The policies of a comparison, checked before any episode is played."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from olp_gym.play.loop import MAX_BATCH, first_decision
from olp_gym.policies.attributes import joined_warnings, knows_of, warning_of
from olp_gym.policies.grid import grid_to_tune
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.records import Record, has_seen, is_recorded, is_related, is_unknown
from olp_gym.support import NotApplicable, Note, OLPError, describe_error, format_spec, format_value, integer
from olp_gym.support.limits import MAX_EPISODES


class Tuning(NamedTuple):
    """What `tune=true` found on one scenario."""

    settings: dict[str, Any]
    knows: str
    """The class of what it saw."""
    basis: str
    """How many settings it tried, and on what."""
    warning: str | None = None

    def note(self, label: str) -> Note:
        return Note(f"{label} plays {format_value(self.settings)}, {self.basis}.", "policy", label)


@dataclass(frozen=True, eq=False)
class Entrant:
    recipe: Recipe
    knows: str = "nothing"
    max_batch: int = MAX_BATCH
    identity: Any = None
    """All that its results depend on besides our code. None for a user's code, whose results are never reused."""
    error: str | None = None
    """Why it could not be made."""
    trained_on: Sequence[Record] = ()
    """What an agent's card, or a model's environment, says of its scenarios."""
    own_warning: str | None = None
    has_card: bool = False
    members: Sequence[Entrant] = ()
    """The agents of a folder of training seeds."""
    awaits_tuning: bool = False
    """Such an entrant cannot play. On each scenario, `tune` puts one with a `tuning` in its place."""
    tuning_episodes: int = MAX_EPISODES
    """The most that its class wants each setting to play."""
    tuning: Tuning | None = None

    @property
    def agents(self) -> Sequence[Entrant]:
        """What plays for it: its members, or else itself."""
        return self.members or [self]

    def warning(self, scenario: Scenario, seeds: Sequence[int]) -> str | None:
        """Why its numbers may mislead: it is scored on bids that it was trained on, or it says so."""
        of_tuning = self.tuning.warning if self.tuning else None
        return joined_warnings(self._seen_before(scenario, seeds), self.own_warning, of_tuning)

    def _seen_before(self, scenario: Scenario, seeds: Sequence[int]) -> str | None:
        if scenario.logged.periods and any(has_seen(record, scenario, seeds) for record in self.trained_on):
            return "it is scored on periods that it may have trained on; --seed picks the held-out ones"
        if scenario.logged.log and any(map(scenario.logged.log.overlaps, self._trained_rows)):
            return "it is scored on rows that it trained on; --rows picks the held-out ones"
        unsplit = [record for record in self.trained_on if not scenario.logged.log or "rows" not in record]
        if scenario.pool and any(is_recorded(record, scenario.identities) for record in unsplit):
            return "it is scored on the very bids that it trained on"
        return None if scenario.pool or scenario.logged.periods else self._drawn_before(scenario, seeds)

    def _drawn_before(self, scenario: Scenario, seeds: Sequence[int]) -> str | None:
        here = [record for record in self.trained_on if is_recorded(record, scenario.identities)]
        anywhere = list(filter(is_unknown, self.trained_on))
        for records, condition in ((here, ""), (anywhere, "if it was trained on this scenario, ")):
            drawn = {seed for record in records for seed in record.get("seeds", ())}
            if both := sorted(drawn.intersection(seeds)):
                listed = ", ".join(map(str, both if len(both) < 5 else [*both[:2], "...", both[-1]]))
                return (
                    f"{condition}it is scored on episodes that its training drew ({len(both)} of {len(seeds)}: "
                    f"seed{'s' * (len(both) > 1)} {listed}); --seed {max(drawn) + 1} starts after them"
                )
        return None

    def knows_on(self, scenario: Scenario, declared: str) -> str:
        """Its class on this scenario: `distribution` if it was trained on it, and otherwise the `declared` one.

        The agent cannot tell by itself that a log holds its training rows, or that its history is of such episodes.
        A user's model keeps the class that it declares, unless that is `other-scenarios` and is seen to be untrue.
        """
        claims_other = declared == "other-scenarios"
        if not (self.has_card or claims_other):
            return declared
        recorded = (is_related(record, scenario.identities) for record in self.trained_on)
        if (scenario.past or claims_other) and any(recorded):
            return "distribution"
        log = scenario.logged.log
        trained_here = log and any(log.is_source_of(rows) or log.overlaps(rows) for rows in self._trained_rows)
        return "distribution" if trained_here else declared

    @property
    def _trained_rows(self) -> list[dict[str, Any]]:
        return [record["rows"] for record in self.trained_on if "rows" in record]

    def check_applies(self, scenario: Scenario) -> None:
        """Raise NotApplicable now for a registered policy or an agent that will not play the scenario."""
        for member in self.members:
            member.check_applies(scenario)
        can_play = not (self.members or self.awaits_tuning or self.recipe.parts)
        if self.error is None and can_play and self.recipe.kind in ("name", "agent"):
            try:
                with self.recipe.in_use() as policy:
                    first_decision(policy, scenario)
            except NotApplicable as reason:
                raise NotApplicable(f"{self.recipe.label} does not apply to {scenario.name}: {reason}") from None
            except Exception:  # it will fail again when it plays, and get a failed row
                return


def read_recipes(policies: Any) -> list[Recipe]:
    """The recipes for one policy, a list, or a dict from names to policies."""
    if isinstance(policies, Mapping):
        return [replace(read_recipe(policy), label=str(label)) for label, policy in policies.items()]
    listed = policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    return [read_recipe(policy) for policy in listed]


def enter(recipes: Iterable[Recipe]) -> list[Entrant]:
    """An entrant for each recipe. A spec that is given twice enters once, and objects of one name are numbered."""
    entrants: dict[str, Entrant] = {}
    for recipe in recipes:
        if recipe.version and recipe.label in entrants and entrants[recipe.label].recipe.version != recipe.version:
            recipe = replace(recipe, label=format_spec(recipe.version, recipe.options))
        if recipe.kind != "object" and recipe.label in entrants and entrants[recipe.label].recipe == recipe:
            continue
        labels = [recipe.label, *(f"{recipe.label} ({number})" for number in range(2, len(entrants) + 2))]
        label = next(label for label in labels if label not in entrants)
        entrants[label] = _entrant(replace(recipe, label=label))
    if not entrants:
        raise OLPError("give at least one policy, as in --policy resolve; `olp-gym list` names them")
    return list(entrants.values())


def at_settings(recipe: Recipe, settings: Mapping[str, Any]) -> Entrant:
    """The entrant of a recipe that asks for tuning, with these settings in place of that request."""
    fixed = {option: value for option, value in recipe.options.items() if option != "tune"}
    return _entrant(replace(recipe, options={**fixed, **settings}))


def _awaiting_tuning(recipe: Recipe) -> Entrant | None:
    """None if it does not ask for tuning. A grid that cannot be tuned is refused now."""
    if not recipe.may_ask_for_tuning:
        return None
    with recipe.factory() as factory:
        if not grid_to_tune(factory, recipe.options, recipe.label):
            return None
        most = integer("tuning_episodes", getattr(factory, "tuning_episodes", MAX_EPISODES))
    return Entrant(recipe, awaits_tuning=True, tuning_episodes=most)


def _entrant(recipe: Recipe) -> Entrant:
    if recipe.parts:
        return Entrant(recipe)  # on each scenario, `with_entries` puts its agents in its place
    if recipe.training_seeds:
        return Entrant(recipe, members=list(map(_entrant, recipe.agents)))
    try:
        if waiting := _awaiting_tuning(recipe):
            return waiting
        policy = recipe.make()
    except OLPError:
        raise
    except (Exception, SystemExit) as error:
        return Entrant(recipe, error=describe_error(error))
    identity = None if recipe.is_users_code else [recipe.target, dict(recipe.options), recipe.checksum]
    max_batch = integer("max_batch", getattr(policy, "max_batch", MAX_BATCH))
    own_warning, on_card = warning_of(policy), getattr(policy, "scenario_records", ())
    records = on_card or getattr(policy, "seen_records", ())
    return Entrant(recipe, knows_of(policy), max_batch, identity, None, records, own_warning, bool(on_card))
