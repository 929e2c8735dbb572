"""Failures of the machine that a command reports in one message, as it does a user's mistake."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from olp_gym.support import OLPError

# The system, the loader of libraries, threads, C++ and torch each say it in their own way.
_NO_MEMORY = re.compile(
    r"can(not|'t) allocate memory|failed to map segment|can't start new thread|bad_alloc", re.IGNORECASE
)


@contextmanager
def explained() -> Iterator[None]:
    """Raise an OLPError for a lack of memory, and for an EOFError, which typer would reduce to "Aborted!"."""
    try:
        yield
    except OLPError:
        raise
    except EOFError as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{error!r} in {place.filename}, line {place.lineno}"
        raise OLPError(f"a file or an input ended too early: {cause}") from error
    except Exception as error:
        if (shortage := _shortage(error)) is None:
            raise
        detail = str(shortage).strip().rpartition("\n")[2] or type(shortage).__name__
        raise OLPError(f"out of memory ({detail}). Try a smaller scenario or fewer --jobs") from error


def _shortage(error: BaseException | None) -> BaseException | None:
    """The lack of memory that led to `error`, if one did."""
    while error is not None:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            return error
        error = error.__context__
    return None
