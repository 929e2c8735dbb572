"""What can be known of how a model was trained: from the user's word, the model's environment, or its spaces."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym.core import Instance, Layout
from olp_gym.policies.models.experience import has_learned_in, records_in, records_of
from olp_gym.policies.models.look import Seen, look_at, shared_layers
from olp_gym.policies.models.loop import spaces_of
from olp_gym.policies.models.stack import Layer, as_vec_env, layers_of, rebuild
from olp_gym.policies.models.statistics import Statistics, given_statistics, normalisers, statistics_of
from olp_gym.policies.models.traces import layers_by_spaces, shows_normalising
from olp_gym.sources.records import Record
from olp_gym.support import NotApplicable, OLPError, unknown

PASS_WRAP = "pass olp_gym.ModelPolicy(model, wrap=f), where f(env) applies the wrappers of its training"
_PASS_STATISTICS = (
    "pass olp_gym.ModelPolicy(model, statistics=...) the file of VecNormalize.save, the training environment, or its "
    "obs_rms"
)
_LOST_STATISTICS = (
    "the model's last observations suggest that it was trained under VecNormalize, whose statistics are not saved "
    f"with it: {_PASS_STATISTICS}. If its observations were not normalised, pass statistics=False"
)


@dataclass(frozen=True, eq=False)
class Training:
    """How a model was trained. It holds no reference to the environment, so it can travel to another process."""

    wrap: Callable[[Any], Any] | None = None
    """The user's own function."""
    layers: Sequence[Layer] | None = None
    """The model's wrappers, where they are known."""
    statistics: Sequence[Statistics] = ()
    statistics_given: bool = False
    normalised: bool = False
    """Whether the model shows signs of a VecNormalize."""
    assumed: bool = False
    """Whether the layers rest on the model's spaces, or on an environment that it was given after training."""
    spaces: tuple[gym.Space, ...] = field(default=(), repr=False)
    records: Sequence[Record] = ()
    """The scenarios and the episodes that it trained on."""
    layout: Layout | None = None
    """That of its environment."""
    steps: int = 0
    """How many its environments have counted."""
    instance: Instance | None = field(default=None, repr=False)
    """One of those that it trained on."""

    @property
    def warning(self) -> str | None:
        """Why its numbers may be wrong."""
        names = ", ".join(layer.name for layer in self.layers or ()) or "none"
        doubt = f"its training environment could not be seen, so its wrappers are assumed ({names})"
        return f"{doubt}; pass wrap= to be sure" if self.assumed else None

    @property
    def only_fits(self) -> Layout | None:
        """The layout of its environment, unless it sees the price features, which fit any."""
        return None if any(layer.name == "PriceFeatures" for layer in self.layers or ()) else self.layout

    def apply(self, env: Any) -> Any:
        """`env` inside the wrappers, which `complete` then finishes and checks."""
        return rebuild(self.layers or (), env) if self.wrap is None else self.wrap(env)

    def complete(self, env: Any, warn: Callable[[str], None]) -> Any:
        """Add the model's own `VecEnv` wrappers that `env` lacks, freeze all statistics, and check the whole."""
        if self.wrap is not None and self.layers is not None:
            env = self._matched(env, self.layers, warn)
        if len(normalisers(env)) < len(self.statistics) and self.statistics[-1].of_vec_normalize:
            from stable_baselines3.common.vec_env import VecNormalize

            env = VecNormalize(as_vec_env(env), norm_obs_keys=self.statistics[-1].settings["norm_obs_keys"])
        self._check_spaces(env)
        self._freeze(normalisers(env))
        return env

    def _matched(self, env: Any, layers: Sequence[Layer], warn: Callable[[str], None]) -> Any:
        present = layers_of(env) or []
        if not any(layer.needs_vec_env for layer in present):
            env = rebuild([layer for layer in layers if layer.needs_vec_env], env)
        ours, theirs = _transforming(present), _transforming(layers)
        # A wrapper of the user's that is new in `wrap` may stand for any of the others.
        if ours != theirs and {x.name for x in present if x.kind is None} <= {x.name for x in layers}:
            raise OLPError(
                f"wrap applies {', '.join(ours) or 'no wrappers'}, but the model was trained under "
                f"{', '.join(theirs) or 'none'}: pass the function of its training"
            )
        applied, trained = (Counter(_described(x) for x in each if not x.needs_vec_env) for each in (present, layers))
        changes = {"leaves out": trained - applied, "adds": applied - trained}
        if differences := [f"{verb} {', '.join(names)}" for verb, names in changes.items() if names]:
            warn(f"wrap is not that of the model's environment: it {' and '.join(differences)}")
        return env

    def _check_spaces(self, env: Any) -> None:
        for what, needed, given in zip(("observations", "actions"), self.spaces, spaces_of(env), strict=False):
            if needed != given:
                resized = type(needed) is type(given) and needed.shape != given.shape
                raise (NotApplicable if resized else OLPError)(
                    f"the model's {what} are {_short(needed)}, but its wrappers on this scenario have {_short(given)}. "
                    f"If the scenario is the right one, {PASS_WRAP}"
                )

    def _freeze(self, wrappers: Sequence[Any]) -> None:
        own = [statistics_of(wrapper) for wrapper in wrappers]
        if self.statistics and len(self.statistics) != len(own):
            raise OLPError(
                f"there are {len(self.statistics)} sets of statistics for {len(own)} normalising wrappers: {PASS_WRAP}"
            )
        for wrapper, present, known in zip(wrappers, own, self.statistics or own, strict=True):
            chosen = present if present.trained and not self.statistics_given else known
            if not chosen.trained:
                raise OLPError(f"the statistics of {type(wrapper).__name__} are not at hand: {_PASS_STATISTICS}")
            chosen.install(wrapper)
        if self.normalised and not wrappers:
            raise OLPError(_LOST_STATISTICS)


