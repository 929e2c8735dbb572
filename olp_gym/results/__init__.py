"""Rows of results, their statistics, and their file."""
