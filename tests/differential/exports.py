"""Exports a case's model as LP and MPS, and has HiGHS and SCIP read both back.

Each of the four readings is compared, number by number, with the matrix that `milp` solves. Equal
matrices have equal optima, so each reader solves only one. Where it misses the true optimum, a
checked solve of the matrix says whose fault that is.
"""

import math
import os
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from crowdopt.models import InputError, build_model
from crowdopt.solvers import export
from crowdopt.solvers.core.clock import Clock
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.milp.certify import solve_program
from crowdopt.solvers.milp.matrix import MatrixForm

from .families import IN_PROCESS
from .judge import OPTIMAL_WITHIN

SAME, WRONG = "same matrix, same optimum", "wrong"
MISSED = "same matrix, but the reader misses its optimum"
UNFINISHED = "same matrix, but a solve of it ends without a proof"
TOLERATED = "same matrix, whose optimum needs the 1e-9 tolerance"
TANGENTS = "same matrix, which only approximates the problem"
BEYOND = "not compared: export warned of numbers beyond the reader"
CANCELS = "not compared: a huge constant cancels in the objective"
NO_MODEL = "not compared: the problem has no model for it"
SECONDS, SECONDS_TO_SETTLE = 0.25, 3
INFINITE, LARGEST_ENTRY, NEGLIGIBLE = 1e20, 1e15, 1e-9


class Matrix(NamedTuple):
    """A column is (cost, lower, upper, integer), and a row (lower, upper, {column: entry})."""

    maximise: bool
    offset: float
    columns: list
    rows: list


def check(case, seed, warnings):
    """Each reader with its verdict and the grounds. `warnings` fills as they are logged."""
    readers = [name for name in READERS if name in IN_PROCESS]
    try:
        model = build_model(case.instance)
    except InputError as error:
        return [(name, NO_MODEL, str(error)) for name in readers]
    if case.change:
        case.change(model)
    # Each format is solved with and without `minimise`, in turn.
    minimise, suffixes = seed % 4 > 1, (".lp", ".mps")[:: 1 if seed % 2 else -1]
    program = MatrixForm(model, Clock()).program
    sign = -1 if minimise and program.maximise else 1
    expected = _as_written(program, sign)
    with tempfile.TemporaryDirectory() as folder:
        paths, warned = [Path(folder, f"model{suffix}") for suffix in suffixes], True
        for path in paths:
            before = len(warnings)
            export(case.instance, path, model=model, minimise=minimise)
            warned &= any("another model" in record.getMessage() for record in warnings[before:])
        if _is_beyond(expected) and not warned:
            return [(name, WRONG, "no warning of numbers beyond the reader") for name in readers]
        settle = cache(partial(_settled, case, program))
        return [(name, *_judged(case, name, paths, expected, sign, settle)) for name in readers]


def _judged(case, reader, paths, expected, sign, settle):
    wanted = _blurred(expected)
    for path in paths:
        found, optimise = READERS[reader](path)
        if found is None:
            refusable = reader == "scip" and _is_beyond(expected, tiny=False)
            return BEYOND if refusable else WRONG, f"{path.name} is refused"
        if difference := _difference(_blurred(found), wanted):
            return WRONG, f"{path.name} {difference}"
    # With its limits lifted a reader shows what the file says, but is not fit to solve it.
    if _is_beyond(expected, tiny=False):
        return BEYOND, "huge numbers"
    value, truth = optimise(), case.optimum
    if value is not None and math.isnan(value):
        return UNFINISHED, ""
    value = value and sign * value
    detail = f"{paths[-1].name} gives {value}; the truth is {truth}"
    if _is_true(case, value):
        return SAME, detail
    return BEYOND if _is_beyond(expected) else settle(), detail


def _is_true(case, value):
    if value is None or case.optimum is None:
        return value is case.optimum
    return abs(value - case.optimum) <= OPTIMAL_WITHIN * abs(case.optimum) + case.noise


def _settled(case, program):
    """Why a reader that has the right matrix finds another optimum."""
    if case.optimum is not None and not _is_true(case, case.optimum + 1e-15 * program.offset):
        return CANCELS
    for widen, verdict in ((False, MISSED), (True, TOLERATED)):
        outcome = solve_program(program, Run(clock=Clock(SECONDS_TO_SETTLE)), widen=widen)
        if not outcome.infeasible and (
            outcome.objective is None
            or not math.isclose(
                outcome.objective, outcome.bound, rel_tol=OPTIMAL_WITHIN, abs_tol=case.noise
            )
        ):
            return UNFINISHED
        if _is_true(case, outcome.objective):
            return verdict
    return TANGENTS if case.instance.definition.has("tighten_model") else WRONG


def _as_written(program, sign):
    """The program, with the documented stand-ins for a constant and for crossed bounds."""
    rows = _rows(program.matrix, program.row_lower, program.row_upper)
    parts = sign * program.cost, program.lower, program.upper, program.integer
    columns = list(zip(*(part.tolist() for part in parts), strict=True))
    for k, (cost, low, high, integer) in enumerate(columns):
        if low > high:
            columns[k] = cost, low, math.inf, integer
            rows.append((-math.inf, high, {k: 1.0}))
    if program.offset or not columns:
        columns.append((sign * program.offset, 1, 1, False))
    return Matrix(program.maximise and sign > 0, 0, columns, rows)


