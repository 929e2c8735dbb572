"""Makes an instance from a list of options, each of which names its bid."""

import numpy as np

from olp_gym.core import Bundles, Instance, sparse_bundles
from olp_gym.support import Array, check_size


def check_options(n: int, m: int, options: int, entries: int = 1) -> None:
    """Refuse `n` bids that would be too large with this many `options`, each for `entries` resources."""
    check_size(n, m, options=options, numbers=2 * n * options * (1 + entries))


def one_resource_each(resources: Array, amounts: Array, m: int) -> Bundles:
    """A bundle for each option, which takes its amount of its resource."""
    return sparse_bundles((amounts, resources, np.arange(len(resources) + 1)), (len(resources), m))


def from_options(
    n: int, owners: Array, offers: Array, bundles: Bundles, capacity: Array, integral: bool, options: int = 1
) -> Instance:
    """`n` bids, of which bid `owners[j]` has the option to pay `offers[j]` for row j of `bundles`.

    A bid's options stand to the left, in the order given. There is room for the most that any has, or for `options`.
    """
    counts = np.bincount(owners, minlength=n)
    width = max(int(counts.max()), options)
    check_options(n, len(capacity), width, entries=0)
    order = np.argsort(owners, kind="stable")
    places = owners[order] * width + np.arange(len(owners)) - np.repeat(counts.cumsum() - counts, counts)
    listed = sparse_bundles(bundles)[order]
    bids, starts = np.zeros(n * width), np.zeros(n * width + 1, np.int32)
    bids[places], starts[places + 1] = offers[order], np.diff(listed.indptr)
    demand = sparse_bundles((listed.data, listed.indices, starts.cumsum(out=starts)), (n * width, len(capacity)))
    return Instance(bids.reshape(n, width), demand, capacity, integral)
