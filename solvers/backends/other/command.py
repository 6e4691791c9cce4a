"""Runs a solver that is a command, on files in a folder of its own."""

import math
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from pyomo.common.fileutils import find_executable

from ...running.clock import Clock
from ...running.method import Run
from ..program import Program
from .shared import one_sided, plain_errors

MODEL = "model.mps"
_POLL_SECONDS = 0.02


def find_command(name: str) -> str | None:
    """Looks where Pyomo does: in its own folder of solvers, and on the PATH."""
    return find_executable(name, cwd=False)


@contextmanager
def folder_with(program: Program, name: str) -> Iterator[Path]:
    """A scratch folder that holds the program as `MODEL`, with the columns x0, x1 and so on."""
    with plain_errors(name, OSError), tempfile.TemporaryDirectory(prefix="crowdopt-") as folder:
        with Path(folder, MODEL).open("w") as file:
            file.writelines(f"{line}\n" for line in _as_mps(program))
        yield Path(folder)


def _as_mps(program: Program) -> Iterator[str]:
    """With every digit and every column in its place, which Pyomo and HiGHS do not both keep."""
    matrix, senses, limits = one_sided(program)
    matrix = matrix.tocsc()
    rows, entries = matrix.indices.tolist(), matrix.data.tolist()
    yield from ("NAME model FREE", "ROWS", " N cost")
    yield from (f" {sense} r{row}" for row, sense in enumerate(senses))
    yield "COLUMNS"
    marked = False
    for k, (first, end) in enumerate(pairwise(matrix.indptr.tolist())):
        if program.integer[k] != marked:
            marked = not marked
            yield f" m{k} 'MARKER' '{'INTORG' if marked else 'INTEND'}'"
        yield f" x{k} cost {float(program.cost[k])}"
        yield from (f" x{k} r{rows[at]} {entries[at]}" for at in range(first, end))
    if marked:
        yield " last 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" rhs r{row} {limit}" for row, limit in enumerate(limits))
    yield "BOUNDS"
    for k, (low, high) in enumerate(zip(program.lower, program.upper, strict=True)):
        yield f" LO b x{k} {float(low)}" if math.isfinite(low) else f" MI b x{k}"
        yield f" UP b x{k} {float(high)}" if math.isfinite(high) else f" PL b x{k}"
    yield "ENDATA"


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
