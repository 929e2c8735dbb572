"""The path at which the manual of release 0.3 names `olp_gym.leaderboard.verify.corrections`."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("olp_gym.leaderboard.verify.corrections")
