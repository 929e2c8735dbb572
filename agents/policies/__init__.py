"""Saved agents, and the policies that play them without torch."""
