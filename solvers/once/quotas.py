"""Branch and price on quotas: how many tasks of each skill a worker's budget pays for.

Given whole quotas, the flows are nearly always whole. What makes the MILP hard is that every
worker's budget is a knapsack whose LP overshoots. Here a worker mixes only whole quotas that fit,
found by an exact knapsack, which closes most of that gap before any branching.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import sparse

from ...models.common.arrays import expand_ranges, group_starts, totals
from ..assignment.oca import assign_in_turn
from ..backends.highs import GrowingLp, dual_bound
from ..core.clock import OutOfTime
from ..core.method import Run
from .flows import WHOLE, Flows

_CLOSE = 1e-9
Box = tuple[np.ndarray, np.ndarray]


class QuotaSearch:
    """`offer` takes the counts of a solution and returns the best objective so far."""

    def __init__(self, flows: Flows, run: Run, offer: Callable[[np.ndarray], float]) -> None:
        self._flows, self._run, self._offer = flows, run, offer
        self._choice_rows = flows.builder.rows(len(flows.budget), lower=1, upper=1)
        self._program = program = flows.builder.build()
        self._unit = float(program.cost[program.upper > 0].max(initial=0)) / 100 or 1.0
        self._minimised = replace(program, cost=-program.cost, maximise=False)
        self._lp = GrowingLp(program.row_lower, program.row_upper)
        self._lp.add_columns(-program.cost / self._unit, program.matrix, program.upper)
        # Row p is one worker's quotas, with 0 for the other workers' skills.
        self._patterns, self._owners = np.empty((0, len(flows.cost))), np.empty(0, np.int64)
        self._price, self.stop = np.zeros(len(flows.cost)), np.zeros(1, dtype=np.int64)
        self._known: set[tuple[int, bytes]] = set()
        self._open: list[tuple[float, int, Box]] = []
        self._best, self._unsettled, self._current = 0.0, -math.inf, math.inf

    @property
    def bound(self) -> float:
        return max(
            self._best, self._unsettled, self._current, *(-node[0] for node in self._open[:1])
        )

    def search(self, report: Callable[[float], None]) -> None:
        """Best bound first, with a dive from each node that is taken up."""
        numbers, box = count(), (np.zeros(len(self._flows.most)), self._flows.most)
        flows, everyone = self._flows, np.arange(len(self._flows.budget))
        rank = np.arange(len(flows.worker)) - np.searchsorted(flows.worker, flows.worker)
        for only in range(rank.max(initial=0) + 1):
            self._add_patterns(self._best_quotas(1.0 * (rank == only), box), everyone)
        while True:
            children = self._examine(box)
            for child in children[1:]:
                heapq.heappush(self._open, (-self._current, next(numbers), child))
            report(self.bound)
            if children:
                box = children[0]
            elif self._open and -self._open[0][0] > self._best * (1 + _CLOSE):
                self._current, box = -self._open[0][0], self._open[0][2]
                heapq.heappop(self._open)
            else:
                self._current = self._best
                return report(self.bound)

    def _examine(self, box: Box) -> list[Box]:
        flows, (low, high) = self._flows, box
        if (totals(flows.worker, flows.cost * low, len(flows.budget)) > flows.budget).any():
            return []
        if (solved := self._price_and_solve(box)) is None:
            return []
        x, price = solved
        mixed = x[len(self._program.cost) :] @ self._patterns
        needed = np.ceil(totals(flows.skill, x[flows.serve], len(low)) - WHOLE)
        over = totals(flows.worker, flows.cost * needed, len(flows.budget)) > flows.budget
        part = mixed - np.floor(mixed + WHOLE)
        doubt = (
            np.minimum(part, 1 - part)
            * (price + 1e-9)
            * (over[flows.worker] & (needed > mixed + WHOLE))
        )
        if not over.any() or doubt.max() <= 0:
            self._settle(x, np.where(over[flows.worker], np.floor(mixed + WHOLE), needed))
            return []
        skill = int(doubt.argmax())
        fewer, more = (low, high.copy()), (low.copy(), high)
        fewer[1][skill], more[0][skill] = np.floor(mixed[skill]), np.floor(mixed[skill]) + 1
        return [fewer, more] if part[skill] < 0.5 else [more, fewer]

    def _price_and_solve(self, box: Box) -> tuple[np.ndarray, np.ndarray] | None:
        """The LP's solution and the quotas' prices, or None once it cannot beat the best."""
        flows, everyone = self._flows, np.arange(len(self._flows.budget))
        self._add_patterns(self._best_quotas(self._price, box), everyone)
        own = flows.worker == self._owners[:, None]
        outside = (own & ((self._patterns < box[0]) | (self._patterns > box[1]))).any(axis=1)
        columns = len(self._program.cost) + np.arange(len(outside))
        self._lp.set_upper(columns, np.where(outside, 0, np.inf))
        while True:
            if (solved := self._lp.solve(self._run.clock)) is None:
                raise OutOfTime
            x, duals = solved[0], -solved[1] * self._unit
            price = self._price = np.maximum(duals[flows.quota_rows], 0)
            quotas = self._best_quotas(price, box)
            earned = totals(flows.worker, price * quotas, len(everyone))
            gain, duals[self._choice_rows] = earned - duals[self._choice_rows], 0
            # From the duals alone, so that it holds however roughly the LP was solved.
            bound = float(earned.sum()) - dual_bound(self._minimised, -duals)
            self._current = min(self._current, bound)
            if self._current <= self._best * (1 + _CLOSE):
                return None
            if not self._add_patterns(quotas, np.flatnonzero(gain > 1e-7 * self._unit)):
                return x, price

    def _best_quotas(self, price: np.ndarray, box: Box) -> np.ndarray:
        """Every worker's knapsack at once, with each skill's tasks in lots of 1, 2, 4 and so on."""
        flows, (low, high) = self._flows, box
        room = flows.budget - totals(flows.worker, flows.cost * low, len(flows.budget))
        affordable = np.floor(room[flows.worker] / np.maximum(flows.cost, 1e-200))
        spare = np.minimum(high - low, np.where(flows.cost > 0, affordable, np.inf))
        skill, power = expand_ranges(np.zeros(len(low), np.int64), np.frexp(spare)[1])
        lot = np.minimum(2.0**power, spare[skill] - 2.0**power + 1)
        starts = group_starts(flows.worker[skill], len(room))
        items = (np.arange(len(lot)), price[skill] * lot, flows.cost[skill] * lot)
        holder, done = assign_in_turn(starts, *items, room, len(lot), True, self.stop)
        if not done:
            raise OutOfTime
        return low + totals(skill, lot * (holder >= 0), len(low))

    def _add_patterns(self, quotas: np.ndarray, workers: np.ndarray) -> bool:
        flows = self._flows
        patterns = quotas * (flows.worker == workers[:, None])
        keys = [(int(worker), row.tobytes()) for worker, row in zip(workers, patterns, strict=True)]
        new = [k for k, key in enumerate(keys) if key not in self._known]
        if new:
            self._known.update(keys)
            patterns, workers = patterns[new], workers[new]
            column, skill = np.nonzero(patterns)
            rows = np.append(flows.quota_rows[skill], self._choice_rows[workers])
            values = np.append(-patterns[column, skill], np.ones(len(new)))
            where = (rows, np.append(column, np.arange(len(new))))
            shape = (len(self._program.row_upper), len(new))
            self._lp.add_columns(np.zeros(len(new)), sparse.csc_array((values, where), shape))
            self._patterns = np.vstack((self._patterns, patterns))
            self._owners = np.append(self._owners, workers)
        return bool(new)

    def _settle(self, x: np.ndarray, quotas: np.ndarray) -> None:
        """Rounds the flows within quotas that fit. If that loses value, the node's bound stays."""
        flows, program = self._flows, self._program
        sides = program.row_upper.copy()
        sides[flows.quota_rows] = quotas
        fixed = replace(program, row_upper=sides).only_rows(
            np.arange(len(sides)) < self._choice_rows[0]
        )
        self._best = max(self._best, self._offer(flows.rounded(fixed, x, self._run)))
        if self._current > self._best * (1 + _CLOSE):
            self._unsettled = max(self._unsettled, self._current)
