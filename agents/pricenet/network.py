"""The price network, compiled: one small MLP, shared by all resources, from a resource's features to its price."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agents.features.resources import BASE_TERM, FEATURES, PACE, TERMS, describe, plain_bid
from agents.features.snapshot import Snapshot, Snapshots, snapshot_at
from agents.pricenet.outlook import END, FALLBACK, OUTLOOK, SHARE_TERM, SIGNS, describe_outlook
from olp_gym._jit import inline, jit, no_alloc
from olp_gym._jit.primitives import zeros
from olp_gym.core import STEPS_LEFT, Kind, remaining_of
from olp_gym.support import Array

CONTEXT = FEATURES + TERMS
"""The column at which a row's context starts: a 1, then every resource's pace. An outlook takes its place."""
ALL_FEATURES, GATE = FEATURES + END - OUTLOOK, OUTLOOK - FEATURES
"""A network with an outlook has so many inputs. Its outputs are a weight for each term, and then the gate."""
LEAST_PRICE = 1e-4
"""The floor of a price, as a share of `SHARE_TERM`, so that the best stocked of several nearly free options wins."""
_MOST_LINKED = 15


class Network(NamedTuple):
    """float32 arrays. Each layer is (inputs, outputs), and widths are multiples of 4."""

    first: Array
    first_bias: Array
    context: Array
    """Weights of each resource's own, (resources, inputs, width), on the context. Empty in a network for any layout."""
    second: Array
    second_bias: Array
    last: Array
    last_bias: Array


def context_size(resources: int) -> int:
    """The inputs of `Network.context`, padded. With many resources there is only the 1."""
    return -(-(1 + resources) // 4) * 4 if resources <= _MOST_LINKED else 4


def has_outlook(network: Network) -> bool:
    """Whether it also reads the columns of `agents.pricenet.outlook`, and so needs the trends."""
    return len(network.first) > FEATURES


def checked_network(weights: Mapping[str, Array], resources: int) -> Network:
    """The network in `weights`. The kernels trust its shapes, so they are checked here."""
    network = Network(*(np.array(weights[name], np.float32, order="C") for name in Network._fields))
    width = len(network.first_bias)
    context = (resources, context_size(resources) if resources else 0, width)
    inputs, outputs = (ALL_FEATURES, GATE + 1) if has_outlook(network) and not resources else (FEATURES, TERMS)
    shapes = [(inputs, width), (width,), context, (width, width), (width,), (width, outputs), (outputs,)]
    if width % 4 or width < outputs or [array.shape for array in network] != shapes:
        raise ValueError("the shapes of its layers do not match")
    return network


@inline
def _accumulate(inputs: Array, weights: Array, outputs: Array) -> None:
    for i in range(0, len(weights), 4):
        a, b, c, d = inputs[i], inputs[i + 1], inputs[i + 2], inputs[i + 3]
        first, second, third, fourth = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for k in range(weights.shape[1]):
            outputs[k] += (a * first[k] + b * second[k]) + (c * third[k] + d * fourth[k])


@inline
def _layer(inputs: Array, weights: Array, bias: Array, outputs: Array) -> None:
    for k in range(len(bias)):
        outputs[k] = bias[k]
    _accumulate(inputs, weights, outputs)


@inline
def relu(values: Array) -> None:
    for k in range(len(values)):
        values[k] = max(values[k], np.float32(0.0))


@no_alloc
def price_of(network: Network, row: Array, resource: int, scratch: Array) -> float:
    """A resource's price: its base price plus the terms in its `row`, weighted by the network.

    With an outlook, a gate between 0 and 1 moves it from there to the fallback, a weighted sum of other terms.
    """
    inputs, hidden, outputs = scratch[0], scratch[1], scratch[2]
    for k in range(len(row)):
        inputs[k] = row[k]
    _layer(inputs, network.first[:FEATURES], network.first_bias, hidden)
    _accumulate(inputs[OUTLOOK:], network.first[FEATURES:], hidden)
    if len(network.context):
        _accumulate(inputs[CONTEXT:], network.context[resource], hidden)
    relu(hidden)
    _layer(hidden, network.second, network.second_bias, outputs)
    relu(outputs)
    _layer(outputs, network.last, network.last_bias, hidden)
    price = row[BASE_TERM]
    for k in range(min(len(network.last_bias), FALLBACK - FEATURES)):
        price += hidden[k] * row[FEATURES + k]
    if len(network.last_bias) > GATE:
        fallback = 0.0
        for column in range(FALLBACK, OUTLOOK):
            fallback += hidden[column - FEATURES] * row[column]
        price += (fallback - price) / (1.0 + math.exp(-hidden[GATE]))
        return max(price, LEAST_PRICE * row[SHARE_TERM])
    return max(price, 0.0)


@no_alloc
def fill_rows(
    snapshot: Snapshot, trend: Array, load: Array, stock: Array, steps_left: float, horizon: float, rows: Array
) -> None:
    """The network's input for each resource, but for the signs of its `trend`. That is empty without an outlook."""
    describe(snapshot, load, stock, steps_left, horizon, rows)
    if len(trend):
        describe_outlook(snapshot, trend, load, stock, steps_left, horizon, rows)
        return
    for i in range(len(stock) if rows.shape[1] > CONTEXT else 0):
        rows[i, CONTEXT] = 1.0
        for k in range(len(stock) if len(stock) <= _MOST_LINKED else 0):
            rows[i, CONTEXT + 1 + k] = rows[k, PACE]


@inline
def complete_and_price(network: Network, trend: Array, rows: Array, resource: int, scratch: Array) -> float:
    """The price of a resource after `fill_rows`. It first copies the signs of the trend into the resource's row."""
    if len(trend):
        for column in range(END - SIGNS):
            rows[resource, SIGNS + column] = trend[resource, column]
    return price_of(network, rows[resource], resource, scratch)


@jit
def workspace(network: Network, resources: int) -> tuple[Array, Array]:
    """The `rows` and the `scratch` that the kernels above need."""
    columns = END if len(network.first) > FEATURES else CONTEXT + network.context.shape[1]
    return zeros((resources, columns), np.float64), zeros((3, max(columns, len(network.first_bias))), np.float32)


@jit
def network_prices(
    network: Network, kind: Kind, observations: Array, snapshots: Snapshots, trends: Array, horizon: float, room: Array
) -> Array:
    """The prices for a batch, with one snapshot and trend for each row or one for all. `room` is for one action."""
    count, r = snapshots.resources.shape
    prices, load = zeros((len(observations), r), np.float64), zeros(r, np.float64)
    rows, scratch = workspace(network, r)
    for e in range(len(observations)):
        snapshot = snapshot_at(snapshots, e % count)
        stock, steps_left = remaining_of(observations[e], r), observations[e, STEPS_LEFT]
        plain_bid(kind, observations[e], snapshot, stock, room, load)
        fill_rows(snapshot, trends[e % count], load, stock, steps_left, horizon, rows)
        for i in range(r):
            prices[e, i] = complete_and_price(network, trends[e % count], rows, i, scratch)
    return prices
