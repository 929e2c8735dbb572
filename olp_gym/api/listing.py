"""What there is to choose from: each function maps names to one-line summaries."""

import inspect

from olp_gym.leaderboard.suites import SUITES
from olp_gym.policies.registry import listed, registered
from olp_gym.sources.catalogue import CATALOGUE


def list_scenarios() -> dict[str, str]:
    """The catalogue's scenarios, with their options."""
    return {name: entry.summary + _options(entry.generator) for name, entry in CATALOGUE.items()}


def list_policies() -> dict[str, str]:
    """The registered policies, plug-ins included, with their options. A bare name is the newest version."""
    summaries = {}
    for name, version in listed().items():
        try:
            factory = registered()[version].load()
            summaries[name] = (inspect.getdoc(factory) or "").partition("\n")[0] + _options(factory)
        except Exception as error:
            summaries[name] = f"cannot be loaded: {error}"
    return summaries


def list_suites() -> dict[str, str]:
    """The leaderboard's suites, with their scenarios."""
    return {name: ", ".join(suite.episodes) for name, suite in SUITES.items()}


def _options(factory: object) -> str:
    names = ", ".join(inspect.signature(factory).parameters) if callable(factory) else ""
    return f" ({names})" if names else ""
