"""A part of a core, with some jobs fixed and some pairs ruled out, and the kernels' state on it."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from ....models.common.arrays import totals
from . import dual as relaxation
from . import tree as trees
from . import tuning
from .bounded_knapsack import new_knapsack
from .core import Core, restrict
from .dual import new_dual
from .node import FREE, WORK, Node, new_node, open_pairs, propagate
from .tuning import SubgradientParameters

NONE = np.empty(0, dtype=np.int64)


class Subproblem:
    """Costs and pairs that go in or come out are those of the whole core.

    `unit` is the usual cost of giving a job to its second-best agent.
    """

    def __init__(
        self,
        whole: Core,
        pairs: np.ndarray,
        fixed: np.ndarray,
        price: np.ndarray,
        unit: float,
        stop: np.ndarray,
    ) -> None:
        load = totals(whole.agent[fixed], whole.weight[fixed], len(whole.capacity))
        self.whole, self.pairs, self.fixed, self.unit = whole, pairs, fixed, unit
        self.core, self.jobs = restrict(whole, pairs, np.maximum(whole.capacity - load, 0))
        self.node = new_node(self.core)
        self.node.spent[-1] = math.fsum(whole.cost[fixed])
        self.dual = new_dual(self.core, price[self.jobs], stop)
        self.knapsack = new_knapsack(self.core)
        self._price = price
        self._tree: trees.Tree | None = None
        self.found: np.ndarray | None = None
        self.target = math.inf

    def propagate(self) -> bool:
        """Draws the plain consequences of what is fixed. Returns False if no solution is left."""
        every_job_has_a_pair = len(self.jobs) + len(self.fixed) == self.whole.jobs
        return every_job_has_a_pair and propagate(self.core, self.node)

    @property
    def work(self) -> int:
        return int(self.node.tally[WORK])

    @property
    def open_jobs(self) -> int:
        return int(self.node.tally[FREE])

    def prices(self, own: np.ndarray | None = None) -> np.ndarray:
        price = self._price.copy()
        price[self.jobs] = self.dual.price if own is None else own
        return price

    def ascend(self, subgradient: SubgradientParameters, enough: float = math.inf) -> float:
        """The bound after one ascent. A solution met on the way is put in `found`."""
        state = (self.core, self.node, self.dual, self.knapsack)
        bound, solved = relaxation.ascend(*state, subgradient, math.inf, float(enough))
        if solved:
            holder = self.node.holder
            self._keep(np.where(holder >= 0, holder, self.dual.taken_by))
        return bound

    def bound(self) -> float:
        """The bound at the current prices."""
        return self.ascend(tuning.NODE_SUBGRADIENT._replace(steps=1))

    def climb(
        self,
        enough: float,
        precision: float,
        steps: int,
        report: Callable[[float], None] = lambda _: None,
        rounds: int = tuning.MOST_ASCENTS,
    ) -> float:
        """Ascents whose reach follows their gains, down to `precision` units."""
        reach = tuning.FIRST_REACH * self.unit * math.sqrt(len(self.core.capacity))
        patience = max(steps // tuning.STEPS_A_PATIENCE, tuning.ROOT_SUBGRADIENT.patience)
        subgradient, bound = (
            tuning.ROOT_SUBGRADIENT._replace(steps=steps, patience=patience),
            self.bound(),
        )
        for _ in range(rounds):
            report(bound)
            settled = bound > enough or reach < precision * self.unit or self.found is not None
            if settled or self.dual.stop[0]:
                break
            gain = self.ascend(subgradient._replace(reach=reach), enough) - bound
            least, most = (factor * reach for factor in tuning.REACH_CHANGE)
            bound, reach = bound + gain, max(least, min(tuning.REACH_A_GAIN * gain, most))
        return bound

    def penalties(self, cap: float) -> tuple[np.ndarray, np.ndarray]:
        """The open pairs, numbered within this part, and their penalties at the current prices."""
        relaxation.penalise(self.core, self.node, self.dual, self.knapsack, float(cap))
        pairs = open_pairs(self.core, self.node)
        return pairs, self.dual.penalty[pairs]

    def narrowed(
        self, pairs: np.ndarray, node: Node | None = None, price: np.ndarray | None = None
    ) -> Self:
        """A new part, with only these open pairs of the current node or of the one given."""
        holder = (node or self.node).holder
        fixed = np.append(self.fixed, self.pairs[holder[holder >= 0]])
        kept = self.pairs[np.sort(pairs)]
        return type(self)(self.whole, kept, fixed, self.prices(price), self.unit, self.dual.stop)

    def search(self, target: float, margin: float, work: int) -> bool:
        """Goes on with the tree search. Returns whether nothing more meets `self.target`."""
        if self._tree is None and not self.propagate():
            return True
        tree = self._tree = self._tree or trees.new_tree(self.core, target, margin, tuning.NODE_AIM)
        tree.figure[trees.TARGET] = min(tree.figure[trees.TARGET], target)
        tree.figure[trees.MARGIN], before = margin, tree.figure[trees.BEST]
        subgradient = tuning.NODE_SUBGRADIENT.scaled(self.unit)
        done = trees.search(self.core, self.node, self.dual, self.knapsack, tree, subgradient, work)
        self.target = float(tree.figure[trees.TARGET])
        if tree.figure[trees.BEST] < before:
            self._keep(tree.best)
        return done

    def part_of(self, pairs: np.ndarray, price: np.ndarray | None = None) -> Self:
        """A new part of the whole core, with nothing fixed."""
        price = self.prices() if price is None else price
        return type(self)(self.whole, pairs, NONE, price, self.unit, self.dual.stop)

    def split(self) -> Self | None:
        """Takes an unsearched branch out of this part's tree, as a part of its own."""
        branch = self._tree and trees.give_away(self.core, self.node, self._tree)
        if not branch:
            return None
        node, dropped, price = branch
        pairs = open_pairs(self.core, node)
        return self.narrowed(pairs[pairs != dropped], node, price)

    def _keep(self, own_pairs: np.ndarray) -> None:
        self.found = np.append(self.fixed, self.pairs[own_pairs])
