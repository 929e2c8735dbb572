"""Checks stored results by playing them again."""
