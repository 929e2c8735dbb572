"""The compiled step that both the single and the batched environment run.

An episode is a `table` of rows `[bid, demand, cost]`, as in `bid_tables`, and a `state` whose entries are named below.
"""

import numpy as np

from olp_gym._jit import inline, jit
from olp_gym._jit.memory import prefetch
from olp_gym.core import STEPS_LEFT
from olp_gym.core.kinds import Kind, Stepped, best_response, settle
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.core.kinds.common import INTEGRAL as INTEGRAL_FIT
from olp_gym.core.kinds.common import PART
from olp_gym.support import Array

STEP, HORIZON, INTEGRAL, REVENUE, REMAINING = range(5)


@inline
def _on_show(table: Array, state: Array) -> int:
    """The row of the present bid. In a table of two rows they take turns."""
    t = int(state[STEP])
    return t if t < len(table) else t & 1


@inline
def observe(table: Array, state: Array, observation: Array) -> None:
    """Write the observation of the bid on show, or the terminal one."""
    width, steps_left = table.shape[1], state[HORIZON] - state[STEP]
    if steps_left > 0:
        row = table[_on_show(table, state)]
        for i in range(width):
            observation[i] = row[i]
    else:
        for i in range(width):
            observation[i] = 0.0
    remaining, shown = state[REMAINING:], observation[width:]
    for i in range(len(remaining)):
        shown[i] = remaining[i]
    observation[STEPS_LEFT] = steps_left


@inline
def _advance(kind: Stepped, table: Array, state: Array, action: Array, filled: Array) -> float:
    reward = settle(kind, table[_on_show(table, state)], action, state[REMAINING:], state[INTEGRAL] > 0, filled)
    state[STEP] += 1
    state[REVENUE] += reward
    return reward


@inline
def _has_nan(action: Array) -> bool:
    found = False
    for value in action:
        found |= np.isnan(value)
    return found


@inline
def step_one(
    kind: Stepped, tables: Array, states: Array, filled: Array, action: Array, observation: Array
) -> tuple[float, float, bool]:
    """Step the only episode: the reward, `filled[0]`, and whether it ended. A NaN moves nothing, and fills -1."""
    if _has_nan(action):
        return 0.0, -1.0, False
    table, state = tables[0], states[0]
    reward = _advance(kind, table, state, action, filled)
    observe(table, state, observation)
    return reward, filled[0], state[STEP] == state[HORIZON]


@inline
def step_many(
    kind: Stepped,
    tables: Array,
    states: Array,
    actions: Array,
    observations: Array,
    rewards: Array,
    filled: Array,
    terminated: Array,
) -> int:
    """Step each episode that has not ended. Returns how many end now, or -1, with nothing moved, on a NaN."""
    for e in range(len(actions)):
        if _has_nan(actions[e]):
            return -1
    ended = 0
    for e in range(len(actions)):
        state = states[e]
        # The processor cannot follow a thousand streams of rows by itself.
        ahead = np.int64(tables.ctypes.data) + e * tables.strides[0] + (int(state[STEP]) + 3) * tables.strides[1]
        prefetch(ahead)
        prefetch(ahead + 64)
        if state[STEP] < state[HORIZON]:
            rewards[e] = _advance(kind, tables[e], state, actions[e], filled[e])
            terminated[e] = state[STEP] == state[HORIZON]
            ended += terminated[e]
        else:
            rewards[e], terminated[e] = 0.0, False
            for k in range(filled.shape[1]):
                filled[e, k] = 0.0
        observe(tables[e], state, observations[e])
    return ended


@jit
def keep_those_that_fill(kind: Stepped, shown: Array, states: Array, action: Array, offers: Array) -> None:
    """Clear each episode's marked `offers` of which nothing would be filled. Nothing moves, and `action` is zeros."""
    filled = np.empty(offers.shape[1])
    for e in range(len(states)):
        for k in range(len(filled)):
            if offers[e, k]:
                action[k] = 1.0
                settle(kind, shown[e], action, states[e, REMAINING:].copy(), states[e, INTEGRAL] > 0, filled)
                action[k], offers[e, k] = 0.0, filled[k] > 0.0 and states[e, STEP] < states[e, HORIZON]


@jit
def best_offers(kind: Kind, tables: Array, states: Array, actions: Array) -> None:
    """Write each episode's best response at no prices to its row of `actions`."""
    prices, load = np.zeros(states.shape[1] - REMAINING), np.empty(states.shape[1] - REMAINING)
    for e in range(len(states)):
        if states[e, STEP] < states[e, HORIZON]:
            fit = INTEGRAL_FIT if states[e, INTEGRAL] else PART
            best_response(
                kind, tables[e][_on_show(tables[e], states[e])], prices, states[e, REMAINING:], fit, actions[e], load
            )


@inline
def copy_rows(bids: Array, demand: Array, table: Array) -> None:
    """Write bids of one bundle each to the table."""
    for t in range(len(bids)):
        table[t, BID] = bids[t]
        for i in range(demand.shape[1]):
            table[t, DEMAND + i] = demand[t, i]


@inline
def begin(table: Array, state: Array, n: int, capacity: Array, integral: bool, observation: Array) -> None:
    """Put an episode at its start, and write its first observation."""
    state[STEP], state[HORIZON], state[INTEGRAL], state[REVENUE] = 0.0, n, integral, 0.0
    for i in range(len(capacity)):
        state[REMAINING + i] = capacity[i]
    observe(table, state, observation)
