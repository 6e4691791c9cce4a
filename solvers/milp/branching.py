"""Splits a program where no relaxation that solvers can be trusted with proves its optimum."""

import heapq
import math
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ..backends import highs
from ..core.method import Run
from .conditioning import LARGEST_RATIO, condition
from .incumbent import ProgramIncumbent
from .node_solver import NodeSolver
from .presolve import is_extreme, tightened
from .program import Backend, Program, broken_rows

# A first solution is sought within these distances of 0, where big constants shrink.
_REACHES = (2.0**8, 2.0**15, 2.0**24, 2.0**36, 2.0**52)
_SHARE_FOR_A_FIRST_SOLUTION = 0.25
# Fixing the variable of a big constant removes it for good. Other splits may never end.
_MOST_BLIND_SPLITS = 100


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    lower: np.ndarray = field(compare=False)
    upper: np.ndarray = field(compare=False)


class BranchAndBound:
    """Branch and bound whose nodes are whole solves. An ordinary program needs only the root."""

    def __init__(self, program: Program, solve: Backend, to_the_unit: bool = False) -> None:
        self.incumbent = ProgramIncumbent(program)
        self._program, self._backend, self._to_the_unit = program, solve, to_the_unit
        self._order = count(0, -1)
        self._open = [_Node(program.lowest_cost(), next(self._order), program.lower, program.upper)]
        self._settled = math.inf
        self._solved = self._blind_splits = 0
        self._backends: list[str] = []
        self.message = "out of time before the solver started"
        self.huge_costs_remain = False

    @property
    def bound(self) -> float:
        """Infinite if there is no solution."""
        return min(self._settled, self.incumbent.cost, *(node.bound for node in self._open[:1]))

    @property
    def backend(self) -> str:
        """The back end on whose word most of the bound rests."""
        return max(self._backends, key=self._backends.count, default="")

    def search(self, run: Run) -> None:
        if self.incumbent.x is None:
            self._avoid_huge_costs(run)
        while self._open and not run.clock.expired:
            node = heapq.heappop(self._open)
            if self._solved and self._is_beaten(node.bound):
                self._settled = min(self._settled, node.bound)
            else:
                self._solve(node, run)

    def _avoid_huge_costs(self, run: Run) -> None:
        """Seeks any solution that pays them as the LP does. With them, a back end may stall."""
        program, sizes = self._program, np.abs(self._program.cost[self._program.cost != 0])
        huge = program.huge_costs(float(np.median(sizes)) if len(sizes) else 0) & program.integer
        if not huge.any() or not program.undecided[~huge].any():
            return
        run = run.stage(_SHARE_FOR_A_FIRST_SOLUTION * run.clock.remaining, backend="highs")
        relaxed, _ = condition(replace(program, cost=program.cost * huge))
        if (x := highs.solve_relaxation(relaxed, run).x) is None:
            return
        paid = self.incumbent.rounded(x)
        lower, upper = (np.where(huge, paid, side) for side in (program.lower, program.upper))
        tree = BranchAndBound(
            replace(program, cost=0 * program.cost, lower=lower, upper=upper), self._backend
        )
        tree.search(run)
        if tree.incumbent.x is not None:
            self.incumbent.offer(tree.incumbent.x)

    def _is_beaten(self, bound: float) -> bool:
        return bound >= self.incumbent.cost or self.incumbent.proved_by(bound)

    def _solve(self, node: _Node, run: Run) -> None:
        program = self._narrowed(node)
        solver = program and self._solver_for(program)
        if program and solver and not self._solved and self._needs_a_cutoff(program, solver, run):
            self._seek_a_first_solution(program, run)
            program = self._narrowed(node)
            solver = program and self._solver_for(program)
        self._solved += 1
        if program is None or solver is None or (solver.closed and is_extreme(program)):
            self._settled = min(self._settled, solver.bound if solver else math.inf)
            if not self._backends:
                found = "no solution" if self.incumbent.x is None else "no better solution"
                self.message = f"the rows and the variables' bounds leave {found}"
            return

        def report(objective: float, bound: float) -> None:
            run.report(min(objective, self.incumbent.cost), min(bound, self.bound))

        cutoff = self.incumbent.cost
        going = not solver.needs_a_split()
        while going and not run.clock.expired:
            going = solver.attempt(replace(run, report=report))
        self.message, bound = solver.message, max(node.bound, solver.bound)
        self.huge_costs_remain = bool(solver.huge.any())
        self._backends += [solver.backend] if solver.backend else []
        if self._is_beaten(bound) or run.clock.expired:
            self._settled = min(self._settled, bound)
        elif self.incumbent.cost < cutoff and (solver.huge.any() or is_extreme(program)):
            # The better solution may narrow the bounds enough.
            self._push(bound, program.lower, program.upper)
        elif not self._split(program, solver, bound, run):
            self._settled = min(self._settled, bound)

    def _solver_for(self, program: Program) -> NodeSolver:
        return NodeSolver(program, self.incumbent, self._backend, self._to_the_unit)

    def _narrowed(self, node: _Node) -> Program | None:
        program = replace(self._program, lower=node.lower, upper=node.upper)
        if (program.lower > program.upper).any():
            return None
        if self._solved or is_extreme(program) or program.huge_costs(self.incumbent.cost).any():
            return tightened(program, self.incumbent.cost)
        return program

    def _needs_a_cutoff(self, program: Program, solver: NodeSolver, run: Run) -> bool:
        """Whether the bounds are too loose for the back end, and a solution's cost may help."""
        if self.incumbent.x is not None or not program.undecided.any():
            return False
        return bool(
            solver.big_m.any() or (run.backend == "cpsat" and program.sizes.max() > LARGEST_RATIO)
        )

    def _seek_a_first_solution(self, program: Program, run: Run) -> None:
        """Solves within made-up bounds, so its solutions count and its bounds do not."""
        run = run.stage(_SHARE_FOR_A_FIRST_SOLUTION * run.clock.remaining)
        centre = np.clip(0.0, program.lower, program.upper)
        for reach in _REACHES:
            lower = np.maximum(program.lower, centre - reach)
            upper = np.minimum(program.upper, centre + reach)
            if self.incumbent.x is not None or run.clock.expired or reach > program.sizes.max():
                return
            if boxed := tightened(replace(program, lower=lower, upper=upper), math.inf):
                self._solver_for(boxed).attempt(run)

    def _push(self, bound: float, lower: np.ndarray, upper: np.ndarray) -> None:
        heapq.heappush(self._open, _Node(bound, next(self._order), lower, upper))

    def _split(self, program: Program, solver: NodeSolver, bound: float, run: Run) -> bool:
        """Makes nodes with one integer below, above and at its last value, if any is to blame."""
        column = self._culprit(program, solver)
        if column is None:
            return False
        low, high = program.lower[column], program.upper[column]
        self._blind_splits += not (solver.big_m | solver.huge)[column] or high - low > LARGEST_RATIO
        if self._blind_splits > _MOST_BLIND_SPLITS:
            return False
        if solver.huge[column] and high - low > 1:
            low, high = _range_in_the_lp(program, column, run)
        last = self.incumbent.x if solver.last is None and solver.huge[column] else solver.last
        value = np.clip(0.0 if last is None else last[column], low, high)
        for ends in ((low, value - 1), (value + 1, high), (value, value)):
            if ends[0] <= ends[1]:
                lower, upper = program.lower.copy(), program.upper.copy()
                lower[column], upper[column] = ends
                self._push(bound, lower, upper)
        return True

    def _culprit(self, program: Program, solver: NodeSolver) -> int | None:
        """The free integer with a huge cost, or the largest entry in or near the broken rows."""
        stated, free = self._program, program.undecided
        if (huge := solver.huge & free).any():
            # A reward that may be out of reach goes first: it keeps the cutoff from fixing costs.
            x = solver.last if self.incumbent.x is None else self.incumbent.x
            cheapest = np.where(program.cost > 0, program.lower, program.upper)
            missed = huge & (True if x is None else x != cheapest)
            return int(np.argmax(np.abs(program.cost) * (missed if missed.any() else huge)))
        columns, entries = stated.matrix.indices, np.abs(stated.matrix.data)
        rows = stated.rows_with(solver.big_m[columns])
        if solver.last is not None and (broken := broken_rows(stated, solver.last)).any():
            rows = broken
        weight = entries / stated.row_minima(entries)[stated.entry_rows]
        while rows.any():
            near = rows[stated.entry_rows]
            suspects = near & free[columns]
            for chosen in (suspects & solver.big_m[columns], suspects):
                if chosen.any():
                    return int(columns[np.argmax(weight * chosen)])
            wider = stated.rows_with(np.isin(columns, columns[near & ~stated.integer[columns]]))
            rows = wider if (wider & ~rows).any() else np.zeros_like(rows)
        return None


def _range_in_the_lp(program: Program, column: int, run: Run) -> tuple[float, float]:
    """An integer's bounds, with the cheaper one moved in as far as the LP's duals prove."""
    low, high, cost = program.lower[column], program.upper[column], np.zeros(len(program.cost))
    cost[column] = np.sign(program.cost[column])
    bound = highs.solve_relaxation(condition(replace(program, cost=cost))[0], run).bound
    least = np.ceil(bound - 1e-6 * max(abs(bound), 1))
    return (
        (np.clip(least, low, high), high) if cost[column] > 0 else (low, np.clip(-least, low, high))
    )
