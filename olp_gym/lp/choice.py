"""Chooses the solver for a kind of bid.

Where an LP has several optimal prices, each solver picks its own. So the policies of version 0, whose play must never
change, ask for the solvers of version 0, which are slower with many resources or suppliers.
"""

import numpy as np

from olp_gym.core.bundles import is_sparse
from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.lp.bundle.resolver import MAX_DENSE_RESOURCES, OneOptionResolver, Resolver, is_dense
from olp_gym.lp.formulations import DenseForm, Form, SparseForm, TransportForm
from olp_gym.lp.options.resolver import MAX_KEYED_RESOURCES, OptionsResolver
from olp_gym.lp.transport.resolver import (
    MAX_PLANNED_SUPPLIERS,
    MAX_ROUTED_SUPPLIERS,
    TransportResolver,
    transport_resolver,
)
from olp_gym.support.limits import MAX_NUMBERS

_SPARSE_SHARE = 0.2  # of non-zeros in the demand
_MAX_WRITTEN_OUT = 4_000_000  # numbers
_CALL, _INVERSE = 5e-6, 3e-9  # seconds for a solve, and for each entry of an inverse
_WARM, _COLD = 6e-8, 2e-6  # and for each non-zero in HiGHS


def resolver_for(layout: Layout, room: int, v0: bool = False) -> Resolver | OptionsResolver | TransportResolver:
    """The resolver for up to `room` bids of this layout. A bid with one option is solved as a plain bid is."""
    if layout.suppliers:
        return transport_resolver(layout.m, layout.suppliers, room, v0)
    if layout.offers > 1:
        return OptionsResolver(layout.m, layout.bid_shape, room)
    return (OneOptionResolver if layout.options else Resolver)(layout.m, room, v0=v0)


def form_of(instance: Instance, v0: bool = False) -> Form:
    """The form of the hindsight LP. Small sparse bundles are written out, and so solved as the dense ones are."""
    if instance.cost is not None:
        return TransportForm(instance, instance.cost, v0)
    if instance.layout.offers > 1:
        return SparseForm(instance)
    bundles, numbers = instance.bundles, instance.n * instance.m
    if v0 and numbers <= MAX_NUMBERS:
        return DenseForm(instance, v0)
    if instance.m <= MAX_DENSE_RESOURCES and (numbers <= _MAX_WRITTEN_OUT or not is_sparse(bundles)):
        return DenseForm(instance)
    non_zeros = bundles.nnz if is_sparse(bundles) else np.count_nonzero(bundles)
    return SparseForm(instance) if non_zeros <= _SPARSE_SHARE * numbers else DenseForm(instance)


def seconds_for_a_solve(layout: Layout, bids: float, non_zeros: int, v0: bool) -> float:
    """A low guess at the time of a warm solve, on a processor of today, with so many `non_zeros` in each of the `bids`.

    The compiled solvers pay for their inverse, and HiGHS for the whole matrix: far more where it starts from scratch.
    """
    resources = layout.resources
    if layout.suppliers:
        compiled = resources <= (MAX_PLANNED_SUPPLIERS if v0 else MAX_ROUTED_SUPPLIERS)
        by_highs = _COLD * bids * layout.m * resources
    elif layout.offers > 1:
        compiled, by_highs = resources <= MAX_KEYED_RESOURCES, _COLD * bids * non_zeros
    else:
        basis = min(bids / 5, resources, 10 * non_zeros)  # the bids in it, which HiGHS has to factorise
        compiled, by_highs = is_dense(resources, v0), _WARM * bids * (non_zeros + 5) * (1 + (basis / 100) ** 2)
    return _CALL + (_INVERSE * resources**2 if compiled else by_highs)
