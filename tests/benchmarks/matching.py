"""The rows of the benchmark on the published graphs."""

import resource
import subprocess
from functools import partial

import numpy as np
from rows import faster, row, seconds, slower
from scipy import sparse

import olp_gym
from support import COMMAND, DATA

GRAPHS = DATA / "graphs"


def as_options(instance):
    """The same bids, each with as many options as the bid that has most."""
    edges = sparse.coo_array(instance.bids)
    places = np.arange(edges.nnz) - edges.row.searchsorted(edges.row)
    width = places.max() + 1
    bids = sparse.coo_array((edges.data, (edges.row, places))).toarray()
    demand = sparse.csr_array((edges.data, (edges.row * width + places, edges.col)), (len(bids) * width, instance.m))
    return olp_gym.Instance(bids, demand, instance.capacity, integral=True)


def matching_greedy():
    instance = olp_gym.load_scenario(GRAPHS / "bio-CE-GN.txt").sample(0)
    times = (seconds(partial(olp_gym.run_episode, "greedy", each), 2) for each in (instance, as_options(instance)))
    yield faster("`greedy`, one episode of CE-GN", "the same bids as options", *times, 20)


def matching_smooth():
    """CE-GN has 2.6 times as many pairs of nodes for each edge, so work that followed the pairs would show."""

    def per_bid_and_edge(name):
        scenario = olp_gym.load_scenario(GRAPHS / name)
        play = partial(olp_gym.run_episode, "smooth:knows=distribution", scenario)
        return seconds(play, 3) / scenario.pool.n / scenario.pool.bids.sum()

    times = map(per_bid_and_edge, ("bio-CE-GN.txt", "socfb-Caltech36.txt"))
    yield slower("`smooth` on CE-GN, per bid and edge", "itself on Caltech36", *times, 1.5)


def matching_suite():
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return (usage.ru_utime + usage.ru_stime) / 60

    start = used()
    subprocess.run(
        [*COMMAND, "leaderboard", "--suite", "matching-v0", "--data", GRAPHS], capture_output=True, check=True
    )
    minutes = used() - start
    cells = "The suite `matching-v0`", f"{minutes:.1f} min of processor time", "", "", "", "under 15 min"
    yield row(*cells, met=minutes < 15)


ROWS = matching_greedy, matching_smooth, matching_suite
