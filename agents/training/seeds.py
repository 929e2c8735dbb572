"""The seeds of training and validation, far above the ones from 0 up that evaluation uses."""

import numpy as np

MAX_SEED = 2**31 - 1
_VALIDATION, _TRAINING = 2**62, 2**96


def validation_seeds(count: int) -> range:
    """The same for every run, so that runs can be compared."""
    return range(_VALIDATION, _VALIDATION + count)


def first_training_seed(seed: int, round_index: int) -> int:
    """The start of 2**32 seeds that belong to this round of this run alone. A vector environment adds its index."""
    return _TRAINING + (seed << 64) + (round_index << 32)


def training_rng(seed: int, round_index: int) -> np.random.Generator:
    """A generator for a round's own choices, from the last seed of its range."""
    return np.random.default_rng(first_training_seed(seed, round_index + 1) - 1)
