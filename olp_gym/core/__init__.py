"""An instance, what a policy may know of it, the kinds of bid, and the rule from prices to an action."""

from olp_gym.core.bundles import Bundles, dense, is_sparse, sparse_bundles
from olp_gym.core.instance import Instance, MatchingInstance, joined, trusted_instance
from olp_gym.core.kinds import Booking, Bundle, Kind, Matching, Options, Transport, best_response, settle
from olp_gym.core.layout import STEPS_LEFT, Layout, remaining_of
from olp_gym.core.policy import Policy, Rngs, informed
from olp_gym.core.problem import Distribution, Problem, Products
from olp_gym.core.rule import TIES, Rule, covers
