"""`numba.njit` with a disk cache that is safe to rely on.

numba's own cache writes beside the source and misses a changed callee in another file. Here each module caches in a
folder of the user's that is named after its source and that of every compiled module that it imports from.
Each file ends with a checksum, so that a damaged one is compiled again and replaced, and never run.
"""

import hashlib
import io
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import IndexDataCacheFile

from olp_gym._jit import linking, lowering, passes
from olp_gym._jit.notice import CompileNotice

_INLINE = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
INLINE = _INLINE | linking.AS_A_PART
"""The options of `inline`, for an overload."""
JIT = {"error_model": "numpy"} | linking.AS_A_PART
"""And those of `jit`."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_COMPILED: dict[Any, Callable[..., Any]] = {}
_PRIMITIVES: list[Callable[..., Any]] = []
_ONE_FOLDER_AT_A_TIME = threading.Lock()


def jit(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def lean(function: Callable[..., Any]) -> Any:
    """As `jit`, for a function that allocates nothing, and so can skip the cost of counting references."""
    return _compile(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """As `lean`, for a small function that is compiled into its callers."""
    return _compile(function, **_INLINE)


def primitive(function: Callable[..., Any]) -> Any:
    """Marks a function whose own file tells numba how to compile it, so that a change there renews the cache."""
    _PRIMITIVES.append(function)
    return function


def compiled_for(kernel: Any, *examples: Any) -> Callable[..., Any]:
    """The kernel for arguments like the `examples`, whose arrays are contiguous.

    A call skips numba's look at their types, and so must match them.
    """
    if not numba.extending.is_jitted(kernel):
        return kernel
    key = kernel, _sort_of(examples)
    if key not in _COMPILED:
        _COMPILED[key] = kernel.compile(tuple(map(numba.typeof, examples)))
    return _COMPILED[key]


def _sort_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value), *map(_sort_of, value)
    return (value.dtype, value.ndim) if hasattr(value, "dtype") else type(value)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    config: Any = numba.config
    if config.DISABLE_JIT:
        return function
    kernel, root = linking.Kernel(function, {}, options | {"error_model": "numpy"}), _cache_root()
    if root is not None:
        with _ONE_FOLDER_AT_A_TIME:
            users_folder, config.CACHE_DIR = config.CACHE_DIR, str(root / _digest(function.__module__))
            try:
                kernel.enable_caching()
            finally:
                config.CACHE_DIR = users_folder
        vars(kernel)["_cache"]._cache_file.__class__ = _CheckedFiles
    return kernel


class _CheckedFiles(IndexDataCacheFile):
    """The index and the data files of one function. A file that is not as it was written counts as missing."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next process a compilation
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """A new index gives out the old file names again, so the data must say which signature it is for."""
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        """Append the checksum. numba reads the file with pickle, which stops before it."""
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]


@cache
def _cache_root() -> Path | None:
    """The folder for compiled code, or None where nothing can be written."""
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "olp-gym"
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=root) as probe:
            probe.write(bytes(4096))
    except (OSError, RuntimeError):
        return None
    return root


NOTICE = CompileNotice(_cache_root)
event.register("numba:compile", NOTICE)


@cache
def _digest(module_name: str) -> str:
    module = sys.modules[module_name]
    callees = {value.__module__ for value in vars(module).values() if _goes_into_kernels(value)}
    digest = hashlib.sha256(
        b"".join(
            Path(str(file)).read_bytes()
            for file in (__file__, linking.__file__, lowering.__file__, passes.__file__, module.__file__)
        )
    )
    for callee in sorted(callees - {module_name}):
        digest.update(_digest(callee).encode())
    return digest.hexdigest()[:16]


def _goes_into_kernels(value: Any) -> bool:
    """A compiled function, a primitive, or a class of named tuples, whose fields and methods are compiled in."""
    is_named_tuple = isinstance(value, type) and hasattr(value, "_field_defaults")
    return numba.extending.is_jitted(value) or is_named_tuple or any(value is each for each in _PRIMITIVES)
