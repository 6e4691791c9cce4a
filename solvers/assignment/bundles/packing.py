"""Solves the set packing over listed bundles: LP, Chvátal-Gomory cuts, and a MILP for the rest."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ....models.common.arrays import expand_ranges
from ...backends.highs import GrowingLp
from ...core.jit import Array, lean_kernel
from ...core.method import Run
from ...core.result import meets
from ...milp.certify import solve_program
from ...milp.confirmation import prove
from ...milp.program import Program
from ..lagrangian.core import is_packing, nobody
from ..lagrangian.incumbent import Incumbent
from .listing import Bundles, Classes

# For each agent: the LP starts small and grows slowly, since few bundles ever enter a basis.
_FIRST_BUNDLES, _NEW_BUNDLES = 10, 5
# Greedy rounding needs more choice than the LP, as early picks block later ones.
_ROUNDED_BUNDLES = 30
# With this many bundles, subgradient steps on each agent's best few cost less than LP rounds.
_WORTH_BALANCING, _BALANCED_BUNDLES = 50_000, 40
# As shares of the median bundle's cost. They fall so that the prices settle.
_STRIDES = (0.02, 0.02, 0.01, 0.01, 0.005, 0.003, 0.002, 0.001, 0.0005, 0.0002)
# Cuts that have not closed the gap by then have stalled.
_CUT_ROUNDS, _CUTS_A_ROUND = 40, 1000
# A cut with a larger side strains the LP's tolerances, and one violated by less hardly moves it.
_LARGEST_CUT, _LEAST_VIOLATION = 10_000, 0.02
# From this many rows, the interior-point method is the quicker start.
_INTERIOR_ROWS = 1200
# A repair is a MILP, so it waits some rounds, and for many bundles outside the LP to drop.
_ROUNDS_A_REPAIR, _WORTH_DROPPING = 4, 4
# The first MILP gets about this many bundles: enough for a good solution, and quick.
_CORE_BUNDLES_A_ROW, _CORE_BUNDLES = 2, 500
# Agents in a repair, beyond which its MILP is no longer quick.
_MOST_REPAIRED = 600
# The LP solver's own tolerance, with room to spare.
_WHOLE = 1e-6

# Multipliers are rounded up to this denominator, which every small one divides.
_DENOMINATOR = 720_720 * 16
# A sum of more rows gives a dense cut, which slows the LP more than it helps.
_MOST_ROWS = 400

# For each stride, after which the likely bundles are chosen afresh.
_BALANCING_STEPS = 30
# Momentum damps the zigzag, and capping the excess demand keeps one class from leaping.
_MOMENTUM, _MOST_EXCESS = 0.6, 3


class Packing:
    """The bundles must include every solution that costs at most `limit`."""

    def __init__(
        self, incumbent: Incumbent, classes: Classes, bundles: Bundles, limit: float = math.inf
    ) -> None:
        core = incumbent.core
        self._incumbent, self._classes, self._bundles = incumbent, classes, bundles
        self._limit, self._agents = limit, nobody(core)
        self._is_large = self._agents > _MOST_REPAIRED
        self._optional = is_packing(core)
        self._rows: Any = bundles.uses.tocsr()
        self._upper = np.append(np.ones(self._agents), classes.size)
        self._lower = np.full(len(self._upper), -np.inf)
        if not self._optional:
            self._lower[self._agents :] = classes.size
        sizes = np.abs(bundles.cost[bundles.cost != 0])
        self._unit = float(np.median(sizes[:: 1 + len(sizes) // 999])) / 1e3 if len(sizes) else 1.0
        self._unit = max(self._unit, 1e-300 * float(sizes.max(initial=0)))  # No cost overflows.
        self._in_lp = np.empty(0, dtype=np.int64)
        self._bound, self._reduced = -math.inf, bundles.cost
        self._x = np.empty(0)
        self._searched = -math.inf

    def cut(self, run: Run, price: np.ndarray) -> None:
        """Solves the LP from a guess of the jobs' prices, and adds cuts while they help."""
        kinds, bundles = self._classes, self._bundles
        duals = np.append(np.zeros(self._agents), np.bincount(kinds.of, price) / kinds.size)
        self._price(duals)
        # A large LP is far quicker from bundles that are nearly the right ones.
        for stride in _STRIDES if len(bundles.cost) > _WORTH_BALANCING and self._optional else ():
            run.clock.check()
            likely = self._likeliest(_BALANCED_BUNDLES)
            duals = balance_prices(bundles, likely, self._upper, duals, stride * 1e3 * self._unit)
            self._price(duals)
        self._round(self._likeliest(_ROUNDED_BUNDLES), 0)
        self._cut_loop(run)

    def branch(self, run: Run) -> None:
        """After `cut`: a MILP on the likeliest bundles, then on all that could improve."""
        if self._is_large and len(self._x) and not self._finished():
            self._repair(run)
            self._x = np.empty(0)
        few = _CORE_BUNDLES_A_ROW * len(self._upper) + _CORE_BUNDLES
        for slack in (self._slack_for(few), math.inf):
            slack = min(slack, min(self._incumbent.target, self._limit) - self._bound)
            if slack > self._searched and not self._finished() and not self._close_enough():
                self._solve_core(run, slack)
                self._searched = slack

    def _close_enough(self) -> bool:
        """On a large core, digits beyond what "optimal" promises can take minutes."""
        incumbent = self._incumbent
        return self._is_large and meets(incumbent.cost, incumbent.bound, incumbent.whole)

    def _likeliest(self, count: int) -> np.ndarray:
        """Each agent's `count` bundles of least reduced cost."""
        return least_of_each(self._bundles.agent, self._reduced, count)

    def _finished(self) -> bool:
        return self._incumbent.closed or self._incumbent.bound > self._limit

    def _cut_loop(self, run: Run) -> None:
        lp = GrowingLp(self._lower, self._upper, interior=len(self._upper) > _INTERIOR_ROWS)
        few = _FIRST_BUNDLES if self._optional else len(self._reduced)
        new, rounds = self._likeliest(few), 0
        while not self._finished():
            if len(new):
                lp.add_columns(self._bundles.cost[new] / self._unit, self._rows[:, new])
                self._in_lp = np.append(self._in_lp, new)
            if (solved := lp.solve(run.clock)) is None:
                return
            x, duals = solved
            self._x = x
            reduced = self._price(duals * self._unit)
            reduced[self._in_lp] = 0
            new = np.flatnonzero(reduced < -1e-7 * self._unit)
            new = new[least_of_each(self._bundles.agent[new], reduced[new], _NEW_BUNDLES)]
            fractional = np.flatnonzero(np.abs(x - np.rint(x)) > _WHOLE)
            if not len(new) or not rounds:
                self._round(self._in_lp, x)
            if len(new):
                continue
            rounds += 1
            many_outside = len(self._reduced) > _WORTH_DROPPING * len(self._in_lp)
            if rounds % _ROUNDS_A_REPAIR == 0 and many_outside:
                self._repair(run.stage(run.clock.elapsed))
                self._forget_unaffordable()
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
            self._incumbent.prove(bound, self._limit)
        return reduced - given[self._bundles.agent]

    def _add_cuts(self, lp: GrowingLp, x: np.ndarray, fractional: np.ndarray) -> bool:
        cuts, upper = gomory_cuts(
            lp.basis_rows(fractional[:_CUTS_A_ROUND]), self._rows, self._upper
        )
        in_lp = cuts[:, self._in_lp]
        violated = np.flatnonzero((in_lp @ x > upper + _LEAST_VIOLATION) & (upper < _LARGEST_CUT))
        lp.add_rows(in_lp[violated], upper[violated])
        self._rows = sparse.vstack((self._rows, cuts[violated]), format="csr")
        self._upper = np.append(self._upper, upper[violated])
        self._lower = np.append(self._lower, np.full(len(violated), -np.inf))
        return len(violated) > 0

    def _repair(self, run: Run) -> None:
        """Keeps the LP's solution where it is whole, and solves a small MILP around the rest."""
        bundles, x = self._bundles, self._x
        likely = np.union1d(self._likeliest(_FIRST_BUNDLES), self._in_lp[: len(x)][x > _WHOLE])
        chosen, uses = self._in_lp[: len(x)][x > _WHOLE], bundles.uses
        free = np.isin(
            np.arange(self._agents), bundles.agent[self._in_lp[: len(x)][x * (1 - x) > _WHOLE]]
        )
        for _ in range(2):
            wanted = uses[:, likely[free[bundles.agent[likely]]]].sum(axis=1)
            grown = free.copy()
            grown[bundles.agent[chosen[wanted @ uses[:, chosen] > 0]]] = True
            free = grown if grown.sum() < _MOST_REPAIRED else free
        kept, open_ = chosen[~free[bundles.agent[chosen]]], likely[free[bundles.agent[likely]]]
        program = self._program_over(open_, uses.shape[0], uses[:, kept].sum(axis=1))
        outcome = solve_program(program, run, to_the_unit=self._incumbent.whole)
        if outcome.x is not None:
            self._round(np.append(kept, open_[outcome.x > 0.5]), 1)

    def _program_over(self, bundles: np.ndarray, rows: int, used: Any = 0) -> Program:
        sides, ones = (self._lower[:rows] - used, self._upper[:rows] - used), np.ones(len(bundles))
        cost, matrix = self._bundles.cost[bundles], self._rows[:rows, bundles]
        return Program(cost, matrix, *sides, 0 * ones, ones, ones > 0)

    def _forget_unaffordable(self) -> None:
        """Drops the bundles that no better solution holds, since every cut spans all bundles."""
        self._limit = min(self._limit, self._incumbent.target)
        kept = np.union1d(self._within(self._limit - self._bound), self._in_lp)
        old = self._bundles
        self._bundles = Bundles(old.agent[kept], old.cost[kept], old.uses[:, kept])
        self._rows, self._reduced = self._rows[:, kept], self._reduced[kept]
        self._in_lp = np.searchsorted(kept, self._in_lp)

    def _within(self, slack: float) -> np.ndarray:
        """The bundles that a solution within `slack` of the bound can hold."""
        return np.flatnonzero(self._reduced <= slack * (1 + 1e-9) + 2e-9 * self._unit)

    def _slack_for(self, bundles: int) -> float:
        """The reduced cost within which about this many bundles lie."""
        if bundles >= len(self._reduced):
            return math.inf
        return max(float(np.partition(self._reduced, bundles)[bundles]), 1e-3 * self._unit)

    def _solve_core(self, run: Run, slack: float) -> None:
        kept = self._within(slack)
        program, incumbent = self._program_over(kept, len(self._upper)), self._incumbent
        outcome = prove(program, run, to_the_unit=incumbent.whole, known=incumbent.bound)
        if outcome.x is not None:
            self._round(kept[outcome.x > 0.5], 1)
        bound = math.inf if outcome.infeasible else outcome.bound
        self._incumbent.prove(bound, min(self._bound + slack + 1e-9 * self._unit, self._limit))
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
        self._incumbent.offer(self._classes.spread(self._incumbent.core, agent, kind))


