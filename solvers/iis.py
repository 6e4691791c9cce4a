"""Why an instance has no solution: an irreducible infeasible subsystem, by a deletion filter."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..models.common.errors import InputError
from ..models.common.limits import small_models
from ..models.core.instance import Instance
from ..models.core.modelling import pyo
from .backends.highs import rows_of_a_ray
from .core.clock import Clock, OutOfTime
from .core.method import Conflict, Method, Run, log, muted
from .core.result import Result
from .milp.certify import solve_program
from .milp.matrix import MatrixForm
from .milp.program import Program

_SECONDS_WITHOUT_A_LIMIT, _TIMES_THE_PROOF = 10.0, 5
# Building a model cannot be stopped, so one that would outlast the time limit is not begun.
_VARIABLES_A_SECOND = 15_000

# One hard test must leave time for the others.
_SHARE_OF_A_TEST = 0.3
_NAMED = 12
# Whether the flagged constraints have no solution; None if the clock ran out first.
Test = Callable[[np.ndarray, Clock], bool | None]

_TERMS_SHOWN = 6


def explained(result: Result, instance: Instance, method: Method, run: Run, model: Any) -> Result:
    """An infeasible result with its conflict, if there is time to find one.

    `model` is the changed model that was solved, or None for the problem's own.
    """
    unlimited = max(_SECONDS_WITHOUT_A_LIMIT, _TIMES_THE_PROOF * (result.seconds or 0))
    seconds = unlimited if run.clock.remaining == math.inf else run.clock.remaining
    run, definition, found = run.stage(seconds, log=False, claims=None), instance.definition, None
    log.info("looking for the constraints that conflict")
    with muted(), suppress(OutOfTime, InputError), run.clock.stopping_on_ctrl_c():
        run.clock.check()
        if model is None and definition.has("find_conflict"):
            found = definition.function("find_conflict")(instance, method, run)
        else:
            with small_models(_VARIABLES_A_SECOND * max(seconds, 0.1)):
                found = _of_model(definition.model(instance) if model is None else model, run)
    if found is None:
        return result
    unfinished = "" if found.minimal else "; time ran out before this could be narrowed further"
    message = found.sentence + unfinished
    return replace(result, conflict=found.members, conflict_minimal=found.minimal, message=message)


def _of_model(model: Any, run: Run) -> Conflict | None:
    form, program, pins = _with_pins_as_rows(model, run.clock)
    rows, constraints = len(program.row_lower), np.arange(len(form.constraints))
    pinned = np.arange(rows - len(pins), rows)

    def test(kept: np.ndarray, clock: Clock) -> bool | None:
        outcome = solve_program(_only(program, kept), replace(run, clock=clock))
        return True if outcome.infeasible else None if outcome.x is None else False

    kept, hint = np.ones(rows, bool), rows_of_a_ray(program, run.stage(run.clock.remaining / 4))
    # A model that only approximates its problem may have a solution where the problem has none.
    if hint is None and test(kept, run.clock.within(run.clock.remaining / 4)) is False:
        return None
    kept, minimal = narrowed(kept, constraints, test, run.clock, hint)
    kept, also_minimal = narrowed(kept, pinned, test, run.clock)
    parts = [(form.constraints[k], k) for k in constraints[kept[constraints]]]
    parts += [(pins[k], row) for k, row in enumerate(pinned) if kept[row]]
    members = [
        member(part.parent_component().name, ids_of(part), relation(form, program, row))
        for part, row in parts
    ]
    return Conflict(members, minimal and also_minimal, _sentence(members))


def _with_pins_as_rows(model: Any, clock: Clock) -> tuple[MatrixForm, Program, list[Any]]:
    """A variable that is fixed, or a binary one with a bound, is a constraint of the user's too."""
    fixed = {id(v): v for v in model.component_data_objects(pyo.Var, active=True) if v.fixed}
    try:
        for variable in fixed.values():
            variable.unfix()
        form = MatrixForm(model, clock)
    except InputError:  # It is linear only while they are fixed.
        form = None
    finally:
        for variable in fixed.values():
            variable.fix()
    form = form or MatrixForm(model, clock)
    program = form.program
    lower, upper, pins = program.lower.copy(), program.upper.copy(), []
    for column, variable in enumerate(form.variables):
        is_bounded = variable.domain is pyo.Binary and lower[column] == upper[column]
        if is_bounded or id(variable) in fixed:
            pins.append((column, variable.value if variable.fixed else lower[column]))
        if is_bounded:
            lower[column], upper[column] = 0, 1
    columns, values = np.array(pins, float).reshape(-1, 2).T
    places = np.arange(len(pins)), columns.astype(int)
    rows = sparse.csr_array((np.ones(len(pins)), places), (len(pins), len(lower)))
    program = replace(program, lower=lower, upper=upper, cost=0 * program.cost, offset=0.0)
    return form, program.with_rows(rows, values, values), [form.variables[k] for k in places[1]]


