"""Learned agents: features, training, and the shipped weights."""

from typing import TYPE_CHECKING

from olp_gym.lazy import lazy_names

if TYPE_CHECKING:
    from agents.api import *  # noqa: F403

__getattr__, __dir__ = lazy_names(__name__)
