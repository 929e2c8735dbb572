"""The public names of `agents`."""

from agents.training.run import train

__all__ = ["train"]
