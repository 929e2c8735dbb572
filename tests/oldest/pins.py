"""Prints a pin for each dependency of pyproject.toml and its extras, at its lowest release.

Releases without a wheel for this Python are passed over.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version


def lowest(requirement):
    command = [sys.executable, "-m", "pip", "index", "versions", "--only-binary", ":all:", requirement.name]
    done = subprocess.run(command, capture_output=True, text=True)
    listed = re.search(r"Available versions: (.*)", done.stdout)
    if listed is None:
        sys.exit(f"pip lists no release of {requirement.name}:\n{done.stderr}")
    return min(requirement.specifier.filter(listed[1].split(", ")), key=Version)


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra, lines in project["optional-dependencies"].items() if extra != "dev" for line in lines]
    declared = {requirement.name: requirement for requirement in map(Requirement, project["dependencies"] + extras)}
    for name in declared:
        extras = ",".join(declared[name].extras)
        print(f"{name}{f'[{extras}]' * bool(extras)}=={lowest(declared[name])}")
