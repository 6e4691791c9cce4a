"""Holds a problem's own `exact` and `bound` against the best solution that its model has."""

from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ...solvers.core.clock import Clock
from ...solvers.core.method import Method, Run
from ...solvers.core.registry import own_proofs
from ...solvers.core.result import meets, shortfall
from ...solvers.core.verdict import score_answer

# The instances are tiny. A method that is cut short only claims less.
_SECONDS_A_METHOD = 2.0


def false_claim(instance: Instance, valid: Columns | None) -> str | None:
    """What the problem claims wrongly, if anything, given its best valid solution or None."""
    score = None if valid is None else instance.definition.score(instance, valid)
    best, rounding = (score.objective, score.rounding) if score else (None, 0.0)
    if best is not None and instance.whole_objective and abs(best - round(best)) > rounding:
        return f"objective_is_whole is declared, but this valid solution is worth {best:.10g}"
    for method in own_proofs(instance.definition):
        if not method.refusal(instance) and (cause := _fault(method, instance, best, rounding)):
            return f"{method.name} {cause}"
    return None


def _fault(method: Method, instance: Instance, best: float | None, rounding: float) -> str | None:
    from ...solvers.milp.confirmation import answer_of

    options = {option.name: option.default for option in method.options}
    answer = answer_of(instance, method, Run(options=options, clock=Clock(_SECONDS_A_METHOD)))
    if fault := score_answer(instance, answer)[2]:
        return f"gives a solution that is not valid: {fault}"
    if best is None:
        return None
    if answer.infeasible:
        return "says that there is no solution, but this one is valid"
    bound, noise = answer.bound, max(rounding, answer.rounding)
    if bound is None or meets(best, bound, False, noise):
        return None
    if shortfall(instance.sense, best, bound) < 0:
        return f"gives the bound {bound:.10g}, but this valid solution is worth {best:.10g}"
    return None
