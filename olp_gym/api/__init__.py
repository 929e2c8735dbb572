"""The public names of `olp_gym`. The modules here join playing and storing to the reports."""

from olp_gym.api.boards import merge, submit
from olp_gym.api.listing import list_policies, list_scenarios, list_suites
from olp_gym.api.results import Results, load_results
from olp_gym.api.run import backtest, evaluate, run_episode, run_suite, sweep
from olp_gym.core import Instance, Policy, Problem, Products
from olp_gym.core.layout import Layout, fields
from olp_gym.core.outcomes import Outcomes
from olp_gym.envs.discrete import DiscreteAction, VectorDiscreteAction
from olp_gym.envs.regret import RecordRegret, VectorRecordRegret
from olp_gym.envs.regret_reward import RegretReward, VectorRegretReward
from olp_gym.envs.views import PacedObservation, ScaledObservation, VectorPacedObservation, VectorScaledObservation
from olp_gym.envs.wrappers import FractionAction, VectorFractionAction
from olp_gym.leaderboard.verify.replay import verify
from olp_gym.live.allocator import Allocator, Decision
from olp_gym.lp.convex.auction import call_auction
from olp_gym.lp.convex.utility import Utility
from olp_gym.lp.hindsight import hindsight
from olp_gym.lp.transport.shipment import transportation
from olp_gym.play.episode import Episode
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.lookup import load_policy, tuned
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.results import Result
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.load import load_scenario
from olp_gym.support import NotApplicable, OLPError

__all__ = ["Instance", "Layout", "Outcomes", "Problem", "Products", "Scenario", "fields", "load_scenario"]
__all__ += ["DiscreteAction", "FractionAction", "PacedObservation", "RecordRegret", "RegretReward", "ScaledObservation"]
__all__ += ["VectorDiscreteAction", "VectorFractionAction", "VectorPacedObservation", "VectorRecordRegret"]
__all__ += ["VectorRegretReward", "VectorScaledObservation"]
__all__ += ["Allocator", "Decision", "ModelPolicy", "Policy", "PricePolicy", "load_policy", "tuned"]
__all__ += ["Episode", "backtest", "evaluate", "run_episode", "run_suite", "sweep"]
__all__ += ["Result", "Results", "load_results", "merge", "submit", "verify"]
__all__ += ["Utility", "call_auction", "hindsight", "transportation"]
__all__ += ["NotApplicable", "OLPError", "list_policies", "list_scenarios", "list_suites"]
