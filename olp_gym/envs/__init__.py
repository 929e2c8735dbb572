"""The environments, single and batched, with their wrappers and rendering."""
