"""A Gymnasium benchmark for online linear programming.

Importing the package registers the environments. Its other names load on first use, which keeps the import quick.
"""

from typing import TYPE_CHECKING

from olp_gym.envs import ids as _ids
from olp_gym.support.lazy import lazy_names

if TYPE_CHECKING:
    from olp_gym.api import *  # noqa: F403

__version__ = "0.4.0"

for _name in ("OnlineLP", "OnlineBooking", "OnlineTransport", "OnlineAssignment", "OnlineMatching"):
    _ids.register(f"{_name}-v0", f"olp_gym.envs.single:{_name}Env", f"olp_gym.envs.batched:{_name}VectorEnv")
_ids.register_catalogue("olp_gym.envs.single:single_env", "olp_gym.envs.batched:batched_env")
_ids.register_catalogue("olp_gym.envs.regret_reward:regret_id", "olp_gym.envs.regret_reward:regret_batch", "-regret")

__getattr__, __dir__ = lazy_names(__name__)
