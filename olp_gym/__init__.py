"""A Gymnasium benchmark for online linear programming.

Importing the package registers the environments. Its other names load on first use, which keeps the import quick.
"""

from typing import TYPE_CHECKING

import gymnasium

from olp_gym.lazy import lazy_names

if TYPE_CHECKING:
    from olp_gym.api import *  # noqa: F403

__version__ = "0.1.0"

for _name in ("OnlineLP", "OnlineTransport"):
    gymnasium.register(
        f"{_name}-v0",
        entry_point=f"olp_gym.envs.single:{_name}Env",
        vector_entry_point=f"olp_gym.envs.batched:{_name}VectorEnv",
        # The environments check their own input and the order of calls, at less cost than these wrappers.
        disable_env_checker=True,
        order_enforce=False,
    )

__getattr__, __dir__ = lazy_names(__name__)
