"""A node of the search: which jobs are fixed and which pairs are left, with undo."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, lean_helper, lean_kernel
from .core import Core

FREE, DROPS, WORK = 0, 1, 2


class Node(NamedTuple):
    """Sets that shrink by swapping to the end, so that undoing only restores their sizes.

    Agent i's pairs are the first `size[i]` of its part of `live`, and the open jobs are the first
    `tally[FREE]` of `free`. `holder` is a fixed job's pair, or -1. `spent[k]` is the cost of the
    fixed jobs when k are open. `tally[WORK]` counts pairs visited, as a measure of time.
    """

    live: Array
    size: Array
    room: Array
    holder: Array
    free: Array
    place: Array
    spent: Array
    room_before: Array
    dropped_from: Array
    choices: Array
    last_choice: Array
    tally: Array


def new_node(core: Core) -> Node:
    pairs, jobs = len(core.cost), core.jobs
    return Node(
        live=np.arange(pairs, dtype=np.uint32),
        size=np.diff(core.first),
        room=core.capacity.copy(),
        holder=np.full(jobs, -1),
        free=np.arange(jobs, dtype=np.uint32),
        place=np.arange(jobs, dtype=np.uint32),
        spent=np.zeros(jobs + 1),
        room_before=np.empty(jobs),
        dropped_from=np.empty(pairs, np.uint32),
        choices=np.empty(jobs, np.int64),
        last_choice=np.empty(jobs, np.int64),
        tally=np.array([jobs, 0, 0]),
    )


def open_pairs(core: Core, node: Node) -> Array:
    """The pairs that are still possible, of jobs that are open."""
    pairs = node.live[np.arange(len(core.cost)) < (core.first[:-1] + node.size)[core.agent]]
    return pairs[node.holder[core.job[pairs]] < 0].astype(np.int64)


@lean_helper
def fix(core: Core, node: Node, pair: int) -> None:
    """Gives the pair's job to its agent. `propagate` then drops what that rules out."""
    job, agent, last = core.job[pair], core.agent[pair], node.tally[FREE] - 1
    other, place = node.free[last], node.place[job]
    node.free[place], node.place[other] = other, place
    node.free[last], node.place[job] = job, last
    node.tally[FREE], node.holder[job], node.room_before[job] = last, pair, node.room[agent]
    node.spent[last] = node.spent[last + 1] + core.cost[pair]
    node.room[agent] -= core.weight[pair]


@lean_kernel
def fix_all(core: Core, node: Node, pairs: Array, most: int) -> None:
    """Fixes the pairs in turn where the job is open and fits, up to `most` of them."""
    least_free = node.tally[FREE] - most
    for pair in pairs:
        fits = core.weight[pair] <= node.room[core.agent[pair]]
        if fits and node.holder[core.job[pair]] < 0 and node.tally[FREE] > least_free:
            fix(core, node, pair)


@lean_helper
def drop(first: Array, node: Node, agent: int, slot: int) -> None:
    """Rules out the pair at `live[slot]`."""
    node.size[agent] -= 1
    last = first[agent] + node.size[agent]
    node.live[slot], node.live[last] = node.live[last], node.live[slot]
    node.dropped_from[node.tally[DROPS]] = agent
    node.tally[DROPS] += 1


@lean_kernel
def undo(core: Core, node: Node, free: int, drops: int) -> None:
    """Goes back to when there were this many open jobs and dropped pairs."""
    for place in range(node.tally[FREE], free):
        job = node.free[place]
        node.room[core.agent[node.holder[job]]], node.holder[job] = node.room_before[job], -1
    for k in range(drops, node.tally[DROPS]):
        node.size[node.dropped_from[k]] += 1
    node.tally[FREE], node.tally[DROPS] = free, drops


@lean_kernel
def propagate(core: Core, node: Node) -> bool:
    """Drops pairs that are moot or too heavy, and fixes jobs with one choice. False: it failed."""
    while True:
        for place in range(node.tally[FREE]):
            node.choices[node.free[place]] = 0
        for agent in range(len(node.size)):
            node.tally[WORK] += node.size[agent]
            for slot in range(core.first[agent] + node.size[agent] - 1, core.first[agent] - 1, -1):
                pair = node.live[slot]
                job = core.job[pair]
                if node.holder[job] >= 0 or core.weight[pair] > node.room[agent]:
                    drop(core.first, node, agent, slot)
                else:
                    node.choices[job] += 1
                    node.last_choice[job] = pair
        before = node.tally[FREE]
        for place in range(before - 1, -1, -1):
            job = node.free[place]
            if node.choices[job] == 0:
                return False
            if node.choices[job] == 1:
                pair = node.last_choice[job]
                if core.weight[pair] > node.room[core.agent[pair]]:
                    return False
                fix(core, node, pair)
        if node.tally[FREE] == before:
            return True
