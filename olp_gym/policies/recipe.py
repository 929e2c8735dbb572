"""How to make a policy again, here or on a worker."""

import inspect
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle

from olp_gym.core import Policy
from olp_gym.policies.adapters import as_policy
from olp_gym.policies.copies import Pickled, copy_of
from olp_gym.policies.grid import split_tune
from olp_gym.policies.overbooking import OPTION, TUNE, Overbooked, split_share
from olp_gym.policies.registry import registered
from olp_gym.support import OLPError, build
from olp_gym.support.fingerprint import OUR_PACKAGES
from olp_gym.support.specs import is_spelling_of, newest
from olp_gym.support.user_modules import UserModules, checksum_of, whereabouts

log = logging.getLogger("olp_gym")
AGENT_FILES = CARD, WEIGHTS, NETWORK = "agent.json", "weights.safetensors", "network.onnx"
"""Only some agents have the last."""
CHECKPOINT = "checkpoint.safetensors"


@dataclass(frozen=True)
class Recipe:
    """All that is needed to make a policy, with the content of its files, so that it can travel to another machine.

    Reading a recipe runs no code of the user's. `make` does.
    """

    label: str
    """Its name in the results."""
    spec: str
    kind: str
    """`name`, `file`, `agent` or `object`."""
    target: Any = None
    """The registered name with its version, the name of the object in the file, or the object itself."""
    options: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    location: str = field(default="", repr=False)
    """The absolute path of a policy file."""
    training_seeds: Sequence[int] = ()
    """Those of a folder that has an agent in each `seed-N`, or the places in a list of objects. Such a recipe makes no
    policy, but its `agents` do."""
    entry: Mapping[str, Any] | None = None
    """If it is of an entry, what results record of that."""
    parts: Mapping[str, Recipe] = field(default_factory=dict, repr=False)
    """Those of a whole entry, by the names of their folders. Only what `on` gives can make a policy."""

    def on(self, scenario: str) -> Recipe | None:
        """What plays the scenario of this name: itself, unless it is a whole entry."""
        found = [folder for folder in self.parts if is_spelling_of(folder, scenario)]
        if len(found) > 1:
            raise OLPError(f"{self.spec} has two folders for {scenario}: {found[0]} and {found[1]}")
        return (
            replace(self.parts[found[0]], label=self.label, spec=self.spec) if found else None if self.parts else self
        )

    @property
    def agents(self) -> list[Recipe]:
        """What plays for it: the agent of each training seed, or else itself."""

        def agent(seed: int) -> Recipe:
            name = f"seed-{seed}"
            files = {file: self.files[f"{name}/{file}"] for file in AGENT_FILES if f"{name}/{file}" in self.files}
            target = self.target and self.target[seed]
            return replace(self, label=f"{self.label} ({name})", target=target, files=files, training_seeds=())

        return list(map(agent, self.training_seeds)) or [self]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"target": Pickled(cloudpickle.dumps(self.target))} if self._holds_an_object else {})

    @property
    def _holds_an_object(self) -> bool:
        return self.kind == "object" and not isinstance(self.target, Pickled)

    @property
    def may_ask_for_tuning(self) -> bool:
        return "tune" in self.options or self.options.get(OPTION) == TUNE

    @property
    def is_users_code(self) -> bool:
        """Whether it runs code other than ours, which may depend on anything: files, the environment, the time."""
        if self.kind == "name":
            return registered()[self.target].module.partition(".")[0] not in OUR_PACKAGES
        return self.kind != "agent"

    @property
    def package_version(self) -> dict[str, str]:
        """The name and version of the package that a registered policy comes from."""
        distribution = registered()[self.target].dist if self.kind == "name" else None
        return {distribution.name: distribution.version} if distribution else {}

    @property
    def version(self) -> str | None:
        """That of a registered policy, such as `resolve-v1`."""
        return self.target if self.kind == "name" else None

    def with_option(self, option: str, value: Any) -> Recipe:
        """The recipe with one more option, which its label and its spec name too."""
        suffix, options = f"{',' if self.options else ':'}{option}={value}", {**self.options, option: value}
        return replace(self, label=self.label + suffix, spec=self.spec + suffix, options=options)

    def at_version(self, version: str) -> Recipe:
        """The recipe for another version of a registered policy, under the same label."""
        return replace(self, target=newest("policy", version, registered()))

    @property
    def checksum(self) -> str | None:
        """A digest of the files' content."""
        return checksum_of(b"".join(self.files.values())) if self.files else None

    def copy(self) -> Recipe:
        """A recipe whose policy can play without changing this one's object."""
        if not self._holds_an_object:
            return self
        try:
            return replace(self, target=copy_of(self.target))
        except Exception as error:  # nor can it go to a worker, so there is no other result to agree with
            log.info("%s cannot be copied (%s), so its `reset` must clear all its state", self.label, error)
            return self

    def make(self) -> Policy:
        """A policy ready for `reset`. A file is run afresh."""
        with self.in_use() as policy:
            return policy

    @contextmanager
    def in_use(self) -> Iterator[Policy]:
        """As `make`, and until the block ends no other thread runs a user's code."""
        with self.factory() as factory:
            tunes, options = split_tune(factory, self.options)
            share, options = split_share(factory, options)
            if tunes or share == TUNE:
                raise OLPError(
                    f"{self.label} needs a scenario to be tuned on: evaluate it on one, and here give the options "
                    "that its row has as `tuned`"
                )
            name = self.target if self.kind in ("name", "file") else self.label
            prefix = {"agent": "agent ", "name": "policy "}.get(self.kind, "")
            policy = as_policy(build(factory, options, prefix + name))
            yield policy if share is None else Overbooked(policy, share)

    @contextmanager
    def factory(self) -> Iterator[Callable[..., Any]]:
        """What takes the options and gives the policy. Until the block ends no other thread runs a user's code."""
        if self.parts:
            example = Path(self.spec, next(iter(self.parts)), "seed-0")
            raise OLPError(f"{self.spec} is an entry with several agents: name one seed's folder, such as {example}")
        if self.training_seeds and self.kind == "object":
            raise OLPError(f"{self.label} is a list of several models: pass one of them")
        if seeds := self.training_seeds:
            raise OLPError(f"{self.label} holds several agents: name one seed's folder, such as its seed-{seeds[0]}")
        path = whereabouts(self.location, next(iter(self.files), ""))
        modules = UserModules(Path(path).parent.resolve() if self.kind == "file" else None)
        with modules.active() if self.is_users_code else nullcontext():
            yield self._load(modules, path)

    def _load(self, modules: UserModules, path: str) -> Callable[..., Any]:
        if self.kind == "object":
            found = self.target if self._holds_an_object else self.target.load(modules)
            return found if self.options else lambda: found
        if self.kind == "agent":
            return partial(entry_points(group="olp_gym.loaders")["agent"].load(), self.label, self.files)
        if self.kind == "name":
            point = registered()[self.target]
            modules.claim(point.module)
            return point.load()
        found = modules.take(path, next(iter(self.files.values())), self.target)
        return found if inspect.isclass(found) else lambda: found
