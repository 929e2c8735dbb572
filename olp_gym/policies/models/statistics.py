"""The running statistics by which a model's observations were normalised, frozen for scoring."""

import os
import pickle
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.policies.models.stack import wrappers_of
from olp_gym.support import Array, OLPError, read_bytes

_SETTINGS = ("clip_obs", "epsilon", "norm_obs_keys")


@dataclass(frozen=True, eq=False)
class Moments:
    mean: Array
    var: Array
    count: float = np.inf

    def frozen_like(self, running: Any) -> Any:
        """A `RunningMeanStd` of the class of `running` that holds these moments, and never moves."""
        frozen = copy(running)
        vars(frozen).update(vars(self), update=lambda observations: None)
        return frozen


@dataclass(frozen=True, eq=False)
class Statistics:
    """The statistics of one normalising wrapper."""

    moments: Moments | dict[str, Moments]
    """A dict for a dict observation."""
    of_vec_normalize: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def _parts(self) -> list[Moments]:
        return list(self.moments.values()) if isinstance(self.moments, dict) else [self.moments]

    @property
    def trained(self) -> bool:
        """Whether they come from training. A new wrapper has seen at most the observation of a reset."""
        return any(part.count >= 2 or (part.count < 1 and part.mean.any()) for part in self._parts)

    def equals(self, other: Statistics) -> bool:
        return all(np.array_equal(a.mean, b.mean) for a, b in zip(self._parts, other._parts, strict=True))

    def install(self, wrapper: Any) -> None:
        """Make `wrapper` normalise by these statistics."""
        ours, theirs = ([part.mean.shape for part in each._parts] for each in (self, statistics_of(wrapper)))
        if ours != theirs:
            raise OLPError(f"the statistics have shape {ours[0]}, but {type(wrapper).__name__} is given {theirs[0]}")
        vars(wrapper).update({key: self.settings[key] for key in self.settings if key in vars(wrapper)})
        if isinstance(self.moments, dict):
            wrapper.obs_rms = {key: part.frozen_like(wrapper.obs_rms[key]) for key, part in self.moments.items()}
        else:
            wrapper.obs_rms = self.moments.frozen_like(wrapper.obs_rms)


def normalisers(env: Any, index: int = 0) -> list[Any]:
    """The wrappers of `env` that normalise observations by running statistics, innermost first."""
    return [each for each in wrappers_of(env, index) if "obs_rms" in vars(each) and vars(each).get("norm_obs", True)]


def statistics_of(wrapper: Any) -> Statistics:
    """A copy of a normaliser's statistics as they are now."""
    running, parts = wrapper.obs_rms, vars(wrapper)
    moments = {key: _moments(each) for key, each in running.items()} if isinstance(running, dict) else _moments(running)
    return Statistics(moments, "norm_obs" in parts, {key: parts[key] for key in _SETTINGS if key in parts})


def _moments(running: Any) -> Moments:
    return Moments(np.array(running.mean), np.array(running.var), float(getattr(running, "count", np.inf)))


def given_statistics(given: Any) -> list[Statistics]:
    """From the `statistics` argument of `ModelPolicy`."""
    if isinstance(given, str | os.PathLike):
        try:
            given = pickle.loads(read_bytes(path := Path(given)))
        except OLPError:
            raise
        except Exception as error:
            raise OLPError(f"{path} was not written by VecNormalize.save: {error}") from None
    if given is False or getattr(given, "__dict__", {}).get("norm_obs") is False:
        return []
    if isinstance(given, list):
        return [each if isinstance(each, Statistics) else given_statistics(each)[0] for each in given]
    if hasattr(given, "step") and normalisers(given):
        return [statistics_of(each) for each in normalisers(given)]
    if hasattr(given, "mean") and hasattr(given, "var") and not callable(given.mean):
        return [Statistics(_moments(given))]
    raise OLPError(
        "statistics must be the file of VecNormalize.save, an environment under VecNormalize or NormalizeObservation, "
        f"its obs_rms, or False; got {type(given).__name__}"
    )
