"""The public names of `baselines`."""

from baselines.convex.scpm import SCPM
from baselines.convex.transport_scpm import TransportSCPM
from baselines.first_order.decoupled import Decoupled
from baselines.first_order.dual_descent import DualDescent
from baselines.first_order.mirror_descent import MirrorDescent
from baselines.learning.combined import Combined
from baselines.learning.dynamic import Dynamic
from baselines.learning.slpm import SLPM
from baselines.learning.transport_slpm import TransportSLPM
from baselines.matching.balance import Balance
from baselines.matching.msvv import MSVV
from baselines.planning.bayes_selector import BayesSelector
from baselines.planning.dp import DP
from baselines.planning.fluid import Fluid
from baselines.planning.lagrangian import Lagrangian
from baselines.planning.rams import RAMS
from baselines.planning.recourse import Recourse
from baselines.planning.relaxation import fluid_bound, lagrangian_bound, optimal_value
from baselines.planning.rlp import RLP
from baselines.resolving.air import AIR
from baselines.resolving.resolve import Resolve
from baselines.resolving.wait_less import WaitLess
from baselines.simple.greedy import Greedy
from baselines.simple.random import Random
from baselines.study.run import run_study

__all__ = ["SCPM", "SLPM", "Combined", "Dynamic", "Greedy", "Random", "TransportSCPM", "TransportSLPM"]
__all__ += ["AIR", "MSVV", "Balance", "Decoupled", "DualDescent", "MirrorDescent", "Resolve", "WaitLess"]
__all__ += ["DP", "RAMS", "RLP", "BayesSelector", "Fluid", "Lagrangian", "Recourse"]
__all__ += ["fluid_bound", "lagrangian_bound", "optimal_value", "run_study"]
