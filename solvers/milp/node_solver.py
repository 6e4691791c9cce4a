"""Solves one node of the search: a back end's attempts, and how far they are believed."""

import math
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ..backends import solver_behind
from ..core.clock import OutOfTime
from ..core.method import Run
from ..core.result import OPTIMAL_WITHIN
from .conditioning import (
    LARGEST_RATIO,
    column_units,
    condition,
    in_units,
    objective_scales,
    units_of_ranges,
    without_fixed_costs,
)
from .incumbent import ProgramIncumbent
from .program import Backend, MilpResult, Program, broken_rows
from .whole_rows import WholeRows

# Solvers prune within an absolute 1e-6, which must be small beside the scaled objective.
_PRUNING_TOLERANCE = 1e-6
_TRUSTED_OBJECTIVE = 1e3
# How far a floating-point bound may be off. HiGHS has been seen a whole unit off beside costs of
# 1e6, and SCIP 0.6 off beside terms that cancel at 1e9.
_DOUBT_OF_A_COST, _DOUBT_OF_ALL_TERMS = 1e-5, 1e-8
# Bounds this far out magnify the rounding in an LP's duals until they prove nothing.
_REMOTE = 2.0**24
# Coarse units are of use only if the bound is within this factor of what vast ranges are worth.
_AT_STAKE = 1e3
_TAKE_AN_LP = ("highs", "scip")
# The back end that takes over, and what is then added to its message.
_HANDOVERS = {
    "integers": ("cpsat", " (the proof needed integer arithmetic)"),
    "floats": ("highs", " (the proof needed finer steps than CP-SAT's)"),
    "duals": ("highs", ""),
}


class _State(NamedTuple):
    """How the next call is made. Each field changes at most once, so the calls come to an end.

    Attributes
    ----------
    handover
        To CP-SAT for the last digits, from CP-SAT to HiGHS for continuous values, or to HiGHS for
        an LP beside huge costs, whose bound we compute from the duals.
    strict
        Whether the tolerances are at their least.
    coarse
        Whether the variables are in units that suit their largest values.
    """

    handover: Literal["", "integers", "floats", "duals"] = ""
    strict: bool = False
    presolve: bool = True
    coarse: bool = False