def _rows(matrix, lower, upper):
    columns, entries = matrix.indices.tolist(), matrix.data.tolist()
    terms = (dict(zip(columns[a:b], entries[a:b], strict=True)) for a, b in pairwise(matrix.indptr))
    return list(zip(lower, upper, terms, strict=True))


def _is_beyond(matrix, tiny=True):
    costs = [column[0] for column in matrix.columns]
    limits = [x for column in matrix.columns for x in column[1:3]]
    limits += [x for row in matrix.rows for x in row[:2]]
    entries = [x for row in matrix.rows for x in row[2].values()]
    return (
        any(INFINITE <= abs(x) < math.inf for x in costs + limits)
        or any(abs(x) >= LARGEST_ENTRY for x in entries)
        or (tiny and any(0 < abs(x) <= NEGLIGIBLE for x in costs + entries))
    )


def _blurred(matrix):
    """Without what readers round to 0, with limits as they take them, and with rows one-sided."""

    def number(x):
        return 0.0 if abs(x) <= NEGLIGIBLE else float(x)

    def limit(x):
        return math.copysign(math.inf, x) if abs(x) >= INFINITE else number(x)

    rows = Counter()
    for low, high, terms in matrix.rows:
        kept = tuple(sorted((k, x) for k, x in terms.items() if number(x)))
        for side, sense, end in ((-1, ">=", limit(low)), (1, "<=", limit(high))):
            # A row that always holds may come and go.
            if side * end < (math.inf if kept else 0):
                rows[kept, sense, end] += 1
    columns = [(number(c), limit(a), limit(b), bool(whole)) for c, a, b, whole in matrix.columns]
    return matrix._replace(columns=columns, rows=rows)


def _difference(found, expected):
    if found[:2] != expected[:2] or len(found.columns) != len(expected.columns):
        return "has another sense, constant or number of columns"
    for k, (one, other) in enumerate(zip(found.columns, expected.columns, strict=True)):
        if one != other:
            return f"has {one} as column {k}, in place of {other}"
    if odd := (found.rows - expected.rows) + (expected.rows - found.rows):
        return f"gains or loses the row {next(iter(odd))}"
    return None


def _by_highs(path):
    """The matrix or None, and a function for its optimum: None if infeasible, NaN if unknown."""
    solver = highspy.Highs()
    solver.silent()
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "time_limit": SECONDS}
    # This heuristic takes longer than the rest of a small solve.
    options |= {"mip_heuristic_run_feasibility_jump": False}
    options |= {"infinite_cost": math.inf, "infinite_bound": math.inf}
    for name, value in (options | {"large_matrix_value": math.inf}).items():
        assert solver.setOptionValue(name, value) == highspy.HighsStatus.kOk
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        return None, None
    lp = solver.getLp()
    stored = np.array(lp.a_matrix_.value_), lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(stored, (lp.num_row_, lp.num_col_)).tocsr()
    integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    parts = lp.col_cost_, lp.col_lower_, lp.col_upper_, integer or [False] * lp.num_col_
    columns, rows = list(zip(*parts, strict=True)), _rows(matrix, lp.row_lower_, lp.row_upper_)

    def optimise():
        solver.run()
        solver.resetGlobalScheduler(True)
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        return solver.getObjectiveValue() if status == status.kOptimal else math.nan

    return Matrix(lp.sense_ == highspy.ObjSense.kMaximize, lp.offset_, columns, rows), optimise


@cache
def _scip():
    """One for all files, since making it takes longer than reading one."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": SECONDS, "misc/catchctrlc": False})
    return model


def _by_scip(path):
    model = _scip()
    try:
        with _no_stderr():
            model.readProblem(str(path))
    except Exception:  # PySCIPOpt has no narrower class for bad input.
        return None, None
    variables = sorted(model.getVars(), key=lambda x: x.getIndex())
    place = {x.name: k for k, x in enumerate(variables)}
    columns = [
        (x.getObj(), x.getLbOriginal(), x.getUbOriginal(), x.vtype() != "CONTINUOUS")
        for x in variables
    ]
    rows = [
        (model.getLhs(c), model.getRhs(c), {place[x]: a for x, a in model.getValsLinear(c).items()})
        for c in model.getConss()
    ]

    def optimise():
        try:
            with _no_stderr():
                model.optimize()
        except Exception:  # That is the class of SCIP's numerical troubles.
            _scip.cache_clear()
            return math.nan
        if model.getStatus() == "infeasible":
            return None
        return model.getObjVal() if model.getStatus() == "optimal" else math.nan

    maximise = model.getObjectiveSense() == "maximize"
    return Matrix(maximise, model.getObjoffset(), columns, rows), optimise


@contextmanager
def _no_stderr():
    """SCIP prints its errors even when its output is hidden."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


READERS = {"highs": _by_highs, "scip": _by_scip}
