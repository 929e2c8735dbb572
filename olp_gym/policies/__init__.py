"""What a policy is, how one is found by name, and the adapters for users' functions and models."""
