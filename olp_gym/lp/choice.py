"""Chooses the solver for a kind of bid and its size."""

import numpy as np

from olp_gym._jit.interpret import Runner, compiled
from olp_gym.core import Instance, Layout, is_sparse
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.bundle.program import NOISE
from olp_gym.lp.bundle.resolver import BundleResolver, HighsResolver
from olp_gym.lp.formulations import DenseLP, HindsightLP, SparseLP, TransportLP
from olp_gym.lp.options.resolver import MAX_KEYED_RESOURCES, OptionsResolver
from olp_gym.lp.transport.resolver import RouteResolver, TransportResolver

_SPARSE_SHARE = 0.2  # of non-zeros in the demand
_MAX_WRITTEN_OUT = 4_000_000  # numbers
_CALL, _INVERSE = 5e-6, 3e-9  # seconds for a solve, and for each entry of an inverse
_WARM, _COLD = 6e-8, 2e-6  # and for each non-zero in HiGHS
_FLOW = 1e-8  # and for each edge of a graph


class Solvers:
    """Above these sizes the dense inverse of a simplex costs too much, and HiGHS takes over."""

    max_resources, max_suppliers = 1000, 1000
    noise = NOISE
    compiled_transport: type[TransportResolver] = RouteResolver

    def resolver(self, layout: Layout, room: int) -> Resolver:
        """For a policy, and up to `room` bids. A bid with one option is solved as a plain bid is."""
        if layout.suppliers:
            transport = self.compiled_transport if layout.suppliers <= self.max_suppliers else TransportResolver
            return transport(layout, room)
        return OptionsResolver(layout, room) if layout.offers > 1 else self.bundle_resolver(layout, room)

    def bundle_resolver(self, layout: Layout, room: int, run: Runner = compiled) -> BundleResolver:
        return (BundleResolver if layout.m <= self.max_resources else HighsResolver)(layout, room, run, self.noise)

    def hindsight_lp(self, instance: Instance) -> HindsightLP:
        if instance.cost is not None:
            return TransportLP(instance, instance.cost, self.resolver)
        if instance.layout.offers > 1 or not self.writes_out(instance):
            return SparseLP(instance)
        return DenseLP(instance, self.bundle_resolver, in_stages=instance.m <= self.max_resources)

    def writes_out(self, instance: Instance) -> bool:
        """Whether plain bids are solved as a dense matrix, as small sparse ones are too."""
        bundles, numbers = instance.bundles, instance.n * instance.m
        if instance.m <= Solvers.max_resources and (numbers <= _MAX_WRITTEN_OUT or not is_sparse(bundles)):
            return True
        return (bundles.nnz if is_sparse(bundles) else int(np.count_nonzero(bundles))) > _SPARSE_SHARE * numbers

    def seconds_for_a_solve(self, layout: Layout, bids: float, non_zeros: int) -> float:
        """A low guess at the time of a warm solve, with so many `non_zeros` in each of the `bids`.

        The simplexes pay for their inverse, and HiGHS for the whole matrix: far more where it starts from scratch.
        """
        resources = layout.resources
        if layout.matching:
            return _CALL + _FLOW * bids * non_zeros
        if layout.suppliers:
            most, by_highs = self.max_suppliers, _COLD * bids * layout.m * resources
        elif layout.offers > 1:
            most, by_highs = MAX_KEYED_RESOURCES, _COLD * bids * non_zeros
        else:
            basis = min(bids / 5, resources, 10 * non_zeros)  # the bids in it, which HiGHS has to factorise
            most, by_highs = self.max_resources, _WARM * bids * (non_zeros + 5) * (1 + (basis / 100) ** 2)
        return _CALL + (_INVERSE * resources**2 if resources <= most else by_highs)


SOLVERS = Solvers()
