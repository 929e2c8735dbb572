"""Runs a user's code afresh: a policy file or a scenario file, and the modules of the user's own that it imports.

Python keeps one copy of a module for each process. That copy may be older than its file, may come from another
file's folder, and holds whatever an earlier task left in it. So each use of a file has its own copies, which stand
in `sys.modules` only while it runs. Installed libraries are shared as usual.
"""

import builtins
import hashlib
import importlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from olp_gym.support.errors import OLPError, unknown
from olp_gym.support.fingerprint import OUR_PACKAGES, file_stamp

_NEVER_RELOADED = {*sys.stdlib_module_names, *OUR_PACKAGES, "__main__", "__mp_main__"}
_INSTALLED = ("site-packages", "dist-packages")
_ONE_USER_A_PROCESS = threading.RLock()
_first_stamps: dict[str, tuple[int, int] | None] = {}


def checksum_of(content: bytes) -> str:
    """The short digest by which results know a user's files."""
    return hashlib.sha256(content).hexdigest()[:16]


def whereabouts(absolute: str, typed: str) -> str:
    """A file's path here. A worker with no shared disk has its neighbours, if at all, at the path as it was typed."""
    return absolute if os.path.exists(absolute) else typed


class UserModules:
    """The user's modules for one use of a file. Those in `folder` come before like-named ones of other folders."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folders = [] if folder is None else [str(folder)]
        self._added_to_path = list(self._folders)
        self._own: dict[str, ModuleSpec] = {}
        self._shared: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        self._active = False
        # Its import statements come here, so a late one finds the right module whoever calls `reset` or `act`.
        self._builtins = vars(builtins) | {"__import__": self._import}

    @contextmanager
    def active(self) -> Iterator[None]:
        """Put these modules in place. One thread at a time runs users' code, which may also seed global generators."""
        if self._active:  # also for a thread that the policy has started, which must not wait for the policy's lock
            yield
            return
        with _ONE_USER_A_PROCESS:
            path = list(sys.path)
            try:
                self._enter()
                yield
            finally:
                self._leave()
                self._added_to_path = [entry for entry in sys.path if entry not in path]
                sys.path[:] = path

    def take(self, path: str, source: bytes, name: str) -> Any:
        """Run a file's `source`, and return what it calls `name`."""
        module = ModuleType(f"olp_gym_file_{checksum_of(source)}")
        vars(module).update(__file__=path, __builtins__=self._builtins)
        with self.active():
            sys.modules[module.__name__] = module
            cloudpickle.register_pickle_by_value(module)  # no worker could import it by this name
            exec(compile(source, path, "exec"), vars(module))
        if name not in vars(module):
            raise unknown(f"name in {path}:", name, [each for each in vars(module) if not each.startswith("_")])
        return vars(module)[name]

    def claim(self, name: str) -> None:
        """Have the module's package loaded afresh if it is the user's, or else check that it is not out of date."""
        package = name.partition(".")[0]
        if package in _NEVER_RELOADED or package in self._own or package in self._shared:
            return
        spec = self._locate(package)
        if spec is None or _is_compiled(package):
            _check_unchanged(package, spec)
            self._shared.add(package)
        else:
            self._own[package] = spec
            self._hidden |= _unload(package)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        """Python's import system asks this first while the modules are in place."""
        if name.partition(".")[0] not in self._own:
            if path is not None or not PathFinder.find_spec(name, self._folders):
                return None
            self.claim(name)
            if name not in self._own:
                return None
        spec = self._own[name] if path is None else PathFinder.find_spec(name, path)
        if spec and spec.origin and spec.origin.endswith(".py"):
            spec.loader = _SourceLoader(name, spec.origin, self._builtins)
        return spec

    def _enter(self) -> None:
        self._active = True
        sys.meta_path = [self, *sys.meta_path]  # a new list, as another thread may be going through the old one
        sys.path.extend(self._added_to_path)
        importlib.invalidate_caches()
        for package in self._own:
            self._hidden |= _unload(package)
        sys.modules.update(self._modules)
        for folder in filter(os.path.isdir, self._folders):
            for name in {entry.removesuffix(".py") for entry in os.listdir(folder)} & set(sys.modules):
                self.claim(name)  # pickle and importlib reach it with no import statement

    def _leave(self) -> None:
        self._active, self._modules = False, {}
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        for package in list(self._own):
            if _is_compiled(package):
                del self._own[package]
                self._shared.add(package)
            else:
                self._modules |= _unload(package)
        sys.modules.update(self._hidden)
        self._hidden = {}
        for package in self._shared:
            for file in _files_of(package):
                if file not in _first_stamps:
                    _first_stamps[file] = file_stamp(file)

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        package = name.partition(".")[0]
        if not level and package in sys.modules and (package in _NEVER_RELOADED or package in self._shared):
            return builtins.__import__(name, globals, locals, fromlist)
        with self.active():
            if not level:
                self._shared.discard(package)  # it may have been looked for before `sys.path` led to it
                self.claim(name)
            return builtins.__import__(name, globals, locals, fromlist, level)

    def _locate(self, package: str) -> ModuleSpec | None:
        """Where a top-level module of the user's is, or None for an installed or a missing one."""
        finders = [finder for finder in sys.meta_path if not isinstance(finder, UserModules)]
        usual = next(filter(None, (finder.find_spec(package, None) for finder in finders)), None)
        if usual is None or _is_installed(usual):
            return None
        beside = PathFinder.find_spec(package, self._folders)
        return beside if beside and beside.origin else usual


class _SourceLoader(SourceFileLoader):
    """Never reads a .pyc file, which passes for current after an edit of the same size within the same second."""

    def __init__(self, name: str, path: str, names: dict[str, Any]) -> None:
        super().__init__(name, path)
        self._builtins = names

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)

    def __reduce__(self) -> tuple[Any, ...]:
        return SourceFileLoader, (self.name, self.path)


def _is_installed(spec: ModuleSpec) -> bool:
    places = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
    roots = [Path(place).parent for place in places]
    return not roots or any(root.name in _INSTALLED or any(root.glob("*.dist-info")) for root in roots)


def _loaded(package: str) -> dict[str, ModuleType]:
    inside = f"{package}."
    return {name: module for name, module in sys.modules.copy().items() if name == package or name.startswith(inside)}


def _unload(package: str) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in _loaded(package)}


def _files_of(package: str) -> Iterator[str]:
    for module in _loaded(package).values():
        with suppress(AttributeError):  # past `__getattribute__`, which would make a lazy module load
            if isinstance(file := object.__getattribute__(module, "__file__"), str):
                yield file


def _is_compiled(package: str) -> bool:
    """Whether it has loaded an extension module, which Python cannot load a second time."""
    return any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in _files_of(package))


def _check_unchanged(package: str, wanted: ModuleSpec | None) -> None:
    loaded = getattr(sys.modules.get(package), "__file__", None)
    if wanted and wanted.origin and loaded and Path(loaded).resolve() != Path(wanted.origin).resolve():
        raise OLPError(f"{wanted.origin} cannot be loaded beside the compiled {loaded}: rename one, or restart Python")
    for file in _files_of(package):
        stamp = file_stamp(file)
        if stamp and _first_stamps.setdefault(file, stamp) != stamp:
            raise OLPError(
                f"{file} has changed since it was imported, and an installed or compiled package cannot be loaded "
                "again: restart Python and any workers"
            )
