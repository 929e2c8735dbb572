"""The scenarios and the episodes that a Stable-Baselines3 model is known to have trained on."""

from collections.abc import Sequence
from typing import Any

from olp_gym.policies.models.look import Seen
from olp_gym.sources.records import UNKNOWN, Record, merged


def progress_of(model: Any) -> tuple[Any, ...] | None:
    """What changes whenever the model learns. None for a model that does not tell."""
    names = "num_timesteps", "_n_updates", "start_time"
    return tuple(getattr(model, name) for name in names) if all(hasattr(model, name) for name in names) else None


def has_learned_in(model: Any, seen: Sequence[Seen]) -> bool:
    """Whether the model last learned in the environments that it has. `load` and `set_env` can give it any."""
    if not getattr(model, "num_timesteps", 0):
        return True
    has_both = getattr(model, "env", None) is not None and getattr(model, "_last_obs", None) is not None
    return has_both and any(each.steps or each.record is None for each in seen)


def records_of(model: Any, seen: Sequence[Seen]) -> list[Record]:
    """A record of each scenario that it trained on. The last is `UNKNOWN` unless these are shown to be all."""
    if progress_of(model) is None:
        return []
    records = merged(each.record for each in seen if each.record and has_learned_in(model, seen))
    return records if _has_learned_only_in(model, seen) else [*records, UNKNOWN | {"seeds": _first_seeds(model)}]


def _has_learned_only_in(model: Any, seen: Sequence[Seen]) -> bool:
    if any(each.layers is None or each.was_given_instances for each in seen):
        return False
    # A model keeps the very space objects of the environment that it was made with, and a loaded one has copies.
    env = model.get_env()
    made_there = model.observation_space is env.observation_space and model.action_space is env.action_space
    return made_there and has_learned_in(model, seen) and sum(each.steps for each in seen) >= _fewest_steps(model)


def _fewest_steps(model: Any) -> int:
    """The steps that the model must have taken. Each `learn` counts steps from 0 again, but not its updates."""
    if not hasattr(model, "replay_buffer"):
        rounds = model._n_updates // getattr(model, "n_epochs", 1) * getattr(model, "n_steps", 0)
    else:
        collected = model._n_updates // model.gradient_steps if model.gradient_steps > 0 else 0
        stored = 0 if model.replay_buffer is None else model.replay_buffer.size()
        rounds = max(collected * model.train_freq.frequency, stored)
    return max(model.num_timesteps, rounds * model.n_envs)


def _first_seeds(model: Any) -> list[int]:
    """A model with a seed starts its environments with that seed and those that follow."""
    starts = getattr(model, "_last_episode_starts", None)  # one for each environment; `load` overwrites `n_envs`
    return [] if model.seed is None or starts is None else [int(model.seed) + e for e in range(len(starts))]


def records_in(seen: Sequence[Seen]) -> list[Record]:
    """As `records_of`, where the user says that a model trained in these environments."""
    records = merged(each.record for each in seen if each.record)
    return [*records, UNKNOWN | {"seeds": []}] if any(each.was_given_instances for each in seen) else records
