"""Runs a solver that is a command, on files in a folder of its own."""

import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path

from pyomo.common.fileutils import find_executable

from ...core.clock import Clock
from ...core.method import Run
from ...milp.model_file import FileMatrix, as_mps
from ...milp.program import Program
from .shared import one_sided, plain_errors

MODEL = "model.mps"
_POLL_SECONDS = 0.02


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
