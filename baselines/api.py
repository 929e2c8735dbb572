"""The public names of `baselines`."""

from baselines.air import AIR
from baselines.balance import Balance
from baselines.bayes_selector import BayesSelector
from baselines.combined import Combined
from baselines.decoupled import Decoupled
from baselines.dual_descent import DualDescent
from baselines.dynamic import Dynamic
from baselines.fluid import Fluid
from baselines.greedy import Greedy
from baselines.lagrangian import Lagrangian
from baselines.mirror_descent import MirrorDescent
from baselines.msvv import MSVV
from baselines.rams import RAMS
from baselines.random import Random
from baselines.relaxation import fluid_bound, lagrangian_bound
from baselines.resolve import Resolve
from baselines.rlp import RLP
from baselines.scpm import SCPM
from baselines.slpm import SLPM
from baselines.study.run import run_study
from baselines.transport_scpm import TransportSCPM
from baselines.transport_slpm import TransportSLPM
from baselines.wait_less import WaitLess

__all__ = [
    "AIR",
    "MSVV",
    "RAMS",
    "RLP",
    "SCPM",
    "SLPM",
    "Balance",
    "BayesSelector",
    "Combined",
    "Decoupled",
    "DualDescent",
    "Dynamic",
    "Fluid",
    "Greedy",
    "Lagrangian",
    "MirrorDescent",
    "Random",
    "Resolve",
    "TransportSCPM",
    "TransportSLPM",
    "WaitLess",
    "fluid_bound",
    "lagrangian_bound",
    "run_study",
]
