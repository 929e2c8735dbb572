"""The switch for the modules that build on numba's internals. None of them changes a number.

- `linking` makes compilation shorter and calls between kernels cheaper.
- `lanes` runs a kernel on eight episodes at once.
- `prefetch` asks the processor for memory before it is needed.
- `checksums` notices a damaged file in the cache.
"""

import logging
import os
from functools import cache
from importlib import import_module
from typing import Any

import numba

TESTED = ("0.68",)
"""The versions of numba that `make test` runs on."""


@cache
def accelerator(name: str) -> Any:
    """The module of this name, or None if it is not to be used. Its `try_out` raises if numba is not as it expects."""
    is_tested = ".".join(numba.__version__.split(".")[:2]) in TESTED
    if (
        not is_tested
        or os.environ.get("OLP_GYM_PLAIN_NUMBA", "0") not in ("", "0")
        or vars(numba.config)["DISABLE_JIT"]
    ):
        return None
    try:
        module = import_module(f"olp_gym._jit.{name}")
        module.try_out()
    except Exception:
        logging.getLogger("olp_gym").debug("plain numba stands in for the accelerator %s", name, exc_info=True)
        return None
    return module