def _only(program: Program, kept: np.ndarray) -> Program:
    """Without the variables that no row has any more, unless their own bounds conflict."""
    program = program.only_rows(kept)
    used = np.bincount(program.matrix.indices, minlength=len(program.cost)) > 0
    used |= program.lower > program.upper
    columns = {name: getattr(program, name)[used] for name in ("cost", "lower", "upper", "integer")}
    return replace(program, matrix=program.matrix[:, np.flatnonzero(used)], **columns)


def _sentence(members: list[dict[str, Any]]) -> str:
    if not members:
        return "a variable's own bounds or domain leave it no value"
    families = defaultdict(list)
    for one in members:
        ids = ", ".join(map(str, one["ids"]))
        families[one["constraint"]] += [f"({ids})" if one["ids"][1:] else ids] if ids else []
    parts = (name + (f" for {listed(ids)}" if ids else "") for name, ids in families.items())
    return f"{'these cannot all' if members[1:] else 'this cannot'} hold: {'; '.join(parts)}"


def member(constraint: str, ids: list[Any], says: str) -> dict[str, Any]:
    return {"constraint": constraint, "ids": ids, "says": says}


def listed(names: list[Any]) -> str:
    words = [str(name) for name in names[:_NAMED]]
    words += [f"{len(names) - _NAMED:,} more"] if len(names) > _NAMED else []
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def narrowed(
    kept: np.ndarray, among: np.ndarray, test: Test, clock: Clock, hint: np.ndarray | None = None
) -> tuple[np.ndarray, bool]:
    """Drops those of the positions `among` that the conflict does not need, in ever smaller lots.

    What is kept is infeasible at every step. `hint` flags a few that may well do.
    Returns it, and whether each member from `among` was shown to be needed.
    """

    def drop(lot: np.ndarray) -> bool | None:
        (fewer := kept.copy())[lot] = False
        try:
            is_infeasible = test(fewer, clock.within(_SHARE_OF_A_TEST * clock.remaining))
        except OutOfTime:
            return None
        if is_infeasible:
            kept[lot] = False
        return is_infeasible

    kept, minimal = kept.copy(), True
    if hint is not None and not hint[among].all():
        drop(among[~hint[among]])
    among = among[kept[among]]
    # Single constraints go last to first, so that the earliest ones are named.
    size = max(len(among) // 2, 1)
    while len(among) and not clock.expired:
        lot, among = among[-size:], among[:-size]
        if found := drop(lot):
            size = min(2 * size, max(len(among) // 2, 1))
        elif len(lot) > 1:
            among, size = np.append(among, lot), len(lot) // 2
        else:
            minimal &= found is not None
    return kept, minimal and not len(among)


def ids_of(part: Any) -> list[Any]:
    index = part.index()
    ids = [] if index is None else list(index) if isinstance(index, tuple) else [index]
    return [one if isinstance(one, str | int | float) else str(one) for one in ids]


def name_of(part: Any) -> str:
    """Pyomo's own name puts quotes and backslashes into ids."""
    ids = ", ".join(map(str, ids_of(part)))
    return part.parent_component().name + (f"[{ids}]" if ids else "")


def relation(form: MatrixForm, program: Program, row: int) -> str:
    """Such as "3 assign[a1, crane] + 2 assign[a1, drill] <= 4"."""
    matrix, terms = program.matrix, []
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    for column, factor in zip(matrix.indices[span][:_TERMS_SHOWN], matrix.data[span], strict=False):
        name = name_of(form.variables[column]) if column < len(form.variables) else "a helper"
        size = f"{abs(factor):.8g} " if abs(float(factor)) != 1 else ""
        terms.append(f"{'-' if factor < 0 else '+'} {size}{name}")
    if (more := span.stop - span.start - len(terms)) > 0:
        terms.append(f"+ {more:,} more")
    body = " ".join(terms).removeprefix("+ ") or "0"
    low, high = (f"{side[row] + 0.0:.8g}" for side in (program.row_lower, program.row_upper))
    if low == high:
        return f"{body} = {high}"
    if math.isinf(program.row_upper[row]):
        return f"{body} >= {low}"
    return (f"{low} <= " if math.isfinite(program.row_lower[row]) else "") + f"{body} <= {high}"
