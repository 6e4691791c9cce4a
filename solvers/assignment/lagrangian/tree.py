"""Depth-first search for solutions that cost at most a target.

After Posta, Ferland and Michelon, "An exact method with variable fixing for solving the
generalized assignment problem". The search stops after a given amount of work, and can resume.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, as_index, lean_helper, lean_kernel
from .bounded_knapsack import BoundedKnapsack
from .core import Core
from .dual import Dual, ascend, penalise
from .node import DROPS, FREE, WORK, Node, drop, fix, propagate, undo
from .tuning import Aim, SubgradientParameters

TARGET, BEST, MARGIN = 0, 1, 2
_FREE_THEN, _DROPS_THEN, _PAIR = 0, 1, 2
# The work of a node beside its knapsacks.
_NODE_WORK = 50
# Penalties are worked out just beyond the slack, so that one at the cap rules its pair out.
_BEYOND_SLACK = 1.01
# Where the relaxation has no doubts, branching prefers the pairs that it takes, and then any.
_IF_TAKEN, _IF_NOT, _IF_NO_STAKE = 1e-4, 1e-9, 1e-200
# 16 MB a tree. Deeper levels overwrite the prices of the highest, which only costs steps.
_SAVED_PRICES = 2_000_000


class Tree(NamedTuple):
    """The path to the current node, and the best solution found.

    Each row of `path` holds a pair that was fixed, to be dropped on the way back, or -1 if that
    branch was given away. `prices` keeps the prices at the last levels. A solution lowers
    `figure[TARGET]` to its cost less `figure[MARGIN]`.
    """

    path: Array
    depth: Array
    prices: Array
    best: Array
    figure: Array
    aim: Aim


def new_tree(core: Core, target: float, margin: float, aim: Aim) -> Tree:
    jobs = core.jobs
    return Tree(
        path=np.empty((jobs + 1, 3), np.int64),
        depth=np.zeros(1, np.int64),
        prices=np.zeros((min(jobs, _SAVED_PRICES // max(jobs, 1)) + 1, jobs)),
        best=np.empty(jobs, np.int64),
        figure=np.array([target, np.inf, margin]),
        aim=aim,
    )


@lean_kernel
def search(
    core: Core,
    node: Node,
    dual: Dual,
    knapsack: BoundedKnapsack,
    tree: Tree,
    subgradient: SubgradientParameters,
    work: int,
) -> bool:
    """Searches until the tree is exhausted, which returns True, or the work is used up."""
    end = node.tally[WORK] + work
    while node.tally[WORK] < end and not dual.stop[0]:
        node.tally[WORK] += _NODE_WORK
        pair, depth = _examine(core, node, dual, knapsack, tree, subgradient), tree.depth[0]
        if pair >= 0:
            tree.path[depth, _FREE_THEN] = node.tally[FREE]
            tree.path[depth, _DROPS_THEN] = node.tally[DROPS]
            tree.path[depth, _PAIR], tree.depth[0] = pair, depth + 1
            for place in range(node.tally[FREE]):
                job = node.free[place]
                tree.prices[depth % len(tree.prices), job] = dual.price[job]
            fix(core, node, pair)
            continue
        while pair < 0:
            if depth == 0:
                return True
            depth -= 1
            pair = tree.path[depth, _PAIR]
        tree.depth[0] = depth
        undo(core, node, tree.path[depth, _FREE_THEN], tree.path[depth, _DROPS_THEN])
        for place in range(node.tally[FREE]):
            job = node.free[place]
            dual.price[job] = tree.prices[depth % len(tree.prices), job]
        agent = as_index(core.agent[pair])
        slot = core.first[agent]
        while node.live[slot] != pair:
            slot += 1
        drop(core.first, node, agent, slot)
    return False


def give_away(core: Core, node: Node, tree: Tree) -> tuple[Node, int, Array] | None:
    """Takes the highest open branch out of the tree: its node, its dropped pair and its prices."""
    open_levels = np.flatnonzero(tree.path[: tree.depth[0], _PAIR] >= 0)
    if not len(open_levels):
        return None
    level = open_levels[0]
    free, drops, pair = tree.path[level].tolist()
    tree.path[level, _PAIR] = -1
    earlier = Node(*(array.copy() for array in node))
    undo(core, earlier, free, drops)
    return earlier, pair, tree.prices[level % len(tree.prices)]


@lean_helper
def _examine(
    core: Core,
    node: Node,
    dual: Dual,
    knapsack: BoundedKnapsack,
    tree: Tree,
    subgradient: SubgradientParameters,
) -> int:
    """The pair to branch on, or -1 if no solution here meets the target."""
    if not propagate(core, node):
        return -1
    if node.tally[FREE]:
        target, aim = tree.figure[TARGET], tree.aim
        goal = target + max(aim.margins * tree.figure[MARGIN], aim.units * subgradient.reach)
        bound, solved = ascend(core, node, dual, knapsack, subgradient, goal, target)
        if solved:
            _record(core, node, dual, tree)
        slack = tree.figure[TARGET] - bound
        if slack < 0:
            return -1
        penalise(core, node, dual, knapsack, _BEYOND_SLACK * slack)
        for agent in range(len(node.size)):
            for slot in range(core.first[agent] + node.size[agent] - 1, core.first[agent] - 1, -1):
                if dual.penalty[node.live[slot]] > slack:
                    drop(core.first, node, agent, slot)
        if not propagate(core, node):
            return -1
    if node.tally[FREE]:
        return _choose(core, node, dual)
    _record(core, node, dual, tree)
    return -1


@lean_helper
def _record(core: Core, node: Node, dual: Dual, tree: Tree) -> None:
    cost = node.spent[node.tally[FREE]]
    for place in range(node.tally[FREE]):
        cost += core.cost[dual.taken_by[node.free[place]]]
    if cost < tree.figure[BEST]:
        tree.figure[BEST] = cost
        tree.figure[TARGET] = min(tree.figure[TARGET], cost - tree.figure[MARGIN])
        for job in range(core.jobs):
            tree.best[job] = node.holder[job] if node.holder[job] >= 0 else dual.taken_by[job]


@lean_helper
def _choose(core: Core, node: Node, dual: Dual) -> int:
    """A pair that the relaxation takes more often than not, and whose fate matters most."""
    best, chosen = -np.inf, -1
    for agent in range(len(node.size)):
        for slot in range(core.first[agent], core.first[agent] + node.size[agent]):
            pair = node.live[slot]
            share, stake = dual.share[pair], abs(dual.price[core.job[pair]] - core.cost[pair])
            score = (share * np.sqrt(share) * (1 - share) + _IF_TAKEN * share + _IF_NOT) * (
                stake + _IF_NO_STAKE
            )
            if score > best:
                best, chosen = score, as_index(pair)
    return chosen
