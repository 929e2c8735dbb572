"""The errors that olp-gym raises for a user's mistake."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from typing import Any


class OLPError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with 2."""


class NotApplicable(OLPError):
    """A policy cannot play this scenario. The message says why."""


class UnknownOption(OLPError):
    """An option that a scenario or a policy does not have."""

    option = ""


class UnexpectedKeyword(OLPError, TypeError):
    """An unknown keyword of an environment. Libraries probe with keywords, and look for Python's own error."""


def unknown(what: str, name: object, known: Iterable[str]) -> OLPError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = sorted(known)
    typed, folded = str(name)[:100].lower(), {known.lower(): known for known in names}
    close = get_close_matches(typed, folded, n=1) or [known for known in folded if typed and known.startswith(typed)]
    nearest = [folded[known] for known in close]
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return OLPError(f"unknown {what} {name!r}.{hint} Known: {', '.join(names) or 'none'}.")


def describe_error(error: BaseException) -> str:
    """An error of a user's code in one line, with where it was raised."""
    if isinstance(error, OLPError):
        return str(error)
    if isinstance(error, SyntaxError):  # it names its own place
        return f"{type(error).__name__}: {error}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    file = place.filename.replace("\\", "/").rpartition("/")[2]
    return f"{type(error).__name__}: {error} ({file}, line {place.lineno})"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Name the extra to install when one of `modules` is missing."""
    for module in modules:
        if find_spec(module) is None:
            raise OLPError(
                f"{purpose} needs {module}, which is not installed. Install the extra olp-gym[{extra}]: "
                f'in a checkout, pip install ".[{extra}]"'
            )


def import_pandas() -> Any:
    """The module, which olp-gym does not install."""
    try:
        return import_module("pandas")
    except ImportError:
        raise OLPError("to_frame needs pandas, which is not installed: pip install pandas") from None
