"""The public names of `baselines`."""

from baselines.combined import Combined
from baselines.dynamic import Dynamic
from baselines.greedy import Greedy
from baselines.random import Random
from baselines.scpm import SCPM
from baselines.slpm import SLPM
from baselines.transport_scpm import TransportSCPM
from baselines.transport_slpm import TransportSLPM

__all__ = ["SCPM", "SLPM", "Combined", "Dynamic", "Greedy", "Random", "TransportSCPM", "TransportSLPM"]
