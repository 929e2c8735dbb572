"""The kinds of bid. Each is a named tuple of its sizes, in a file of its own, and answers the same questions.

In Python:

- `environment`: the name of its environment.
- `shapes`: of one bid's `bid`, `demand` and `cost`, which stand in this order in an observation.
- `resources` and `action_size`: how many things have a capacity and a price, and the length of an action.
- `stock_of_demand(stock)`: for each entry of the demand, the stock that it draws on.

Compiled: `best_response` and `settle`, below. numba tells the kind by the tuple's type, so a kernel is compiled for
each kind that it meets, with that kind's code inlined and no other's.
"""

from olp_gym._jit import by_class
from olp_gym.core.kinds.bundle import Booking, Bundle
from olp_gym.core.kinds.common import Response
from olp_gym.core.kinds.matching import Matching
from olp_gym.core.kinds.options import Options
from olp_gym.core.kinds.transport import Transport
from olp_gym.support import Array

Kind = Bundle | Matching | Options | Transport
Stepped = Kind | Booking
"""What an environment steps."""


@by_class()
def best_response(
    kind: Kind, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array
) -> Response:
    """Write the `action` that earns most at these prices, and its `load` on each resource.

    `bid` starts as an observation does, and `fit` is one of the ways to mind the stock in `common`.
    """
    return kind.best_response(bid, prices, stock, fit, action, load)


@by_class()
def settle(kind: Stepped, bid: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
    """Take what `action` asks out of `stock`, as far as it fits. Writes what is `filled`, and returns the reward."""
    return kind.settle(bid, action, stock, integral, filled)
