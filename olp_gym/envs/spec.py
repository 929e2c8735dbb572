"""Lets `env.spec.to_json()`, which Minari stores, name a scenario that was passed as a Python object."""

import os
from copy import copy
from typing import Any

from gymnasium.envs.registration import EnvSpec

from olp_gym.scenarios.naming import arguments_for
from olp_gym.support import OLPError


class _NotWritable(OLPError, TypeError):
    """Minari looks for JSON's own error, and then stores a data set without its environment."""


class _Spec(EnvSpec):
    """It holds the object itself, and looks for its file only when it is written."""

    def __deepcopy__(self, memo: Any) -> _Spec:
        """A copy of the scenario would be in no file."""
        other = copy(self)
        other.kwargs = dict(self.kwargs)
        return other

    def to_json(self) -> str:
        given, plain = self.kwargs["scenario"], copy(self)
        arguments = {"scenario": os.fspath(given)} if isinstance(given, os.PathLike) else arguments_for(given)
        if arguments is None:
            raise _NotWritable(
                "JSON cannot hold this scenario, as no file defines it at its top level: define it in a file of its "
                "own, and pass scenario='my.py:name'"
            )
        plain.kwargs = self.kwargs | arguments
        return EnvSpec.to_json(plain)


class WritableSpec:
    """The attribute `spec` of an environment, which `gym.make` sets."""

    def __get__(self, env: Any, owner: Any = None) -> Any:
        return None if env is None else vars(env).get("spec")

    def __set__(self, env: Any, spec: Any) -> None:
        if type(spec) is EnvSpec and not isinstance(spec.kwargs.get("scenario"), str | None):
            spec = copy(spec)
            spec.__class__ = _Spec
        vars(env)["spec"] = spec
