"""Copies of a policy that was passed as a Python object, so that no task sees what another did to it."""

import io
import pickle
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import cloudpickle

from olp_gym.support.user_modules import UserModules


@dataclass(frozen=True)
class Pickled:
    """An object on its way to a worker.

    Unpickling sets the attributes of a script's classes, which all threads share, so it waits for the task's turn.
    """

    data: bytes

    def load(self, modules: UserModules) -> Any:
        """The object, with the user's modules as they are on disk, however long the worker has lived."""

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                modules.claim(module)
                found = super().find_class(module, name)
                return import_module if found is cloudpickle.cloudpickle.subimport else found

        def import_module(name: str) -> ModuleType:
            modules.claim(name)
            return cloudpickle.cloudpickle.subimport(name)

        return Unpickler(io.BytesIO(self.data)).load()


def copy_of(thing: Any) -> Any:
    """A copy like a worker's, of the same classes. `deepcopy` would leave its closures tied to the original."""
    kept: list[Any] = []

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if not isinstance(part, type | ModuleType):
                return None
            kept.append(part)
            return len(kept) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return kept[index]

    Pickler(buffer := io.BytesIO()).dump(thing)
    return Unpickler(io.BytesIO(buffer.getvalue())).load()
