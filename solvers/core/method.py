"""What a method is, what it is given, and what it hands back."""

import logging
import threading
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from ...models.common.lazy import loaded
from ...models.common.options import Option
from ...models.core.definition import Definition
from ...models.core.validation import Columns
from .clock import Clock

log = logging.getLogger("crowdopt")

Knew = Literal["online", "hindsight"]


@contextmanager
def muted() -> Iterator[Callable[[str], None]]:
    """Silences the many small solves of a longer job. Yields a way to show that job's progress."""
    thread = threading.get_ident()

    def lets_through(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and threading.get_ident() != thread:
            return True  # It is about another thread's solve.
        return getattr(record, "keep", False) or getattr(record, "job", None) is lets_through

    log.addFilter(lets_through)
    try:
        yield lambda figures: log.debug(figures, extra={"job": lets_through})
    finally:
        log.removeFilter(lets_through)


def _show_progress(objective: float, bound: float) -> None:
    known = {"best": objective, "bound": bound}
    log.debug(", ".join(f"{name} {v:.8g}" for name, v in known.items() if np.isfinite(v)))


@dataclass(frozen=True)
class Run:
    """The settings of one solve.

    `options` has the values of the method's own options, and `clock` the time that is `remaining`.
    `start` is a valid solution to begin from. `report` takes the best objective and bound so far.
    `claims` collects what the method takes on a back end's word, if that is to be confirmed.
    """

    seed: int = 0
    backend: str = "highs"
    threads: int = 1
    log: bool = False
    presolve: bool = True
    start: Columns | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    report: Callable[[float, float], None] = field(default=_show_progress)
    claims: list[Any] | None = None

    def rng(self, purpose: str = "") -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def stage(self, seconds: float = np.inf, **changes: Any) -> Self:
        """The settings for a part of the work, whose figures are not the instance's."""
        return replace(self, clock=self.clock.within(seconds), report=lambda *_: None, **changes)

    def afterwards(self, seconds: float) -> Self:
        """The settings for a last short step, which may run `seconds` past the time limit."""
        return replace(self, clock=Clock(seconds) if self.clock.remaining < seconds else self.clock)


@dataclass(frozen=True)
class Answer:
    """A method's decisions and what it has proved. The evaluator scores them.

    A solution is given as a `table`, with labels, or as `decisions`: arrays in the form of
    `Instance.decisions`. No valid solution may be better than `bound`, and `infeasible` says that
    there is none at all. `route` says in a few words how the answer was found.
    `rounding` is how far floating point may have moved the bound. `of_model` holds the `Result`'s
    figures for a changed model's own objective.
    """

    decisions: Columns | None = None
    bound: float | None = None
    infeasible: bool = False
    route: str | None = None
    message: str | None = None
    metrics: Mapping[str, Any] = field(default_factory=dict)
    table: Any = None
    invalid: bool = False
    confirmed_by: str | None = None
    rounding: float = 0.0
    of_model: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Conflict:
    """Why an instance has no solution, in a `sentence` and as the `members` of `Result.conflict`.

    The members cannot all hold. If `minimal`, they can once any one of them is dropped.
    """

    members: list[dict[str, Any]]
    minimal: bool
    sentence: str


Solver = Callable[[Any, Run], Answer]


@dataclass(frozen=True)
class Method:
    """One row in a problem's table of methods.

    Attributes
    ----------
    solver
        A function from an instance and a `Run` to an `Answer`, or "package.module:function". That
        module is imported, and its `warm_up` called if it has one, before the timer starts.
    role
        A "reference" proves things, and `compare` runs every "heuristic" by default. In a
        problem's `methods`, this follows from the name.
    guarantee
        What its result is promised to be, in words.
    options
        Its settings, whose values it finds in `run.options`.
    refusal
        Says why the method does not apply to an instance, or returns None.
    too_slow
        Whether `exact` takes too long on an instance to be the reference unless it is asked for.
    anytime
        Whether Ctrl-C makes it hand back its best so far.
    vet
        Takes out of an answer what the method has no right to claim.
    stand_in
        "package.module:function" of a solver that needs no compiled kernel, for the first run.
    online
        Whether it decides from the past and the present alone; or a function of its options,
        defaults included, that says so.
    presets
        Options that `compare` and sweeps use unless they are given others.
    """

    name: str
    summary: str
    solver: str | Solver
    role: Literal["reference", "heuristic"] = "heuristic"
    guarantee: str = ""
    options: tuple[Option, ...] = ()
    refusal: Callable[[Any], str | None] = lambda _: None
    anytime: bool = False
    randomised: bool = False
    vet: Callable[[Answer], Answer] = field(default=lambda answer: answer)
    too_slow: Callable[[Any], bool] = lambda _: False
    stand_in: str = ""
    online: bool | Callable[[Mapping[str, Any]], bool] = False
    presets: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def load(self) -> Solver:
        return loaded(self.solver)

    def knew(self, problem: Definition, options: Mapping[str, Any]) -> Knew | None:
        """What a run with these options knows. None for a problem that has no future to know."""
        if not problem.has("online_loop"):
            return None
        values = {option.name: option.default for option in self.options} | dict(options)
        online = self.online(values) if callable(self.online) else self.online
        return "online" if online else "hindsight"


def reference(name: str, summary: str, solver: str | Solver, **details: Any) -> Method:
    """One of the three methods that every problem has: `exact`, `milp` or `bound`."""
    guarantee = "a valid bound" if name == "bound" else "optimal, or a valid bound at the limit"
    return Method(name, summary, solver, "reference", guarantee, anytime=True, **details)


MILP = reference(
    "milp",
    "the plain Pyomo model on the chosen back end",
    "crowdopt.solvers.milp.methods:solve_plain",
)
EFFORT = Option("effort", float, 1.0, "multiplies the length of the search", minimum=0)
