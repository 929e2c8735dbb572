"""The solvers and limits of release 0.1, and who keeps them.

Where an LP has several optimal prices, each solver picks its own. So whatever was released with these solvers must keep
them, though they are slower with many resources or suppliers.
"""

from olp_gym._compat.dantzig_wolfe import PlanResolver
from olp_gym.core import Instance
from olp_gym.lp.choice import SOLVERS, Solvers
from olp_gym.support import MAX_NUMBERS


class _FirstSolvers(Solvers):
    max_resources, max_suppliers = 150, 12  # the number of plans needed grows quickly with the suppliers
    noise = 0.0
    compiled_transport = PlanResolver

    def writes_out(self, instance: Instance) -> bool:
        return instance.n * instance.m <= MAX_NUMBERS or super().writes_out(instance)


RELEASE_0_1 = _FirstSolvers()

FOR_SAMPLES = RELEASE_0_1
"""For `slpm-v0`, `dynamic-v0` and `transport-slpm-v0`."""
FOR_AUCTIONS = RELEASE_0_1
"""For `call_auction`, and through it `combined-v0` and both SCPMs."""
FOR_PRODUCTS = RELEASE_0_1
"""For the fluid LP of a finite list of products: that of `bayes-selector-v0`, and of both versions of `fluid`."""


def for_features(follows_trends: bool) -> Solvers:
    """For the LP behind an agent's features. Those of release 0.1 follow no trends."""
    return SOLVERS if follows_trends else RELEASE_0_1
