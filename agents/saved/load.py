"""From a saved agent to its policy."""

from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import Any

from agents.saved.format import Agent, SavedAgent, parse_agent
from olp_gym.support import OLPError, build

_POLICIES = {
    "ppo-raw": "controls.raw:RawAgent",
    "ppo-regret": "ppo_regret.policy:PacedAgent",
    "pricenet": "pricenet.policy:PriceNetAgent",
    "generalist": "pricenet.policy:PriceNetAgent",
    "forecaster": "forecaster.policy:ForecasterAgent",
    "committee": "committee.policy:CommitteeAgent",
    "ppo": "controls.threshold:ThresholdAgent",
    "sac": "controls.threshold:ThresholdAgent",
    "premium": "controls.threshold:ThresholdAgent",
    "imported": "saved.imported:ImportedAgent",
}
"""For each algorithm, `module:Class` within `agents`. Only the family that plays is imported."""


def policy_of(saved: SavedAgent, **options: Any) -> Agent:
    """The policy that plays the agent. The `options` are `fit` and `ties`, for one that works by prices."""
    algorithm = saved.card["algorithm"]
    return build(partial(resolve_name(f"agents.{_POLICIES[algorithm]}"), saved), options, f"a {algorithm} agent")


def policy_from_files(label: str, files: Mapping[str, bytes], /, **options: Any) -> Agent:
    """The policy for the content of an agent's folder."""
    saved = parse_agent(label, files)
    try:
        return policy_of(saved, **options)
    except OLPError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise OLPError(f"{label} is not a valid agent: {cause}") from None
