"""From a saved agent to its policy."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from agents.policies.committee import CommitteeAgent
from agents.policies.forecaster import ForecasterAgent
from agents.policies.imported import ImportedAgent
from agents.policies.paced import PacedAgent
from agents.policies.pricenet import PriceNetAgent
from agents.policies.raw import RawAgent
from agents.policies.saved import Agent, SavedAgent, parse_agent
from agents.policies.threshold import ThresholdAgent
from olp_gym.support.checks import build
from olp_gym.support.errors import OLPError

_POLICIES: dict[str, Callable[..., Agent]] = {
    "ppo-raw": RawAgent,
    "ppo-regret": PacedAgent,
    "pricenet": PriceNetAgent,
    "generalist": PriceNetAgent,
    "forecaster": ForecasterAgent,
    "committee": CommitteeAgent,
    "ppo": ThresholdAgent,
    "sac": ThresholdAgent,
    "premium": ThresholdAgent,
    "imported": ImportedAgent,
}


def policy_of(saved: SavedAgent, **options: Any) -> Agent:
    """The policy that plays the agent. The `options` are `fit` and `ties`, for one that works by prices."""
    algorithm = saved.card["algorithm"]
    return build(partial(_POLICIES[algorithm], saved), options, f"a {algorithm} agent")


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
