"""The path at which the manual of release 0.3 names `olp_gym.sources.catalogue`."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("olp_gym.sources.catalogue")
