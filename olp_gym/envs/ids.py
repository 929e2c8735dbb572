"""Registers the environments with Gymnasium, by the names of their entry points, so that none of them is loaded."""

from typing import Any

import gymnasium

from olp_gym.sources.catalogue import CATALOGUE


def register(name: str, single: str, batched: str, **keywords: Any) -> None:
    """Register the id `name` for `gym.make` and `gym.make_vec`."""
    gymnasium.register(
        name,
        entry_point=single,
        vector_entry_point=batched,
        kwargs=keywords,
        # The environments check their own input and the order of calls, at less cost than these wrappers.
        disable_env_checker=True,
        order_enforce=False,
    )


def register_catalogue(single: str, batched: str, suffix: str = "") -> None:
    """Register `olp/NAME{suffix}-vN` for each scenario `NAME-vN`. The entry points get it as `scenario`."""
    for scenario in CATALOGUE:
        name, _, version = scenario.rpartition("-")
        register(f"olp/{name}{suffix}-{version}", single, batched, scenario=scenario)
