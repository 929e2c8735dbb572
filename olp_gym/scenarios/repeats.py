"""Refuses a user's generator that gives other bids for the same seed: each policy would play its own episodes."""

import pickle
import random
from typing import Any

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.sampler import Draw
from olp_gym.support import OLPError


class Repeats:
    """Draws episodes by their seeds, and remembers the checksum of each."""

    def __init__(self) -> None:
        self._checksums: dict[int, str] = {}

    def sample(self, name: str, draw: Draw, seed: int) -> Instance:
        """A new seed is drawn twice. The first seed ever drawn comes between, to show a generator that has changed."""
        for each in (seed,) if seed in self._checksums else (seed, next(iter(self._checksums), seed), seed):
            instance = draw(np.random.default_rng(each))
            if self._checksums.setdefault(each, checksum := instance.checksum()) != checksum:
                raise OLPError(
                    f"the generator of {name} does not repeat: it gave two different instances for the seed {each}, so "
                    f"the policies and the optimum would not have the same bids. {_cause(draw)}. Draw all random "
                    "numbers from the `rng` that it is given, and keep nothing from one call to the next"
                )
        return instance

    def __reduce__(self) -> tuple[Any, ...]:
        return Repeats, ()  # a worker's processor may round a draw otherwise


def _cause(draw: Draw) -> str:
    states: dict[str, Any] = {
        "NumPy's global generator, as np.random.rand does": np.random.get_state,
        "`random`": random.getstate,
    }
    before = {name: pickle.dumps(state()) for name, state in states.items()}
    draw(np.random.default_rng(0))
    if used := [name for name, state in states.items() if pickle.dumps(state()) != before[name]]:
        return f"It draws from {', and from '.join(used)}"
    return "It may have a counter or a generator of its own, or read the time or a file"
