"""An instance, what a policy may know of it, the kinds of bid, and the rule from prices to an action."""

from olp_gym.core.instance import Instance
from olp_gym.core.layout import STEPS_LEFT, Layout, remaining_of
from olp_gym.core.policy import Policy, Rngs
from olp_gym.core.problem import Problem, Products
from olp_gym.core.rule import Rule
