"""From answers to a result: the best across a method's stages, and the status that it earns."""

import math
from dataclasses import replace

from ...models.common.errors import InputError
from ...models.core.evaluation import Evaluation
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from .method import Answer, log
from .result import CANCELLED, Result, is_lost_to_rounding, meets, shortfall

_VIOLATIONS_NAMED = 3


def judge(instance: Instance, answer: Answer, blank: Result) -> Result:
    """Fills in `blank`. Only the evaluator's objective and a bound that meets it give "optimal"."""
    bound = answer.bound if answer.bound is not None and math.isfinite(answer.bound) else None
    result = replace(
        blank,
        bound=None if bound is None else float(bound) + 0.0,
        route=answer.route,
        message=answer.message,
        confirmed_by=answer.confirmed_by,
        metrics=dict(answer.metrics),
        **answer.of_model,
    )
    if answer.infeasible:
        return replace(result, status="infeasible", bound=None)
    decisions, evaluation, fault = score_answer(instance, answer)
    if decisions is None or evaluation is None:
        is_invalid = answer.invalid or fault is not None
        return replace(result, status="invalid", message=fault) if is_invalid else result
    evaluation = replace(evaluation, rounding=max(evaluation.rounding, answer.rounding))
    result = replace(
        result,
        solution=instance.frame(decisions),
        metrics=evaluation.metrics | result.metrics,
    )
    if not evaluation.feasible:
        return replace(result, status="invalid", message=fault)
    return _with_proof(instance, replace(result, status="feasible"), evaluation)


def score_answer(
    instance: Instance, answer: Answer
) -> tuple[Columns | None, Evaluation | None, str | None]:
    """The decisions and their evaluation, if the answer has any, and why it is invalid, if it is.

    This is all of `judge` that `stress` needs, thousands of times a second.
    """
    if answer.invalid:
        return None, None, answer.message
    if answer.decisions is None and answer.table is None:
        return None, None, None
    try:
        decisions = answer.decisions or instance.decisions(answer.table)
    except InputError as error:
        return None, None, str(error)
    evaluation = instance.definition.score(instance, decisions)
    return decisions, evaluation, None if evaluation.feasible else summarise_violations(evaluation)


def _with_proof(instance: Instance, result: Result, evaluation: Evaluation) -> Result:
    objective, bound = evaluation.objective + 0.0, result.bound
    result = replace(result, objective=objective)
    if bound is None:
        return result
    missing = shortfall(instance.sense, objective, bound)
    if not instance.whole_objective and is_lost_to_rounding(objective, evaluation.rounding):
        reach = max(missing, evaluation.rounding)
        bound = objective + reach if instance.sense == "max" else objective - reach
        message = f"no proof, because {CANCELLED}"
        return replace(result, bound=bound, message=message, confirmed_by=None)
    if meets(objective, bound, instance.whole_objective, evaluation.rounding):
        # A difference at the level of rounding is no gap; a larger one stays in the bound.
        is_noise = missing <= max(1e-9 * abs(objective), evaluation.rounding)
        return replace(result, status="optimal", bound=objective if is_noise else bound)
    if missing < 0:
        message = f"the bound {bound!r} was dropped, because the solution's {objective!r} beats it"
        log.warning("%s on %s: %s", result.method, result.instance, message)
        return replace(result, bound=None, message=message)
    return result


def summarise_violations(evaluation: Evaluation) -> str:
    named = [str(violation) for violation in evaluation.violations[:_VIOLATIONS_NAMED]]
    more = "; and more" if len(evaluation.violations) > len(named) else ""
    return "; ".join(named) + more


class Best:
    """Solutions are ranked by the evaluator, so stages may work on approximations."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sign = 1 if instance.sense == "max" else -1
        self.decisions: Columns | None = None
        self.objective, self.bound = -self._sign * math.inf, self._sign * math.inf
        self._rounding = 0.0

    def offer(self, decisions: Columns | None) -> None:
        if decisions is None:
            return
        score = self._instance.definition.score(self._instance, decisions)
        if score.feasible and self._sign * score.objective > self._sign * self.objective:
            self.decisions, self.objective, self._rounding = (
                decisions,
                score.objective,
                score.rounding,
            )

    def limit(self, bound: float | None) -> None:
        if bound is not None and self._sign * bound < self._sign * self.bound:
            self.bound = bound

    def take(self, answer: Answer) -> None:
        self.offer(answer.decisions)
        if self.decisions is answer.decisions:
            self._rounding = max(self._rounding, answer.rounding)
        self.limit(answer.bound)

    @property
    def proved(self) -> bool:
        return meets(self.objective, self.bound, self._instance.whole_objective, self._rounding)

    def answer(self, route: str | None = None) -> Answer:
        message = None if self.proved else "stopped before the proof was complete"
        return Answer(self.decisions, self.bound, route=route, message=message)
