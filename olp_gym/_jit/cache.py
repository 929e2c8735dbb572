"""Where compiled code is kept between processes.

numba's own cache writes beside the source, and misses a change to a function or a constant in another file. Here each
module caches in a folder of the user's that is named after its source and that of all that it imports.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from olp_gym._jit.accelerators import accelerator
from olp_gym._jit.notice import CompileNotice
from olp_gym.support.fingerprint import OUR_PACKAGES

_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)
_ONE_FOLDER_AT_A_TIME = threading.Lock()


def enable_caching(kernel: Any) -> None:
    """numba takes the folder from its settings at this moment, so other users' functions keep their own."""
    config: Any = numba.config
    if (folder := _folder(kernel.__module__)) is None:
        return
    with _ONE_FOLDER_AT_A_TIME:
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            kernel.enable_caching()
        finally:
            config.CACHE_DIR = users_folder
    if checksums := accelerator("checksums"):
        checksums.guard(kernel)


def is_cached(kernel: Any) -> bool:
    """Whether some process has compiled the kernel before."""
    folder = _folder(kernel.__module__)
    return folder is not None and any(folder.rglob(f"*.{kernel.__name__}-*.nbi"))


@cache
def cache_folder() -> Path | None:
    """None where nothing can be written."""
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "olp-gym"
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=root) as probe:
            probe.write(bytes(4096))
    except OSError, RuntimeError:
        return None
    return root


NOTICE = CompileNotice(cache_folder)
event.register("numba:compile", NOTICE)


def _folder(module: str) -> Path | None:
    root = cache_folder()
    return root and root / hashlib.sha256(_compiler_digest() + _digest(module)).hexdigest()[:16]


@cache
def _compiler_digest() -> bytes:
    in_use = bytes(accelerator(name) is not None for name in ("linking", "checksums"))
    return hashlib.sha256(in_use + b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).digest()


@cache
def _digest(module: str) -> bytes:
    """Of the module's source, and in turn of the modules of ours that it imports at its top."""
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = set()
    for package, names, plain in _IMPORT.findall(source):
        imported |= {package, plain, *(package + b"." + name for name in re.findall(rb"\w+", names))}
    ours = sorted(name for name in map(bytes.decode, imported) if _can_go_into_kernels(name))
    return hashlib.sha256(source + b"".join(map(_digest, ours))).digest()


def _can_go_into_kernels(module: str) -> bool:
    """`_compiler_digest` stands for this folder."""
    return module.partition(".")[0] in OUR_PACKAGES and module in sys.modules and not module.startswith(__package__)
