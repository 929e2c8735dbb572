"""The features of an episode that has a history."""
