"""The generators of the catalogue."""
