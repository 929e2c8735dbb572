"""Learned agents: features, training, and the shipped weights. Importing the package registers the priced ids."""

from typing import TYPE_CHECKING

from olp_gym.envs import ids as _ids
from olp_gym.support.lazy import lazy_names

if TYPE_CHECKING:
    from agents.api import *  # noqa: F403

_ids.register_catalogue("agents.wrappers:priced_id", "agents.wrappers:priced_batch", suffix="-priced")

__getattr__, __dir__ = lazy_names(__name__)