class NodeSolver:
    """A minimisation within narrowed bounds, across re-solves.

    `bound` is infinite if nothing here beats the incumbent, and `backend` is whose word it is.
    `big_m` flags the variables whose big constants were relaxed. `last` is the latest solution of
    that relaxation, which the program may forbid. `huge` flags the variables whose costs kept the
    back end from resolving the others.
    """

    def __init__(
        self, program: Program, incumbent: ProgramIncumbent, solve: Backend, to_the_unit: bool
    ) -> None:
        self._incumbent, self._solve, self._to_the_unit = incumbent, solve, to_the_unit
        self._given = program
        self._adopt(column_units(program))
        self._state = _State()
        self.bound = self._paid + self._program.lowest_cost()
        self.huge = np.zeros(len(program.cost), dtype=bool)
        self.last: np.ndarray | None = None
        self.backend = self._asked = ""
        self.message = "out of time before the solver started"

    def _adopt(self, units: np.ndarray) -> None:
        self._units = units
        conditioned, self.big_m = condition(in_units(self._given, units))
        self._program, self._paid = without_fixed_costs(conditioned)
        self._rows = WholeRows(self._program)
        self._scale, self._finest_scale = objective_scales(self._program)

    @property
    def closed(self) -> bool:
        return self.bound >= self._incumbent.cost or self._incumbent.proved_by(self.bound)

    def needs_a_split(self) -> bool:
        """Whether the incumbent shows that a solve would be lost beside an integer's huge cost."""
        program = self._program
        least = abs(self._paid + program.cost @ np.clip(0.0, program.lower, program.upper))
        huge = program.huge_costs(max(abs(self._incumbent.cost), least))
        self.huge = huge & program.integer & (program.upper - program.lower <= LARGEST_RATIO)
        return bool(self.huge.any())

    def attempt(self, run: Run) -> bool:
        """Calls the back end once. Returns whether another call could do better."""
        backend, remark = _HANDOVERS.get(self._state.handover, (run.backend, ""))
        presolve = run.presolve and self._state.presolve
        attempt = self._call(replace(run, backend=backend, presolve=presolve))
        self.message = attempt.message + remark
        if attempt.infeasible:
            return self._weigh_infeasibility()
        valid = self._take(attempt, run)
        self.huge = self._huge_costs(attempt.bound)
        if self.huge.any() and self._program.undecided.any():
            ranges = np.nan_to_num(np.maximum(self._program.sizes, 1), posinf=1)
            doubt = _DOUBT_OF_ALL_TERMS * float(np.abs(self._program.cost * ranges).max())
            self._accept_bound(attempt.bound - doubt * self._scale)
            return not (valid or self.closed) and self._refine(attempt)
        if self.huge.any() and self._change(handover="duals"):
            return True
        if self._units_too_coarse():
            self._scale = self._finest_scale
            self._change(strict=True)
            return True
        doubt = self._doubt(attempt.bound)
        self._accept_bound(attempt.bound - doubt * self._scale)
        if self.closed or (not valid and (self.big_m & self._program.integer).any()):
            return False
        if not attempt.solutions:
            return self._leave_cpsat() or self._coarsen()
        if doubt and valid and not self._state.coarse:
            return self._turn_to_integers()
        refined = not valid and self._refine(attempt)
        return refined or self._change(strict=True) or self._leave_cpsat() or self._coarsen()

    def _refine(self, attempt: MilpResult) -> bool:
        return bool(attempt.solutions) and self._rows.refine(np.rint(attempt.solutions[0]))

    def _huge_costs(self, scaled_bound: float) -> np.ndarray:
        program, bound = self._program, scaled_bound / self._scale
        last = 0.0 if self.last is None else np.abs(program.cost * self.last / self._units).sum()
        return program.huge_costs(max(abs(bound), abs(bound + self._paid), last))

    def _weigh_infeasibility(self) -> bool:
        if self._state.coarse or self._start() is not None:
            self._incumbent.refutes = "" if self._state.coarse else self._asked
            return self._change(strict=True) or self._leave_cpsat()
        # Presolve has been seen to find no solution among vast values where there were some.
        if self._state.presolve and self._asked not in ("", "cpsat") and self._has_vast_ranges():
            return self._change(presolve=False)
        self.bound, self.backend = math.inf, self._asked
        return False

    def _call(self, run: Run) -> MilpResult:
        self._asked = ""
        program, start = self._rows.relaxation(self._start())
        program = replace(program, cost=program.cost * self._scale, offset=0.0)
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return MilpResult(infeasible=True, message="a lower limit is above its upper limit")
        if not len(program.cost):
            broken = len(program.row_lower) > 0
            return MilpResult([program.cost], 0.0, broken, "there is nothing to decide")
        is_lp = not (program.undecided.any() or program.integer.all())
        by_duals = self._state.handover == "duals"
        if handed_on := is_lp and (by_duals or solver_behind(run.backend) not in _TAKE_AN_LP):
            program = replace(program, integer=np.zeros_like(program.integer))
        if run.backend == "cpsat" and program.is_beyond_whole_numbers:
            handed_on, run = True, replace(run, backend="highs")
        self._asked = "highs" if handed_on else solver_behind(run.backend)
        if self._state.strict and self._asked != "cpsat":
            program = self._without_remote_bounds(program)

        def report(objective: float, bound: float) -> None:
            best, bound = (self._paid + scaled / self._scale for scaled in (objective, bound))
            run.report(self._incumbent.cost if self.big_m.any() else best, bound)

        try:
            return self._solve(program, replace(run, report=report), start, self._state.strict)
        except OutOfTime:
            return MilpResult(message=f"{run.backend} did not stop at the time limit")

    def _without_remote_bounds(self, program: Program) -> Program:
        """Relaxes the continuous bounds that lie far beyond every value of the last solution."""
        if self.last is None:
            return program
        far = _REMOTE * np.abs(self.last / self._units).max(initial=1)
        lower = np.where(~program.integer & (program.lower < -far), -np.inf, program.lower)
        upper = np.where(~program.integer & (program.upper > far), np.inf, program.upper)
        return replace(program, lower=lower, upper=upper)

    def _start(self) -> np.ndarray | None:
        """The incumbent, if it is a solution of this node: then it refutes any higher bound."""
        program, incumbent = self._program, self._incumbent
        if incumbent.x is None:
            return None
        x = incumbent.x / self._units
        inside = np.clip(x, program.lower, program.upper)
        if np.array_equal(inside, x):
            return x
        as_good = self._paid + float(program.cost @ inside) <= incumbent.cost
        kept = as_good and not broken_rows(incumbent.program, inside * self._units).any()
        return inside if kept else None

    def _take(self, attempt: MilpResult, run: Run) -> bool:
        """Offers the solutions. Returns whether the integers of the first lead to a valid one."""
        if not attempt.solutions:
            return False
        first, *others = (x[: len(self._units)] * self._units for x in attempt.solutions)
        self.last = self._incumbent.rounded(first)
        afresh = self._asked == "cpsat" or (self._state.strict and self._program.integer.any())
        valid = self._incumbent.complete(first, run, bool(afresh))
        for x in others:
            if self._incumbent.program.cost @ x < self._incumbent.cost:
                self._incumbent.offer(x)
        return valid

    def _units_too_coarse(self) -> bool:
        if self.last is None or self._scale >= self._finest_scale:
            return False
        cost = min(abs(self._incumbent.cost), abs(float(self._incumbent.program.cost @ self.last)))
        return cost * self._scale < _TRUSTED_OBJECTIVE

    def _doubt(self, scaled_bound: float) -> float:
        """How far the bound must be weakened, where the back end's precision falls short."""
        incumbent = self._incumbent
        cost, bound = np.abs(incumbent.program.cost), self._paid + scaled_bound / self._scale
        if self._state.coarse:
            return _DOUBT_OF_ALL_TERMS * float(cost @ np.nan_to_num(self._given.sizes, posinf=0))
        if self._asked == "cpsat" or not self._program.undecided.any() or not math.isfinite(bound):
            return 0.0
        x = 0.0 if incumbent.x is None else incumbent.x / self._units
        terms = max(abs(scaled_bound) / self._scale, float(np.abs(self._program.cost * x).sum()))
        doubt = _DOUBT_OF_ALL_TERMS * terms
        if not (incumbent.whole and self._to_the_unit):
            objective = min(abs(bound), abs(bound + incumbent.program.offset))
            return doubt if doubt > 0.1 * OPTIMAL_WITHIN * objective else 0.0
        doubt = max(doubt, _DOUBT_OF_A_COST * min(np.abs(self._program.cost).max(initial=0), terms))
        return doubt if doubt > 0.1 else 0.0

    def _accept_bound(self, scaled: float) -> None:
        if not math.isfinite(scaled):
            return
        incumbent = self._incumbent
        if incumbent.whole:
            slack = min(0.25, _PRUNING_TOLERANCE + 1e-9 * abs(scaled))
            bound = self._paid + math.ceil(scaled - slack)
        else:
            bound = self._paid + scaled / self._scale
            # Beside huge costs, or a constant that cancels them, the tolerance is no small matter.
            cancels = abs(incumbent.cost + incumbent.program.offset) < abs(incumbent.cost) / 2
            close = abs(bound - incumbent.cost) * self._scale <= _PRUNING_TOLERANCE
            if close and not (cancels or self.huge.any()):
                bound = incumbent.cost
        # A bound that a checked solution beats is wrong, and is not kept.
        beaten = bound > incumbent.cost and not incumbent.proved_by(bound)
        if beaten and self._start() is not None:
            incumbent.refutes = self._asked
        elif bound > self.bound:
            self.bound, self.backend = float(bound), self._asked

    def _change(self, **changes: Any) -> bool:
        """Returns whether the state is new, and so worth another call."""
        before, self._state = self._state, self._state._replace(**changes)
        return self._state != before

    def _has_vast_ranges(self) -> bool:
        return bool((units_of_ranges(self._program) > 1).any())

    def _coarsen(self) -> bool:
        """The last resort: units that suit the largest values, if the optimum may lie there."""
        program, units = self._program, units_of_ranges(self._program)
        at_stake = np.abs(program.cost[units > 1]) @ program.sizes[units > 1]
        if self._state.coarse or not 0 < at_stake < _AT_STAKE * abs(self.bound):
            return False
        self._adopt(self._units * units)
        return self._change(coarse=True)

    def _turn_to_integers(self) -> bool:
        if not np.isfinite(self._program.sizes).all():
            self.message += "; the last digits can be proved only if every variable has bounds"
            return False
        if self._state.handover or self._program.is_beyond_whole_numbers:
            return False
        return self._change(handover="integers")

    def _leave_cpsat(self) -> bool:
        """Hands to HiGHS what CP-SAT has left open because of its steps."""
        stepped = self._asked == "cpsat" and not self._program.integer.all()
        return stepped and not self._state.handover and self._change(handover="floats")
