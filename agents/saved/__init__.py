"""Saved agents: their format, and how they are written and loaded."""
