"""A model held to a given solution: to start from that solution, or to score it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ...models.common.threads import cached_in_each_thread
from ...models.core.decisions import Decisions
from ...models.core.evaluation import Evaluation, Violation, exceeds, violations
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ..core.clock import Clock
from ..core.method import Run
from ..core.result import is_lost_to_rounding
from .certify import rounding_in, solve_program
from .matrix import MatrixForm, only_objective
from .program import MilpResult, Program


class Linked:
    """A model in matrix form, with what its variables mean for the solution's table."""

    def __init__(self, instance: Instance, model: Any, clock: Clock) -> None:
        self.model, self.form = model, MatrixForm(model, clock)
        self.decisions = Decisions(instance, model)

    def read(self, x: np.ndarray) -> Columns:
        """Also leaves the solution in the model's variables."""
        self.form.load(x)
        return self.decisions.read()

    @cached_property
    def terms(self) -> tuple[Any, np.ndarray]:
        """The decisions as `matrix @ x + constants`."""
        column = {id(variable): k for k, variable in enumerate(self.form.variables)}
        starts, columns, entries, constants = [0], [], [], []
        for term in self.decisions.terms:
            if id(term) in column:
                variables, factors, constant = [term], [1.0], 0.0
            else:
                linear: Any = generate_standard_repn(term, quadratic=False)
                variables, factors, constant = (
                    linear.linear_vars,
                    linear.linear_coefs,
                    linear.constant,
                )
            columns += [column[id(variable)] for variable in variables]
            entries += factors
            starts.append(len(columns))
            constants.append(constant)
        shape = len(constants), len(self.form.program.cost)
        matrix = sparse.csr_array((np.array(entries, float), np.array(columns, int), starts), shape)
        return matrix, np.array(constants, float)

    def held_to(self, decisions: Columns) -> tuple[Program, tuple[Violation, ...]]:
        """The program whose solutions make these decisions, and what is plainly broken."""
        program, (matrix, constants) = self.form.program, self.terms
        wanted, strays = self.decisions.values_for(decisions)
        found = violations(
            "allowed", np.ones(len(strays)), lambda k: f"the model has no variable for {strays[k]}"
        )
        wanted, sizes = wanted - constants, np.diff(matrix.indptr)
        # A term of one variable fixes it; the first such term does, and any other is a row.
        single = np.flatnonzero(sizes == 1)
        column, first = np.unique(matrix.indices[matrix.indptr[single]], return_index=True)
        single = single[first]
        value = wanted[single] / matrix.data[matrix.indptr[single]]
        low, high = program.lower[column], program.upper[column]
        fractional = program.integer[column] & (value != np.rint(value))
        found += violations(
            "domain",
            exceeds(value, high) | exceeds(-value, -low) | fractional,
            lambda k: f"{self.form.variables[column[k]].name} cannot be {value[k]:.12g}",
        )
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[column] = upper[column] = np.clip(value, low, high)
        others = np.setdiff1d(np.flatnonzero((sizes > 0) | (wanted != 0)), single)
        held = replace(program, lower=lower, upper=upper)
        if len(others):
            held = held.with_rows(matrix[others], wanted[others], wanted[others])
        return held, found or self._broken_rows(held)

    def _broken_rows(self, held: Program) -> tuple[Violation, ...]:
        """Among the rows in which nothing is left to choose."""
        fixed = held.lower == held.upper
        x = np.where(fixed, held.lower, 0)
        activity, noise = held.matrix @ x, 1e-13 * (abs(held.matrix) @ np.abs(x))
        over = exceeds(activity - noise, held.row_upper)
        broken = (over | exceeds(-activity - noise, -held.row_lower)) & ~held.rows_with(
            ~fixed[held.matrix.indices]
        )
        limit = np.where(over, held.row_upper, held.row_lower)
        return tuple(
            Violation(self._family(k), f"{self._name(k)} is {activity[k]:.12g}, "
                      f"and its limit {limit[k]:.12g}")
            for k in np.flatnonzero(broken)[:100]
        )  # fmt: skip

    def _name(self, row: int) -> str:
        constraints = self.form.constraints
        return constraints[row].name if row < len(constraints) else "a decision"

    def _family(self, row: int) -> str:
        return self._name(row).partition("[")[0]

    def completed(self, decisions: Columns, run: Run) -> np.ndarray | None:
        """The best values of all the variables under these decisions, if the model admits them."""
        held, broken = self.held_to(decisions)
        return None if broken else _best_of(held, run).x

    def values_under(self, decisions: Columns, run: Run) -> np.ndarray | None:
        """The same, but also for decisions that break a limit, if they leave nothing to choose."""
        held, broken = self.held_to(decisions)
        return None if broken and (held.lower < held.upper).any() else _best_of(held, run).x

    def score(self, decisions: Columns) -> Evaluation:
        held, broken = self.held_to(decisions)
        outcome = _best_of(held, Run()) if not broken or (held.lower == held.upper).all() else None
        if outcome is None or outcome.x is None or outcome.objective is None:
            return Evaluation(math.nan, broken or (self._conflict(held),))
        self.form.load(outcome.x)
        objective, rounding = outcome.objective, rounding_in(held, outcome.x)
        if is_lost_to_rounding(objective, rounding):
            # As it was written, the objective may keep digits that its coefficients have lost.
            objective = float(only_objective(self.model)())
        return Evaluation(objective, broken, rounding=rounding)

    def _conflict(self, held: Program) -> Violation:
        """Families of constraints that cannot hold together, and can without any one of them."""
        family = np.array([self._family(row) for row in range(len(held.row_lower))])
        kept, aimless = np.ones(len(family), bool), replace(held, cost=0 * held.cost)
        for name in dict.fromkeys(family.tolist()):
            if solve_program(aimless.only_rows(fewer := kept & (family != name)), Run()).infeasible:
                kept = fewer
        names = " and ".join(dict.fromkeys(family[kept].tolist()))
        return Violation(names, "no values of the model's other variables keep to this")


def _best_of(held: Program, run: Run) -> MilpResult:
    if (held.lower == held.upper).all():
        cost = math.fsum(held.cost * held.lower) + held.offset
        return MilpResult([held.lower], cost, objective=cost)
    return solve_program(held, run.stage(backend="highs", threads=1, log=False), to_the_unit=True)


@cached_in_each_thread
def _model_of(instance: Instance) -> list[Linked]:
    """In a list, so that a tightened model can take its place."""
    return [Linked(instance, instance.definition.model(instance), Clock())]


def model_of(instance: Instance) -> Linked:
    return _model_of(instance)[0]


def score(instance: Instance, decisions: Columns) -> Evaluation:
    """The model's own word on a solution: its best value under these decisions."""
    kept = _model_of(instance)
    while (found := kept[0].score(decisions)).feasible:
        if not instance.definition.tighten(instance, kept[0].model):
            break
        kept[0] = Linked(instance, kept[0].model, Clock())
    return found
