"""The methods that follow from a problem's Pyomo model alone."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.common.errors import InputError
from ...models.common.user_code import DefinitionError
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ..core.clock import OutOfTime
from ..core.method import Answer, Run, log
from ..core.result import OPTIMAL_WITHIN, meets
from ..core.verdict import Best, summarise_violations
from .confirmation import prove
from .program import MilpResult
from .through_model import Linked


def solve_plain(instance: Instance, run: Run) -> Answer:
    answer = solve_pyomo(instance, instance.definition.model(instance), run)
    return answer if answer.decisions is not None else replace(answer, decisions=run.start)


def solve_exact(instance: Instance, run: Run) -> Answer:
    return replace(solve_plain(instance, run), route="the problem's model")


def solve_bound(instance: Instance, run: Run) -> Answer:
    program = _linked(instance, instance.definition.model(instance), run).form.program
    outcome = prove(replace(program, integer=np.zeros_like(program.integer)), run)
    return Answer(bound=outcome.bound, infeasible=outcome.infeasible, route="LP relaxation")


def solve_pyomo(instance: Instance, model: Any, run: Run) -> Answer:
    """Solves a model that optimises the problem's objective, and leaves the solution in it."""
    if not instance.definition.has("tighten_model"):
        return _cross_checked(instance, *solve_once(instance, model, run))
    # The start may break constraints that a user has added, so it does not count as found.
    best = Best(instance)
    while True:
        answer = Answer(message="out of time")
        with suppress(OutOfTime):
            answer = solve_once(instance, model, run)[0]
        best.take(answer)
        if (
            answer.decisions is None
            or best.proved
            or run.clock.expired
            or not instance.definition.tighten(instance, model)
        ):
            return replace(best.answer(), infeasible=answer.infeasible, message=answer.message)
        run = replace(run, start=best.decisions)


def solve_once(instance: Instance, model: Any, run: Run) -> tuple[Answer, MilpResult]:
    """The answer's bound is on the model's objective, whatever that is."""
    linked, definition = _linked(instance, model, run), instance.definition
    start: Columns | None = run.start and definition.tidy(instance, run.start)
    outcome = prove(
        linked.form.program,
        run,
        None if start is None else linked.completed(start, run),
        # Where the problem does not say, the objective may be whole.
        to_the_unit=instance.whole_objective or not definition.has("objective_is_whole"),
        decisions=linked.read,
    )
    answer = Answer(bound=outcome.bound, infeasible=outcome.infeasible, message=outcome.message)
    if outcome.x is not None:
        answer = replace(answer, decisions=linked.read(outcome.x), rounding=outcome.rounding)
    return answer, outcome


def _linked(instance: Instance, model: Any, run: Run) -> Linked:
    try:
        return Linked(instance, model, run.clock)
    except InputError as error:
        if isinstance(error, DefinitionError):
            raise
        raise instance.definition.blame("model", error) from None


def _cross_checked(instance: Instance, answer: Answer, outcome: MilpResult) -> Answer:
    """An untested model proves nothing once its own solution shows that the evaluator differs."""
    definition, value = instance.definition, outcome.objective
    if definition.part("model_is_tested") or answer.decisions is None or value is None:
        return answer
    score = definition.score(instance, answer.decisions)
    agree = math.isclose(
        score.objective, value, rel_tol=OPTIMAL_WITHIN, abs_tol=answer.rounding + score.rounding
    )
    # Short of the optimum, helper variables may be slack, and the value understated.
    understated = not meets(value, outcome.bound, False, answer.rounding) and (
        (score.objective > value) == (instance.sense == "max")
    )
    if score.feasible and (agree or understated):
        return answer
    found = (
        f"values its solution at {value:.10g}, and the evaluator at {score.objective:.10g}"
        if score.feasible
        else f"admits a solution that breaks {summarise_violations(score)}"
    )
    message = f"the model {found}; no bound is claimed until `crowdopt selftest` passes"
    log.warning("%s: %s", instance.name, message)
    return replace(answer, bound=None, message=message)
