"""SCIP, through PySCIPOpt."""

import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from ..core.clock import Background, OutOfTime
from ..core.method import Run
from ..milp.program import MilpResult, Program

_KEPT_SOLUTIONS = 3
_SECONDS_ALONE = 1.0


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    """With several threads, copies under other seeds join the race after a second.

    SCIP's own concurrent mode holds the interpreter's lock, and so cannot be interrupted.
    """
    race = replace(run, clock=run.clock.within())
    if run.log:
        print(f"SCIP threads: {run.threads}", file=sys.stderr)

    def enter(number: int) -> MilpResult:
        try:
            while number and race.clock.elapsed < _SECONDS_ALONE:
                race.clock.check()
                time.sleep(0.005)
            own = replace(race, seed=(run.seed + number) % 2**31, log=run.log and not number)
            return _solve_once(program, own, start, strict)
        except OutOfTime:
            return MilpResult(message="SCIP: timelimit")
        finally:
            race.clock.stop()

    rivals = [Background(partial(enter, number)) for number in range(1, run.threads)]
    attempts = [enter(0), *(rival.result() for rival in rivals)]
    solutions = [x for attempt in attempts for x in attempt.solutions]
    leader = max(attempts, key=lambda attempt: (attempt.infeasible, attempt.bound))
    return replace(leader, solutions=sorted(solutions, key=lambda x: program.cost @ x))


def _solve_once(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    model, variables = _model(program, run)
    model.setParam("limits/time", min(run.clock.remaining, 1e20))
    model.setParam("randomization/randomseedshift", run.seed)
    model.setParam("randomization/permutationseed", run.seed)
    model.setParam("randomization/permutevars", run.seed > 0)
    model.setParam("misc/catchctrlc", False)
    if not run.presolve:
        model.setPresolve(PY_SCIP_PARAMSETTING.OFF)
    if strict:
        model.setParam("numerics/feastol", 1e-8)
    if start is not None:
        given = model.createSol()
        for variable, value in zip(variables, start.tolist(), strict=True):
            model.setSolVal(given, variable, value)
        model.addSol(given)
    with _relayed_log(model, run.log) as relay:
        try:
            run.clock.supervise(model.optimizeNogil, model.interruptSolve, tick=relay)
        except Exception as error:
            if type(error) is not Exception:  # That is the class of SCIP's numerical troubles.
                raise
            return MilpResult(message=str(error))

    status = model.getStatus()
    solutions = [
        np.array([model.getSolVal(solution, variable) for variable in variables])
        for solution in model.getSols()[:_KEPT_SOLUTIONS]
    ]
    bound = model.getDualbound()
    return MilpResult(
        solutions,
        -math.inf if model.isInfinity(abs(bound)) else bound,
        status == "infeasible" or (status == "inforunbd" and math.isfinite(program.lowest_cost())),
        f"SCIP: {status}",
    )


def _model(program: Program, run: Run) -> tuple[Any, list[Any]]:
    model: Any = pyscipopt.Model()
    model.hideOutput()
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    kinds = np.where(binary, "B", np.where(program.integer, "I", "C")).tolist()
    variables = [
        model.addVar(vtype=kind, lb=_finite(low), ub=_finite(high), obj=cost)
        for kind, low, high, cost in zip(
            kinds, program.lower, program.upper, program.cost.tolist(), strict=True
        )
    ]
    columns, entries = program.matrix.indices.tolist(), program.matrix.data.tolist()
    for row, (first, end) in enumerate(pairwise(program.matrix.indptr)):
        run.clock.check()
        body = pyscipopt.quicksum(entries[k] * variables[columns[k]] for k in range(first, end))
        low, high = _finite(program.row_lower[row]), _finite(program.row_upper[row])
        model.addCons(pyscipopt.ExprCons(body, lhs=low, rhs=high))
    return model, variables


def _finite(limit: float) -> Any:
    return float(limit) if math.isfinite(limit) else None


@contextmanager
def _relayed_log(model: Any, wanted: bool) -> Iterator[Callable[[], object]]:
    """SCIP writes to standard output or a file, so its log goes by a file to standard error."""
    if not wanted:
        yield lambda: None
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "scip.log")
        model.setLogfile(str(path))
        with path.open() as file:
            yield lambda: sys.stderr.write(file.read())
            model.setLogfile(None)
            sys.stderr.write(file.read())
