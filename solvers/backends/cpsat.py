"""OR-Tools CP-SAT."""

import math
import sys
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ..core.method import Run
from ..milp.program import Attempt, Program
from . import highs
from .integer_form import IntegerForm, to_integers


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> Attempt:
    if not program.integer.any():
        attempt = highs.solve(program, run, start, strict)
        return replace(attempt, message=f"{attempt.message} (CP-SAT takes no pure LP)")
    form = to_integers(program)
    model = _model(program, form, run)
    if start is not None:
        hinted = np.flatnonzero(program.integer)
        model.proto.solution_hint.vars.extend(hinted.tolist())
        model.proto.solution_hint.values.extend((start - form.lower)[hinted].astype(int).tolist())
    solver = _solver(run, continuous=not program.integer.all())
    solver.best_bound_callback = lambda bound: run.report(math.inf, form.bound(bound))
    status = run.clock.supervise(lambda: solver.solve(model), solver.stop_search)

    response = solver.response_proto
    steps = np.array(list(response.solution), dtype=float)
    # Stopped before its search began, CP-SAT reports a bound of 0 that means nothing.
    searched = len(steps) or response.num_booleans or response.num_integers
    has_bound = searched and status in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN)
    return Attempt(
        [form.lower + form.step * steps] if len(steps) else [],
        form.bound(response.best_objective_bound) if has_bound else -math.inf,
        status == cp_model.INFEASIBLE,
        f"CP-SAT: {solver.status_name(status).capitalize()}",
    )


def _model(program: Program, form: IntegerForm, run: Run) -> Any:
    model: Any = cp_model.CpModel()
    for steps in form.steps.astype(np.int64).tolist():
        model.proto.variables.add().domain.extend((0, steps))
    columns, entries = program.matrix.indices.tolist(), form.entries.tolist()
    sides = zip(form.row_lower.tolist(), form.row_upper.tolist(), strict=True)
    for (first, end), (low, high) in zip(pairwise(program.matrix.indptr), sides, strict=True):
        run.clock.check()
        row = model.proto.constraints.add().linear
        row.vars.extend(columns[first:end])
        row.coeffs.extend(entries[first:end])
        row.domain.extend((low, high) if low <= high else ())
    if not program.integer.all():
        _decide_steps_last(model, program)
    priced = np.flatnonzero(form.cost)
    model.proto.objective.vars.extend(priced.tolist())
    model.proto.objective.coeffs.extend(form.cost[priced].tolist())
    return model


def _decide_steps_last(model: Any, program: Program) -> None:
    """Left alone, the search can improve a continuous variable one tiny step at a time."""
    continuous = ~program.integer
    for chosen, end in (
        (program.integer, cp_model.SELECT_MAX_VALUE),
        (continuous & (program.cost < 0), cp_model.SELECT_MAX_VALUE),
        (continuous & (program.cost > 0), cp_model.SELECT_MIN_VALUE),
    ):
        variables = [model.get_int_var_from_proto_index(k) for k in np.flatnonzero(chosen).tolist()]
        if variables:
            model.add_decision_strategy(variables, cp_model.CHOOSE_FIRST, end)


def _solver(run: Run, continuous: bool) -> Any:
    solver: Any = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = run.clock.remaining
    parameters.num_workers = run.threads
    parameters.random_seed = run.seed
    parameters.absolute_gap_limit = 0
    # Closing the last of 2^28 steps of a continuous variable would take long and prove nothing.
    parameters.relative_gap_limit = 1e-7 if continuous else 0
    if continuous:
        parameters.search_branching = cp_model.PORTFOLIO_SEARCH
    parameters.cp_model_presolve = run.presolve
    # Presolve's search for rows that include others can lose the optimum (or-tools#5293).
    parameters.presolve_inclusion_work_limit = 0
    parameters.catch_sigint_signal = False
    # Proofs on these models come from the full LP, which few workers would otherwise not build.
    parameters.linearization_level = 2
    if 1 < run.threads < 8:
        parameters.subsolvers.extend(["fixed"] * continuous)
        parameters.subsolvers.append("max_lp")
    parameters.log_search_progress = run.log
    parameters.log_to_stdout = False
    if run.log:
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    return solver
