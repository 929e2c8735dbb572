"""The families of generated demand that the training mixes draw from."""
