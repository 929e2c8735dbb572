"""Refuses, at its first bid, an episode whose LPs would take hours. It counts work, so every machine refuses alike."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from olp_gym.core import Layout
from olp_gym.lp.choice import SOLVERS, Solvers
from olp_gym.support import Array, NotApplicable, OLPError

VARIABLE, _MAX_HOURS = "OLP_GYM_MAX_HOURS", 2.0
_FEASIBLE = 600  # seconds for an episode, at which the advice aims


def check_effort(
    layout: Layout,
    observations: Array,
    solves: int,
    bids: float,
    solvers: Solvers = SOLVERS,
    options: Mapping[str, int] = {},
) -> None:
    """For so many `solves` of so many `bids` like those on show. `options` has `every` or `futures`, as it is set."""
    non_zeros = max(int(np.count_nonzero(layout.fields(observations[0]).demand)), 1)
    seconds = solves * solvers.seconds_for_a_solve(layout, bids, non_zeros)
    if seconds <= 3600 * _max_hours():
        return
    if solves * SOLVERS.seconds_for_a_solve(layout, bids, non_zeros) <= _FEASIBLE and solvers is not SOLVERS:
        advice = "use the policy's newest version"
    elif "every" in options:
        advice = f"solve less often, with the option every={_rounded_up(options['every'] * seconds / _FEASIBLE)}"
    elif (fewer := int(options.get("futures", 0) * _FEASIBLE / seconds)) > 1:
        advice = f"lower the option futures to {fewer}"
    else:
        advice = f"use {'rlp' if options else 'resolve'} with the option every, or dual-descent, which solves no LP"
    raise NotApplicable(
        f"an episode would take {seconds / 3600:,.0f} hours or more; {advice}. To run it anyway, set {VARIABLE}=inf"
    )


def _max_hours() -> float:
    text = os.environ.get(VARIABLE) or _MAX_HOURS
    with suppress(ValueError):
        if (hours := float(text)) > 0:
            return hours
    raise OLPError(f"{VARIABLE} must be a positive number of hours, got {text!r}")


def _rounded_up(number: float) -> int:
    """To one digit and zeros."""
    unit = 10 ** max(int(math.log10(number)), 0)
    return math.ceil(number / unit) * unit
