"""The compiled step that both the single and the batched environment run.

An episode is a `table` with a row `[bid, demand, cost]` for each bid, and a `state` `[t, n, integral, remaining]`.
"""

import numpy as np

from olp_gym.jit import inline, jit
from olp_gym.layout import Array
from olp_gym.settle import settle, settle_transport

STEP, HORIZON, INTEGRAL, REMAINING = range(4)


@inline
def observe(table: Array, state: Array, observation: Array) -> None:
    """Write the observation of the bid on show, or the terminal one."""
    width, t = table.shape[1], int(state[STEP])
    steps_left = state[HORIZON] - t
    if steps_left > 0:
        for i in range(width):
            observation[i] = table[t, i]
    else:
        for i in range(width):
            observation[i] = 0.0
    for i in range(len(state) - REMAINING):
        observation[width + i] = state[REMAINING + i]
    observation[len(observation) - 1] = steps_left


@inline
def _advance(table: Array, state: Array, action: Array, m: int) -> tuple[float, float]:
    row, remaining, integral = table[int(state[STEP])], state[REMAINING:], state[INTEGRAL] > 0
    if len(action) == 1:
        fraction, shipping = settle(np.float64(action[0]), row[1:], remaining, integral), 0.0
    else:
        fraction, shipping = settle_transport(action, row[1 : 1 + m], row[1 + m :], remaining, integral)
    state[STEP] += 1
    return (row[0] * fraction - shipping if fraction > 0.0 else 0.0), fraction


@inline
def _has_nan(action: Array) -> bool:
    found = False
    for value in action:
        found |= np.isnan(value)
    return found


@inline
def step_one(table: Array, state: Array, action: Array, m: int, observation: Array) -> tuple[float, float, bool]:
    """Step one episode: the reward, the fraction, and whether it ended. On a NaN nothing moves: the fraction is -1."""
    if _has_nan(action):
        return 0.0, -1.0, False
    reward, fraction = _advance(table, state, action, m)
    observe(table, state, observation)
    return reward, fraction, state[STEP] == state[HORIZON]


@inline
def step_many(
    tables: Array, states: Array, actions: Array, m: int, observations: Array, outcomes: Array, terminated: Array
) -> int:
    """Step each episode that has not ended. `outcomes` gets the rewards and the fractions, as two rows.

    Returns how many episodes ended in this step, or -1, with nothing moved, if an action is NaN.
    """
    for e in range(len(actions)):
        if _has_nan(actions[e]):
            return -1
    ended = 0
    for e in range(len(actions)):
        state = states[e]
        if state[STEP] < state[HORIZON]:
            outcomes[0, e], outcomes[1, e] = _advance(tables[e], state, actions[e], m)
            terminated[e] = state[STEP] == state[HORIZON]
            ended += terminated[e]
        else:
            outcomes[0, e], outcomes[1, e], terminated[e] = 0.0, 0.0, False
    # A loop of its own, so that the processor overlaps the cache misses on the new rows.
    for e in range(len(actions)):
        observe(tables[e], states[e], observations[e])
    return ended


@jit
def load(table: Array, state: Array, bids: Array, demand: Array, capacity: Array, integral: bool) -> None:
    """Put an instance, apart from its costs, at the start of an episode."""
    for t in range(len(bids)):
        table[t, 0] = bids[t]
        for i in range(demand.shape[1]):
            table[t, 1 + i] = demand[t, i]
    state[STEP], state[HORIZON], state[INTEGRAL] = 0.0, len(bids), integral
    for i in range(len(capacity)):
        state[REMAINING + i] = capacity[i]
