"""A minimal set of a model's constraints that cannot all hold."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...models.common.errors import InputError
from ...models.common.lazy import load
from ...models.common.limits import small_models
from ...models.core.instance import Instance
from ...models.core.modelling import pyo
from ..backends.highs import rows_of_a_ray
from ..core.clock import Clock, OutOfTime
from ..core.method import Method, Run, log, muted
from ..core.result import Result
from ..milp.certify import solve_program
from ..milp.matrix import MatrixForm
from ..milp.program import Program
from .deletion_filter import Conflict, listed, member, narrowed
from .wording import ids_of, relation

_SECONDS_WITHOUT_A_LIMIT, _TIMES_THE_PROOF = 10.0, 5
# Building a model cannot be stopped, so one that would outlast the time limit is not begun.
_VARIABLES_A_SECOND = 15_000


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
        if model is None and definition.tuning.conflict and definition.has_built_in_model:
            found = load(definition.tuning.conflict)(instance, method, run)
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
        families[one["constraint"]] += [f"({ids})" if one["ids"][1:] else ids] * bool(ids)
    parts = (name + f" for {listed(ids)}" * bool(ids) for name, ids in families.items())
    return f"{'these cannot all' if members[1:] else 'this cannot'} hold: {'; '.join(parts)}"
