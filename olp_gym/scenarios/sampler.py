"""The sampler that a policy is given. It draws episodes like the one being played, and never that one."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.content import bids_digest

Draw = Callable[[np.random.Generator], Instance]
Repetition = Literal["sequence", "bids"] | None
"""What all episodes have in common: the whole sequence, the bids in some order, or neither."""
_LAST_EPISODE_SEED = 2**64  # above any seed of `evaluate`; a policy's own generators have 128 bits
_PROBES = range(2**61, 2**61 + 4)


def repetition_of(draw: Draw) -> Repetition:
    """What a user's generator is seen to repeat."""
    first, *others = (draw(np.random.default_rng(seed)) for seed in _PROBES)
    if any(bids_digest(other) != bids_digest(first) for other in others):
        return None
    real = (each.as_it_turned_out() for each in (first, *others))
    if first.outcomes and len({np.sort(np.append(each.bids, each.demand) + 0.0).tobytes() for each in real}) == 1:
        return "sequence"  # a sample would show each bid's outcome
    return "sequence" if all(other.checksum() == first.checksum() for other in others) else "bids"


def sampler_of(draw: Draw, stationary: bool, repetition: Repetition) -> Draw | None:
    """The sampler of a scenario, or None where all episodes are one sequence, which a sample would give away."""
    return None if repetition == "sequence" else partial(_sample, draw, stationary, repetition)


def _sample(draw: Draw, stationary: bool, repetition: Repetition, rng: np.random.Generator) -> Instance:
    instance = draw(rng := _apart_from_episodes(rng))
    if repetition is None:
        return instance
    rows = rng.integers(instance.n, size=instance.n)  # the same bids in another order would tell what is left
    return instance.select(rows if stationary else np.sort(rows))


def _apart_from_episodes(rng: np.random.Generator) -> np.random.Generator:
    """`default_rng(3)` would draw the episode of seed 3, so such a generator only seeds another."""
    entropy = getattr(rng.bit_generator.seed_seq, "entropy", None)
    words = [] if entropy is None else np.ravel(np.array(entropy, object)).tolist()
    if sum(int(word) << 32 * place for place, word in enumerate(words)) < _LAST_EPISODE_SEED:
        return np.random.default_rng(rng.integers(2**63, size=4))
    return rng
