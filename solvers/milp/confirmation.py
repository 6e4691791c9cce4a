"""One MILP run is not a proof: its word is noted as a claim, and put to a second solver."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...models.common.errors import InputError
from ...models.core.evaluation import rounding_of
from ...models.core.validation import Columns
from ..backends import installed_version, load_backend
from ..core.confirming import warn_of_false_proof
from ..core.method import Run
from ..core.result import OPTIMAL_WITHIN
from .certify import Outcome, solve_program
from .conditioning import has_whole_objective
from .program import Program

# CP-SAT shares nothing with the others and counts in integers, but is slow on continuous values.
_FOR_INTEGERS, _FOR_MIXED, _FOR_LP = (
    ("cpsat", "highs", "scip"),
    ("highs", "scip", "cpsat"),
    ("highs", "scip"),
)
# How far a solver's feasibility tolerance can move a continuous variable of unit range.
_CONTINUOUS_PLAY = 1e-8

# A gain within what "optimal" allows is no false proof, but it would leave the bound invalid.
_A_HAIR = 2e-3

Weighing = Literal["refuted", "improved", "second is wrong", "confirmed", "open"]


class Opinion(NamedTuple):
    """A way to solve a program."""

    backend: str
    presolve: bool = True

    def __str__(self) -> str:
        return self.backend + " without presolve" * (not self.presolve)

    def others(self, program: Program, refuted: Collection["Opinion"] = ()) -> list["Opinion"]:
        """The other solvers that can take the program, and then this one without presolve."""
        integer = program.integer
        suited = _FOR_INTEGERS if integer.all() else _FOR_MIXED if integer.any() else _FOR_LP
        solvers = [Opinion(b) for b in suited if b != self.backend and installed_version(b)]
        ways = (*solvers, Opinion(self.backend, presolve=False))
        return [way for way in ways if way != self and way not in refuted]


@dataclass(frozen=True, eq=False)
class BoundClaim:
    """A back end's word that no solution of `program` beats `outcome.bound`, or that none exists.

    `decisions` reads a solution of the program as one of the instance, if it covers all of that.
    """

    program: Program
    outcome: Outcome
    by: Opinion
    widen: bool
    to_the_unit: bool
    decisions: Callable[[np.ndarray], Columns] | None

    @property
    def floor(self) -> float:
        """The least cost that the claim allows, as if the program were minimised."""
        return self._floor(self.outcome)

    def _floor(self, outcome: Outcome) -> float:
        return math.inf if outcome.infeasible else self._sign * outcome.bound

    @property
    def _sign(self) -> int:
        return -1 if self.program.maximise else 1

    def ask(self, opinion: Opinion, run: Run, seconds: float) -> Outcome | None:
        """Solves afresh. Given our solution, a solver that had lost better ones would agree."""
        load_backend(opinion.backend)
        run = run.stage(seconds, **opinion._asdict())
        try:
            second = solve_program(
                self.program, run, widen=self.widen, to_the_unit=self.to_the_unit
            )
        except InputError:  # It cannot take this program.
            return None
        handed_back = Opinion(second.backend, opinion.presolve) == self.by
        return None if handed_back and not self._beats(second, self.outcome) else second

    def weigh(self, second: Outcome) -> Weighing:
        """A checked solution outweighs any bound."""
        if self._beats(second, self.outcome):
            return "refuted"
        if self._beats(second, self.outcome, _A_HAIR):
            return "improved"
        if self._beats(self.outcome, second):
            return "second is wrong"
        reached = self._floor(second) >= self.floor - self._tolerance(self.outcome, self.outcome)
        return "confirmed" if reached else "open"

    def _beats(self, solved: Outcome, bounded: Outcome, share: float = 1.0) -> bool:
        if solved.objective is None:
            return False
        cost = self._sign * solved.objective
        return cost < self._floor(bounded) - self._tolerance(solved, bounded, share=share)

    def _tolerance(self, solved: Outcome, bounded: Outcome, share: float = 1.0) -> float:
        """No poor solution, weak bound or huge cost may widen it."""
        program = self.program
        size = abs(bounded.bound) if math.isfinite(bounded.bound) else 0.0
        ranges = np.minimum(program.upper - program.lower, 1)
        worth = np.abs(program.cost * ranges)[~program.integer & ~program.huge_costs(size)]
        play = _CONTINUOUS_PLAY * float(worth.sum())
        play = min(play, OPTIMAL_WITHIN * max(size, worth[worth > 0].min(initial=math.inf)))
        rounding = 0.0 if solved.x is None else 2 * rounding_of(program.cost * solved.x)
        if self.to_the_unit and has_whole_objective(program):
            return min(rounding + play, 0.5)
        return share * (OPTIMAL_WITHIN * size + play) + rounding


def prove(
    program: Program,
    run: Run,
    start: np.ndarray | None = None,
    *,
    widen: bool = True,
    to_the_unit: bool = False,
    decisions: Callable[[np.ndarray], Columns] | None = None,
    known: float = -math.inf,
) -> Outcome:
    """`solve_program` for a caller that will rely on the bound, which is noted in `run.claims`.

    A claim is passed over if its floor is no higher than `known`, which the caller has already.
    """
    outcome = solve_program(program, run, start, widen=widen, to_the_unit=to_the_unit)
    wrong = Opinion(outcome.refuted, run.presolve)
    for other in wrong.others(program) if outcome.refuted and not run.clock.expired else ():
        warn_of_false_proof(wrong, "the search so far", f"turning to {other}")
        run = replace(run, **other._asdict())
        with suppress(InputError):
            outcome = solve_program(program, run, outcome.x, widen=widen, to_the_unit=to_the_unit)
            wrong = Opinion(outcome.refuted, run.presolve)
        if not outcome.refuted or run.clock.expired:
            break
    by = Opinion(outcome.backend, run.presolve)
    claim = BoundClaim(program, outcome, by, widen, to_the_unit, decisions)
    if run.claims is not None and outcome.backend and claim.floor > known:
        run.claims.append(claim)
    return outcome