def gomory_cuts(
    basis_rows: list[np.ndarray], rows: Any, upper: np.ndarray
) -> tuple[Any, np.ndarray]:
    """Cuts and their upper sides, for `rows @ x <= upper` in whole numbers with x ≥ 0.

    Any non-negative sum of such rows may be rounded down on both sides, so the cuts are valid
    whatever the multipliers. Those from the basis inverse make them cut the LP's solution off.
    """
    weights = {b"": (np.empty(0, np.int64), np.empty(0, np.int64))}
    for row in basis_rows:
        whole = np.ceil(row * _DENOMINATOR - 0.01).astype(np.int64) % _DENOMINATOR
        used = np.flatnonzero(whole)
        if len(used) <= _MOST_ROWS:
            weights.setdefault(used.tobytes(), (used, whole[used]))
    used, values = zip(*weights.values(), strict=True)
    parts = (np.concatenate(values), np.concatenate(used), np.cumsum([0, *map(len, used)]))
    sums: Any = sparse.csr_array(parts, (len(weights), len(upper)))
    cuts = sums @ rows
    cuts.data //= _DENOMINATOR
    cuts.eliminate_zeros()
    return cuts, (sums @ upper) // _DENOMINATOR


def least_of_each(agent: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The positions of each agent's `count` least values; `agent` is sorted."""
    chosen = np.empty(len(agent), dtype=np.int64)
    return np.sort(chosen[: _select(agent, values, count, chosen)])


@lean_kernel
def _select(agent: Array, values: Array, count: int, chosen: Array) -> int:
    first, end = 0, 0
    for k in range(len(agent)):
        if k and agent[k] != agent[k - 1]:
            first = end
        if end - first < count:
            end += 1
        elif values[k] >= values[chosen[end - 1]]:
            continue
        place = end - 1
        while place > first and values[chosen[place - 1]] > values[k]:
            chosen[place], place = chosen[place - 1], place - 1
        chosen[place] = k
    return end


def balance_prices(
    bundles: Bundles, likely: np.ndarray, supply: np.ndarray, duals: np.ndarray, stride: float
) -> np.ndarray:
    """Subgradient steps on the classes' duals, with each agent taking its best likely bundle."""
    uses, agent, cost = bundles.uses[:, likely], bundles.agent[likely], bundles.cost[likely]
    is_class = np.arange(len(supply)) > bundles.agent[-1]
    duals, direction = np.minimum(duals, 0) * is_class, np.zeros(len(supply))
    for _ in range(_BALANCING_STEPS):
        reduced = cost - duals @ uses
        best = least_of_each(agent, reduced, 1)
        demand = uses[:, best[reduced[best] < 0]].sum(axis=1)
        unused = np.clip((supply - demand) / supply, -_MOST_EXCESS, 1)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * unused * is_class
        duals = np.minimum(duals + stride * direction, 0)
    return duals


@lean_kernel
def take_in_order(order: Array, starts: Array, rows: Array, amounts: Array, left: Array) -> int:
    """Takes each bundle that what is `left` still allows. They end up at the front of `order`."""
    taken = 0
    for bundle in order:
        fits = True
        for entry in range(starts[bundle], starts[bundle + 1]):
            fits = fits and amounts[entry] <= left[rows[entry]]
        if fits:
            for entry in range(starts[bundle], starts[bundle + 1]):
                left[rows[entry]] -= amounts[entry]
            order[taken], taken = bundle, taken + 1
    return taken
