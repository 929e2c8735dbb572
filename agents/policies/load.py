"""From a saved agent to its policy."""

from collections.abc import Callable, Mapping

from agents.policies.imported import ImportedAgent
from agents.policies.pricenet import PriceNetAgent
from agents.policies.raw import RawAgent
from agents.policies.saved import Agent, SavedAgent, parse_agent
from agents.policies.threshold import ThresholdAgent
from olp_gym.support.errors import OLPError

_POLICIES: dict[str, Callable[[SavedAgent], Agent]] = {
    "ppo-raw": RawAgent,
    "pricenet": PriceNetAgent,
    "generalist": PriceNetAgent,
    "ppo": ThresholdAgent,
    "sac": ThresholdAgent,
    "premium": ThresholdAgent,
    "imported": ImportedAgent,
}


def policy_of(saved: SavedAgent) -> Agent:
    """The policy that plays the agent."""
    return _POLICIES[saved.card["algorithm"]](saved)


def policy_from_files(label: str, files: Mapping[str, bytes]) -> Agent:
    """The policy for the content of an agent's folder."""
    saved = parse_agent(label, files)
    try:
        return policy_of(saved)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise OLPError(f"{label} is not a valid agent: {cause}") from None
