"""Chooses the solver for a kind of bid.

Where an LP has several optimal prices, each solver picks its own. So the policies of version 0, whose play must never
change, ask for the solvers of version 0, which are slower with many resources or suppliers.
"""

import numpy as np

from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.solvers.forms import DenseForm, Form, SparseForm, TransportForm
from olp_gym.solvers.resolver import MAX_DENSE_RESOURCES, MAX_WARM_RESOURCES, OneOptionResolver, Resolver
from olp_gym.solvers.sparse_resolver import OptionsResolver
from olp_gym.solvers.transport_resolver import TransportResolver, transport_resolver
from olp_gym.support.limits import MAX_NUMBERS

_SPARSE_SHARE = 0.2  # of non-zeros in the demand
_MAX_WRITTEN_OUT = 4_000_000  # numbers


def resolver_for(layout: Layout, room: int, v0: bool = False) -> Resolver | OptionsResolver | TransportResolver:
    """The resolver for up to `room` bids of this layout. A bid with one option is solved as a plain bid is."""
    if layout.suppliers:
        return transport_resolver(layout.m, layout.suppliers, room, v0)
    if layout.offers > 1:
        return OptionsResolver(layout.m, layout.bid_shape, room)
    most_dense = MAX_DENSE_RESOURCES if v0 else MAX_WARM_RESOURCES
    return (OneOptionResolver if layout.options else Resolver)(layout.m, room, most_dense=most_dense)


def form_of(instance: Instance, v0: bool = False) -> Form:
    """The form of the hindsight LP. Small sparse bundles are written out, and so solved as the dense ones are."""
    if instance.cost is not None:
        return TransportForm(instance, instance.cost, v0)
    if instance.layout.offers > 1:
        return SparseForm(instance)
    bundles, numbers = instance.bundles, instance.n * instance.m
    if v0 and numbers <= MAX_NUMBERS:
        return DenseForm(instance)
    if instance.m <= MAX_DENSE_RESOURCES and (numbers <= _MAX_WRITTEN_OUT or not is_sparse(bundles)):
        return DenseForm(instance)
    non_zeros = bundles.nnz if is_sparse(bundles) else np.count_nonzero(bundles)
    return SparseForm(instance) if non_zeros <= _SPARSE_SHARE * numbers else DenseForm(instance)
