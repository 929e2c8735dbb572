"""Plays a user's trained model as it was trained, or refuses."""
