"""Compares policies, and keeps their rows in a folder."""
