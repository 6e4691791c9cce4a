"""What the drivers of the other solvers have in common, and running one that is a command."""

import math
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.fileutils import find_executable

from ....models.common.errors import InputError
from ...core.clock import Clock
from ...core.method import Run
from ...milp.model_file import FileMatrix, as_mps
from ...milp.program import Program

MODEL = "model.mps"
_POLL_SECONDS = 0.02


def one_sided(program: Program) -> tuple[Any, list[str], list[float]]:
    """The rows as a matrix, senses (E, L or G) and limits. A range would round one of its ends."""
    lower, upper = program.row_lower, program.row_upper
    equal = lower == upper
    kinds = (equal, ~equal & np.isfinite(upper), ~equal & np.isfinite(lower))
    kind, rows = np.nonzero(kinds)
    limits = np.where(kind == 2, lower[rows], upper[rows])
    return program.matrix[rows], ["ELG"[k] for k in kind], limits.tolist()


def small_seed(run: Run) -> int:
    """A seed that every solver takes: Gurobi's end at 2e9, and CBC's 0 means the time of day."""
    return run.seed % 2_000_000_000 + 1


def is_bounded(program: Program) -> bool:
    """Whether "infeasible or unbounded" can only mean infeasible."""
    return math.isfinite(program.lowest_cost())


def finite_bound(bound: float) -> float:
    """Solvers write "no bound" as 1e20 or more, of either sign."""
    return bound if abs(bound) < 1e20 else -math.inf


@contextmanager
def plain_errors(name: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turns a solver's refusal, such as the size limit of a licence, into one line."""
    try:
        yield
    except kinds as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the back end '{name}' failed: {cause}") from error


def find_command(name: str) -> str | None:
    """Looks where Pyomo does: in its own folder of solvers, and on the PATH."""
    return find_executable(name, cwd=False)


@contextmanager
def folder_with(program: Program, name: str) -> Iterator[Path]:
    """A scratch folder that holds the program as `MODEL`, with the columns x0, x1 and so on."""
    matrix, senses, limits = one_sided(program)
    columns, rows = [f"x{k}" for k in range(matrix.shape[1])], [f"r{k}" for k in range(len(senses))]
    lines = as_mps(FileMatrix(program, matrix, senses, limits, columns, rows))
    with plain_errors(name, OSError), tempfile.TemporaryDirectory(prefix="crowdopt-") as folder:
        with Path(folder, MODEL).open("w") as file:
            file.writelines(f"{line}\n" for line in lines)
        yield Path(folder)


def execute(
    name: str, arguments: list[str], folder: Path, run: Run, *, grace: float, interrupt: bool
) -> tuple[str, int]:
    """The command's log and exit code. It is killed `grace` seconds after the clock runs out.

    With `interrupt`, it is first sent Ctrl-C.
    """
    path = folder / "log"
    with path.open("wb") as sink, path.open(errors="replace") as relayed:
        process = subprocess.Popen(
            [find_command(name) or name, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=sink,
        )
        patience = None
        try:
            while process.returncode is None and not (patience and patience.expired):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
                if run.log:
                    sys.stderr.write(relayed.read())
                if run.clock.expired and patience is None:
                    patience = Clock(grace)
                    if interrupt and sys.platform != "win32":
                        process.send_signal(signal.SIGINT)
        finally:
            process.kill()
            code = process.wait()
    return path.read_text(errors="replace"), code


def at_least(printed: str, digits: int) -> float:
    """A number no larger than any that prints like this with so many significant digits."""
    number = Decimal(printed)
    return float(number - Decimal(10) ** (number.adjusted() + 1 - digits)) if number else 0.0


def failure(log: str, code: int) -> str:
    last_line = log.strip().rpartition("\n")[2]
    return f"ended with code {code} and no answer: {last_line}".removesuffix(": ")
