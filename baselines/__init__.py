"""The classical policies for online linear programming."""

from typing import TYPE_CHECKING

from olp_gym.support.lazy import lazy_names

if TYPE_CHECKING:
    from baselines.api import *  # noqa: F403

__getattr__, __dir__ = lazy_names(__name__)
