"""Readers for the benchmark files that others have published."""
