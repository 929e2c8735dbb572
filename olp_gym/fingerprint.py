"""What a stored result depends on, beyond its spec: if any of it changes, the result is computed afresh."""

import hashlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from olp_gym.lookup import Recipe, registered


@cache
def package_digest(name: str) -> str:
    """A digest of the code and data, weights included, of a top-level package or module."""
    spec = find_spec(name)
    if spec is None:
        return ""
    folders = [Path(folder) for folder in spec.submodule_search_locations or []]
    files = [path for folder in folders for path in sorted(folder.rglob("*"))] or [Path(str(spec.origin))]
    return _digest([path for path in files if path.is_file() and "__pycache__" not in path.parts])


def _digest(files: list[Path]) -> str:
    hasher = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            hasher.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return hasher.hexdigest()[:16]


def distribution_of(recipe: Recipe) -> dict[str, str]:
    """The name and version of the package that a registered policy comes from."""
    distribution = registered()[recipe.target].dist if recipe.kind == "name" else None
    return {distribution.name: distribution.version} if distribution else {}


def code_of(recipe: Recipe) -> list[str | None]:
    """Digests of the code behind a policy that has been made once. For a file, that includes the modules beside it."""
    if recipe.kind == "name":
        return [package_digest(registered()[recipe.target].module.partition(".")[0])]
    if recipe.kind == "agent":
        return [recipe.checksum, package_digest("agents")]
    folder = Path(next(iter(recipe.files))).parent.resolve()
    loaded = {name: vars(module).get("__file__") for name, module in list(sys.modules.items()) if module}
    beside = {
        Path(file)
        for name, file in loaded.items()
        if file and file.startswith(str(folder / name.partition(".")[0])) and not name.startswith("olp_gym")
    }
    return [
        recipe.checksum,
        _digest(sorted(filter(Path.is_file, beside))),
        package_digest("baselines"),
        package_digest("agents"),
    ]
