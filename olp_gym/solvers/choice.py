"""Chooses the solver for a kind of bid."""

from olp_gym.core.layout import Layout
from olp_gym.solvers.resolver import Resolver
from olp_gym.solvers.transport_resolver import TransportResolver


def resolver_for(layout: Layout, room: int) -> Resolver | TransportResolver:
    """The resolver for up to `room` bids of this layout."""
    return TransportResolver(layout.m, layout.suppliers, room) if layout.suppliers else Resolver(layout.m, room)
