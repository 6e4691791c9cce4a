"""Solves the set packing over listed bundles: LP, Chvátal-Gomory cuts, and a MILP for the rest."""

import math

import numpy as np
from scipy import sparse

from ....models.arrays import expand_ranges
from ...backends.certify import solve_program
from ...backends.growing_lp import GrowingLp
from ...backends.program import Program
from ...method import Run
from ..lagrangian.core import best_of_each, is_packing, nobody
from ..lagrangian.standing import Standing
from .classes import Classes
from .listing import Bundles, take_in_order

_FIRST_BUNDLES, _NEW_BUNDLES = 10, 5
_CUT_ROUNDS, _CUTS_A_ROUND = 25, 1000
# Multipliers are rounded to this denominator, so that cuts are derived in exact arithmetic.
_DENOMINATOR = 5040
_WHOLE = 1e-6


class Packing:
    """The bundles must include every solution that costs at most `limit`."""

    def __init__(
        self, standing: Standing, classes: Classes, bundles: Bundles, limit: float = math.inf
    ) -> None:
        core = standing.core
        self._standing, self._classes, self._bundles = standing, classes, bundles
        self._limit, self._agents = limit, nobody(core)
        self._optional = is_packing(core)
        self._rows = bundles.uses.tocsr()
        self._upper = np.append(np.ones(self._agents), classes.size)
        self._lower = np.full(len(self._upper), -np.inf)
        if not self._optional:
            self._lower[self._agents :] = classes.size
        sizes = np.abs(bundles.cost[bundles.cost != 0])
        self._unit = float(np.median(sizes[:: 1 + len(sizes) // 999])) / 1e3 if len(sizes) else 1.0
        self._in_lp = np.empty(0, dtype=np.int64)
        self._bound, self._reduced = -math.inf, bundles.cost
        self._searched = -math.inf

    def cut(self, run: Run, price: np.ndarray) -> None:
        """Solves the LP from a guess of the jobs' prices, and adds cuts while they help."""
        kinds = self._classes
        self._price(np.append(np.zeros(self._agents), np.bincount(kinds.of, price) / kinds.size))
        self._round(np.flatnonzero(best_of_each(self._bundles.agent, self._reduced, 30)), 0)
        self._cut_loop(run)

    def branch(self, run: Run) -> None:
        """After `cut`: a MILP on the likeliest bundles, then on all that could improve."""
        for slack in (self._slack_for(2 * len(self._upper) + 500), math.inf):
            slack = min(slack, min(self._standing.target, self._limit) - self._bound)
            if slack > self._searched and not self._finished():
                self._solve_core(run, slack)
                self._searched = slack

    def _finished(self) -> bool:
        return self._standing.closed or self._standing.bound > self._limit

    def _cut_loop(self, run: Run) -> None:
        lp = GrowingLp(self._lower, self._upper)
        few = _FIRST_BUNDLES if self._optional else len(self._reduced)
        new, rounds = np.flatnonzero(best_of_each(self._bundles.agent, self._reduced, few)), 0
        while not self._finished():
            if len(new):
                lp.add_columns(self._bundles.cost[new] / self._unit, self._rows[:, new])
                self._in_lp = np.append(self._in_lp, new)
            if (solved := lp.solve(run.clock)) is None:
                return
            x, duals = solved
            reduced = self._price(duals * self._unit)
            reduced[self._in_lp] = 0
            new = np.flatnonzero(reduced < -1e-7 * self._unit)
            new = new[best_of_each(self._bundles.agent[new], reduced[new], _NEW_BUNDLES)]
            fractional = np.flatnonzero(np.abs(x - np.rint(x)) > _WHOLE)
            if not len(new) or not rounds:
                self._round(self._in_lp, x)
            if len(new):
                continue
            rounds += 1
            if rounds > _CUT_ROUNDS or self._finished() or not self._add_cuts(lp, x, fractional):
                return

    def _price(self, duals: np.ndarray) -> np.ndarray:
        """Takes the bound that any duals give, and returns the bundles' reduced costs.

        Each agent's dual is replaced by the best possible one, which makes the bound valid.
        """
        agents = self._agents
        duals = np.where(np.isinf(self._lower), np.minimum(duals, 0), duals)
        given, duals[:agents] = duals[:agents].copy(), 0
        reduced = self._bundles.cost - duals @ self._rows
        np.minimum.at(duals, self._bundles.agent, reduced)
        terms = duals * self._upper
        bound = math.fsum(terms) - 2e-14 * float(np.abs(terms).sum())
        if bound > self._bound:
            self._bound, self._reduced = bound, reduced - duals[self._bundles.agent]
            self._standing.prove(bound, self._limit)
        return reduced - given[self._bundles.agent]

    def _add_cuts(self, lp: GrowingLp, x: np.ndarray, fractional: np.ndarray) -> bool:
        """Any non-negative sum of rows may be rounded down, since all the numbers are whole."""
        weights = {}
        for row in lp.basis_rows(fractional[:_CUTS_A_ROUND]):
            whole = np.rint(row * _DENOMINATOR).astype(np.int64) % _DENOMINATOR
            used = np.flatnonzero(whole)
            # Multiples of one row give one cut each, and one a support is enough.
            weights.setdefault(used.tobytes(), (used, whole[used]))
        if not weights:
            return False
        used, values = zip(*weights.values(), strict=True)
        starts = np.cumsum([0, *map(len, used)])
        shape = (len(weights), len(self._upper))
        sums = sparse.csr_array((np.concatenate(values), np.concatenate(used), starts), shape)
        cuts, upper = sums @ self._rows, (sums @ self._upper) // _DENOMINATOR
        cuts.data //= _DENOMINATOR
        cuts.eliminate_zeros()
        in_lp = cuts[:, self._in_lp]
        violated = np.flatnonzero((in_lp @ x > upper + 0.02) & (upper < 10_000))
        lp.add_rows(in_lp[violated], upper[violated])
        self._rows = sparse.vstack((self._rows, cuts[violated]), format="csr")
        self._upper = np.append(self._upper, upper[violated])
        self._lower = np.append(self._lower, np.full(len(violated), -np.inf))
        return len(violated) > 0

    def _slack_for(self, bundles: int) -> float:
        """The reduced cost within which about this many bundles lie."""
        if bundles >= len(self._reduced):
            return math.inf
        return max(float(np.partition(self._reduced, bundles)[bundles]), 1e-3 * self._unit)

    def _solve_core(self, run: Run, slack: float) -> None:
        """Solves over the bundles that a solution within `slack` of the bound can hold."""
        kept = np.flatnonzero(self._reduced <= slack * (1 + 1e-9) + 2e-9 * self._unit)
        ones = np.ones(len(kept))
        cost, matrix = self._bundles.cost[kept], self._rows[:, kept]
        program = Program(cost, matrix, self._lower, self._upper, 0 * ones, ones, ones > 0)
        outcome = solve_program(program, run)
        if outcome.x is not None:
            self._round(kept[outcome.x > 0.5], 1)
        bound = math.inf if outcome.infeasible else outcome.bound
        self._standing.prove(bound, min(self._bound + slack + 1e-9 * self._unit, self._limit))
        run.clock.check()

    def _round(self, bundles: np.ndarray, x: np.ndarray | float) -> None:
        """Takes bundles greedily, by their LP value and then their reduced cost."""
        uses, agents = self._bundles.uses, self._agents
        liking = np.broadcast_to(-np.round(x, 6), len(bundles))
        order = bundles[np.lexsort((self._reduced[bundles], liking))]
        left = self._upper[: uses.shape[0]].copy()
        taken = order[: take_in_order(order, uses.indptr, uses.indices, uses.data, left)]
        if not self._optional and left[agents:].any():
            return
        owner, entries = expand_ranges(uses.indptr[taken], np.diff(uses.indptr)[taken])
        copies = np.where(uses.indices[entries] >= agents, uses.data[entries], 0).astype(np.int64)
        agent = np.repeat(self._bundles.agent[taken][owner], copies)
        kind = np.repeat(uses.indices[entries] - agents, copies)
        self._standing.offer(self._classes.spread(self._standing.core, agent, kind))
