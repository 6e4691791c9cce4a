"""OR-Tools CP-SAT, on the program in whole numbers, rounded so that no solution is lost.

A continuous variable becomes a count of small steps. Every rounding widens the rows and lowers
the cost, so the result is a relaxation: its bound is valid, and its solutions need checking.
"""

import math
import sys
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ...models.common.arrays import totals
from ...models.common.errors import InputError
from ..core.method import Run
from ..milp.program import MilpResult, Program
from . import highs

_STEPS = 2.0**28
_UNBOUNDED_INTEGER = "cpsat needs finite bounds on every variable; give them, or use highs"
_DECIMALS = 10.0 ** np.arange(7)


@dataclass(frozen=True)
class IntegerForm:
    """The variables are `x = lower + step * k`, with k from 0 to `steps`."""

    lower: np.ndarray
    step: np.ndarray
    steps: np.ndarray
    entries: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    cost: np.ndarray
    cost_scale: float
    cost_shift: float

    def bound(self, integer_bound: float) -> float:
        return integer_bound / self.cost_scale + self.cost_shift


def to_integers(program: Program) -> IntegerForm:
    span = program.upper - program.lower
    if not np.isfinite(span).all():
        raise InputError(_UNBOUNDED_INTEGER)
    whole = program.integer | (span == 0)
    step = np.where(whole, 1.0, np.exp2(np.ceil(np.log2(np.where(whole, 1.0, span) / _STEPS))))
    steps = np.floor(span / step)
    # A continuous value, rounded down to a step, is off by up to one step.
    loose = ~program.integer & (span > 0)

    matrix, rows, count = program.matrix, program.entry_rows, program.matrix.shape[0]
    columns = matrix.indices
    entries, scale, below, above = _scale(
        matrix.data * step[columns], rows, count, steps[columns], loose[columns]
    )
    base = matrix @ program.lower
    with np.errstate(invalid="ignore"):
        row_lower = _round_out((base - program.row_lower) * scale + below)
        row_upper = _round_out((program.row_upper - base) * scale + above)

    everything = np.zeros(len(step), dtype=np.int64)
    cost, cost_scale, _, error = _scale(program.cost * step, everything, 1, steps, loose)
    shift = math.fsum(program.cost * program.lower) - error[0] / cost_scale[0]
    return IntegerForm(
        program.lower, step, steps, entries, -row_lower, row_upper, cost, cost_scale[0], shift
    )


def _scale(
    values: np.ndarray, rows: np.ndarray, count: int, steps: np.ndarray, loose: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Whole entries, each row's factor, and how far its sum can be below and above the true."""
    reach = np.maximum(totals(rows, np.abs(values) * np.maximum(steps, 1), count), 1e-200)
    scale = np.exp2(np.floor(np.log2(2.0**34 / reach)))
    # Small coefficients make for a faster search, but a count of tiny steps magnifies rounding.
    rounded = values * scale[rows] != np.rint(values * scale[rows])
    has_steps, rounds_steps = (totals(rows, flags, count) > 0 for flags in (loose, rounded & loose))
    scale *= np.select((rounds_steps, has_steps), (2.0**22, 1.0), 2.0**12)
    exact = np.zeros(count, dtype=bool)
    for factor in _DECIMALS:
        scaled = values * factor
        off = loose | (np.abs(scaled - np.rint(scaled)) > 4e-16 * np.abs(scaled))
        fits = ~exact & (totals(rows, off, count) == 0) & (reach * factor < 2**53)
        scale[fits], exact = factor, exact | fits
    scaled = values * scale[rows]
    whole = np.rint(scaled)
    error = np.where(exact[rows], 0, (whole - scaled) * steps)
    lost = np.where(loose, -scaled, 0)
    below = totals(rows, np.maximum(-error, 0) + np.maximum(-lost, 0), count)
    above = totals(rows, np.maximum(error, 0) + np.maximum(lost, 0), count)
    return whole.astype(np.int64), scale, below, above


def _round_out(limit: np.ndarray) -> np.ndarray:
    """An upper limit as a whole number, with room for the rounding of the limit itself."""
    limit = np.clip(limit, -(2.0**61), 2.0**61)
    return np.floor(limit + 1e-15 * np.abs(limit)).astype(np.int64)


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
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
    return MilpResult(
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
        parameters.subsolvers.extend(["fixed"] if continuous else [])
        parameters.subsolvers.append("max_lp")
    parameters.log_search_progress = run.log
    parameters.log_to_stdout = False
    if run.log:
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    return solver
