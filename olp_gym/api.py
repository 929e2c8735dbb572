"""The public names of `olp_gym`."""

from olp_gym.envs.discrete import DiscreteAction, VectorDiscreteAction
from olp_gym.envs.regret import RecordRegret, VectorRecordRegret
from olp_gym.envs.wrappers import FractionAction, ScaledObservation, VectorFractionAction, VectorScaledObservation
from olp_gym.errors import NotApplicable, OLPError
from olp_gym.layout import Layout, fields
from olp_gym.leaderboard.results import Result, Results, load_results
from olp_gym.leaderboard.run import evaluate, run_suite
from olp_gym.leaderboard.verify import verify
from olp_gym.listing import list_policies, list_scenarios, list_suites
from olp_gym.lookup import load_policy
from olp_gym.play import Episode, run_episode
from olp_gym.policy import ModelPolicy, Policy
from olp_gym.problem import Instance, Problem, Products
from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.scenario import Scenario
from olp_gym.solvers.convex import call_auction
from olp_gym.solvers.hindsight import hindsight
from olp_gym.solvers.transportation import transportation
from olp_gym.solvers.utility import Utility

__all__ = [
    "DiscreteAction",
    "Episode",
    "FractionAction",
    "Instance",
    "Layout",
    "ModelPolicy",
    "NotApplicable",
    "OLPError",
    "Policy",
    "Problem",
    "Products",
    "RecordRegret",
    "Result",
    "Results",
    "ScaledObservation",
    "Scenario",
    "Utility",
    "VectorDiscreteAction",
    "VectorFractionAction",
    "VectorRecordRegret",
    "VectorScaledObservation",
    "call_auction",
    "evaluate",
    "fields",
    "hindsight",
    "list_policies",
    "list_scenarios",
    "list_suites",
    "load_policy",
    "load_results",
    "load_scenario",
    "run_episode",
    "run_suite",
    "transportation",
    "verify",
]
