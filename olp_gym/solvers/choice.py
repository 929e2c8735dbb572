"""Chooses the solver for a kind of bid."""

import numpy as np

from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.solvers.forms import DenseForm, Form, SparseForm, TransportForm
from olp_gym.solvers.resolver import MAX_DENSE_RESOURCES, OneOptionResolver, Resolver
from olp_gym.solvers.sparse_resolver import OptionsResolver
from olp_gym.solvers.transport_resolver import TransportResolver

_SPARSE_SHARE = 0.2  # of non-zeros in the demand
_MAX_WRITTEN_OUT = 4_000_000  # numbers


def resolver_for(layout: Layout, room: int) -> Resolver | OptionsResolver | TransportResolver:
    """The resolver for up to `room` bids of this layout. A bid with one option is solved as a plain bid is."""
    if layout.suppliers:
        return TransportResolver(layout.m, layout.suppliers, room)
    if layout.offers > 1:
        return OptionsResolver(layout.m, layout.bid_shape, room)
    return OneOptionResolver(layout.m, room) if layout.options else Resolver(layout.m, room)


def form_of(instance: Instance) -> Form:
    """The form of the hindsight LP. Small sparse bundles are written out, and so solved as the dense ones are."""
    if instance.cost is not None:
        return TransportForm(instance, instance.cost)
    if instance.layout.offers > 1:
        return SparseForm(instance)
    bundles, numbers = instance.bundles, instance.n * instance.m
    if instance.m <= MAX_DENSE_RESOURCES and (numbers <= _MAX_WRITTEN_OUT or not is_sparse(bundles)):
        return DenseForm(instance)
    non_zeros = bundles.nnz if is_sparse(bundles) else np.count_nonzero(bundles)
    return SparseForm(instance) if non_zeros <= _SPARSE_SHARE * numbers else DenseForm(instance)
