"""CBC, through the command `cbc`."""

import math
import re
from pathlib import Path

import numpy as np

from ...core.clock import Clock
from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import MODEL, at_least, execute, failure, finite_bound, folder_with, small_seed

# By default CBC skips solutions that are better by less than 1e-5.
_INCREMENT = 1e-7
# From 100 on, the hundreds select a mode.
_MOST_THREADS = 99
# Now and then its threads stall when the search ends as soon as they have started.
_FEWEST_COLUMNS_FOR_THREADS = 200
_NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"
_ROOT = re.compile(rf"^Continuous objective value is {_NUMBER} - ([\d.]+) seconds", re.M)
_PROGRESS = re.compile(rf"^Cbc0010I .* best possible {_NUMBER} \(([\d.]+) seconds\)", re.M)


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    with folder_with(program, "cbc") as folder:
        arguments = [MODEL, *_options(run, strict, len(program.cost))]
        if start is not None:
            lines = (f"{k} x{k} {value}\n" for k, value in enumerate(start.tolist()))
            (folder / "start").write_text("".join(lines))
            arguments += ["-mipStart", "start"]
        run.clock.check()
        limit = min(run.clock.remaining, 1e9)
        arguments += ["-timeMode", "elapsed", "-seconds", str(limit), "-solve"]
        saving = ["-saveSolution", "values", "-solution", "ending"]
        own_clock = Clock(limit)
        log, code = execute("cbc", arguments + saving, folder, run, grace=0.7, interrupt=True)
        if code and (folder / "values").exists() and not run.clock.expired:
            # Where bounds alone show infeasibility, CBC crashes in saving, and its log is lost.
            log, _ = execute("cbc", arguments, folder, run, grace=0.7, interrupt=True)
        # CBC takes an LP or a presolve that was cut short for an infeasible one.
        cut_short = own_clock.expired or run.clock.expired
        ending, solutions = _read(folder, len(program.cost)) if code == 0 else ("", [])
    if cut_short or ending.startswith("Stopped"):
        bound = min([_bound_before(limit, log), *(float(program.cost @ x) for x in solutions)])
        return MilpResult(solutions, bound, message="CBC: stopped at the time limit")
    if ending in ("Infeasible", "Integer infeasible") or "\nProblem is infeasible" in log:
        return MilpResult(infeasible=True, message="CBC: infeasible")
    if ending.startswith("Optimal"):
        return MilpResult(solutions, math.fsum(program.cost * solutions[0]), message="CBC: optimal")
    return MilpResult(message=f"CBC: {ending.lower() or failure(log, code)}")


def _options(run: Run, strict: bool, columns: int) -> list[str]:
    options = {
        "ratioGap": 0,
        "allowableGap": 0,
        "increment": _INCREMENT,
        "integerTolerance": 1e-9,
        # Both prove wrong optima, even with a few variables and small whole numbers.
        "preprocess": "off",
        "probingCuts": "off",
        "randomSeed": small_seed(run),
        "randomCbcSeed": small_seed(run),
    }
    if run.threads > 1 and columns >= _FEWEST_COLUMNS_FOR_THREADS:
        options["threads"] = min(run.threads, _MOST_THREADS)
    if strict:
        options["primalTolerance"] = 1e-9
    if not run.presolve:
        options["presolve"] = "off"
    return [word for name, value in options.items() for word in (f"-{name}", str(value))]


def _read(folder: Path, columns: int) -> tuple[str, list[np.ndarray]]:
    """The status, and the solution from the binary file: the text has 8 digits."""
    if not (folder / "ending").exists():
        return "", []
    with (folder / "ending").open() as file:
        ending = file.readline().partition(" - objective")[0]
    if not ending.startswith(("Optimal", "Stopped")) or "no integer solution" in ending:
        return ending, []
    # After two counts come the objective, the rows' values and duals, and the columns' likewise.
    numbers = np.fromfile(folder / "values", offset=8)
    return ending, [numbers[-2 * columns : -columns]]


def _bound_before(limit: float, log: str) -> float:
    """The last bound logged in time. The closing one can miss the node that was cut short."""
    bounds = [
        at_least(bound, digits)
        for pattern, digits in ((_ROOT, 6), (_PROGRESS, 8))
        for bound, seconds in pattern.findall(log)
        if float(seconds) + 0.02 < limit
    ]
    return finite_bound(bounds[-1]) if bounds else -math.inf
