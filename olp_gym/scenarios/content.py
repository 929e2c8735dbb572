"""Digests that know a scenario by its content, however it is spelled."""

import numpy as np

from olp_gym.core import Instance
from olp_gym.support import digest


def bids_digest(instance: Instance) -> str:
    """A digest of the bids alone: their order, the capacity and whether they are whole do not count."""
    sizes = instance.bundles @ np.sqrt(np.arange(2.0, 2 + instance.m))
    rounded = sizes.astype(np.float32)  # BLAS may sum a row in another order when it stands elsewhere
    return digest("bids", np.sort(instance.bids, axis=None), np.sort(rounded))


def checksum_as(instance: Instance, integral: bool) -> str:
    """The checksum that the instance would have with this value of `integral`, and no estimates."""
    other = instance.with_steps_left(None)
    other.integral = integral
    return other.checksum()
