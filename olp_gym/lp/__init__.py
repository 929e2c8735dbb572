"""The offline programs, and the warm-started re-solving that the policies use."""
