"""GLPK, through the command `glpsol`. It has one thread, and takes neither a start nor a seed."""

import math
import re
from pathlib import Path

import numpy as np
from scipy import sparse

from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import MODEL, at_least, execute, failure, folder_with

# GLPK drops a node that is within this share of the best solution, and `glpsol` has no switch.
_PRUNING = 1e-7
_MAGNIFIED = 256.0
_LONGEST_LIMIT = 2_000_000  # Seconds; GLPK counts milliseconds in 32 bits.
_FIGURES = re.compile(r"^\+ *\d+: (?:mip =|>>>>>) +(.+?) >= +(.+?) +[^\n]*\)$", re.M)
_PRESOLVED = re.compile(r"^Objective value = +(\S+)\nINTEGER OPTIMAL SOLUTION FOUND BY", re.M)
_NUMBER = re.compile(r"-?\d\.\d{9}e[-+]\d+")
_NO_SOLUTION = re.compile(r"^(?:LP|PROBLEM) HAS NO (?:PRIMAL |INTEGER )?FEASIBLE SOLUTION", re.M)


def solve(program: Program, run: Run, _: np.ndarray | None, strict: bool) -> MilpResult:
    columns = len(program.cost)
    with folder_with(_with_magnified_integers(program) if strict else program, "glpk") as folder:
        arguments = ["--freemps", MODEL, "--min", "--mipgap", "0", "--write", "solution"]
        if strict or not run.presolve:
            arguments += ["--nointopt", "--nopresol"]
        run.clock.check()
        late = 0.0
        if (remaining := run.clock.remaining) < _LONGEST_LIMIT:
            late = math.ceil(remaining) - remaining
            arguments += ["--tmlim", str(math.ceil(remaining))]
        # Ctrl-C would end it without its solution.
        log, code = execute("glpsol", arguments, folder, run, grace=late + 0.7, interrupt=False)
        status, solutions = _read(folder / "solution", columns) if code == 0 else ("", [])
    bound = _bound(log, proved=status == "o")
    if status == "o":
        return MilpResult(solutions, bound, message="GLPK: optimal")
    if "TIME LIMIT EXCEEDED" in log or (not status and run.clock.expired):
        return MilpResult(solutions, bound, message="GLPK: stopped at the time limit")
    if status and _NO_SOLUTION.search(log):
        return MilpResult(infeasible=True, message="GLPK: infeasible")
    if re.search("UNBOUNDED|NO DUAL FEASIBLE", log):
        return MilpResult(message="GLPK: infeasible or unbounded")
    return MilpResult(solutions, message=f"GLPK: {failure(log, code)}")


def _with_magnified_integers(program: Program) -> Program:
    """GLPK takes anything within 1e-5 for whole. A whole multiple of each integer narrows that."""
    chosen = sparse.csr_array(sparse.eye_array(len(program.cost)))[np.flatnonzero(program.integer)]
    zeros = np.zeros(program.integer.sum())
    blocks = [[program.matrix, None], [_MAGNIFIED * chosen, -sparse.eye_array(len(zeros))]]
    return Program(
        np.r_[program.cost, zeros],
        sparse.block_array(blocks, format="csr"),
        np.r_[program.row_lower, zeros],
        np.r_[program.row_upper, zeros],
        np.r_[program.lower, _MAGNIFIED * program.lower[program.integer]],
        np.r_[program.upper, _MAGNIFIED * program.upper[program.integer]],
        np.r_[program.integer, zeros == 0],
    )


def _read(path: Path, columns: int) -> tuple[str, list[np.ndarray]]:
    """The status, as o (optimal), f (feasible), n (none) or u (unknown), and the solution."""
    lines = [line.split() for line in path.read_text().splitlines()]
    status = next(words[4] for words in lines if words[0] == "s")
    x = np.array([float(words[2]) for words in lines if words[0] == "j"])
    return status, [x[:columns]] if status in "of" else []


def _bound(log: str, proved: bool) -> float:
    """The log's best objective is the one that pruned: the file's is of rounded values."""
    figures = _FIGURES.findall(log) or [(value, value) for value in _PRESOLVED.findall(log)]
    best, bound = figures[-1] if figures else ("", "")
    if not _NUMBER.fullmatch(printed := best if proved else bound):
        return -math.inf
    lowest = min(at_least(text, 10) for text in (printed, best) if _NUMBER.fullmatch(text))
    return lowest - _PRUNING * (1 + abs(lowest))
