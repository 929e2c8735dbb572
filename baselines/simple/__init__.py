"""The policies that ignore scarcity, which every other one should beat."""
