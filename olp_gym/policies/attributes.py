"""Reads the optional attributes by which a policy describes itself."""

import inspect
from collections.abc import Mapping
from typing import Any

from olp_gym.core.policy import KNOWS, Policy
from olp_gym.support import choice


def knows_of(policy: Policy) -> str:
    """What the policy declares that it knows."""
    return choice("value of knows:", getattr(policy, "knows", "nothing"), KNOWS)


def warning_of(policy: Policy) -> str | None:
    return warning if isinstance(warning := getattr(policy, "warning", None), str) else None


def joined_warnings(*warnings: str | None) -> str | None:
    """Each of their parts once."""
    return "; ".join(dict.fromkeys(part for warning in warnings if warning for part in warning.split("; "))) or None


def parameters_of(policy: Policy) -> dict[str, Any]:
    """The policy's settings, as JSON can hold them."""
    found = getattr(policy, "parameters", None)
    if not isinstance(found, Mapping):
        names = inspect.signature(type(policy)).parameters
        found = {name: getattr(policy, name) for name in names if hasattr(policy, name)}
    return plain_values(found)


def plain_values(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {str(name): _plain(value) for name, value in settings.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if abs(value) < float("inf") else str(value)
    return value if value is None or isinstance(value, str | int) else f"<{type(value).__name__}>"
