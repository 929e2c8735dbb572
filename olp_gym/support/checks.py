"""Checks on the values and the names of a user's options."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any

from olp_gym.support.errors import OLPError, UnknownOption, unknown
from olp_gym.support.limits import MAX_MAGNITUDE


def build[T](factory: Callable[..., T], options: Mapping[str, Any], what: str) -> T:
    """Call `factory(**options)`, with a clear error for an option that it lacks or needs."""
    check_options(factory, options, what)
    return factory(**options)


def check_options(factory: Callable[..., Any], options: Mapping[str, Any], what: str) -> None:
    """Refuse an option that `factory` lacks, and the absence of one that it needs."""
    parameters = inspect.signature(factory).parameters
    named = {key: p for key, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for key in options:
        if key not in named and not takes_any:
            error = UnknownOption(*unknown(f"option of {what}:", key, named).args)
            error.option = key
            raise error
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in options:
            raise OLPError(f"{what} needs the option {key!r}")


def number(name: str, value: Any, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE) -> float:
    """`value` as a finite float within bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise OLPError(f"{name} must be a number, got {value!r}")
    real: Any = value
    if real < least:
        raise OLPError(f"{name} must be at least {least:g}, got {value}")
    if real > most:
        raise OLPError(f"{name} must be at most {most:g}, got {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if number(name, value) <= 0:
        raise OLPError(f"{name} must be above 0, got {value}")
    return float(value)


def integer(name: str, value: Any, least: int = 1, most: float = MAX_MAGNITUDE) -> int:
    """`value` as an int within bounds; `1e5` counts as one."""
    number(name, value, least, most)
    if value != math.floor(value):
        raise OLPError(f"{name} must be a whole number, got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """`value` as a bool."""
    if value not in (True, False):
        raise OLPError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """`value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value
