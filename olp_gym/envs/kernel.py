"""The compiled step that both the single and the batched environment run.

An episode is a `table` with a row `[bid, demand, cost]` for each bid, and a `state`
`[t, n, integral, revenue, remaining]`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from olp_gym.settle import settle, settle_transport
from olp_gym.support.arrays import Array
from olp_gym.support.jit import inline, jit

STEP, HORIZON, INTEGRAL, REVENUE, REMAINING = range(5)


@intrinsic
def _prefetch_intrinsic(_: Any, address: Any) -> Any:
    """Ask the processor to fetch a cache line. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = builder.inttoptr(arguments[0], cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(prefetch, [pointer, word(0), word(2), word(1)])  # a read of data, into the second-level cache
        return context.get_dummy_value()

    return types.void(address), generate


_prefetch: Any = _prefetch_intrinsic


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
    remaining, shown = state[REMAINING:], observation[width:]
    for i in range(len(remaining)):
        shown[i] = remaining[i]
    observation[len(observation) - 1] = steps_left


@inline
def _advance(table: Array, state: Array, action: Array, m: int) -> tuple[float, float]:
    row, remaining, integral = table[int(state[STEP])], state[REMAINING:], state[INTEGRAL] > 0
    if len(action) == 1:
        fraction, shipping = settle(np.float64(action[0]), row[1:], remaining, integral), 0.0
    else:
        fraction, shipping = settle_transport(action, row[1 : 1 + m], row[1 + m :], remaining, integral)
    reward = row[0] * fraction - shipping if fraction > 0.0 else 0.0
    state[STEP] += 1
    state[REVENUE] += reward
    return reward, fraction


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
        # The processor cannot follow a thousand streams of rows by itself.
        ahead = np.int64(tables.ctypes.data) + e * tables.strides[0] + (int(state[STEP]) + 3) * tables.strides[1]
        _prefetch(ahead)
        _prefetch(ahead + 64)
        if state[STEP] < state[HORIZON]:
            outcomes[0, e], outcomes[1, e] = _advance(tables[e], state, actions[e], m)
            terminated[e] = state[STEP] == state[HORIZON]
            ended += terminated[e]
        else:
            outcomes[0, e], outcomes[1, e], terminated[e] = 0.0, 0.0, False
        observe(tables[e], state, observations[e])
    return ended


@jit
def would_fill(tables: Array, states: Array, actions: Array, m: int) -> Array:
    """For each episode and each of `actions`, whether it would fill any of the bid on show. Nothing moves."""
    fills = np.zeros((len(states), len(actions)), np.bool_)
    for e in range(len(states)):
        if states[e, STEP] < states[e, HORIZON]:
            for k in range(len(actions)):
                fills[e, k] = _advance(tables[e], states[e].copy(), actions[k], m)[1] > 0.0
    return fills


@jit
def load(table: Array, state: Array, bids: Array, demand: Array, capacity: Array, integral: bool) -> None:
    """Put an instance, apart from its costs, at the start of an episode."""
    for t in range(len(bids)):
        table[t, 0] = bids[t]
        for i in range(demand.shape[1]):
            table[t, 1 + i] = demand[t, i]
    state[STEP], state[HORIZON], state[INTEGRAL], state[REVENUE] = 0.0, len(bids), integral, 0.0
    for i in range(len(capacity)):
        state[REMAINING + i] = capacity[i]