def _described(layer: Layer) -> str:
    arguments = (f"{key}={value}" for key, value in sorted(layer.arguments.items()))
    return f"{layer.name}({', '.join(arguments)})".removesuffix("()")


def _transforming(layers: Sequence[Layer]) -> list[str]:
    return [layer.name for layer in layers if layer.transforms and not layer.needs_vec_env]


def training_of(
    model: Any, wrap: Callable[[Any], Any] | None, statistics: Any, env: Any, inside: Collection[str]
) -> Training:
    """What is known now. Raises OLPError if that is not enough."""
    seen, given = look_at(model, env), statistics is not None
    if env is not None and any(each.layers is None for each in seen):
        raise OLPError(
            "env must be an olp-gym environment, single or batched, inside any wrappers. One that runs in other "
            "processes must not be closed yet"
        )
    seen = [each._replace(layers=_without(each.layers, inside)) for each in seen] if inside else seen
    found = given_statistics(statistics) if given else _own_statistics(seen)
    if env is not None and found and not given and not any(each.steps for each in seen):
        raise OLPError(f"env has made no step, so its statistics are not those of training: {_PASS_STATISTICS}")
    spaces = tuple(getattr(model, name) for name in ("observation_space", "action_space") if hasattr(model, name))
    layers, learned_there = shared_layers(seen), env is not None or has_learned_in(model, seen)
    has_vec_normalize = getattr(model, "_vec_normalize_env", None) is not None
    normalised = not (given or learned_there or has_vec_normalize) and shows_normalising(model)
    if layers and not any(each.of_vec_normalize for each in found):  # such a VecNormalize scaled the rewards alone
        layers = [layer for layer in layers if layer.name != "VecNormalize"]
    assumed = wrap is None and (layers is None or not learned_there)
    if wrap is None:
        if normalised and not found:
            raise OLPError(_LOST_STATISTICS)
        if layers is None and any(each.layers is not None for each in seen):
            raise OLPError(f"the model's environments do not all have the same wrappers: {PASS_WRAP}")
        layers = layers_by_spaces(model, bool(found)) if layers is None else layers
        _check_rebuildable(layers, model, spaces)
    records = records_of(model, seen) if env is None else records_in(seen)
    of_env = seen[0].layout, sum(each.steps for each in seen) * learned_there, seen[0].instance
    return Training(wrap, layers, found, given, normalised, assumed, spaces, records, *of_env)


def _without(layers: list[Layer] | None, names: Collection[str]) -> list[Layer]:
    for name in set(names) - {layer.name for layer in layers or ()}:
        raise unknown("wrapper in inside=:", name, [layer.name for layer in layers or ()])
    return [layer for layer in layers or () if layer.name not in names]


def _check_rebuildable(layers: Sequence[Layer] | None, model: Any, spaces: Sequence[gym.Space]) -> None:
    if layers is None:
        sort = f"a model with {' and '.join(map(_short, spaces))}" if spaces else f"a {type(model).__name__}"
        raise OLPError(
            f"how {sort} was trained cannot be known: {PASS_WRAP}, such as wrap=agents.price_aware, or "
            "wrap=lambda env: env for none"
        )
    if others := [layer.name for layer in layers if layer.kind is None]:
        raise OLPError(
            f"the model was trained under {', '.join(others)}, which we cannot build again: {PASS_WRAP}. To save it as "
            f"an agent, do that work inside the network, and pass inside={others}"
        )


def _own_statistics(seen: Sequence[Seen]) -> list[Statistics]:
    first, *others = (list(each.statistics) for each in seen)
    if not all(a.equals(b) for other in others for a, b in zip(first, other, strict=False)):
        raise OLPError(
            "each of the model's environments has statistics of its own: choose one, as in "
            "statistics=envs.get_attr('obs_rms')[0], which olp_gym.ModelPolicy and agents.save both take"
        )
    return first


def _short(space: gym.Space) -> str:
    if isinstance(space, gym.spaces.Box):
        return f"Box({np.min(space.low):g}, {np.max(space.high):g}, {space.shape}, {space.dtype})"
    return str(space)
